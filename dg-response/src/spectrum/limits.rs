//! The degree and the length of the slabs that keep an oscillator's peak to an accuracy, under any record.
//!
//! Slabs land on the samples, so the load is a straight line on each, and its steady response is exact. The error is
//! that of the free vibration. If that turns by `x` radians in a slab of dG1, it is, for a unit amplitude,
//!
//! ```text
//! inside the slab    0.7 r^-1.5 (r + 1)! / (2r + 2)!  x^(r + 2)          from the integral of a Radau polynomial
//! at its end         r! (r + 1)! / ((2r + 1)! (2r + 2)!)  x^(2r + 2)     from Pade's approximant
//! ```
//!
//! The second adds up over the slabs within the oscillator's decay time.

/// The degrees to choose from, cheapest slab first. The last costs least per radian, and is the highest whose slab is
/// solved as independent systems.
const DEGREES: [u32; 3] = [3, 5, 7];

/// The leading terms of the error hold while a slab spans at most this many radians times its degree.
const MOST_RADIANS_A_DEGREE: f64 = 0.6;

/// The integral of a Radau polynomial on the unit slab is at most this over `r^1.5`.
const RADAU_INTEGRAL: f64 = 0.7;

/// In a long slab, the free vibration is at most this times the peak: the response and its steady part may add up.
const LONG_SLAB_AMPLITUDE: f64 = 2.0;

/// In a short slab the response is nearly a cubic, and a free vibration far above the peak can cancel the steady part.
/// By Markov's inequality, a cubic of size 1 on the unit slab has at most this third derivative.
const MARKOV_CUBIC: f64 = 192.0;

/// The search for the longest slab shortens it by this factor at a time.
const SHORTENING: f64 = 0.98;

/// A degree, and the longest slab that it may take, as the oscillator's frequency times the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SlabLimit {
    pub(super) degree: usize,
    pub(super) radians: f64,
}

/// The degree and step for an oscillator. Oscillators with equal values are integrated together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Group {
    pub(super) limit: SlabLimit,
    /// How often the gap between two samples must be halved to give a slab within `limit`.
    halvings: u32,
}

pub(super) struct SlabLimits([SlabLimit; DEGREES.len()]);

fn factorial(n: u32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// The error of degree `r` with `x` radians in a slab, relative to the peak. `memory` is the decay time, in radians.
fn error(r: u32, x: f64, damping_ratio: f64, memory: f64) -> f64 {
    let degree = f64::from(r);
    let power = |exponent: u32| x.powf(f64::from(exponent));
    let inside = RADAU_INTEGRAL * degree.powf(-1.5) * factorial(r + 1) / factorial(2 * r + 2) * power(r + 2);
    let at_end =
        factorial(r) * factorial(r + 1) / (factorial(2 * r + 1) * factorial(2 * r + 2)) * power(2 * r + 2);
    let amplitude = LONG_SLAB_AMPLITUDE + MARKOV_CUBIC / power(3);
    // With `cos(angle)` as the damping ratio, derivative `r + 2` is `sin(r angle) / sin(angle)` times the third.
    let growth = degree.min(damping_ratio.acos().sin().recip());
    growth * amplitude * inside + at_end * (1.0 + memory / x)
}

impl SlabLimits {
    /// Finds each degree's longest slab for an accuracy. `turn` is the highest frequency times the record's length.
    pub(super) fn new(accuracy: f64, damping_ratio: f64, turn: f64) -> Self {
        let memory = turn.min(damping_ratio.abs().recip());
        Self(DEGREES.map(|r| {
            let mut radians = MOST_RADIANS_A_DEGREE * f64::from(r);
            while error(r, radians, damping_ratio, memory) > accuracy {
                radians *= SHORTENING;
            }
            SlabLimit { degree: r as usize, radians }
        }))
    }

    /// The degree and step for an oscillator whose frequency times the spacing of the samples is `radians`.
    pub(super) fn group(&self, radians: f64) -> Group {
        let Self([.., highest]) = *self;
        match self.0.into_iter().find(|limit| radians <= limit.radians) {
            Some(limit) => Group { limit, halvings: 0 },
            None => Group { limit: highest, halvings: (radians / highest.radians).log2().ceil() as u32 },
        }
    }
}
