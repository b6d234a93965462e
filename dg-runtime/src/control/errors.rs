//! The errors of one slab, in the energy norm, by how they add up.

use std::ops::Add;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Errors {
    /// Inside the slab; it is gone at the end.
    pub(crate) inside: f64,
    /// Left at the end, in modes that the slab resolves. From slab to slab these add up.
    pub(crate) lasting: f64,
    /// Left by breakpoints, at any phase. Their squares add up.
    pub(crate) scattered: f64,
}

/// An error over what is allowed. Where there is no error, nothing need be allowed; a NaN is too much.
pub(crate) fn error_ratio(error: f64, allowed: f64) -> f64 {
    match error {
        0.0 => 0.0,
        _ if error.is_nan() => f64::INFINITY,
        _ => error / allowed,
    }
}

impl Errors {
    pub(super) fn combined(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            inside: combine(self.inside, other.inside),
            lasting: combine(self.lasting, other.lasting),
            scattered: combine(self.scattered, other.scattered),
        }
    }

    /// The largest ratio to what is allowed.
    pub(crate) fn over(self, allowed: Self) -> f64 {
        let Self { inside, lasting, scattered } = self.combined(allowed, error_ratio);
        inside.max(lasting).max(scattered)
    }

    /// False if any is NaN.
    pub(super) fn are_within(self, allowed: Self) -> bool {
        self.inside <= allowed.inside
            && self.lasting <= allowed.lasting
            && self.scattered <= allowed.scattered
    }
}

impl Add for Errors {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combined(other, |a, b| a + b)
    }
}

/// What the estimator finds of one slab.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    /// From following the solution with polynomials.
    pub(crate) of_motion: Errors,
    /// From taking the load for a polynomial.
    pub(crate) of_load: Errors,
    /// Whether the slab crosses a breakpoint, so that the load's errors fall only like `h^2`.
    pub(crate) crosses: bool,
    /// Whether the errors lie in modes at the edge of what the slab resolves.
    pub(crate) is_broadband: bool,
    /// The rates at which damping takes the lasting and the scattered errors away.
    pub(crate) lasting_decay: f64,
    pub(crate) scattered_decay: f64,
}

impl Estimate {
    pub(crate) fn total(&self) -> Errors {
        self.of_motion + self.of_load
    }
}
