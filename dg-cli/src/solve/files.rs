//! The files of one answer: its rows, its checks and its plot.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use dg_io::{TablePosition, TableWriter};
use dg_response::__private::{Check, Observed};
use dg_response::{Energy, Sink, SinkResult};
use serde::{Deserialize, Serialize};

use super::heading::Heading;
use super::traces::Traces;
use crate::console;

/// Only a run with links has the last.
const CHECK_COLUMNS: [&str; 9] =
    ["t", "stored", "input", "damping", "scheme", "defect", "residual", "error_estimate", "links"];

#[derive(Clone)]
pub(super) struct Paths {
    pub(super) results: PathBuf,
    pub(super) checks: Option<PathBuf>,
    pub(super) plot: Option<PathBuf>,
}

impl Paths {
    pub(super) fn all(&self) -> impl Iterator<Item = PathBuf> {
        [&self.results].into_iter().chain(&self.plot).chain(&self.checks).cloned()
    }

    /// A pipe or a device cannot take rows back.
    pub(super) fn can_be_rewritten(&self) -> bool {
        self.all().all(|path| !console::is_stdout(&path) && (path.is_file() || !path.exists()))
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

/// Under MPI, those of all ranks but the first take nothing.
pub(super) struct Files {
    pub(super) paths: Paths,
    heading: Heading,
    written: Written,
    /// Both are opened by the first row.
    results: Option<TableWriter>,
    checks: Option<TableWriter>,
    row: Vec<f64>,
    pub(super) can_start_over: bool,
    /// Set when the rows are taken back, for the owner to clear.
    pub(super) has_started_over: bool,
}

/// Where a table goes on, unless its file is new.
fn continued(path: &Path, position: Option<TablePosition>) -> Option<TablePosition> {
    position.filter(|_| path.is_file() && !console::is_stdout(path))
}

fn open_table(path: &Path, columns: &[&str], position: Option<TablePosition>) -> dg_io::Result<TableWriter> {
    match continued(path, position) {
        Some(position) => TableWriter::resume(path, columns.len(), position),
        None if console::is_stdout(path) => TableWriter::to_stdout(columns),
        None => TableWriter::create(path, columns),
    }
}

impl Files {
    pub(super) fn new(paths: Paths, heading: Heading) -> Self {
        let traces = paths.plot.as_ref().map(|_| Traces::default());
        Self {
            paths,
            written: Written { columns: heading.names.clone(), positions: [None; 2], traces },
            heading,
            results: None,
            checks: None,
            row: Vec::new(),
            can_start_over: false,
            has_started_over: false,
        }
    }

    /// Refuses a record of other columns, or of other files than those on the disk.
    pub(super) fn resume(&mut self, written: Written) -> Result<()> {
        ensure!(
            written.columns == self.written.columns
                && written.traces.is_some() == self.written.traces.is_some(),
            "the checkpoint belongs to another model, or to other --fields, --dofs, --sample-dt, --plot or --check"
        );
        let paths = [&self.paths.results].into_iter().chain(&self.paths.checks);
        for (path, position) in paths.zip(written.positions).filter(|_| console::is_first_rank()) {
            continued(path, position).map(|position| position.check(path)).transpose()?;
        }
        self.written = written;
        Ok(())
    }

    fn check_columns(&self) -> usize {
        CHECK_COLUMNS.len() - usize::from(self.heading.links.is_none())
    }

    pub(super) fn open(&mut self) -> dg_io::Result<()> {
        if self.results.is_some() || !console::is_first_rank() {
            return Ok(());
        }
        let [results, checks] = self.written.positions;
        let path = &self.paths.results;
        if self.is_empty() && results.is_some() {
            console::warn(format_args!("{} is new, so it starts at the checkpoint", path.display()));
        }
        let columns: Vec<&str> =
            ["t"].into_iter().chain(self.written.columns.iter().map(String::as_str)).collect();
        self.results = Some(open_table(path, &columns, results)?);
        self.checks = self
            .paths
            .checks
            .as_ref()
            .map(|path| open_table(path, &CHECK_COLUMNS[..self.check_columns()], checks))
            .transpose()?;
        Ok(())
    }

    /// Puts all rows on the disk, for a checkpoint.
    pub(super) fn sync(&mut self) -> Result<&Written> {
        for (table, position) in
            [&mut self.results, &mut self.checks].into_iter().zip(&mut self.written.positions)
        {
            if let Some(table) = table {
                *position = Some(table.sync()?);
            }
        }
        Ok(&self.written)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.results.iter_mut().chain(&mut self.checks).try_for_each(TableWriter::flush)?;
        match (&self.paths.plot, &self.written.traces, &self.results) {
            (Some(path), Some(traces), Some(_)) => traces.draw(path, &self.heading),
            _ => Ok(()),
        }
    }
}

impl Sink for Files {
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult {
        self.open()?;
        let Some(table) = &mut self.results else { return Ok(()) };
        self.row.clear();
        self.row.push(time);
        self.row.extend(values);
        Ok(table.write(&self.row)?)
    }

    fn can_start_over(&self) -> bool {
        self.can_start_over
    }

    fn start_over(&mut self) -> SinkResult {
        self.results = None;
        self.checks = None;
        self.written.positions = [None; 2];
        self.written.traces = self.paths.plot.as_ref().map(|_| Traces::default());
        self.has_started_over = true;
        Ok(())
    }

    fn is_empty(&self) -> bool {
        let [results, _] = self.written.positions;
        console::is_first_rank()
            && self.results.is_none()
            && continued(&self.paths.results, results).is_none()
    }

    fn slab(&mut self, slab: &Observed<'_>, check: &Check, totals: &Energy) -> SinkResult {
        let Some(traces) = &mut self.written.traces else { return Ok(()) };
        Ok(traces.observe(slab, &self.heading, check.balance.initial, totals)?)
    }

    fn check(&mut self, &Check { time, balance, residual }: &Check, estimate: f64) -> SinkResult {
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
