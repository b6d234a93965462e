//! The best answer of a route that has missed the accuracy, and the return to it.

use super::{Search, Stage};
use crate::accuracy::goal::Plan;
use crate::accuracy::reading::Reading;
use crate::error::Result;
use crate::job::Job;
use crate::output::{Recorder, Sink};

/// An answer that has missed the accuracy, and is written if no later one comes closer.
pub(super) enum Fallback {
    Reading(Box<Reading>),
    Plan(Plan),
}

impl Fallback {
    pub(super) fn accuracy(&self) -> f64 {
        match self {
            Self::Reading(reading) => reading.reduced.evidence.accuracy(),
            Self::Plan(plan) => plan.evidence.accuracy(),
        }
    }
}

impl Search {
    /// Turns to the fallback if the latest answer, with this error, misses the accuracy by more. Returns whether it has.
    pub(super) fn fall_back(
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
}
