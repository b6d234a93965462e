//! A run by accuracy, from its first trial to its last row: its state, and the order of its stages.

mod fallback;
mod paused;
mod report;
mod routes;
mod rows;

use dg_runtime::Error::{InvalidNumber, NonFiniteSolution, OutOfMemory, Singular};
use fallback::Fallback;
pub use paused::Paused;

use super::bounded::BoundedSearch;
use super::cost::Costs;
use super::full::FullSearch;
use super::goal::{Goal, Plan};
use super::projected::SubspaceSearch;
use super::reading::Reading;
use super::work::Work;
use crate::error::{Error, Result, require};
use crate::job::Job;
use crate::output::{Recorder, Route, Sink};
use crate::trial::Trial;

enum Stage {
    /// A bound is sought, if the job can have one. After a checkpoint, the rows so far stay.
    Bounding { is_resumed: bool },
    /// The rows of a reduced model are given.
    Reading(Box<Reading>),
    /// A subspace is made, or tried.
    Projecting,
    /// Full slabs are compared. If the sink can take rows back, it gets them meanwhile.
    Comparing { search: Box<FullSearch>, gives_rows: bool, plan: Option<Plan> },
    /// The plan is carried out. After a checkpoint, a subspace is run from its start, silently up to `resumed_at`.
    Writing { plan: Plan, trial: Option<Box<Trial>>, resumed_at: f64 },
}

pub(crate) struct Search {
    goal: Goal,
    stage: Stage,
    bounded: Option<BoundedSearch>,
    fallback: Option<Fallback>,
    /// A checkpoint's comparison, which goes on once the earlier stages have found their fallback again.
    postponed: Option<Stage>,
    subspace: Option<SubspaceSearch>,
    /// The factorisations and solves of stages that are over.
    work: Work,
    /// The work that the subspace has had for the earlier records of a suite.
    of_earlier_records: Work,
    /// Whether the sink has rows that the next run from the start replaces.
    has_stale_rows: bool,
    /// Where an event has stopped the run, if the rows are then spaced for that.
    early_end: Option<f64>,
    pub(crate) warnings: Vec<String>,
    /// Whether the model has been tested, and has rigid modes.
    pub(crate) has_rigid_modes: bool,
}

impl Search {
    /// Checks the job, and factors nothing.
    pub(crate) fn new(job: &Job, accuracy: f64, route: Option<Route>) -> Result<Self> {
        require(route != Some(Route::Subspace) || job.problem.has_sources(), || {
            "a load function, a table of many patterns or a nonlinear force has no vectors to start a subspace from: give \
             terms and links, or take the full route"
                .into()
        })?;
        let mut checked = job.checking_builder()?.check(job.settings.is_checked).build()?;
        let warnings = checked.model_warnings(job.t_end)?;
        let mut goal = Goal::new(job, accuracy, route)?;
        goal.is_examined = true;
        goal.threads = checked.statistics().threads;
        Ok(Self {
            warnings,
            has_rigid_modes: checked.has_rigid_modes(),
            goal,
            stage: Stage::Bounding { is_resumed: false },
            bounded: None,
            fallback: None,
            postponed: None,
            subspace: None,
            work: Work::default(),
            of_earlier_records: Work::default(),
            has_stale_rows: false,
            early_end: None,
        })
    }

    /// For a job with other signals. It keeps the subspace.
    pub(crate) fn restart(&mut self, job: &Job) -> Result<()> {
        self.goal = self.goal.for_record(job)?;
        self.work = Work::default();
        self.of_earlier_records = self.of_earlier_records + self.work_on_subspace();
        self.has_stale_rows = false;
        self.early_end = None;
        self.fallback = None;
        self.postponed = None;
        self.stage = Stage::Bounding { is_resumed: false };
        if let Some(search) = &mut self.subspace {
            search.restart(job, &self.goal);
            self.stage = Stage::Projecting;
        }
        if let Some(search) = &mut self.bounded {
            search.restart(job, FullSearch::least_cost(job, &self.goal, &Costs::new(job)));
        }
        Ok(())
    }

    fn plan(&self) -> Option<&Plan> {
        match &self.stage {
            Stage::Bounding { .. } | Stage::Reading(_) | Stage::Projecting => None,
            Stage::Comparing { plan, .. } => plan.as_ref(),
            Stage::Writing { plan, .. } => Some(plan),
        }
    }

    fn integrator(&self) -> Option<&dg_runtime::Integrator<'static>> {
        match &self.stage {
            Stage::Bounding { .. } | Stage::Reading(_) | Stage::Projecting => None,
            Stage::Comparing { search, .. } => search.integrator(),
            Stage::Writing { trial, .. } => trial.as_ref().map(|trial| &trial.integrator),
        }
    }

    fn reading(&self) -> Option<&Reading> {
        if let Stage::Reading(reading) = &self.stage { Some(reading) } else { None }
    }

    pub(crate) fn deferred_peaks(&mut self) -> Option<dg_reduce::PeakSearch> {
        let Stage::Reading(reading) = &mut self.stage else { return None };
        reading.deferred.take()
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// The work on the subspace for this record.
    fn work_on_subspace(&self) -> Work {
        let all = self.subspace.as_ref().map(|search| search.growth.work());
        let of_bounded = self.bounded.as_ref().map(|search| Work::from(&search.statistics()));
        all.or(of_bounded).unwrap_or_default() - self.of_earlier_records
    }

    /// Does the next piece of work. Returns false once the last row has been given.
    pub(crate) fn advance(
        &mut self,
        job: &Job,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        // A plan has been held against the fallback once, when it was made.
        if self.plan().is_some() {
            return self.advance_stage(job, recorder, sink);
        }
        let outcome = self.advance_stage(job, recorder, sink);
        let error = match &outcome {
            Ok(_) => self.plan().map(|plan| plan.evidence.accuracy()),
            // A route that fails by its own matrices has no answer.
            Err(Error::Runtime(
                NonFiniteSolution { .. } | Singular { .. } | InvalidNumber { .. } | OutOfMemory { .. },
            )) => Some(f64::INFINITY),
            Err(_) => None,
        };
        match error {
            Some(error) if self.fall_back(job, error, recorder, sink)? => Ok(true),
            _ => outcome,
        }
    }

    fn advance_stage(&mut self, job: &Job, recorder: &mut Recorder, sink: &mut dyn Sink) -> Result<bool> {
        if let Some(stage) = self.postponed.take_if(|_| matches!(self.stage, Stage::Comparing { .. })) {
            self.stage = stage;
        }
        match &mut self.stage {
            &mut Stage::Bounding { is_resumed } => self.bound(job, is_resumed, recorder, sink)?,
            Stage::Reading(reading) => return reading.advance(job, &self.goal, recorder, sink),
            Stage::Projecting => self.project(job)?,
            Stage::Comparing { plan: Some(_), .. } => return Ok(false),
            Stage::Comparing { search, .. } => {
                if search.integrator().is_none() {
                    let step = search.step(&self.goal);
                    self.start_rows(job, step, recorder, sink)?;
                }
                self.advance_comparison(job, recorder, sink)?;
            }
            Stage::Writing { plan, trial: None, resumed_at } => {
                let plan = plan.clone();
                let resumed_at = *resumed_at;
                let trial = Some(Box::new(self.trial(job, &plan, None)?));
                if resumed_at == 0.0 {
                    self.start_rows(job, plan.evidence.step, recorder, sink)?;
                }
                self.stage = Stage::Writing { plan, trial, resumed_at };
            }
            Stage::Writing { .. } => return self.advance_writing(recorder, sink),
        }
        Ok(true)
    }
}
