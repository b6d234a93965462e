//! Whether a subspace without a factor is the fastest way to an answer, and how many vectors it will take.

use dg_reduce::{ClassicalDamping, Reduction};
use dg_runtime::System;
use dg_runtime::solver::ExplicitModel;
use dg_runtime::vectors::positive_median;

use super::choice::{SolverChoice, highest_squares, packed_bytes};
use super::cost::Costs;
use super::demand::{sequences_of, with_demand};
use super::goal::Goal;
use super::policy::{LONG_WAIT, TRIALS};
use crate::error::Result;
use crate::job::Job;
use crate::output::Route;

/// The vectors that a step of a Lanczos sequence streams.
const STREAMS: f64 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct ExplicitForecast {
    /// The time for which the vectors must follow the waves: the run's, or that in which damping ends them.
    horizon: f64,
    costs: Costs,
    /// The bytes of the packed matrices.
    bytes: f64,
    /// The sequences of all cases.
    sequences: usize,
}

/// The highest frequency of a uniform mesh that would take as many vectors as this model.
///
/// Lanczos's method spends one vector on each mode above the bulk of the spectrum. Rounding brings that mode back, and
/// it then grows like a Chebyshev polynomial until it takes another. However many modes an octave has, one vector
/// lessens them all by the factor 3. The bulk may end at any octave above the typical frequency, and the cheapest end
/// governs.
fn governing_frequency(system: &System) -> f64 {
    const OCTAVES: usize = f64::MANTISSA_DIGITS as usize;
    let squares = highest_squares(system);
    let Some(typical) = positive_median(&squares) else { return 0.0 };
    let mut modes = [0.0; OCTAVES];
    for square in squares.into_iter().filter(|&square| square > 2.0 * typical) {
        modes[(((square / typical).log2() / 2.0).round() as usize).min(OCTAVES - 1)] += 1.0;
    }
    let with_bulk_to = |octave: usize| {
        let vectors = |count: f64| (count / -f64::EPSILON.ln()).min(3.0_f64.ln().recip());
        let of_octave = |(above, &count): (i32, &f64)| 2.0 * 2.0_f64.powi(above).acosh() * vectors(count);
        let returns: f64 = (0..).zip(&modes[octave..]).map(of_octave).sum();
        typical.sqrt() * 2.0_f64.powi(octave as i32) * (1.0 + returns)
    };
    (0..OCTAVES).map(with_bulk_to).fold(f64::INFINITY, f64::min)
}

impl ExplicitForecast {
    /// Returns `None` unless the job can have such a subspace.
    pub(super) fn new(job: &Job, goal: &Goal) -> Option<Self> {
        let Job { problem, free, settings, t_end, .. } = job;
        let may_bound = !settings.needs_slabs() && goal.route != Some(Route::Full) && job.events.is_empty();
        let is_linear = problem.has_sources() && !problem.is_nonlinear() && free.damping().is_none();
        (may_bound && is_linear && settings.solver.may_iterate() && ExplicitModel::suits(free))
            .then_some(())?;
        // Every mode decays at least at this rate, but an overdamped one, which follows the load.
        let [a, b] = free.rayleigh();
        let slowest = ClassicalDamping::new([a, b], problem.modal_damping).of(1.0, t_end.powi(-2)) / 2.0;
        let horizon = t_end.min(-goal.accuracy.ln() / slowest.max(0.0));
        Some(Self {
            horizon,
            costs: Costs::new(job),
            bytes: packed_bytes(free),
            sequences: sequences_of(job),
        })
    }

    /// The seconds of one more vector in each of some sequences.
    pub(super) fn seconds_for_a_vector(&self, sequences: usize) -> f64 {
        self.costs.passes(self.bytes, sequences as f64, STREAMS)
    }

    /// The vectors of each sequence, from the diagonals or else from how far those of a `reduction` reach.
    pub(super) fn depth(&self, job: &Job, reduction: Option<&Reduction>) -> f64 {
        let Some(reduction) = reduction else {
            return governing_frequency(&job.free) * self.horizon / 2.0;
        };
        // The reach shows once the resolvent has decayed by a few powers of ten within the run.
        let reach = reduction.reach(-f64::EPSILON.ln() / self.horizon).unwrap_or(f64::INFINITY);
        reduction.depth() as f64 * self.horizon / reach.max(0.0)
    }

    /// Whether to go on from `done` vectors to about `depth`, where a test of the bound takes `trial` seconds.
    pub(super) fn pays(
        &self,
        job: &Job,
        goal: &Goal,
        choice: &mut SolverChoice,
        [done, depth]: [f64; 2],
        trial: f64,
    ) -> Result<bool> {
        let for_a_vector = self.seconds_for_a_vector(self.sequences);
        let products = (depth - done).max(0.0) * for_a_vector;
        // The time of a test grows like the cube of the vectors, so slabs take over in a very long run.
        if trial > LONG_WAIT.max(depth * for_a_vector) {
            return Ok(false);
        }
        let packing = if done == 0.0 { self.costs.packing(self.bytes) } else { 0.0 };
        with_demand(job, goal, goal.route, |demand| {
            choice.beats_factors(
                job,
                demand,
                packing + products + (TRIALS + job.later.count() as f64) * trial,
            )
        })
    }
}
