//! The stages of a search that write output rows, and how the sink drops its rows when a run is repeated.

use dg_runtime::Snapshot;

use super::state::{Search, Stage};
use crate::accuracy::goal::Plan;
use crate::accuracy::projected::SubspaceSearch;
use crate::accuracy::reading::ReducedRun;
use crate::accuracy::resolution::Resolution;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Recorder, Route, Sink};
use crate::trial::Trial;

/// If an event stops a run within this fraction of its time, it has too few rows for a plot, and writes them again.
const EARLY: f64 = 0.25;

impl Search {
    pub(super) fn read(
        &mut self,
        job: &Job,
        reading: Box<ReducedRun>,
        is_resumed: bool,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if !is_resumed {
            let has_rows = job.sample_dt.is_some() || job.sample_times.is_some();
            self.start_rows(job, if has_rows { job.t_end } else { reading.time_scale() }, recorder, sink)?;
        }
        self.stage = Stage::Reading(reading);
        Ok(())
    }

    /// Builds the run with the plan's degree and steps, from the start or, on the whole model, from a snapshot.
    pub(super) fn trial(&mut self, job: &Job, plan: &Plan, snapshot: Option<Snapshot>) -> Result<Trial> {
        let Resolution { degree, .. } = plan.resolution;
        let legs = self.goal.grid(&plan.resolution, plan.evidence.route).legs();
        if plan.evidence.route == Route::Subspace && self.subspace.is_none() {
            self.make_subspace(job)?;
        }
        let Some(SubspaceSearch { growth, .. }) = &mut self.subspace else {
            return job.trial(degree, legs, snapshot);
        };
        growth.project(job, self.goal.accuracy, plan.evidence.vectors)?;
        let projection = growth.latest();
        let integrator =
            job.small_builder(&projection.problem, degree)?.check(job.settings.is_checked).build()?;
        let lift = growth.subspace.lift(projection, &job.columns)?;
        Ok(Trial::new(integrator, legs, job.columns.clone()).lifted(lift))
    }

    /// Resets the recorder and the sink before a run from the start. The default spacing of the rows follows `step`.
    pub(super) fn start_rows(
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

    pub(super) fn advance_comparison(
        &mut self,
        job: &Job,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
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
            self.stage = Stage::writing(plan);
        }
        self.warn(warnings);
        Ok(())
    }
}
