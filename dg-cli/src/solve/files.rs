//! The files of one answer: its rows, its checks and its plot.

use std::path::{Path, PathBuf};

use anyhow::Result;
use dg_io::{Replacement, TablePosition};
use dg_response::{Energy, Refusal, Sink, SinkResult, SlabCheck, SlabOutput};
use serde::{Deserialize, Serialize};

use super::heading::Heading;
use super::traces::Traces;
use crate::destination::Destination;
use crate::{console, guard};

/// The columns of the table of checks. Only a run with links has the last column.
const CHECK_COLUMNS: [&str; 9] =
    ["t", "stored", "input", "damping", "scheme", "defect", "residual", "error_estimate", "links"];

#[derive(Clone)]
pub(super) struct Paths {
    pub(super) results: PathBuf,
    pub(super) checks: Option<PathBuf>,
    pub(super) plot: Option<PathBuf>,
}

/// The file of the checks beside a table.
pub(super) fn checks_beside(results: &Path) -> PathBuf {
    results.with_extension("check.csv")
}

impl Paths {
    pub(super) fn all(&self) -> impl Iterator<Item = PathBuf> {
        [&self.results].into_iter().chain(&self.plot).chain(&self.checks).cloned()
    }

    /// Whether all outputs can be written again from their start, which a pipe or a device cannot.
    pub(super) fn can_be_rewritten(&self) -> bool {
        self.all().all(|path| guard::is_on_a_disk(&path))
    }
}

/// What a resumed run needs to write the same files. Checkpoints store its fields by name.
#[derive(Serialize, Deserialize)]
pub(super) struct Written {
    /// The names of the columns after `t`.
    columns: Vec<String>,
    /// How far the results, and the checks, are on the disk.
    positions: [Option<TablePosition>; 2],
    traces: Option<Traces>,
}

/// The sink that writes one answer to its files. Under MPI it writes only on the first rank.
pub(super) struct Files {
    pub(super) paths: Paths,
    pub(super) heading: Heading,
    written: Written,
    /// The tables of the results and of the checks are opened when the first row arrives.
    results: Destination,
    checks: Option<Destination>,
    row: Vec<f64>,
    pub(super) can_start_over: bool,
    /// Set when the run has discarded its rows and started over. The owner clears it.
    pub(super) has_started_over: bool,
}

impl Files {
    pub(super) fn new(paths: Paths, heading: Heading) -> Self {
        let traces = paths.plot.as_ref().map(|_| Traces::default());
        Self {
            results: Destination::new(&paths.results),
            checks: paths.checks.as_deref().map(Destination::new),
            paths,
            written: Written { columns: heading.names.clone(), positions: [None; 2], traces },
            heading,
            row: Vec::new(),
            can_start_over: false,
            has_started_over: false,
        }
    }

    fn tables(&mut self) -> impl Iterator<Item = &mut Destination> {
        [&mut self.results].into_iter().chain(&mut self.checks)
    }

    /// Continues the files of a checkpoint. Fails if it has other columns, or does not match the files on the disk.
    pub(super) fn resume(&mut self, written: Written) -> Result<()> {
        // A table of release 0.2 or earlier may have numbers for labels, and goes on under its own header.
        let has_same_columns =
            written.columns == self.heading.names || written.columns == self.heading.names_by_number();
        if !has_same_columns || written.traces.is_some() != self.written.traces.is_some() {
            return Err(dg_response::Error::from(Refusal::CheckpointOfOtherOutput).into());
        }
        for (table, position) in self.tables().zip(written.positions).filter(|_| console::is_first_rank()) {
            position.map(|position| table.continue_at(position)).transpose()?;
        }
        self.written = written;
        Ok(())
    }

    fn check_columns(&self) -> usize {
        CHECK_COLUMNS.len() - usize::from(!self.heading.has_links())
    }

    pub(super) fn open(&mut self) -> dg_io::Result<()> {
        if self.results.writer.is_some() || !console::is_first_rank() {
            return Ok(());
        }
        let [results, _] = self.written.positions;
        if self.is_empty() && results.is_some() {
            console::warn(format_args!(
                "{} is new, so it starts at the checkpoint",
                self.paths.results.display()
            ));
        }
        let columns: Vec<&str> =
            ["t"].into_iter().chain(self.written.columns.iter().map(String::as_str)).collect();
        self.results.open(&columns)?;
        let columns = &CHECK_COLUMNS[..self.check_columns()];
        self.checks.iter_mut().try_for_each(|checks| checks.open(columns))
    }

    /// Puts all rows on the disk, for a checkpoint.
    pub(super) fn sync(&mut self) -> Result<&Written> {
        let tables = [&mut self.results].into_iter().chain(&mut self.checks);
        for (table, position) in tables.zip(&mut self.written.positions) {
            if let Some(writer) = &mut table.writer {
                *position = Some(writer.sync()?);
            }
        }
        Ok(&self.written)
    }

    /// Closes the tables, after the last row or a failure.
    pub(super) fn close(&mut self) -> Result<()> {
        Ok(self.tables().try_for_each(Destination::close)?)
    }

    fn draw(&self) -> Result<()> {
        match (&self.paths.plot, &self.written.traces) {
            (Some(path), Some(traces)) if self.results.has_rows => traces.draw(path, &self.heading),
            _ => Ok(()),
        }
    }

    /// Once the whole command has succeeded, the tables replace any older ones.
    pub(super) fn publish(&mut self) -> Result<()> {
        self.tables().try_for_each(|table| table.publish())?;
        if self.checks.is_none() && self.results.has_rows {
            // The checks of a failed run belong to rows that are gone now. Usually there is no such file.
            let _ = std::fs::remove_file(Replacement::of(&checks_beside(&self.paths.results)).partial());
        }
        self.draw()
    }

    /// After a failure, says where the rows are, and draws them unless that would replace the plot of an older table.
    pub(super) fn keep(&mut self) -> Result<()> {
        self.tables().for_each(|table| table.report_kept_rows());
        if self.paths.plot.as_ref().is_some_and(|plot| plot.exists()) { Ok(()) } else { self.draw() }
    }
}

impl Sink for Files {
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult {
        self.open()?;
        self.row.clear();
        self.row.push(time);
        self.row.extend(values);
        Ok(self.results.write(&self.row)?)
    }

    fn can_start_over(&self) -> bool {
        self.can_start_over
    }

    fn start_over(&mut self) -> SinkResult {
        self.tables().for_each(Destination::start_over);
        self.written.positions = [None; 2];
        self.written.columns.clone_from(&self.heading.names);
        self.written.traces = self.paths.plot.as_ref().map(|_| Traces::default());
        self.has_started_over = true;
        Ok(())
    }

    fn is_empty(&self) -> bool {
        console::is_first_rank() && self.results.is_empty()
    }

    fn slab(&mut self, slab: &SlabOutput<'_>, check: &SlabCheck, totals: &Energy) -> SinkResult {
        let Some(traces) = &mut self.written.traces else { return Ok(()) };
        Ok(traces.observe(slab, &self.heading, check.balance.initial, totals)?)
    }

    fn check(&mut self, &SlabCheck { time, balance, residual, .. }: &SlabCheck, estimate: f64) -> SinkResult {
        self.open()?;
        let row = [
            time,
            balance.stored,
            balance.input,
            balance.damping,
            balance.scheme,
            balance.defect,
            residual,
            estimate,
            balance.nonlinear,
        ];
        let row = &row[..self.check_columns()];
        Ok(self.checks.iter_mut().try_for_each(|table| table.write(row))?)
    }
}
