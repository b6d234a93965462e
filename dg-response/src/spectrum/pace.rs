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
//! The second adds up over the slabs that the oscillator remembers.

/// The cheapest slabs first. The last is the highest degree whose shifts are independent, and the cheapest for a radian.
const DEGREES: [u32; 3] = [3, 5, 7];

/// The leading terms above hold up to so many radians for each degree.
const MOST_RADIANS_A_DEGREE: f64 = 0.6;

/// The search for the longest slab shortens it by this factor at a time.
const SHORTENING: f64 = 0.98;

/// A degree, and the most radians in one of its slabs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pace {
    pub(super) degree: usize,
    pub(super) radians: f64,
}

pub(super) struct Paces([Pace; DEGREES.len()]);

fn factorial(n: u32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// Relative to the peak. `memory` is in radians.
fn error(r: u32, x: f64, memory: f64) -> f64 {
    let power = |exponent: u32| x.powf(f64::from(exponent));
    let inside = 0.7 * f64::from(r).powf(-1.5) * factorial(r + 1) / factorial(2 * r + 2) * power(r + 2);
    let at_end =
        factorial(r) * factorial(r + 1) / (factorial(2 * r + 1) * factorial(2 * r + 2)) * power(2 * r + 2);
    // A sudden load leaves a free vibration of the size of the peak, and each kink may add to it. Where samples
    // alternate, a slow oscillator hardly moves, as the difference of a steady response and a free one `12 / x^3` as large.
    let amplitude = 2.0 + 12.0 / power(3);
    amplitude * inside + at_end * (1.0 + memory / x)
}

impl Paces {
    /// No oscillator turns by more than `turn` in the whole record.
    pub(super) fn new(accuracy: f64, damping_ratio: f64, turn: f64) -> Self {
        let memory = turn.min(damping_ratio.abs().recip());
        Self(DEGREES.map(|r| {
            let mut radians = MOST_RADIANS_A_DEGREE * f64::from(r);
            while error(r, radians, memory) > accuracy {
                radians *= SHORTENING;
            }
            Pace { degree: r as usize, radians }
        }))
    }

    /// For an oscillator that turns by so much from one sample to the next: its pace, and how often its slabs are halved.
    pub(super) fn choose(&self, radians: f64) -> (Pace, f64) {
        let Self([.., highest]) = self;
        match self.0.iter().find(|pace| radians <= pace.radians) {
            Some(pace) => (*pace, 0.0),
            None => (*highest, (radians / highest.radians).log2().ceil()),
        }
    }
}
