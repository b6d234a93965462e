//! `dg solve`.

mod checkpoints;
mod guard;
mod loads;
mod progress;
mod recorder;
mod summary;
mod traces;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use checkpoints::{CheckpointArguments, Checkpoints};
use clap::ArgMatches;
use dg_io::Reader;
use dg_runtime::{Builder, Integrator, Steps, Strategy, System};
use loads::LoadArguments;
use progress::Progress;
use recorder::{OutputArguments, Recorder};

use crate::model::{self, ModelArguments};
use crate::ranks::{self, Ranks, SolverArguments};
use crate::report::Format;
use crate::schemes::{self, SchemeArguments};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The displacement at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    u0: Option<PathBuf>,
    /// The velocity at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    v0: Option<PathBuf>,
    #[command(flatten)]
    loads: LoadArguments,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// The length of a slab
    #[arg(long, value_name = "H", required_unless_present = "tolerance", conflicts_with = "tolerance")]
    dt: Option<f64>,
    /// Choose the steps, and the degree if -r is not given, for this error relative to the largest energy norm
    #[arg(long, value_name = "E")]
    tolerance: Option<f64>,
    /// The time at which the run ends
    #[arg(long, value_name = "T")]
    t_end: f64,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<NonZero<usize>>,
    /// Solve each slab as the paper's one large system, which is much slower
    #[arg(long)]
    coupled: bool,
    #[command(flatten)]
    pub(crate) solver: SolverArguments,
    #[command(flatten)]
    output: OutputArguments,
    /// How the closing summary is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    checkpoints: CheckpointArguments,
}

/// The run was stopped from outside, and has left its files in order.
#[derive(Debug)]
pub(crate) struct Interrupted(f64);

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "interrupted at t = {}", self.0)
    }
}

impl std::error::Error for Interrupted {}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A vector with an entry for each unknown.
fn vector(reader: &mut Reader, path: &PathBuf, system: &System) -> Result<Vec<f64>> {
    let (values, size) = (reader.vector(path)?, system.size());
    ensure!(
        values.len() == size,
        "{} has {} entries, but the model has {size} unknowns",
        path.display(),
        values.len()
    );
    Ok(values)
}

impl Arguments {
    fn steps(&self) -> Steps {
        match (self.tolerance, self.scheme.degree) {
            (Some(tolerance), Some(_)) => Steps::tolerance(tolerance),
            (Some(tolerance), None) => Steps::tolerance_with_any_degree(tolerance),
            (None, _) => Steps::fixed(self.dt.unwrap_or_default()),
        }
    }

    /// Reads all inputs. Also returns a checksum of the loads.
    fn read(&self, matches: &ArgMatches, reader: &mut Reader) -> Result<(Builder<'static>, System, u32)> {
        let (method, system) = (self.scheme.method()?, self.model.read(reader)?);
        let mut builder = Integrator::builder(&system, schemes::scheme(method))
            .threads(self.threads.map_or(0, Into::into))
            .check(self.output.check)
            .strategy(if self.coupled { Strategy::Coupled } else { Strategy::Decoupled });
        if let Some(path) = &self.u0 {
            builder = builder.displacement(&vector(reader, path, &system)?);
        }
        if let Some(path) = &self.v0 {
            builder = builder.velocity(&vector(reader, path, &system)?);
        }
        let (builder, checksum) = self.loads.apply(matches, reader, &system, builder)?;
        Ok((self.solver.apply(builder)?, system, checksum))
    }
}

/// A run that is ready for its first slab.
struct Run<'a> {
    arguments: &'a Arguments,
    integrator: Integrator<'static>,
    recorder: Recorder<'a>,
    checkpoints: Checkpoints<'a>,
    progress: Progress,
    loads: u32,
}

pub(crate) fn run(arguments: &Arguments, matches: &ArgMatches, ranks: Ranks) -> Result<()> {
    let mut run = ranks.agree(Run::new(arguments, matches))?;
    let checksums =
        ranks.gather(|| crc32fast::hash(format!("{:?} {}", run.integrator.snapshot(), run.loads).as_bytes()));
    ensure!(
        checksums.windows(2).all(|pair| pair[0] == pair[1]),
        "the ranks have read different inputs: each needs the same files"
    );
    let outcome = run.integrate(ranks);
    // Whatever happened, the rows so far are kept.
    let kept = run.recorder.finish();
    run.progress.finish(&run.integrator);
    outcome.and(kept)?;
    let summary = summary::report(arguments, &run.integrator, &run.recorder, run.progress.seconds())?;
    if ranks::leads() { crate::print(&summary.render(arguments.format)) } else { Ok(()) }
}

impl<'a> Run<'a> {
    fn new(arguments: &'a Arguments, matches: &ArgMatches) -> Result<Self> {
        let (mut progress, mut reader) = (Progress::new(arguments.t_end), arguments.model.reader());
        let inputs = arguments.read(matches, &mut reader);
        model::tell(&reader);
        let (builder, system, loads) = inputs?;
        if ranks::leads() {
            guard::check(
                &reader,
                arguments.checkpoints.resume.as_deref(),
                &arguments.output.files()?,
                arguments.checkpoints.file(),
            )?;
        }
        let mut recorder = Recorder::new(&arguments.output, system.size(), reader.labels())?;
        let checkpoints = Checkpoints::new(&arguments.checkpoints, loads);
        let integrator = checkpoints.resume(builder, &mut recorder)?.build()?;
        progress.warn(&integrator);
        Ok(Self { arguments, integrator, recorder, checkpoints, progress, loads })
    }

    fn integrate(&mut self, ranks: Ranks) -> Result<()> {
        let Self { arguments, integrator, recorder, checkpoints, progress, .. } = self;
        let mut listening = false;
        // Files are opened by the first slab, so that a failed start leaves an old result alone.
        while let Some(slab) = integrator.advance(arguments.steps(), arguments.t_end)? {
            if !std::mem::replace(&mut listening, true) {
                // Until here there was nothing to save, and Ctrl-C ended the program at once.
                ranks.agree(
                    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))
                        .context("listening for Ctrl-C"),
                )?;
            }
            let written = if ranks::leads() {
                recorder.observe(slab).and_then(|()| {
                    recorder.note_estimate(integrator.error_estimate())?;
                    let interrupted = INTERRUPTED.load(Ordering::Relaxed);
                    checkpoints.write(integrator, recorder, interrupted)?;
                    if interrupted { Err(Interrupted(integrator.time()).into()) } else { Ok(()) }
                })
            } else {
                Ok(())
            };
            progress.show(integrator);
            ranks.agree(written)?;
        }
        if ranks::leads() {
            recorder.open_without_slabs(integrator)?;
            checkpoints.write(integrator, recorder, true)?;
        }
        Ok(())
    }
}
