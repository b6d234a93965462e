//! One run, from reading its files to its summary.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use dg_runtime::Integrator;

use super::arguments::{Arguments, Inputs};
use super::checkpoints::Checkpoints;
use super::progress::Progress;
use super::recorder::Recorder;
use super::{guard, summary};
use crate::ranks::Ranks;
use crate::{console, model};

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

/// A run that is ready for its first slab.
struct Run<'a> {
    arguments: &'a Arguments,
    integrator: Integrator<'static>,
    recorder: Recorder<'a>,
    checkpoints: Checkpoints<'a>,
    progress: Progress,
    load_checksum: u32,
}

pub(crate) fn run(arguments: &Arguments, matches: &ArgMatches, ranks: Ranks) -> Result<()> {
    let mut run = ranks.agree(Run::new(arguments, matches))?;
    let checksums = ranks.gather(|| run.checksum());
    ensure!(
        checksums.windows(2).all(|pair| pair[0] == pair[1]),
        "the ranks have read different inputs: each needs the same files"
    );
    let outcome = run.integrate(ranks);
    let Run { integrator, mut recorder, mut progress, .. } = run;
    // Whatever happened, the rows so far are kept.
    let kept = recorder.finish();
    progress.warn(&integrator);
    let seconds = progress.finish();
    outcome.and(kept)?;
    let summary = summary::report(arguments, &integrator, &recorder, seconds)?;
    if console::leads() { console::print(&summary.render(arguments.format)) } else { Ok(()) }
}

impl<'a> Run<'a> {
    /// Makes every check that needs no slab. It writes nothing.
    fn new(arguments: &'a Arguments, matches: &ArgMatches) -> Result<Self> {
        let mut progress = Progress::start(arguments.t_end);
        let mut reader = arguments.model.reader();
        let inputs = arguments.read(matches, &mut reader);
        model::tell_files(&reader);
        let Inputs { builder, unknowns, load_checksum } = inputs?;
        if console::leads() {
            let resumed = arguments.checkpoints.resume.as_deref();
            guard::check(&reader, resumed, &arguments.output.files()?, arguments.checkpoints.file())?;
        }
        arguments.output.check_sampling(arguments.t_end)?;
        progress.stage("checking the model");
        let mut recorder = Recorder::new(&arguments.output, unknowns, reader.labels())?;
        let checkpoints = Checkpoints::new(&arguments.checkpoints, load_checksum);
        let integrator = checkpoints.resume(builder, &mut recorder)?.build()?;
        ensure!(
            !arguments.output.check || integrator.error_estimate().is_some(),
            "--check needs a run that was checked from its start"
        );
        progress.warn(&integrator);
        progress.stage("factoring");
        Ok(Self { arguments, integrator, recorder, checkpoints, progress, load_checksum })
    }

    /// Of all that was read.
    fn checksum(&self) -> u32 {
        crc32fast::hash(format!("{:?} {}", self.integrator.snapshot(), self.load_checksum).as_bytes())
    }

    fn integrate(&mut self, ranks: Ranks) -> Result<()> {
        let steps = self.arguments.steps();
        let mut listening = false;
        // Files are opened by the first slab, so that a failed start leaves an old result alone.
        while let Some(slab) = self.integrator.advance(steps, self.arguments.t_end)? {
            if !std::mem::replace(&mut listening, true) {
                // Until here there was nothing to save, and Ctrl-C ended the program at once.
                let handler = ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed));
                ranks.agree(handler.context("listening for Ctrl-C"))?;
            }
            let written = if console::leads() {
                self.recorder.observe(slab).and_then(|()| self.after_slab())
            } else {
                Ok(())
            };
            self.progress.show(&self.integrator);
            ranks.agree(written)?;
        }
        if console::leads() {
            self.recorder.open_without_slabs(&self.integrator)?;
            self.checkpoints.write(&self.integrator, &mut self.recorder)?;
        }
        Ok(())
    }

    fn after_slab(&mut self) -> Result<()> {
        self.recorder.write_checks(self.integrator.error_estimate())?;
        let interrupted = INTERRUPTED.load(Ordering::Relaxed);
        if interrupted || self.checkpoints.is_due() {
            self.checkpoints.write(&self.integrator, &mut self.recorder)?;
        }
        if interrupted { Err(Interrupted(self.integrator.time()).into()) } else { Ok(()) }
    }
}
