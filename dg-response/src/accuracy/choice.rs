//! Chooses between the built-in solvers, by the predicted time of a job with each.
//!
//! Each forecast is refined only while the choice is open. For the factors, it starts from the fill of a small part of
//! the model, which the whole can only exceed. For the iteration, it starts from the diagonals, and ends with a solve.

use std::f64::consts::LN_10;

use dg_runtime::solver::{Direct, Request, Shift, Solver, ThreadPool};
use dg_runtime::vectors::positive_median;
use dg_runtime::{PackedSystem, System, Weights};

use super::cost::Costs;
use super::policy::{BRIEF_WAIT, MINOR};
use crate::error::Result;
use crate::job::Job;
use crate::solver::Convergence;

/// Each part of the model that is analysed has this many times the unknowns of the one before, so all the parts before
/// the last add little to its time.
const PART_RATIO: usize = 8;

/// The fewest unknowns in a part. A smaller one shows little more fill than none at all.
const SMALLEST_PART: usize = 2000;

/// The digits of the trial solve. Fewer could miss a single slow motion among a million unknowns.
pub(crate) const TRIAL_DIGITS: i32 = 6;

/// What a job needs of a solver.
pub(super) struct Demand<'a> {
    /// The `s` of a matrix `A + s D + s^2 M` that converges as the job's own do.
    pub(super) shift: f64,
    /// The fewest real vectors of the shifts that are factored together.
    pub(super) width: usize,
    /// The job's seconds with some costs.
    pub(super) seconds: &'a dyn Fn(Costs) -> f64,
}

pub(super) struct SolverChoice {
    threads: usize,
    /// The unknowns that have been analysed, and a lower estimate of a real factor's bytes. It is exact once they are all.
    analysed: usize,
    factor_bytes: usize,
}

/// The square of the highest frequency around each unknown, from the diagonals. The factor is exact for a bar.
pub(super) fn highest_squares(system: &System) -> Vec<f64> {
    let diagonals = system.stiffness().diagonal().into_iter().zip(system.mass().diagonal());
    diagonals.map(|(stiffness, mass)| 2.0 * stiffness / mass).collect()
}

/// The typical highest frequency of a model, were it not for its smallest elements.
pub(crate) fn typical_highest_frequency(system: &System) -> f64 {
    positive_median(&highest_squares(system)).unwrap_or(0.0).sqrt()
}

/// The shift of `A + s D + s^2 M`, where `s` is the `rate`.
pub(crate) fn real_shift(rate: f64) -> [Shift; 1] {
    [Shift::new(rate.recip().into(), rate.powi(-2).into())]
}

impl SolverChoice {
    pub(super) fn new(job: &Job, threads: usize) -> Self {
        // A factor has at least one triangle of the stiffness.
        Self { threads, analysed: 0, factor_bytes: job.free.stiffness().nonzeros() / 2 * size_of::<f64>() }
    }

    /// Analyses a larger part of the model, or all of it. Returns false if that has been done.
    fn refine(&mut self, job: &Job, shift: f64) -> Result<bool> {
        let whole = job.free.size();
        let smaller = |size: &usize| Some(size / PART_RATIO).filter(|&size| size >= SMALLEST_PART);
        let sizes = std::iter::successors(Some(whole), smaller);
        let Some(size) = sizes.take_while(|&size| size > self.analysed).last() else { return Ok(false) };
        let shifts = real_shift(shift);
        let bytes = if size < whole {
            let part = job.free.neighbourhood(size)?;
            let forecast = Direct::new().forecast(&Request::new(&part, &shifts))?;
            forecast.map_or(0, |own| own.factor_bytes / part.size() * whole)
        } else {
            // The run's own solver keeps this analysis.
            let request = Request::new(&job.free, &shifts).with_threads(self.threads);
            let direct = &mut job.settings.solver.lock().direct;
            ThreadPool::new(self.threads).run(|| direct.forecast(&request))?.map_or(0, |own| own.factor_bytes)
        };
        self.analysed = size;
        self.factor_bytes = if size < whole { bytes.max(self.factor_bytes) } else { bytes };
        Ok(true)
    }

    /// The least seconds of a job with the direct solver, as far as is known; infinite if it cannot have factors.
    fn direct_seconds(&self, job: &Job, demand: &Demand<'_>) -> f64 {
        let solver = &job.settings.solver;
        let fits =
            solver.may_factor() && solver.memory_limit.require(demand.width * self.factor_bytes).is_ok();
        let costs = Costs::new(job).with_convergence(None).with_factor(self.factor_bytes);
        if fits { (demand.seconds)(costs) } else { f64::INFINITY }
    }

    /// Whether a method that takes these `seconds` is to be preferred to factors. Those are kept while nobody would notice
    /// the difference, since their time does not depend on the mesh's quality.
    pub(super) fn beats_factors(&mut self, job: &Job, demand: &Demand<'_>, seconds: f64) -> Result<bool> {
        while self.direct_seconds(job, demand) <= seconds.max(BRIEF_WAIT) {
            if !self.refine(job, demand.shift)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives the job the faster solver, unless it has its own or must take one.
    pub(super) fn settle(&mut self, job: &Job, demand: &Demand<'_>) -> Result<()> {
        let solver = &job.settings.solver;
        if solver.may_iterate() {
            let convergence = self.iterative_if_faster(job, demand)?;
            let mut solvers = solver.lock();
            solvers.iterates = convergence.is_some();
            solvers.convergence = convergence;
        }
        Ok(())
    }

    fn iterative_if_faster(&mut self, job: &Job, demand: &Demand<'_>) -> Result<Option<Convergence>> {
        let Demand { shift, .. } = *demand;
        let bytes = packed_bytes(&job.free);
        let with_steps = |steps_for_a_digit: f64| Convergence { steps_for_a_digit, shift, bytes };
        // Links take many solves of their own, which the forecast does not count.
        let seconds = |steps: f64| match job.problem.is_nonlinear() {
            true => f64::MAX,
            false => (demand.seconds)(Costs::new(job).with_convergence(Some(with_steps(steps)))),
        };
        // A step reaches one element further, in which the solution decays by `exp(-2 s / highest)`. Springs to the ground
        // add to `s`, at most by the frequency of a translation.
        let ones = vec![1.0; job.free.size()];
        let sum = |weights| job.free.product(weights, &ones).map(|forces| forces.iter().sum::<f64>());
        let rate = (shift * shift + (sum(Weights::STIFFNESS)? / sum(Weights::MASS)?).max(0.0)).sqrt();
        let fewest = (LN_10 / 2.0 * typical_highest_frequency(&job.free) / rate).max(1.0);
        let mut steps = fewest;
        while self.beats_factors(job, demand, seconds(steps))? {
            // The trial solve ends once its count would make factors the faster choice.
            let direct = self.direct_seconds(job, demand);
            let most = f64::from(TRIAL_DIGITS) * (steps * direct / seconds(steps)).max(2.0 * steps);
            let shifts = real_shift(shift);
            let request = Request::new(&job.free, &shifts).with_threads(self.threads);
            let request = request.with_memory_limit(job.settings.solver.memory_limit);
            let counted = {
                let iterative = &mut job.settings.solver.lock().iterative;
                let tolerance = 0.1_f64.powi(TRIAL_DIGITS);
                ThreadPool::new(self.threads)
                    .run(|| iterative.count_steps(&request, tolerance, most as usize))
            };
            match counted {
                Ok(Some(count)) => {
                    let steps = (count as f64 / f64::from(TRIAL_DIGITS)).max(1.0);
                    return Ok(self.beats_factors(job, demand, seconds(steps))?.then(|| with_steps(steps)));
                }
                Ok(None) if direct.is_finite() => steps = most / f64::from(TRIAL_DIGITS) * (1.0 + MINOR),
                // Neither solver can do the job. The iterative one names both causes, if it has the memory.
                Ok(None) => return Ok(Some(with_steps(fewest))),
                Err(dg_runtime::Error::OutOfMemory { .. }) if job.settings.solver.may_factor() => {
                    return Ok(None);
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(None)
    }
}

/// The bytes that a product with all of a system's matrices reads. An operator counts as a stencil of 27 points.
pub(super) fn packed_bytes(system: &System) -> f64 {
    const OF_A_STENCIL: usize = 14 * (size_of::<u32>() + size_of::<f64>());
    (if system.has_entries() { PackedSystem::expected_bytes(system) } else { OF_A_STENCIL * system.size() })
        as f64
}
