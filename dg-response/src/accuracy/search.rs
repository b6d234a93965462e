//! A run by accuracy, from its first trial to its last row.

use dg_runtime::__shared::GROWTH_WARNINGS;
use dg_runtime::Error::{InvalidNumber, NonFiniteSolution, OutOfMemory, Singular};
use dg_runtime::Snapshot;

use super::bounded::{self, BoundedSearch};
use super::cost::Costs;
use super::full::{DEGREES, FullSearch};
use super::goal::{Goal, Plan};
use super::projected::{Outcome, SubspaceSearch};
use super::reading::Reading;
use super::resolution::Resolution;
use super::work::Work;
use crate::error::{Error, Result, require};
use crate::job::Job;
use crate::output::{Obstacle, Recorder, Route, Sink, Summary};
use crate::trial::Trial;

const UNSTABLE: &str = "the model is unstable: some motion can grow visibly within this run";

/// A run that an event stops within this share of its time has too few rows to be drawn, and writes them again.
const EARLY: f64 = 0.25;

pub(super) enum Stage {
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

/// An answer that has missed the accuracy, and is written if no later one comes closer.
pub(super) enum Fallback {
    Reading(Box<Reading>),
    Plan(Plan),
}

impl Fallback {
    fn accuracy(&self) -> f64 {
        match self {
            Self::Reading(reading) => reading.reduced.evidence.accuracy(),
            Self::Plan(plan) => plan.evidence.accuracy(),
        }
    }
}

pub(crate) struct Search {
    pub(super) goal: Goal,
    pub(super) stage: Stage,
    bounded: Option<BoundedSearch>,
    pub(super) fallback: Option<Fallback>,
    /// A checkpoint's comparison, which goes on once the earlier stages have found their fallback again.
    pub(super) postponed: Option<Stage>,
    pub(super) subspace: Option<SubspaceSearch>,
    /// The factorisations and solves of stages that are over.
    pub(super) work: Work,
    /// The work that the subspace has had for the earlier records of a suite.
    of_earlier_records: Work,
    /// Whether the sink has rows that the next run from the start replaces.
    pub(super) has_stale_rows: bool,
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

    pub(super) fn reading(&self) -> Option<&Reading> {
        if let Stage::Reading(reading) = &self.stage { Some(reading) } else { None }
    }

    pub(crate) fn deferred_peaks(&mut self) -> Option<dg_reduce::PeakSearch> {
        let Stage::Reading(reading) = &mut self.stage else { return None };
        reading.deferred.take()
    }

    /// The time that the rows or the slabs have reached, once there are any.
    pub(crate) fn time(&self) -> Option<f64> {
        self.reading().map(|reading| reading.time).or(self.integrator().map(dg_runtime::Integrator::time))
    }

    /// The latest displacement, if slabs are taken on the whole model.
    pub(crate) fn displacement(&self) -> Option<&[f64]> {
        self.integrator().filter(|_| self.subspace.is_none()).map(dg_runtime::Integrator::u)
    }

    /// The lowest frequency of the subspace, once the answer is taken from one.
    pub(crate) fn lowest_frequency(&self) -> Option<f64> {
        if let Some(reading) = self.reading() {
            return reading.reduced.lowest_frequency;
        }
        let search = self.subspace.as_ref().filter(|_| self.integrator().is_some())?;
        search.growth.latest().free.lowest_frequency
    }

    /// The longest time from row to row that it may choose.
    pub(crate) fn longest_sample_dt(&self, t_end: f64) -> f64 {
        self.goal.sample_dt(f64::INFINITY, t_end)
    }

    /// What the search does while it takes no slabs.
    pub(crate) fn activity(&self) -> String {
        match (&self.stage, &self.subspace) {
            (Stage::Projecting, Some(search)) => format!("trying {} vectors", search.growth.vectors),
            _ => self.bounded.as_ref().map_or("factoring".to_owned(), BoundedSearch::activity),
        }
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

    /// Full slabs get the memory of any subspace, and what it has found of the costs, the lengths and the steps.
    fn take_full_slabs(&mut self, job: &Job, known: Option<Resolution>) -> Result<()> {
        self.work = self.work + self.work_on_subspace();
        self.of_earlier_records = Work::default();
        let costs = self.subspace.take().map(|own| own.costs).or(self.bounded.as_ref().map(|own| own.costs));
        let found = self.bounded.take().map(BoundedSearch::into_linear);
        let mut search = FullSearch::new(job, &self.goal, costs.unwrap_or_else(|| Costs::new(job)), known);
        if !self.has_warned_of_growth() {
            search.seek_bound(job, &self.goal, found)?;
        }
        self.stage = Stage::Comparing { search: Box::new(search), gives_rows: true, plan: None };
        Ok(())
    }

    fn read(
        &mut self,
        job: &Job,
        reading: Reading,
        is_resumed: bool,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if !is_resumed {
            let has_rows = job.sample_dt.is_some() || job.sample_times.is_some();
            self.start_rows(job, if has_rows { job.t_end } else { reading.time_scale() }, recorder, sink)?;
        }
        self.stage = Stage::Reading(reading.into());
        Ok(())
    }

    /// Turns to the fallback if the latest answer, with this error, misses the accuracy by more. Returns whether it has.
    fn fall_back(
        &mut self,
        job: &Job,
        error: f64,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let is_better = |own: &mut Fallback| own.accuracy() < error && error > self.goal.accuracy;
        let Some(fallback) = self.fallback.take_if(is_better) else {
            // The cause that has stopped the subspace stops the brief try on full slabs too.
            if let (
                Some(Fallback::Plan(earlier)),
                Stage::Comparing { plan: Some(plan), .. } | Stage::Writing { plan, .. },
            ) = (&self.fallback, &mut self.stage)
            {
                plan.evidence.obstacle = earlier.evidence.obstacle;
            }
            return Ok(false);
        };
        if let Stage::Comparing { search, .. } = &self.stage {
            self.work = self.work + search.work();
        }
        match fallback {
            Fallback::Reading(reading) => self.read(job, *reading, false, recorder, sink)?,
            Fallback::Plan(plan) => self.stage = Stage::Writing { plan, trial: None, resumed_at: 0.0 },
        }
        Ok(true)
    }

    /// Whether the model's own checks have found that it can gain energy.
    fn has_warned_of_growth(&self) -> bool {
        self.warnings.iter().any(|warning| GROWTH_WARNINGS.contains(&warning.as_str()))
    }

    fn may_grow(&self, job: &Job) -> Result<bool> {
        let system = &job.problem.system;
        Ok(self.has_warned_of_growth()
            || system.is_distributed()
            || !dg_reduce::is_dissipative(system, job.settings.solver.limit())?)
    }

    fn bound(
        &mut self,
        job: &Job,
        is_resumed: bool,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if self.bounded.is_none() && !self.has_warned_of_growth() {
            let of_slabs = FullSearch::least_cost(job, &self.goal, &Costs::new(job));
            self.bounded = BoundedSearch::new(job, &self.goal, of_slabs)?;
        }
        let Some(search) = &mut self.bounded else {
            self.stage = Stage::Projecting;
            return Ok(());
        };
        match search.advance(job, &self.goal)? {
            bounded::Outcome::GoesOn => {}
            bounded::Outcome::Settled(reduced) => {
                let reading = Reading::new(*reduced, search.linear.clone(), search.statistics());
                let warning = search.warning();
                self.warn(warning);
                self.read(job, reading, is_resumed, recorder, sink)?;
            }
            bounded::Outcome::Declined(reduced) => {
                let reading =
                    reduced.map(|own| Reading::new(*own, search.linear.clone(), search.statistics()));
                self.fallback = reading.map(|own| Fallback::Reading(own.into()));
                self.work = self.work + self.work_on_subspace();
                self.bounded = None;
                self.of_earlier_records = Work::default();
                self.stage = Stage::Projecting;
            }
            bounded::Outcome::Waves => self.take_full_slabs(job, None)?,
        }
        Ok(())
    }

    fn project(&mut self, job: &Job) -> Result<()> {
        match &mut self.subspace {
            Some(search) => match search.advance(job, &self.goal)? {
                Outcome::GoesOn => {}
                Outcome::Settled(plan) => {
                    let grows = search.growth.latest().free.growing.is_some();
                    // A small model has been examined, and may have a warning that names the cause.
                    if grows && !self.has_warned_of_growth() {
                        self.warnings.push(UNSTABLE.to_owned());
                    }
                    self.stage = Stage::Writing { plan, trial: None, resumed_at: 0.0 };
                }
                Outcome::Full(known) => self.take_full_slabs(job, known)?,
                Outcome::Rounded(plan) => {
                    let earlier =
                        self.fallback.take().filter(|own| own.accuracy() < plan.evidence.accuracy());
                    self.fallback = earlier.or(Some(Fallback::Plan(plan)));
                    self.take_full_slabs(job, None)?;
                    if let Stage::Comparing { search, .. } = &mut self.stage {
                        search.hurry(job, &self.goal);
                    }
                }
            },
            None => {
                // Full slabs need a projection only to show a motion that grows.
                let is_of_use = self.goal.route != Some(Route::Full) || self.may_grow(job)?;
                if is_of_use && SubspaceSearch::is_worth_trying(job, &self.goal) {
                    match self.make_subspace(job) {
                        // The matrices of full slabs are others, and name the cause if they are singular too.
                        Err(Error::Runtime(Singular { .. })) if self.goal.route != Some(Route::Subspace) => {}
                        outcome => outcome?,
                    }
                }
                if self.subspace.is_none() {
                    self.take_full_slabs(job, None)?;
                }
            }
        }
        Ok(())
    }

    fn make_subspace(&mut self, job: &Job) -> Result<()> {
        self.subspace = SubspaceSearch::new(job, &self.goal)?;
        self.warn(self.subspace.as_ref().and_then(|search| search.growth.subspace.free.warning()));
        Ok(())
    }

    /// The run that a plan describes, from its start or, on full slabs, from a snapshot.
    pub(super) fn trial(&mut self, job: &Job, plan: &Plan, snapshot: Option<Snapshot>) -> Result<Trial> {
        let Resolution { degree, .. } = plan.resolution;
        let legs = self.goal.legs(plan);
        if plan.evidence.route == Route::Subspace && self.subspace.is_none() {
            self.make_subspace(job)?;
        }
        let Some(SubspaceSearch { growth, .. }) = &mut self.subspace else {
            let builder = snapshot.into_iter().fold(job.answer_builder(degree)?, dg_runtime::Builder::resume);
            return Ok(Trial::new(builder.build()?, legs, job.columns.clone()));
        };
        growth.project(job, self.goal.accuracy, plan.evidence.vectors)?;
        let projection = growth.latest();
        let integrator =
            job.small_builder(&projection.problem, degree)?.check(job.settings.is_checked).build()?;
        let lift = growth.subspace.lift(projection, &job.columns)?;
        Ok(Trial::new(integrator, legs, job.columns.clone()).lifted(lift))
    }

    /// Before a run from the start.
    fn start_rows(
        &mut self,
        job: &Job,
        step: f64,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let chosen = || self.goal.sample_dt(step, self.early_end.unwrap_or(job.t_end));
        *recorder = job.recorder(Some(job.sample_dt.unwrap_or_else(chosen)));
        recorder.state.has_chosen_rows = job.sample_dt.is_none();
        if std::mem::replace(&mut self.has_stale_rows, true) && sink.can_start_over() {
            sink.start_over().map_err(Error::Sink)?;
        }
        Ok(())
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

    fn advance_comparison(&mut self, job: &Job, recorder: &mut Recorder, sink: &mut dyn Sink) -> Result<()> {
        let Stage::Comparing { search, gives_rows, plan } = &mut self.stage else { return Ok(()) };
        *gives_rows &= sink.can_start_over();
        if search.advance(job, &self.goal, recorder, gives_rows.then_some(sink))? {
            return Ok(());
        }
        let warnings = search.model_warnings(job.t_end)?;
        *plan = search.judge(job, &self.goal, recorder)?;
        if plan.is_some() && job.sample_dt.is_none() && job.sample_times.is_none() {
            let stop = search.integrator().and_then(dg_runtime::Integrator::stopped_at);
            self.early_end = stop.map(|stop| stop.time).filter(|&time| time < EARLY * job.t_end);
            *gives_rows &= self.early_end.is_none();
        }
        if let Some(plan) = plan.take_if(|_| !*gives_rows) {
            self.work = self.work + search.work();
            self.stage = Stage::Writing { plan, trial: None, resumed_at: 0.0 };
        }
        self.warn(warnings);
        Ok(())
    }

    fn advance_writing(&mut self, recorder: &mut Recorder, sink: &mut dyn Sink) -> Result<bool> {
        let Stage::Writing { trial: Some(trial), resumed_at, .. } = &mut self.stage else { return Ok(false) };
        while trial.integrator.time() < *resumed_at && trial.advance()?.is_some() {}
        let Some(observed) = trial.advance()? else { return Ok(false) };
        recorder.observe(&observed, sink)?;
        recorder.give_check(&trial.integrator, sink)?;
        Ok(true)
    }

    /// Fills in what the search knows.
    pub(crate) fn describe(&self, job: &Job, summary: &mut Summary) {
        let statistics = &mut summary.statistics;
        if let Some(integrator) = self.integrator() {
            statistics.clone_from(integrator.statistics());
            summary.time = integrator.time();
            summary.stopped_at = integrator.stopped_at();
            summary.error_estimate = integrator.error_estimate();
        }
        let latest = match (&self.stage, &self.subspace) {
            (Stage::Comparing { search, .. }, _) => search.work(),
            (Stage::Reading(reading), _) => {
                statistics.clone_from(&reading.statistics);
                statistics.slabs = reading.reduced.pieces as u64;
                summary.time = reading.time;
                self.work_on_subspace()
            }
            (_, Some(search)) => {
                let slabs = statistics.slabs;
                *statistics = search.growth.subspace.free.statistics();
                statistics.slabs = slabs;
                self.work_on_subspace()
            }
            _ => Work::from(&*statistics),
        };
        Work { factorizations: statistics.factorizations, solves: statistics.solves } = self.work + latest;
        let of_reading = self.reading().map(|reading| &reading.reduced.evidence);
        summary.evidence = of_reading.or(self.plan().map(|plan| &plan.evidence)).cloned();
        if let Some(evidence) = &mut summary.evidence {
            let of_job = match job.settings.degree {
                _ if job.problem.is_nonlinear() => Obstacle::Nonlinearity,
                Some(degree) if degree < DEGREES[0] => Obstacle::Degree,
                _ if self.goal.survey.is_rough => Obstacle::Ringing,
                _ => Obstacle::Work,
            };
            evidence.obstacle = (!evidence.is_reached()).then(|| evidence.obstacle.unwrap_or(of_job));
        }
    }

    /// The polynomial degree, once one is chosen.
    pub(crate) fn degree(&self) -> Option<usize> {
        self.plan().map(|plan| plan.resolution.degree)
    }
}
