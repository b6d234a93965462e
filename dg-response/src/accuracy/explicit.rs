//! Whether a subspace without a factor is the fastest way to an answer, and how many vectors it will take.

use dg_reduce::{ClassicalDamping, Reduction};
use dg_runtime::solver::ExplicitModel;

use super::choice::{SolverChoice, packed_bytes, typical_highest_frequency};
use super::cost::Costs;
use super::demand::with_demand;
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
    /// The seconds of one more vector in all sequences.
    pub(super) seconds_for_a_vector: f64,
}

impl ExplicitForecast {
    /// Returns `None` unless the job can have such a subspace for this number of sources.
    pub(super) fn new(job: &Job, goal: &Goal, sources: usize) -> Option<Self> {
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
            seconds_for_a_vector: Costs::new(job).passes(packed_bytes(free), sources as f64, STREAMS),
        })
    }

    /// The vectors of each sequence, from the diagonals or else from how far those of a `reduction` reach.
    pub(super) fn depth(&self, job: &Job, reduction: Option<&Reduction>) -> f64 {
        let Some(reduction) = reduction else {
            return typical_highest_frequency(&job.free) * self.horizon / 2.0;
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
        let products = (depth - done).max(0.0) * self.seconds_for_a_vector;
        // The time of a test grows like the cube of the vectors, so slabs take over in a very long run.
        if trial > LONG_WAIT.max(depth * self.seconds_for_a_vector) {
            return Ok(false);
        }
        let packing = if done == 0.0 { Costs::new(job).packing(packed_bytes(&job.free)) } else { 0.0 };
        with_demand(job, goal, |demand| {
            choice.beats_factors(job, demand, packing + products + TRIALS * trial)
        })
    }
}
