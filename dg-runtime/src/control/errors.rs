//! The errors of one slab, in the energy norm, by how they add up.

use std::ops::Add;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Errors {
    /// The error inside the slab, which is gone at its end.
    pub(crate) inside: f64,
    /// The error left at the end, in modes that the slab resolves. These errors add up from slab to slab.
    pub(crate) lasting: f64,
    /// The error that the load's jumps and kinks leave behind. Its phase is random, so the squares add up over slabs.
    pub(crate) scattered: f64,
}

/// An error divided by what is allowed. No error gives 0 even if nothing is allowed, and a NaN gives infinity.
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

    /// The largest ratio of one of the three errors to what is allowed for it.
    pub(crate) fn over(self, allowed: Self) -> f64 {
        let Self { inside, lasting, scattered } = self.combined(allowed, error_ratio);
        inside.max(lasting).max(scattered)
    }

    /// Whether each error is at most the one allowed; false if any is NaN.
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

/// The estimated errors of one slab, and what the controller must know of their kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    /// The errors from approximating the solution by polynomials.
    pub(crate) of_motion: Errors,
    /// The errors from approximating the load by a polynomial.
    pub(crate) of_load: Errors,
    /// Whether the slab crosses a breakpoint, so that the load's errors fall only like `h^2`.
    pub(crate) crosses: bool,
    /// Whether the errors lie in modes at the edge of what the slab resolves.
    pub(crate) is_broadband: bool,
    /// The rates at which damping removes the errors `Errors::lasting` and `Errors::scattered`.
    pub(crate) lasting_decay: f64,
    pub(crate) scattered_decay: f64,
}

impl Estimate {
    pub(crate) fn total(&self) -> Errors {
        self.of_motion + self.of_load
    }
}
