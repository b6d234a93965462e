//! Chooses the degree and steps on single test oscillators, whose errors bound the whole model's, so that it runs once.
//!
//! The bound is known before the run, but not the peaks that it is measured against. They are guessed from the static
//! response, and only a guess that was far too high takes a second run.

use std::sync::Arc;

use dg_reduce::{Norms, ORDERS, SlabTest, Slabs};
use dg_runtime::Error::{OutOfMemory, Singular};
use dg_runtime::Profile;
use dg_runtime::control::PRODUCTS_A_SECOND;
use dg_runtime::vectors::positive_median;

use super::cost::Costs;
use super::goal::Goal;
use super::grid::Grid;
use super::linear::LinearJob;
use super::policy::{BRIEF_WAIT, GROWTH, MINOR, TRIALS};
use super::resolution::{Resolution, StepErrors, ZONES};
use super::scales::Scale;
use super::shift::typical_frequency;
use super::work::Work;
use crate::error::Result;
use crate::job::Job;
use crate::output::Route;

/// The error bounds of displacement, velocity and acceleration, for an output `c` with `c' (A + M / T^2)^-1 c = 1`.
type Bounds = [f64; ORDERS];

pub(super) struct SlabPlanner {
    linear: LinearJob,
    signals: Vec<Arc<Profile>>,
    /// The predicted seconds that may still be spent on test oscillators.
    allowance: f64,
    /// The factorisations and solves of the whole model that the search has not yet added to its count.
    pub(super) work: Work,
}

impl SlabPlanner {
    /// Returns `None` unless the job is [linear](LinearJob::new), starts from rest, and has the default scheme. Nor may
    /// it write accelerations of the ground or of supports, which slabs smooth in a way that no test oscillator shows.
    /// `linear` is reused if an earlier route has built it.
    pub(super) fn new(job: &Job, linear: Option<LinearJob>) -> Result<Option<Self>> {
        let Job { problem, columns, settings, .. } = job;
        let is_smoothed =
            columns.has_acceleration() && !(columns.grounds.is_empty() && problem.supports.is_empty());
        if is_smoothed
            || !problem.starts_at_rest()
            || (settings.family, settings.quadrature) != Default::default()
        {
            return Ok(None);
        }
        let linear = if linear.is_some() { linear } else { LinearJob::new(job)? };
        let Some(linear) = linear else { return Ok(None) };
        Ok(Some(Self { signals: linear.signals(job), linear, allowance: 0.0, work: Work::default() }))
    }

    /// For each load, the typical magnitude of its signal's time derivative of this `order`.
    fn sizes(&self, order: usize) -> impl Iterator<Item = f64> {
        let frequency = |signal: &Profile| typical_frequency(signal).max(signal.end().recip());
        self.signals.iter().map(move |signal| signal.peak() * frequency(signal).powi(order as i32))
    }

    /// The error allowed in each written time derivative (u, v, a), for an output row `c` with
    /// `c' (A + M / T^2)^-1 c = 1`. Until that matrix is factored, each load is assumed to give such an output the peak
    /// 1, the most that a slow load can.
    fn aims(&self, goal: &Goal, degree: usize, scales: Option<&[Scale]>) -> [Option<f64>; ORDERS] {
        std::array::from_fn(|order| {
            let columns = || self.linear.written().enumerate().filter(move |(_, place)| place.0 == order);
            columns().next()?;
            let Some(norms) = &self.linear.norms else {
                let relative = self.sizes(order).zip(self.sizes(0)).map(|(size, peak)| size / peak);
                return Some(goal.accuracy * relative.sum::<f64>());
            };
            let of_signals: Vec<f64> = self.sizes(order).collect();
            let size = |(column, (_, output)): (usize, (usize, usize))| {
                let responses = norms.responses.iter().map(|response| response[output].abs());
                let of_sources = of_signals.iter().zip(responses).map(|(size, response)| size * response);
                scales.map_or(of_sources.sum(), |scales| scales[column].size()) / norms.outputs[output]
            };
            let sizes: Vec<f64> = columns().map(size).filter(|size| size.is_finite()).collect();
            // Lower the guessed peak for safety, by the factor that 1.5 times as many slabs would gain in the error.
            let guess = || Some(positive_median(&sizes)? / GROWTH.powi(degree as i32 + 2));
            let size = if scales.is_some() { sizes.iter().copied().reduce(f64::min) } else { guess() };
            Some(goal.accuracy * size.unwrap_or(0.0))
        })
    }

    /// Runs the test oscillators on a grid. Returns the error by time since a jump, scaled so that meeting `aims` gives
    /// the accuracy, and the error bounds summed over the loads; `None` if the tests would take too long.
    fn test(
        &mut self,
        job: &Job,
        goal: &Goal,
        grid: &Grid,
        degree: usize,
        aims: [Option<f64>; ORDERS],
    ) -> Result<Option<(StepErrors, Bounds)>> {
        let slabs = Slabs { degree, count: grid.slabs, shortest: grid.shortest, longest: grid.longest };
        let sources = self.signals.len() as f64;
        let mut sums = [[0.0; ORDERS]; ZONES];
        let mut steps = [0.0_f64; ZONES];
        for (source, signal) in self.signals.iter().enumerate() {
            let (length, noise) = match &self.linear.norms {
                Some(norms) => (norms.sources[source], norms.noise),
                None => (signal.peak().max(f64::MIN_POSITIVE).recip(), 0.0),
            };
            let aims = aims.map(|aim| aim.map(|aim| aim / length / sources));
            let work = self.allowance * PRODUCTS_A_SECOND / (sources - source as f64);
            let Some(mut test) = SlabTest::new(&self.linear.model, signal, slabs, aims, [noise, work]) else {
                return Ok(None);
            };
            self.allowance -= test.work() / PRODUCTS_A_SECOND;
            let Some(oscillators) = self.linear.oscillators(job, source, test.equations())? else {
                return Ok(None);
            };
            let mut integrator = job.small_builder(&oscillators, degree)?.examined(true).build()?;
            let mut largest = [[0.0_f64; ORDERS]; ZONES];
            for leg in grid.legs().iter() {
                while let Some(slab) = integrator.advance(leg.steps, leg.end)? {
                    let zone = goal.survey.zone_at(slab.end());
                    steps[zone] = steps[zone].max(slab.step());
                    for (most, error) in largest[zone].iter_mut().zip(test.errors(&slab)?) {
                        *most = most.max(error);
                    }
                }
            }
            let all = sums.as_flattened_mut().iter_mut().zip(largest.as_flattened());
            all.for_each(|(sum, bound)| *sum += length * bound);
        }
        let share = |bounds: Bounds| {
            bounds.iter().zip(aims).filter_map(|(bound, aim)| Some(bound / aim?)).fold(0.0, f64::max)
        };
        let found = StepErrors { errors: sums.map(|bounds| goal.accuracy * share(bounds)), lengths: steps };
        let bounds = std::array::from_fn(|order| sums.iter().map(|zone| zone[order]).fold(0.0, f64::max));
        Ok(Some((found, bounds)))
    }

    /// Shortens the steps until their error bound meets `aims`; `None` if it stalls or a run costs over `limit`.
    fn fit(
        &mut self,
        job: &Job,
        goal: &Goal,
        costs: &Costs,
        limit: f64,
        mut resolution: Resolution,
        aims: [Option<f64>; ORDERS],
    ) -> Result<Option<(Resolution, Bounds)>> {
        let mut earlier = StepErrors::default();
        loop {
            let grid = goal.grid(&resolution, Route::Full);
            if !grid.lands_on_samples || costs.run(&grid, resolution.degree, job.columns.count()) > limit {
                return Ok(None);
            }
            job.settings.check_interruption()?;
            let Some((found, bounds)) = self.test(job, goal, &grid, resolution.degree, aims)? else {
                return Ok(None);
            };
            if found.largest() <= goal.accuracy {
                return Ok(Some((resolution, bounds)));
            }
            let has_stalled = earlier.largest() > 0.0 && found.largest() >= (1.0 - MINOR) * earlier.largest();
            if has_stalled || !found.largest().is_finite() {
                return Ok(None);
            }
            resolution =
                resolution.refined_for(resolution.degree, &found, &earlier, goal.accuracy, job.t_end);
            earlier = found;
        }
    }

    /// The cheapest steps up to a degree, and the bound of each column's error with them. `scales` are the columns'
    /// sizes, if a run has shown them. A run may take `limit` seconds, and so may the tests. The bound needs a
    /// factorisation of `A + M / T^2`. If that is slow, or the loads have jumps or kinks, it waits until a test shows a
    /// bound in reach.
    pub(super) fn plan(
        &mut self,
        job: &Job,
        goal: &Goal,
        costs: Costs,
        mut limit: f64,
        highest_degree: usize,
        scales: Option<&[Scale]>,
    ) -> Result<Option<(Resolution, Vec<f64>)>> {
        // A bound is likelier under smooth loads, so their tests get some tenths of a second even on a small model.
        let allowance =
            if goal.survey.is_rough { limit / 2.0 } else { (limit / 2.0).max(TRIALS * BRIEF_WAIT) };
        self.allowance = allowance;
        let lowest_degree = job.settings.degree.unwrap_or(2);
        let mut start = goal.first_on_samples(highest_degree);
        if self.linear.norms.is_none()
            && scales.is_none()
            && (goal.survey.is_rough || costs.factorization(1.0) > BRIEF_WAIT)
        {
            let aims = self.aims(goal, highest_degree, None);
            let Some(fitted) = self.fit(job, goal, &costs, limit, start, aims)? else { return Ok(None) };
            (start, _) = fitted;
        }
        if self.linear.norms.is_none() {
            match Norms::new(&self.linear.model, job.t_end, &mut job.settings.solver.clone(), goal.threads) {
                Ok(Some(norms)) => self.work = Work::from(&self.linear.norms.insert(norms).statistics),
                // Not an error yet: slabs factor other matrices, and report the cause if those fail too.
                Ok(None) | Err(Singular { .. } | OutOfMemory { .. }) => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
        self.allowance = allowance;
        let mut best = None;
        for degree in (lowest_degree..=highest_degree).rev().step_by(2) {
            // A lower degree needs shorter steps, so start from those of the degree before.
            let first = goal.first_on_samples(degree).finer_of(&start);
            let aims = self.aims(goal, degree, scales);
            let Some(fitted) = self.fit(job, goal, &costs, limit, first, aims)? else { break };
            (start, _) = fitted;
            limit = costs.run(&goal.grid(&start, Route::Full), degree, job.columns.count());
            best = Some(fitted);
        }
        let Some(((resolution, bounds), norms)) = best.zip(self.linear.norms.as_ref()) else {
            return Ok(None);
        };
        let errors = self.linear.written().map(|(order, output)| bounds[order] * norms.outputs[output]);
        let has_energy = norms.has_energy(&self.linear.model, job.settings.solver.memory_limit)?;
        Ok(has_energy.then(|| (resolution, errors.collect())))
    }
}
