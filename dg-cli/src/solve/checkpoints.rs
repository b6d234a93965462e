//! When checkpoints are written, and what `dg solve` keeps in them beside the integrator's state.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, ensure};
use dg_runtime::{Builder, Integrator};
use serde::{Deserialize, Serialize};

use super::recorder::{Record, Recorder};

#[derive(clap::Args)]
#[command(next_help_heading = "Checkpoints")]
pub(super) struct CheckpointArguments {
    /// Save the run's state here: at intervals, on Ctrl-C and at the end
    #[arg(long, value_name = "F")]
    checkpoint: Option<PathBuf>,
    /// The most seconds between two checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, requires = "checkpoint")]
    checkpoint_interval: f64,
    /// Go on from this checkpoint; give the other flags as before, or a later --t-end
    #[arg(long, value_name = "F")]
    pub(super) resume: Option<PathBuf>,
}

impl CheckpointArguments {
    pub(super) fn file(&self) -> Option<&Path> {
        self.checkpoint.as_deref()
    }
}

/// Its fields, and those of `Record`, are stored by name, and must stay readable.
#[derive(Serialize, Deserialize)]
struct Notes<R> {
    loads: u32,
    record: R,
}

pub(super) struct Checkpoints<'a> {
    arguments: &'a CheckpointArguments,
    loads: u32,
    /// When the first and the latest were written.
    written: Option<[Instant; 2]>,
}

impl<'a> Checkpoints<'a> {
    pub(super) fn new(arguments: &'a CheckpointArguments, loads: u32) -> Self {
        Self { arguments, loads, written: None }
    }

    pub(super) fn resume(
        &self,
        builder: Builder<'static>,
        recorder: &mut Recorder<'_>,
    ) -> Result<Builder<'static>> {
        let Some(path) = &self.arguments.resume else { return Ok(builder) };
        let (snapshot, Notes::<Record> { loads, record }) = dg_io::read_checkpoint(path)?;
        ensure!(
            loads == self.loads,
            "{} belongs to a run with other loads, or to another model",
            path.display()
        );
        recorder.resume(record)?;
        Ok(builder.resume(snapshot))
    }

    /// Writes one if it is due. The first comes at once, and the waits double up to the interval, so
    /// a short run loses little and a long one pays little.
    pub(super) fn write(
        &mut self,
        integrator: &Integrator<'_>,
        recorder: &mut Recorder<'_>,
        now: bool,
    ) -> Result<()> {
        let Some(path) = self.arguments.file() else { return Ok(()) };
        let due = self.written.is_none_or(|[first, latest]| {
            latest.elapsed().as_secs_f64()
                >= (latest - first).as_secs_f64().max(0.25).min(self.arguments.checkpoint_interval)
        });
        if now || due {
            dg_io::write_checkpoint(
                path,
                &integrator.snapshot(),
                &Notes { loads: self.loads, record: recorder.sync()? },
            )?;
            self.written = Some([self.written.map_or_else(Instant::now, |[first, _]| first), Instant::now()]);
        }
        Ok(())
    }
}
