//! The search on full slabs: two degrees run side by side, and again with shorter steps if they differ too much.

use dg_runtime::{Integrator, Snapshot};
use serde::{Deserialize, Serialize};

use super::budget::SearchBudget;
use super::comparison::{Comparison, Differences, Partner};
use super::cost::Costs;
use super::goal::{Goal, Plan};
use super::policy::TRIALS;
use super::resolution::{Resolution, StepErrors, partner};
use super::work::Work;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Evidence, Recorder, Route, Sink};
use crate::problem::Problem;
use crate::trial::Trial;

/// The degree of a comparison. Its partner's is then the lowest at which two shifts serve, and memory may force that one.
const FIRST_DEGREE: usize = 5;

/// What a checkpoint keeps of a search, beside the main run's snapshot. It stores the fields by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PausedSearch {
    resolution: Resolution,
    earlier: StepErrors,
    #[serde(rename = "patience")]
    budget: SearchBudget,
    partner: Snapshot,
    differences: Differences,
    /// The factorisations and solves of the trials before this one.
    work: Work,
}

pub(super) struct FullSearch {
    costs: Costs,
    resolution: Resolution,
    earlier: StepErrors,
    budget: SearchBudget,
    /// `None` between two trials.
    comparison: Option<Comparison>,
    work: Work,
}

/// The mass of each unknown, or 0 if a support or a penalty holds it.
fn masses(problem: &Problem) -> Vec<f64> {
    let mut masses = problem.system.mass().diagonal();
    problem.system.sum_over_processes(&mut masses);
    let penalised =
        (0..).zip(problem.system.are_penalised()).filter_map(|(unknown, own)| own.then_some(unknown));
    penalised.chain(problem.held()).for_each(|unknown| masses[unknown] = 0.0);
    masses
}

impl FullSearch {
    pub(super) fn cost(job: &Job, goal: &Goal, costs: &Costs, resolution: &Resolution) -> f64 {
        let grid = goal.grid(resolution, Route::Full);
        [resolution.degree, partner(resolution.degree)]
            .map(|own| costs.run(&grid, own, job.columns.count()))
            .iter()
            .sum()
    }

    /// Slabs are halved for links anyway, so landing on samples adds fewer than the trials that crossing them would take.
    fn first_resolution(job: &Job, goal: &Goal) -> Resolution {
        let degree = job.settings.degree.unwrap_or(FIRST_DEGREE);
        if job.problem.links.is_empty() {
            Resolution::first(&goal.survey, degree)
        } else {
            goal.first_landing(degree)
        }
    }

    /// The modelled seconds of the coarsest trial.
    pub(super) fn least_cost(job: &Job, goal: &Goal, costs: &Costs) -> f64 {
        Self::cost(job, goal, costs, &Self::first_resolution(job, goal))
    }

    pub(super) fn budget(job: &Job, goal: &Goal, costs: &Costs) -> SearchBudget {
        SearchBudget::new(Self::least_cost(job, goal, costs))
    }

    /// From the steps that a subspace has needed, or else from the coarsest. A subspace lands on samples at no cost, which
    /// tells nothing of the step that is needed.
    pub(super) fn new(job: &Job, goal: &Goal, costs: Costs, known: Option<Resolution>) -> Self {
        let budget = Self::budget(job, goal, &costs);
        let first = Self::first_resolution(job, goal);
        let is_needed = |own: &Resolution| own.steps[0] < goal.first_landing(own.degree).steps[0];
        let mut resolution =
            known.map_or(first, |own| if is_needed(&own) { own } else { first.with_young_steps_of(&own) });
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
            comparison: None,
            work: Work::default(),
        }
    }

    /// The longest slab of the trial.
    pub(super) fn step(&self, goal: &Goal) -> f64 {
        goal.grid(&self.resolution, Route::Full).longest
    }

    /// The main run, during a trial.
    pub(super) fn integrator(&self) -> Option<&Integrator<'static>> {
        self.comparison.as_ref().map(|comparison| &comparison.main.integrator)
    }

    pub(super) fn model_warnings(&mut self, t_end: f64) -> Result<Vec<String>> {
        let warnings =
            self.comparison.as_mut().map(|comparison| comparison.main.integrator.model_warnings(t_end));
        Ok(warnings.transpose()?.unwrap_or_default())
    }

    /// The factorisations and solves of all trials.
    pub(super) fn work(&self) -> Work {
        let trials = self.comparison.iter().flat_map(|both| [&both.main, &both.partners[0].trial]);
        trials.fold(self.work, |work, trial| work + trial.integrator.statistics().into())
    }

    /// Each run gets its share of the memory.
    fn start(&self, job: &Job, goal: &Goal, snapshots: [Option<Snapshot>; 2]) -> Result<Comparison> {
        let grid = goal.grid(&self.resolution, Route::Full);
        let degrees = [self.resolution.degree, partner(self.resolution.degree)];
        let memory = job.settings.solver.memory() / (degrees[0] + degrees[1] + 2);
        let trial = |degree: usize, legs, snapshot: Option<Snapshot>, is_main: bool| -> Result<Trial> {
            let builder = if is_main { job.answer_builder(degree) } else { job.builder(degree) };
            let builder = builder?.memory_limit(memory * (degree + 1)).examined(goal.is_examined || !is_main);
            let integrator = snapshot.into_iter().fold(builder, dg_runtime::Builder::resume).build()?;
            Ok(Trial::new(integrator, legs, job.columns.clone()))
        };
        let [of_main, of_partner] = snapshots;
        let main = trial(degrees[0], grid.legs(), of_main, true)?;
        let other = trial(degrees[1], grid.legs_of_partner(), of_partner, false)?;
        Ok(Comparison::new(goal, main, vec![Partner::new(other, None)], &masses(&job.problem)))
    }

    pub(super) fn pause(&self) -> Option<(Snapshot, PausedSearch)> {
        let Comparison { main, partners, .. } = self.comparison.as_ref()?;
        let paused = PausedSearch {
            resolution: self.resolution,
            earlier: self.earlier,
            budget: self.budget.clone(),
            partner: partners[0].trial.integrator.snapshot(),
            differences: partners[0].differences.clone(),
            work: self.work,
        };
        Some((main.integrator.snapshot(), paused))
    }

    pub(super) fn resume(job: &Job, goal: &Goal, main: Snapshot, paused: PausedSearch) -> Result<Self> {
        let PausedSearch { resolution, earlier, budget, partner, mut differences, work } = paused;
        differences.migrate(job.columns.needed_fields.len());
        // A longer run may meet faster loads.
        let resolution = resolution.finer_of(&Resolution::first(&goal.survey, resolution.degree));
        let mut search = Self { costs: Costs::new(job), resolution, earlier, budget, comparison: None, work };
        let mut comparison = search.start(job, goal, [Some(main), Some(partner)])?;
        comparison.partners[0].differences = differences;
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
            let outcome = self.comparison.insert(comparison).advance(recorder, sink);
            let degree = self.resolution.degree;
            let may_lower = is_first && job.settings.degree.is_none() && degree > partner(FIRST_DEGREE);
            let Err(Error::Runtime(dg_runtime::Error::OutOfMemory { needed, available, .. })) = outcome
            else {
                return outcome;
            };
            self.comparison = None;
            if !may_lower {
                // One of the runs has told of its share. All memory must grow as that must.
                let memory = job.settings.solver.memory();
                let of_both = (needed as f64 / available.max(1) as f64 * memory as f64).ceil() as usize;
                return Err(dg_runtime::Error::out_of_memory(of_both.max(needed), memory).into());
            }
            // The same number of solves for each unit of time.
            self.resolution = self.resolution.scaled((degree - 1) as f64 / (degree + 1) as f64);
            self.resolution.degree = degree - 2;
        }
    }

    /// After a trial, with its recorder: the plan, or `None` if another trial is to come.
    pub(super) fn judge(&mut self, job: &Job, goal: &Goal, recorder: &Recorder) -> Option<Plan> {
        let comparison = self.comparison.as_ref()?;
        let grid = goal.grid(&self.resolution, Route::Full);
        let margin = goal.margin(self.resolution.degree, &grid);
        let (errors, found) =
            comparison.partners[0].differences.of_steps(&job.columns, &recorder.state.peaks, margin, goal);
        if found.largest() > goal.accuracy {
            self.costs.learn(self.costs, &comparison.main.integrator, &grid, self.resolution.degree);
            self.budget.spent += Self::cost(job, goal, &self.costs, &self.resolution);
            self.budget.note(found.largest());
            let refined = self.resolution.refined(&found, &self.earlier, goal.accuracy, job.t_end);
            let left = self.budget.left(goal.accuracy);
            let is_possible = |next: &Resolution| {
                *next != self.resolution && Self::cost(job, goal, &self.costs, next) <= left
            };
            if let Some(next) = [refined, refined.halfway_to(&self.resolution)].into_iter().find(is_possible)
            {
                self.work = self.work();
                self.comparison = None;
                self.resolution = next;
                self.earlier = found;
                return None;
            }
        }
        let evidence = Evidence::estimate(Route::Full, grid.longest, goal.accuracy, errors);
        Some(Plan { resolution: self.resolution, evidence })
    }
}
