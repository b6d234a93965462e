//! Saves a run to a requested accuracy in a checkpoint, and resumes it.

use dg_runtime::Snapshot;
use serde::{Deserialize, Serialize};

use super::state::{Search, Stage};
use crate::accuracy::full::{FullSearch, PausedSearch};
use crate::accuracy::goal::{Goal, Plan};
use crate::accuracy::projected::SubspaceSearch;
use crate::accuracy::work::Work;
use crate::error::{Refusal, Result, require};
use crate::job::Job;
use crate::output::Route;

/// A resumed run starts over if its end is more than this many times the checkpoint's. That at most doubles what is
/// left to do, and the steps and rows of the short first part would not suit it.
const LONGEST_EXTENSION: f64 = 2.0;

/// What a checkpoint keeps of a run to a requested accuracy. The fields are stored by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Paused {
    /// A checksum of the initial values.
    start: u32,
    t_end: f64,
    accuracy: f64,
    /// The route and the scheme that the user has chosen.
    choices: String,
    stage: PausedStage,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum PausedStage {
    Comparing {
        search: Box<PausedSearch>,
        gives_rows: bool,
        /// Whether an earlier stage left an answer to fall back on. A resumed run computes it again.
        #[serde(default)]
        has_fallback: bool,
    },
    Writing {
        plan: Box<Plan>,
        work: Work,
    },
    /// A reduced model was writing its rows. A resumed run computes the model again.
    Reading,
}

impl Paused {
    /// Whether the rows up to the checkpoint's time have been written.
    pub(crate) fn has_rows(&self) -> bool {
        !matches!(self.stage, PausedStage::Comparing { gives_rows: false, .. })
    }
}

fn start_checksum(job: &Job) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    let values = job.problem.displacement.iter().chain(&job.problem.velocity);
    values.for_each(|value| checksum.update(&value.to_le_bytes()));
    checksum.finalize()
}

fn choices(job: &Job, goal: &Goal) -> String {
    let route = goal.route.map_or("auto", Route::name);
    let degree = job.settings.degree.map_or("any".to_owned(), |degree| degree.to_string());
    format!("{route} {} {} {degree}", job.settings.family, job.settings.quadrature)
}

impl Search {
    /// The state of the whole model and of the search, unless there is nothing to keep yet.
    pub(crate) fn pause(&self, job: &Job) -> Result<Option<(Snapshot, Paused)>> {
        let (snapshot, stage) = match &self.stage {
            Stage::Comparing { search, gives_rows, .. } => {
                let Some((snapshot, search)) = search.pause() else { return Ok(None) };
                let has_fallback = self.fallback.is_some();
                let gives_rows = *gives_rows;
                (snapshot, PausedStage::Comparing { search: search.into(), gives_rows, has_fallback })
            }
            Stage::Writing { plan, trial: Some(trial), resumed_at }
                if trial.integrator.time() >= *resumed_at =>
            {
                let integrator = &trial.integrator;
                let snapshot = match &self.subspace {
                    None => integrator.snapshot(),
                    Some(SubspaceSearch { growth, .. }) => {
                        let [u, v] = [integrator.u(), integrator.v()]
                            .map(|x| growth.subspace.expand(growth.latest(), x));
                        let builder = job.builder(plan.resolution.degree)?.start_time(integrator.time());
                        let mut whole = builder.displacement(&u).velocity(&v).build()?;
                        whole.take_link_states(integrator);
                        whole.snapshot()
                    }
                };
                (snapshot, PausedStage::Writing { plan: Box::new(plan.clone()), work: self.work })
            }
            Stage::Reading(reading) if job.settings.keeps_state && reading.time > 0.0 => {
                let [u, v] = reading.linear.state(job, &reading.state, reading.time);
                let whole =
                    job.checking_builder()?.start_time(reading.time).displacement(&u).velocity(&v).build()?;
                (whole.snapshot(), PausedStage::Reading)
            }
            _ => return Ok(None),
        };
        let paused = Paused {
            start: start_checksum(job),
            t_end: job.t_end,
            accuracy: self.goal.accuracy,
            choices: choices(job, &self.goal),
            stage,
        };
        Ok(Some((snapshot, paused)))
    }

    /// Resumes from a checkpoint. A comparison of two degrees can go on to another end time or accuracy. Final steps
    /// and error bounds hold only for their own, so otherwise the run starts over: errors not yet seen may show later.
    pub(crate) fn resume(&mut self, job: &Job, snapshot: Snapshot, paused: Paused) -> Result<()> {
        let time = snapshot.time();
        job.checking_builder()?.resume(snapshot.clone()).build()?;
        require(paused.start == start_checksum(job), Refusal::CheckpointOfOtherStart)?;
        require(job.t_end >= time, Refusal::CheckpointAfterEnd { time, t_end: job.t_end })?;
        self.has_stale_rows = true;
        if paused.choices != choices(job, &self.goal) {
            return Ok(());
        }
        let is_same_question = paused.t_end == job.t_end && paused.accuracy == self.goal.accuracy;
        match paused.stage {
            PausedStage::Comparing { search, gives_rows, has_fallback }
                if job.t_end == paused.t_end
                    || (search.bounds.is_none() && job.t_end <= LONGEST_EXTENSION * paused.t_end) =>
            {
                let search = Box::new(FullSearch::resume(job, &self.goal, snapshot, *search)?);
                let stage = Stage::Comparing { search, gives_rows, plan: None };
                if has_fallback { self.postponed = Some(stage) } else { self.stage = stage }
            }
            PausedStage::Writing { plan, work } if is_same_question => {
                let is_full = plan.evidence.route == Route::Full;
                let trial =
                    is_full.then(|| self.trial(job, &plan, Some(snapshot)).map(Box::new)).transpose()?;
                self.work = work;
                self.stage = Stage::Writing { plan: *plan, trial, resumed_at: time };
            }
            PausedStage::Reading if is_same_question => {
                self.stage = Stage::Bounding { is_resumed: true };
            }
            _ => {}
        }
        Ok(())
    }
}
