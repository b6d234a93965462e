//! Cuts fixed steps into short slabs after a jump of the load, to resolve the creep (fast relaxation) that follows.
//!
//! Under damping, massless unknowns do not jump but creep; under Rayleigh's `b A`, like `e^(-t / b)`.

use crate::model::{MASS, System};
use crate::span::{FEWEST_MARGINS, Span, after};

/// The length of the slabs that resolve a creep, in relaxation times `b`. They are taken until the creep has decayed to
/// rounding. A step no longer than two such slabs is not cut.
const SLAB_LENGTH: f64 = 2.0;

/// How fast damped massless unknowns relax (creep), and the disturbances, other than breakpoints, that start a creep.
#[derive(Default)]
pub(super) struct Creep {
    /// The fastest creep's decay rate, or 0. A creep that ends within the tiny step across a jump is ignored.
    rate: f64,
    /// The relaxation time, which is the coefficient `b` of Rayleigh damping `a M + b A`.
    relaxation: f64,
    /// Whether the initial values, or a load, disturb massless unknowns at the start of the run.
    pub(super) disturbed_start: bool,
    /// The time of the latest jump that the caller has caused by changing the load between two slabs.
    pub(super) unforeseen: Option<f64>,
}

impl Creep {
    /// `rates` has each unknown's frequency with all others held. `instant` is the tiny step that crosses a jump.
    pub(super) fn find_rate(&mut self, system: &System, rates: &[f64], instant: f64) {
        let [_, relaxation] = system.rayleigh();
        let mass = system.diagonal(MASS);
        let of_dampers = rates.iter().zip(mass).filter(|&(_, mass)| mass == 0.0).map(|(&rate, _)| rate);
        let visible = of_dampers.chain([1.0 / relaxation]).filter(|rate| rate * instant < 1.0);
        self.rate = visible.fold(0.0, f64::max);
        self.relaxation = relaxation;
    }

    fn is_too_fast_for(&self, step: f64) -> bool {
        step * self.rate > 2.0 * SLAB_LENGTH
    }

    /// Whether a slab starts where a creep does, and is too long to follow it. The run began at `since`.
    pub(super) fn is_missed(&self, span: Span, jumps: &[f64], since: f64) -> bool {
        let is_disturbed = span.starts_on(jumps)
            || self.unforeseen == Some(span.start)
            || (self.disturbed_start && span.start == since);
        is_disturbed && self.is_too_fast_for(span.length)
    }

    /// The next time at which to cut a step `dt` to resolve a creep. The cuts are equal parts of `dt` apart, counted
    /// from the latest disturbance: one of the breakpoints `cuts`, the run's start `since`, or a jump by the caller.
    pub(super) fn next_cut(&self, span: Span, cuts: &[f64], dt: f64, since: f64) -> Option<f64> {
        if self.relaxation <= 0.0 || !self.is_too_fast_for(dt) {
            return None;
        }
        let passed = &cuts[..cuts.len() - after(cuts, span.start + span.margin).len()];
        let latest =
            passed.last().copied().filter(|&time| time >= since).or(self.disturbed_start.then_some(since));
        let jump = latest.into_iter().chain(self.unforeseen).reduce(f64::max)?;
        let wanted = (dt / (SLAB_LENGTH * self.relaxation)).ceil();
        let possible = (dt / span.margin / FEWEST_MARGINS).floor();
        let part = dt / wanted.min(possible);
        let taken = ((span.start - jump) / part).round();
        let length = -f64::EPSILON.ln();
        let goes_on = taken < length / SLAB_LENGTH || taken * part < length * self.relaxation;
        let time = jump + (taken + 1.0) * part;
        (goes_on && !span.inside(&[time]).is_empty()).then_some(time)
    }
}
