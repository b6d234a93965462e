//! When checkpoints are written, and what `dg solve` keeps in them beside the integrator's state.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use dg_response::{Question, Run, RunState};
use serde::{Deserialize, Serialize};

use super::files::{Files, Written};

/// The seconds from the first checkpoint to the second.
const FIRST_WAIT: f64 = 0.25;

#[derive(clap::Args)]
#[command(next_help_heading = "Checkpoints")]
pub(super) struct CheckpointArguments {
    /// Save the run's state here: at intervals, on Ctrl-C and at the end
    #[arg(long, value_name = "F", conflicts_with_all = ["suite", "cases"])]
    pub(super) checkpoint: Option<PathBuf>,
    /// The most seconds between two checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, requires = "checkpoint")]
    checkpoint_interval: f64,
    /// Go on from this checkpoint; give the other flags as before, or a later --t-end
    #[arg(long, value_name = "F", conflicts_with_all = ["suite", "cases"])]
    pub(super) resume: Option<PathBuf>,
}

/// What `dg solve` stores beside the integrator's state. Renaming a field, at any depth, breaks old checkpoints.
#[derive(Serialize, Deserialize)]
struct Notes<W> {
    /// The checksum of all inputs but the matrices.
    loads: u32,
    #[serde(flatten)]
    run: RunState<W>,
}

pub(super) struct Checkpoints<'a> {
    arguments: &'a CheckpointArguments,
    pub(super) loads: u32,
    /// When the first and the latest checkpoint were written.
    first: Option<Instant>,
    latest: Option<Instant>,
}

impl<'a> Checkpoints<'a> {
    pub(super) fn new(arguments: &'a CheckpointArguments, loads: u32) -> Self {
        Self { arguments, loads, first: None, latest: None }
    }

    pub(super) fn resume(&self, question: Question) -> Result<(Question, Option<Written>)> {
        let question = question.resumable(self.arguments.checkpoint.is_some());
        let Some(path) = &self.arguments.resume else { return Ok((question, None)) };
        let (snapshot, Notes::<Written> { loads, run }) = dg_io::read_checkpoint(path)?;
        ensure!(
            loads == self.loads,
            "{} belongs to a run with other loads, damping or observed rows, other links, another --static-start or --absolute, or another model",
            path.display()
        );
        let (state, written) = run.replace_notes(());
        Ok((question.resume((snapshot, state)), Some(written)))
    }

    /// Whether a checkpoint is due. The first is due at once, and the waits double up to the interval. So a short run
    /// loses little, and a long one pays little.
    pub(super) fn is_due(&self) -> bool {
        let Some((first, latest)) = self.first.zip(self.latest) else { return true };
        let wait = (latest - first).as_secs_f64().max(FIRST_WAIT).min(self.arguments.checkpoint_interval);
        latest.elapsed().as_secs_f64() >= wait
    }

    pub(super) fn write(&mut self, run: &Run, files: &mut Files) -> Result<()> {
        let Some(path) = &self.arguments.checkpoint else { return Ok(()) };
        let Some((snapshot, state)) = run.snapshot()? else { return Ok(()) };
        let notes = Notes { loads: self.loads, run: state.replace_notes(files.sync()?).0 };
        dg_io::write_checkpoint(path, &snapshot, &notes)?;
        self.latest = Some(Instant::now());
        self.first = self.first.or(self.latest);
        Ok(())
    }
}
