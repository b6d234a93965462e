//! Runs the stages of a search in turn, and returns to an earlier stage's answer if a later one is worse.

use dg_runtime::Error::{InvalidNumber, NonFiniteSolution, OutOfMemory, Singular};

use super::state::{Search, Stage};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Recorder, Sink};

impl Search {
    /// Does the next piece of work. Returns false once the last row has been given.
    pub(crate) fn advance(
        &mut self,
        job: &Job,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        // Once the steps are final, their error has already been compared with that of any earlier answer.
        if self.stage.plan().is_some() {
            return self.advance_stage(job, recorder, sink);
        }
        let outcome = self.advance_stage(job, recorder, sink);
        let error = match &outcome {
            Ok(_) => self.stage.plan().map(|plan| plan.evidence.accuracy()),
            // A numerical failure, or a lack of memory, counts as an infinite error, so an earlier answer wins.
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
                    let step = search.grid(&self.goal).longest;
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
            Stage::Writing { trial: Some(trial), resumed_at, .. } => {
                while trial.integrator.time() < *resumed_at && trial.advance()?.is_some() {}
                return trial.write(recorder, sink);
            }
        }
        Ok(true)
    }

    /// Returns to an earlier stage's answer if the latest `error` misses the accuracy and is worse. True if it does.
    fn fall_back(
        &mut self,
        job: &Job,
        error: f64,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let is_better = |stage: &mut Stage| stage.is_better_than(error) && error > self.goal.accuracy;
        let Some(fallback) = self.fallback.take_if(is_better) else {
            // The slabs were tried only briefly, after the subspace missed the accuracy. Report the subspace's cause.
            if let Some(Stage::Writing { plan: earlier, .. }) = &self.fallback
                && let Stage::Comparing { plan: Some(plan), .. } | Stage::Writing { plan, .. } =
                    &mut self.stage
            {
                plan.evidence.obstacle = earlier.evidence.obstacle;
            }
            return Ok(false);
        };
        if let Stage::Comparing { search, .. } = &self.stage {
            self.work = self.work + search.work();
        }
        match fallback {
            Stage::Reading(reading) => self.read(job, reading, false, recorder, sink)?,
            stage => self.stage = stage,
        }
        Ok(true)
    }
}
