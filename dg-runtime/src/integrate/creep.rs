//! The short slabs with which fixed steps follow a creep after a jump.
//!
//! Under damping, massless unknowns do not jump but creep; under Rayleigh's `b A`, like `e^(-t / b)`.

use crate::model::{MASS, System};
use crate::span::{FEWEST_MARGINS, Span};

/// Fixed steps follow a creep with slabs of about this many `b`, until only rounding is left of it. A step of up to two such
/// slabs needs no cut.
const SLAB: f64 = 2.0;

/// By default there is none.
#[derive(Default)]
pub(super) struct Creep {
    /// The fastest, but for those that end within the instant of a jump.
    rate: f64,
    /// Rayleigh's `b`.
    relaxation: f64,
}

impl Creep {
    /// With the local rate of each unknown.
    pub(super) fn new(system: &System, rates: &[f64], instant: f64) -> Self {
        let [_, relaxation] = system.rayleigh();
        let mass = system.operator().diagonal(MASS);
        let of_dampers = rates.iter().zip(mass).filter(|&(_, mass)| mass == 0.0).map(|(&rate, _)| rate);
        let visible = of_dampers.chain([1.0 / relaxation]).filter(|rate| rate * instant < 1.0);
        Self { rate: visible.fold(0.0, f64::max), relaxation }
    }

    pub(super) fn is_too_fast_for(&self, step: f64) -> bool {
        step * self.rate > 2.0 * SLAB
    }

    /// The end of the next of the equal parts of `dt` that follow the creep from a jump at an earlier time.
    pub(super) fn next_cut(&self, jump: f64, span: Span, dt: f64) -> Option<f64> {
        if self.relaxation <= 0.0 || !self.is_too_fast_for(dt) {
            return None;
        }
        let wanted = (dt / (SLAB * self.relaxation)).ceil();
        let possible = (dt / span.margin / FEWEST_MARGINS).floor();
        let part = dt / wanted.min(possible);
        let taken = ((span.start - jump) / part).round();
        let length = -f64::EPSILON.ln();
        let goes_on = taken < length / SLAB || taken * part < length * self.relaxation;
        goes_on.then_some(jump + (taken + 1.0) * part)
    }
}
