//! Chooses the *instant*, which is the very short step with which a [`Restart`] crosses a jump, and factors for it.

use super::cache::Cache;
use crate::control::STEP_RATIO;
use crate::error::Error;
use crate::model::Model;
use crate::slab::Restart;
use crate::threads::ThreadPool;
use crate::vectors::positive_median;
use crate::warning::Warning;

/// The largest `omega * instant` of a motion with mass, where the instant is the tiny step that crosses a jump. It
/// leaves an error of 1e-16. An instant is also at most this share of a slab, so any resolved load is slow beside it.
const TURN_IN_AN_INSTANT: f64 = 1e-3;

/// An unknown counts as massless if its `omega h` exceeds `UNRESOLVABLE`, and its `omega` is also `OUTLIER` times the
/// median unknown's.
const UNRESOLVABLE: f64 = 1e7;
const OUTLIER: f64 = 1e4;

#[derive(Default)]
pub(super) struct Restarter {
    /// The tiny step that crosses jumps, chosen once at the first slab. A much shorter slab uses a shorter one.
    pub(super) instant: Option<f64>,
    /// The `instant` that the cached factor was requested for. If that was singular, the factor is for a longer one.
    requested: Option<f64>,
    /// Why the state just after a jump cannot be computed: factoring for the instant has failed, or a nonlinear force
    /// shares the load on a motion without mass, so that the matrices alone would give a wrong state.
    pub(super) obstacle: Option<Warning>,
    /// Whether the factor is kept after the last known jump, because the caller may change the load between slabs.
    pub(super) keeps_factor: bool,
}

impl Restarter {
    /// The tiny step that crosses jumps. The first call chooses it from `h` and the unknowns' frequencies `rates`.
    pub(super) fn choose_instant(&mut self, model: &Model, rates: &[f64], h: f64) -> f64 {
        let typical = positive_median(rates).unwrap_or(0.0);
        let fastest = (UNRESOLVABLE / h).max(OUTLIER * typical);
        // Under Rayleigh damping `b A`, a massless unknown creeps at the rate `1 / b`.
        let [_, b] = model.system().rayleigh();
        let resolvable = rates.iter().copied().chain([1.0 / b.abs()]).filter(|&rate| rate < fastest);
        *self.instant.get_or_insert(TURN_IN_AN_INSTANT / resolvable.fold(1.0 / h, f64::max))
    }

    /// The factors that cross a jump before a slab of length `h`, unless there is an `obstacle`. Their tiny step is
    /// shortened for a short slab, and lengthened while rounding loses the stiffness beside a singular mass.
    pub(super) fn prepare<'c>(
        &mut self,
        model: &Model,
        cache: &'c mut Cache<'_>,
        pool: &mut ThreadPool,
        h: f64,
    ) -> Option<&'c mut Restart> {
        let threads = pool.threads();
        let usual = self.instant.unwrap_or(h);
        let excess = (usual / (TURN_IN_AN_INSTANT * h)).log(STEP_RATIO).round().max(0.0);
        let mut instant = usual / STEP_RATIO.powf(excess);
        if self.requested.replace(instant) != Some(instant) {
            cache.restart = None;
        }
        while cache.restart.is_none() && self.obstacle.is_none() {
            match pool.run(|| cache.prepare_restart(model.system(), instant, threads)) {
                Err(Error::Singular { .. }) if instant < h => instant *= STEP_RATIO,
                Err(error) => {
                    let (cause, unknown) = match model.renumber(error) {
                        Error::Singular { row } => ("the matrices are singular".to_owned(), row),
                        other => (other.to_string(), None),
                    };
                    self.obstacle = Some(Warning::JumpsNotCrossed { cause, unknown });
                }
                Ok(()) => {}
            }
        }
        cache.restart.as_mut()
    }
}
