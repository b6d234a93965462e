//! The search for steps on the whole model ("full slabs"). If the error has a bound, one run is enough. Otherwise two
//! degrees run side by side, and again with shorter steps if they differ too much.

use dg_runtime::control::{SATURATED, step_for};
use dg_runtime::{Builder, Integrator, Snapshot};
use serde::{Deserialize, Serialize};

use super::budget::SearchBudget;
use super::comparison::{Comparison, Differences, Norm, Partner, Unknowns};
use super::cost::Costs;
use super::goal::{Goal, HIDDEN_RINGING, HIGHEST_DEGREE, Plan};
use super::grid::Grid;
use super::linear::LinearJob;
use super::policy::{BRIEF_WAIT, GROWTH, MINOR, TRIALS};
use super::resolution::{Resolution, StepErrors, partner};
use super::scales::Scale;
use super::slab_bound::SlabPlanner;
use super::work::Work;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Evidence, Obstacle, Recorder, Route, Sink};
use crate::trial::Trial;

/// The candidate degrees of the main run. Kinked tables and nonlinear forces take the first, since their kinks leave high
/// degrees no gain. All are odd: an even degree has a real system, which takes most of the time of a complex one.
pub(super) const DEGREES: [usize; 3] = [5, 7, 9];

/// The share of the accuracy that the solves of an iterative solver may take.
const SOLVES_SHARE: f64 = 0.1;

/// The errors that the solves leave in the slabs add up at random phases. Their sum is taken as this many times its
/// expected size.
const SOLVES_MARGIN: f64 = 4.0;

/// What a checkpoint keeps of a search, beside the main run's snapshot. The fields are stored by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PausedSearch {
    resolution: Resolution,
    earlier: StepErrors,
    #[serde(rename = "patience")]
    budget: SearchBudget,
    partner: Option<Snapshot>,
    differences: Differences,
    #[serde(default)]
    pub(super) bounds: Option<Vec<f64>>,
    /// The factorisations and solves of the trials before this one.
    work: Work,
}

pub(super) struct FullSearch {
    costs: Costs,
    resolution: Resolution,
    earlier: StepErrors,
    budget: SearchBudget,
    /// If the error has a bound: that of each column in its own unit, and the planner that can find new steps.
    bounds: Option<Vec<f64>>,
    planner: Option<SlabPlanner>,
    /// The runs of the present trial; `None` between two trials.
    comparison: Option<Comparison>,
    work: Work,
}

impl FullSearch {
    /// The predicted seconds of one trial: the main run, and the run of another degree that it is compared with.
    pub(super) fn cost(job: &Job, goal: &Goal, costs: &Costs, resolution: &Resolution) -> f64 {
        let grid = goal.grid(resolution, Route::Full);
        let run = |degree: usize| costs.run(&grid, degree, job.columns.count());
        run(resolution.degree) + run(partner(resolution.degree))
    }

    /// The cheapest steps with which the lower of the two degrees follows the load's highest frequency to the accuracy.
    /// With links they end on a table's samples: links halve slabs anyway, so that costs less than the further trials
    /// that crossing samples would take.
    fn first_resolution(job: &Job, goal: &Goal, costs: &Costs) -> Resolution {
        let Goal { survey, accuracy, .. } = goal;
        let of_degree = |degree: usize| {
            let first = if job.problem.links.is_empty() {
                Resolution::first(survey, degree)
            } else {
                goal.first_on_samples(degree)
            };
            let lower = degree.min(partner(degree));
            first.at_most(step_for(lower, survey.highest_frequency, job.t_end, accuracy / HIDDEN_RINGING))
        };
        if let Some(degree) = job.settings.degree {
            return of_degree(degree);
        }
        if survey.has_kinked_table || job.problem.is_nonlinear() {
            return of_degree(DEGREES[0]);
        }
        // An iteration takes as many steps at any degree, so it gains nothing from the highest.
        let lowest = usize::from(!costs.iterates());
        let [lower, higher] = [DEGREES[lowest], DEGREES[lowest + 1]].map(of_degree);
        if Self::cost(job, goal, costs, &higher) < Self::cost(job, goal, costs, &lower) {
            higher
        } else {
            lower
        }
    }

    /// The predicted seconds of the first, coarsest trial.
    pub(super) fn least_cost(job: &Job, goal: &Goal, costs: &Costs) -> f64 {
        Self::cost(job, goal, costs, &Self::first_resolution(job, goal, costs))
    }

    pub(super) fn budget(job: &Job, goal: &Goal, costs: &Costs) -> SearchBudget {
        SearchBudget::new(Self::least_cost(job, goal, costs))
    }

    /// Sets up the search from the steps that a search on a subspace found necessary (`known`), or else from the
    /// coarsest. Steps that were short only to end on a table's samples are ignored: they show no need.
    pub(super) fn new(job: &Job, goal: &Goal, costs: Costs, known: Option<Resolution>) -> Self {
        let budget = Self::budget(job, goal, &costs);
        let first = Self::first_resolution(job, goal, &costs);
        let is_needed = |known: &Resolution| known.steps[0] < goal.first_on_samples(known.degree).steps[0];
        let mut resolution = known
            .map_or(first, |known| if is_needed(&known) { known } else { first.with_early_steps_of(&known) });
        let coarsest = Resolution::first(&goal.survey, resolution.degree);
        while Self::cost(job, goal, &costs, &resolution) > TRIALS * budget.left(goal.accuracy)
            && resolution != coarsest
        {
            resolution = resolution.scaled(2.0).finer_of(&coarsest);
        }
        Self {
            costs,
            resolution,
            earlier: StepErrors::default(),
            budget,
            bounds: None,
            planner: None,
            comparison: None,
            work: Work::default(),
        }
    }

    /// Starts from the `steps` of the case before, if they resolve this load and cost no more than the trials on the way to
    /// them would.
    pub(super) fn start_from(&mut self, job: &Job, goal: &Goal, steps: Resolution) {
        let steps = steps.finer_of(&Resolution::first(&goal.survey, steps.degree));
        if Self::cost(job, goal, &self.costs, &steps)
            <= TRIALS * Self::cost(job, goal, &self.costs, &self.resolution)
        {
            self.resolution = steps;
        }
    }

    /// Gives the search a [brief](SearchBudget::brief) budget.
    pub(super) fn shorten_budget(&mut self, job: &Job, goal: &Goal) {
        self.budget = SearchBudget::brief(Self::least_cost(job, goal, &self.costs));
    }

    /// Turns to steps whose error has a bound, if any are affordable. Reuses an earlier stage's `linear`, if given.
    pub(super) fn seek_bound(&mut self, job: &Job, goal: &Goal, linear: Option<LinearJob>) -> Result<()> {
        self.planner = SlabPlanner::new(job, linear)?;
        self.plan_bound(job, goal, job.settings.degree.unwrap_or(HIGHEST_DEGREE), None)
    }

    /// Plans steps whose error has a bound, up to this degree. They may cost 1.5 times as much as comparing two
    /// degrees. The plan depends only on the job and the columns' sizes (`scales`), so a resumed run finds the same.
    fn plan_bound(&mut self, job: &Job, goal: &Goal, degree: usize, scales: Option<&[Scale]>) -> Result<()> {
        if self.bounds.take().is_some() {
            self.costs = Costs::new(job);
            self.resolution = Self::first_resolution(job, goal, &self.costs);
            self.budget = Self::budget(job, goal, &self.costs);
        }
        let Some(mut planner) = self.planner.take() else { return Ok(()) };
        let limit = BRIEF_WAIT.max(GROWTH * Self::cost(job, goal, &self.costs, &self.resolution));
        let plan = planner.plan(job, goal, self.costs, limit, degree, scales)?;
        self.work = self.work + std::mem::take(&mut planner.work);
        if let Some((resolution, bounds)) = plan {
            self.resolution = resolution;
            self.bounds = Some(bounds);
            self.planner = Some(planner);
        }
        Ok(())
    }

    /// The slabs of the present trial.
    pub(super) fn grid(&self, goal: &Goal) -> Grid {
        goal.grid(&self.resolution, Route::Full)
    }

    /// The main run, during a trial.
    pub(super) fn integrator(&self) -> Option<&Integrator<'static>> {
        self.comparison.as_ref().map(|comparison| &comparison.main.integrator)
    }

    pub(super) fn model_warnings(&mut self, t_end: f64) -> Result<Vec<dg_runtime::Warning>> {
        let Some(comparison) = &mut self.comparison else { return Ok(Vec::new()) };
        Ok(comparison.main.integrator.model_warnings(t_end)?)
    }

    /// The factorisations and solves of all trials.
    pub(super) fn work(&self) -> Work {
        let partners = self.comparison.iter().flat_map(|run| &run.partners).map(|run| &run.trial.integrator);
        partners.chain(self.integrator()).fold(self.work, |work, run| work + run.statistics().into())
    }

    /// The error of a run that each slab's solves make if their relative error is 1.
    fn growth_of_solve_errors(&self, goal: &Goal) -> f64 {
        SOLVES_MARGIN * self.grid(goal).slabs.sqrt()
    }

    /// The relative error that an iterative solver may leave in a slab. Those errors differ between the two runs, so the
    /// comparison shows them in each column. They may have caused the miss of the trial before, so the tolerance falls by
    /// as much, and with the cube of the step. It is `None` for a bound, and after a miss that had no digit right.
    fn solve_tolerance(&self, job: &Job, goal: &Goal) -> Option<f64> {
        let first = Self::first_resolution(job, goal, &self.costs);
        let shortening = (self.resolution.steps[0] / first.steps[0]).min(1.0);
        let miss = self.earlier.largest();
        let error = SOLVES_SHARE * goal.accuracy * shortening.powi(3) / (miss / goal.accuracy).max(1.0);
        (self.bounds.is_none() && miss < SATURATED).then(|| error / self.growth_of_solve_errors(goal))
    }

    /// Builds the runs of a trial, from snapshots if there are any. They share the memory by their degrees.
    fn start(&self, job: &Job, goal: &Goal, snapshots: [Option<Snapshot>; 2]) -> Result<Comparison> {
        let grid = self.grid(goal);
        let Resolution { degree, .. } = self.resolution;
        let other = self.bounds.is_none().then_some(partner(degree));
        let memory =
            job.settings.solver.memory_limit.available() / (degree + 1 + other.map_or(0, |other| other + 1));
        let trial = |degree: usize, legs, snapshot: Option<Snapshot>, is_main: bool| -> Result<Trial> {
            let builder = if is_main { job.answer_builder(degree) } else { job.builder(degree) };
            let builder = builder?.memory_limit(memory * (degree + 1)).examined(goal.is_examined || !is_main);
            let builder = self.solve_tolerance(job, goal).into_iter().fold(builder, Builder::solve_tolerance);
            let integrator = snapshot.into_iter().fold(builder, Builder::resume).build()?;
            Ok(Trial::new(integrator, legs, job.columns.clone()))
        };
        let [of_main, of_partner] = snapshots;
        let main = trial(degree, grid.legs(), of_main, true)?;
        let other =
            other.map(|degree| trial(degree, grid.legs_of_partner(), of_partner, false)).transpose()?;
        let partners = other.into_iter().map(|run| Partner::new(run, Unknowns::Same)).collect();
        // Initial values can hold a wave packet anywhere, and only the maximum norm shows its true height. Under loads
        // alone that norm would be dominated by the loaded points, so the Euclidean one is used.
        let norm = Norm::new(&goal.diagonals.free_masses, !job.problem.starts_at_rest());
        Ok(Comparison::new(main, partners, norm))
    }

    pub(super) fn pause(&self) -> Option<(Snapshot, PausedSearch)> {
        let Comparison { main, partners, .. } = self.comparison.as_ref()?;
        let paused = PausedSearch {
            resolution: self.resolution,
            earlier: self.earlier,
            budget: self.budget.clone(),
            partner: partners.first().map(|run| run.trial.integrator.snapshot()),
            differences: partners.first().map(|run| run.differences.clone()).unwrap_or_default(),
            bounds: self.bounds.clone(),
            work: self.work,
        };
        Some((main.integrator.snapshot(), paused))
    }

    pub(super) fn resume(job: &Job, goal: &Goal, main: Snapshot, paused: PausedSearch) -> Result<Self> {
        let PausedSearch { resolution, earlier, budget, partner, mut differences, bounds, work } = paused;
        // A longer run may meet faster loads.
        let resolution = resolution.finer_of(&Resolution::first(&goal.survey, resolution.degree));
        let mut search =
            Self { resolution, earlier, budget, bounds, work, ..Self::new(job, goal, Costs::new(job), None) };
        if search.bounds.is_some() {
            search.planner = SlabPlanner::new(job, None)?;
        }
        let mut comparison = search.start(job, goal, [Some(main), partner])?;
        if let Some(partner) = comparison.partners.first_mut() {
            differences.migrate();
            partner.differences = differences;
        }
        search.comparison = Some(comparison);
        Ok(search)
    }

    /// Takes a slab. Returns false at the trial's end.
    pub(super) fn advance(
        &mut self,
        job: &Job,
        goal: &Goal,
        recorder: &mut Recorder,
        mut sink: Option<&mut dyn Sink>,
    ) -> Result<bool> {
        loop {
            let is_first = self.comparison.is_none();
            let comparison = match self.comparison.take() {
                Some(comparison) => comparison,
                None => self.start(job, goal, [None, None])?,
            };
            let sink = sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink);
            let outcome = self.comparison.insert(comparison).advance(goal, recorder, sink);
            let degree = self.resolution.degree;
            let may_lower = is_first && job.settings.degree.is_none() && degree > partner(DEGREES[0]);
            let Err(Error::Runtime(dg_runtime::Error::OutOfMemory { needed, available, .. })) = outcome
            else {
                return outcome;
            };
            self.comparison = None;
            if !may_lower {
                // The error reports one run's part of the memory. Scale it up to what both runs need.
                let memory = job.settings.solver.memory_limit.available();
                let of_both = (needed as f64 / available.max(1) as f64 * memory as f64).ceil() as usize;
                return Err(dg_runtime::Error::out_of_memory(of_both.max(needed), memory).into());
            }
            if self.bounds.is_some() {
                self.plan_bound(job, goal, degree - 2, None)?;
                continue;
            }
            // Lower the degree, and keep the number of solves for each unit of time.
            self.resolution = self.resolution.scaled((degree - 1) as f64 / (degree + 1) as f64);
            self.resolution.degree = degree - 2;
        }
    }

    fn end_trial(&mut self) {
        self.work = self.work();
        self.comparison = None;
    }

    /// Checks a finished trial against the accuracy. Returns the final steps and errors, or `None` to try again.
    pub(super) fn judge(&mut self, job: &Job, goal: &Goal, recorder: &Recorder) -> Result<Option<Plan>> {
        let Some(comparison) = &self.comparison else { return Ok(None) };
        let Resolution { degree, .. } = self.resolution;
        let grid = self.grid(goal);
        let peaks = &recorder.state.peaks;
        let evidence = |errors| Evidence::estimate(Route::Full, grid.longest, goal.accuracy, errors);
        if let Some(bounds) = &self.bounds {
            let scales = goal.compliances.scales_of(&job.columns, peaks);
            let errors = scales.iter().zip(bounds).map(|(scale, &bound)| scale.relative(bound)).collect();
            let evidence = Evidence { bounds: vec![true; peaks.len()], ..evidence(errors) };
            // The integrator may split slabs for damped massless unknowns. The bound holds only for the planned slabs.
            let is_tested = comparison.main.integrator.statistics().slabs as f64 == grid.slabs;
            if is_tested && evidence.is_reached() {
                return Ok(Some(Plan { resolution: self.resolution, evidence }));
            }
            self.end_trial();
            self.planner.take_if(|_| !is_tested);
            return self.plan_bound(job, goal, degree, Some(&scales)).map(|()| None);
        }
        let margin = goal.margin(degree, &grid);
        let differences = &comparison.partners[0].differences;
        let (mut errors, found) = differences.step_errors(&job.columns, peaks, margin, goal);
        let is_rounding = found.has_stalled_since(&self.earlier, f64::EPSILON.sqrt());
        let tolerance = self
            .solve_tolerance(job, goal)
            .filter(|_| comparison.main.integrator.statistics().iterations > 0);
        let of_solves = tolerance.unwrap_or(0.0) * self.growth_of_solve_errors(goal);
        let aim = goal.accuracy - of_solves;
        if found.largest() > aim && !(is_rounding && self.budget.stall_means_rounding()) {
            self.costs.update(self.costs, &comparison.main.integrator, &grid, degree);
            self.budget.spent += Self::cost(job, goal, &self.costs, &self.resolution);
            self.budget.note(found.largest());
            let refined = self.resolution.refined(&found, &self.earlier, aim, job.t_end);
            let left = self.budget.left(goal.accuracy);
            let is_possible = |next: &Resolution| {
                *next != self.resolution && Self::cost(job, goal, &self.costs, next) <= left
            };
            if let Some(next) = [refined, refined.halfway_to(&self.resolution)].into_iter().find(is_possible)
            {
                self.end_trial();
                self.resolution = next;
                self.earlier = found;
                return Ok(None);
            }
        }
        // Both runs share the model's rounding, so their difference misses it. Assume it is a minor error.
        errors
            .iter_mut()
            .filter(|error| **error > 0.0)
            .for_each(|error| *error = error.max(MINOR * goal.accuracy) + of_solves);
        let evidence = Evidence { obstacle: is_rounding.then_some(Obstacle::Rounding), ..evidence(errors) };
        Ok(Some(Plan { resolution: self.resolution, evidence }))
    }
}
