//! A model of what slabs and factorisations cost, and the cheapest step by it. Nothing is timed, so runs are
//! repeatable.

use serde::{Deserialize, Serialize};

use super::stops::Stops;

/// The number of sets of factors that a run keeps, so that going back to a recent step costs no factorisation.
pub const KEPT_FACTORS: usize = 8;

/// The multiplications of a dense product in a second, on one core of the benchmarks' machine.
pub const PRODUCTS_A_SECOND: f64 = 1e10;

/// A slab's time on one core of the benchmarks' machine has three parts: reading the factors, which a solve does twice;
/// the kernels and vectors, for each coefficient of each unknown; and a fixed overhead.
const BYTES_A_SECOND: f64 = 1e10;
const SECONDS_A_COEFFICIENT: f64 = 6e-9;
const SECONDS_A_SLAB: f64 = 2e-6;

/// The cost of a factorisation in slabs is linear in the factor's column length. These two constants fit the
/// benchmarks' two models: about 15 slabs in 2D, and 85 in 3D.
const LEAST_FACTOR_COST: f64 = 6.0;
const COLUMN_FOR_A_SLAB: f64 = 7.0;

/// The last slab before a breakpoint or the end is never less than this share of a step, so no slab is a sliver.
const SHORTEST_REST: f64 = 0.5;

/// The seconds that a slab takes, if it reads `bytes` of matrices and has this number of `coefficients`.
pub fn seconds(bytes: f64, coefficients: f64) -> f64 {
    bytes / BYTES_A_SECOND + coefficients * SECONDS_A_COEFFICIENT + SECONDS_A_SLAB
}

/// What a factorisation costs, in slabs, from the average length of the factor's columns.
pub fn factor_cost(column: f64) -> f64 {
    LEAST_FACTOR_COST + column / COLUMN_FOR_A_SLAB
}

/// The degrees and steps that have been factored, the latest first. An unused entry has the step 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Factored([(usize, f64); KEPT_FACTORS]);

impl Factored {
    pub(super) fn with(mut self, degree: usize, step: f64) -> Self {
        let place = self.0.iter().position(|&known| known == (degree, step)).unwrap_or(KEPT_FACTORS - 1);
        self.0[place] = (degree, step);
        self.0[..=place].rotate_right(1);
        self
    }

    pub(super) fn steps(&self, degree: usize) -> impl Iterator<Item = f64> + Clone {
        self.0.into_iter().filter(move |&(known, step)| known == degree && step > 0.0).map(|(_, step)| step)
    }
}

/// Whether a step covers the `distance` to the next forced slab end in only one or two slabs.
pub(super) fn is_rest(step: f64, distance: f64) -> bool {
    (distance / step).round() <= 2.0
}

/// A step, and what each unit of time costs with it.
#[derive(Clone, Copy, Debug)]
pub(super) struct PricedStep {
    pub(super) step: f64,
    pub(super) rate: f64,
}

/// What decides the cost of a step at one degree. Costs are in slabs.
pub(super) struct StepCosts<I> {
    /// The steps that have factors already, and the cost of factoring another.
    pub(super) factored: I,
    pub(super) factoring: f64,
    /// The number of step sizes factored so far for more than a slab or two. The more, the less a new one is trusted.
    pub(super) abandoned_steps: u32,
    /// The step that has just succeeded, which may be taken again even if it is above the limit.
    pub(super) current: Option<f64>,
    /// The penalty factors on any step but the current one: `change` if it has factors already, and `renewal` if not.
    pub(super) change: f64,
    pub(super) renewal: f64,
    /// Lengths that differ by no more than this are equal up to rounding.
    pub(super) slack: f64,
}

impl<I: Iterator<Item = f64> + Clone> StepCosts<I> {
    fn divides(&self, step: f64, distance: f64) -> bool {
        (distance - (distance / step).round().max(1.0) * step).abs() <= self.slack
    }

    /// The cheapest step of at most `limit`, if slabs must end every `length` for the time `horizon`.
    fn for_stretches(&self, limit: f64, length: f64, horizon: f64) -> PricedStep {
        let equal_parts = length / ((length - self.slack) / limit).ceil().max(1.0);
        // The more steps have been given up, the less likely a new one is to last.
        let is_rest = is_rest(equal_parts, horizon);
        let factoring = self.factoring * if is_rest { 1.0 } else { f64::from(1 + self.abandoned_steps) };
        let fresh =
            PricedStep { step: equal_parts, rate: self.renewal * (1.0 / equal_parts + factoring / horizon) };
        let allowed = self.factored.clone().filter(|&step| step <= limit || Some(step) == self.current);
        let candidates = allowed.filter_map(|step| {
            // A step that does not divide the length leaves a rest, which costs a factorisation of its own.
            let rest = match self.divides(step, length) {
                true => 0.0,
                false if length >= (1.0 + SHORTEST_REST) * step => self.factoring / length,
                false => return None,
            };
            let change = if Some(step) == self.current { 1.0 } else { self.change };
            Some(PricedStep { step, rate: change * (1.0 / step + rest) })
        });
        candidates.fold(fresh, |best, candidate| if candidate.rate <= best.rate { candidate } else { best })
    }

    /// The cheapest step of at most `limit` from `now`, in a run that goes on until `end`.
    pub(super) fn cheapest(&self, limit: f64, stops: Stops, now: f64, end: f64) -> PricedStep {
        let distance = stops.next - now;
        let to_next = || self.for_stretches(limit, distance, distance);
        let Some(spacing) = stops.spacing else { return to_next() };
        let steady = self.for_stretches(limit, spacing, end - now);
        if self.divides(steady.step, distance) {
            return steady;
        }
        // The slabs up to the first of the evenly spaced stops need another step size, and so one more factorisation.
        PricedStep { step: to_next().step, rate: steady.rate + self.factoring / (end - now) }
    }
}
