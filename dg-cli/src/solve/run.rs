//! One command, from reading its files to its summary.

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use dg_response::{Run, Summary};

use super::arguments::Arguments;
use super::checkpoints::Checkpoints;
use super::files::Files;
use super::heading::Heading;
use super::progress::Progress;
use super::suite::Suite;
use super::summary;
use super::volume::Volume;
use crate::ranks::Ranks;
use crate::{console, guard, model, signals};

/// The run was stopped from outside, and has left its files in order.
#[derive(Debug, thiserror::Error)]
#[error("interrupted at t = {}", *.0 as f32)]
pub(crate) struct Interrupted(f64);

/// A command that is ready for its first slab.
struct Command<'a> {
    run: Run,
    suite: Option<Suite>,
    /// The output files that are being written; in a suite, those of the current record.
    files: Files,
    /// The files of a suite's earlier records.
    finished: Vec<Files>,
    volume: Volume,
    checkpoints: Checkpoints<'a>,
    progress: Progress,
}

pub(crate) fn run(arguments: &Arguments, matches: &ArgMatches, ranks: Ranks) -> Result<()> {
    let mut command = ranks.agree(Command::new(arguments, matches))?;
    let checksums = ranks.gather(|| command.run.checksum().unwrap_or_default() ^ command.checkpoints.loads);
    ensure!(
        checksums.windows(2).all(|pair| pair[0] == pair[1]),
        "the ranks have read different inputs: each needs the same files"
    );
    let summaries = command.answer_all(ranks);
    let conclude = if summaries.is_ok() { Files::publish } else { Files::keep };
    let published = command.finished.iter_mut().chain([&mut command.files]).try_for_each(conclude);
    let summaries = summaries.and_then(|summaries| ranks.agree(published).map(|()| summaries));
    let Command { files: Files { heading, .. }, suite, progress, .. } = command;
    let seconds = progress.finish();
    let summaries = summaries?;
    let mut report = match &suite {
        Some(suite) => suite.conclude(&heading, &summaries)?,
        None => summary::report(&heading, &summaries[0], arguments.output.check),
    };
    report.add("seconds", seconds, format!("{seconds:.2}"));
    let text = arguments.format.render(report);
    if console::is_stdout(&arguments.output.output) {
        console::tell(text.trim_end());
    } else if console::is_first_rank() {
        console::print(&text)?;
    }
    summary::check_accuracy(&heading, &summaries, suite.as_ref().map(|suite| &suite.names[..]))
}

impl<'a> Command<'a> {
    /// Reads the inputs, and makes every check that is possible before the first slab. No file is written.
    fn new(arguments: &'a Arguments, matches: &ArgMatches) -> Result<Self> {
        let mut progress = Progress::start();
        let mut reader = arguments.reader();
        let inputs = arguments.read(matches, &mut reader);
        model::report_files(&reader);
        let (question, labels, load_checksum) = inputs?;
        let suite = Suite::new(&arguments.loads.suite, &labels.cases, &arguments.output)?;
        let paths = match &suite {
            Some(suite) => suite.paths[0].clone(),
            None => arguments.output.paths()?,
        };
        if console::is_first_rank() && suite.is_none() {
            let resumed = arguments.checkpoints.resume.as_deref();
            let checkpoint = arguments.checkpoints.checkpoint.as_deref();
            guard::check(&reader, resumed, &paths.all().collect::<Vec<_>>(), checkpoint)?;
            guard::warn_of_extension(&paths.results);
        }
        progress.stage("checking the model");
        let checkpoints = Checkpoints::new(&arguments.checkpoints, load_checksum);
        let (question, written) = checkpoints.resume(question)?;
        let run = question.start()?;
        let is_absolute = labels.has_ground_motion.then_some(arguments.output.absolute);
        let heading = Heading::new(run.columns(), labels, is_absolute)?;
        let mut files = Files::new(paths, heading);
        written.into_iter().try_for_each(|written| files.resume(written))?;
        if let Some(suite) = suite.as_ref().filter(|_| console::is_first_rank()) {
            suite.prepare(&reader)?;
        }
        let mut volume = Volume::new(suite.as_ref().map_or(1, |suite| suite.names.len()));
        volume.check(&run, &files.paths.results)?;
        progress.show(&run);
        Ok(Self { run, suite, files, finished: Vec::new(), volume, checkpoints, progress })
    }

    fn answer_all(&mut self, ranks: Ranks) -> Result<Vec<Summary>> {
        let mut summaries = Vec::new();
        loop {
            let outcome = self.answer(ranks);
            let kept = self.files.close();
            self.progress.warn(&self.run);
            let place = self.suite.as_ref().map(|suite| suite.place(summaries.len()));
            match (outcome.and_then(|()| ranks.agree(kept)), place) {
                (Err(error), Some(place)) => return Err(error.context(place)),
                (outcome, _) => outcome?,
            }
            summaries.push(self.run.summary()?);
            let Some(suite) = &self.suite else { return Ok(summaries) };
            if !self.run.next_record().with_context(|| suite.place(summaries.len()))? {
                return Ok(summaries);
            }
            let next = Files::new(suite.paths[summaries.len()].clone(), self.files.heading.clone());
            self.finished.push(std::mem::replace(&mut self.files, next));
            self.progress.record(suite.item, summaries.len(), suite.names.len());
        }
    }

    /// Runs to the end time, in a suite for one record. Files open at the first row, so a failed start spares old ones.
    fn answer(&mut self, ranks: Ranks) -> Result<()> {
        // The accuracy search makes other runs if the files cannot be rewritten, so all ranks must agree on that.
        self.files.can_start_over = ranks.broadcast(self.files.paths.can_be_rewritten());
        loop {
            let goes_on = self.run.advance(&mut self.files).map_err(anyhow::Error::from);
            let goes_on = goes_on.and_then(|goes_on| self.after_advance(goes_on).map(|()| goes_on));
            self.progress.show(&self.run);
            if !ranks.agree(goes_on)? {
                return Ok(());
            }
        }
    }

    fn after_advance(&mut self, goes_on: bool) -> Result<()> {
        if self.run.time().is_some() {
            signals::defer();
        }
        if !console::is_first_rank() {
            return Ok(());
        }
        self.volume.check(&self.run, &self.files.paths.results)?;
        if !goes_on {
            self.files.open()?;
        }
        let interrupted = goes_on && signals::has_arrived();
        // Once the table has been restarted, the last checkpoint no longer matches it, so a new one is due.
        let has_started_over = std::mem::take(&mut self.files.has_started_over);
        let is_due = self.run.time() > Some(0.0) && self.checkpoints.is_due();
        if !goes_on || interrupted || has_started_over || is_due {
            self.checkpoints.write(&self.run, &mut self.files)?;
        }
        if interrupted { Err(Interrupted(self.run.time().unwrap_or(0.0)).into()) } else { Ok(()) }
    }
}
