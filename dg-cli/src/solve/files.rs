//! What a run writes down: rows of results, peaks, the energy balance, and traces to plot.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use dg_io::{Label, TablePosition, TableWriter};
use dg_runtime::{Field, Integrator, Peak, Slab};
use serde::{Deserialize, Serialize};

use super::energy::Totals;
use super::output::{OutputArguments, symbol};
use super::traces::Traces;
use crate::{console, selection};

const CHECK_COLUMNS: [&str; 8] =
    ["t", "stored", "input", "damping", "scheme", "defect", "residual", "error_estimate"];

/// A sample's time and a slab's end that differ by this share are the same.
const SAME_TIME: f64 = 8.0 * f64::EPSILON;

const SMOOTHED_ACCELERATION: &str = "slabs hold a jump of the load, or are longer than the spacing of its \
    samples, so the accelerations are smoothed and their peaks are off: use a --dt that divides that \
    spacing, or --tolerance";

/// What a resumed run needs to write the same files. Checkpoints store its fields by name.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// The names of the columns after `t`.
    pub(super) columns: Vec<String>,
    sample_dt: Option<f64>,
    /// The samples that are written.
    samples: u64,
    /// How far the results, and the checks, are on the disk.
    positions: [Option<TablePosition>; 2],
    pub(super) peaks: Vec<Peak>,
    pub(super) totals: Option<Totals>,
    traces: Option<Traces>,
}

impl Record {
    fn has_the_layout_of(&self, other: &Self) -> bool {
        self.columns == other.columns
            && self.peaks.len() == other.peaks.len()
            && self.sample_dt == other.sample_dt
            && self.totals.is_some() == other.totals.is_some()
            && self.traces.is_some() == other.traces.is_some()
    }
}

pub(super) struct Recorder<'a> {
    arguments: &'a OutputArguments,
    fields: Vec<Field>,
    pub(super) dofs: Vec<usize>,
    pub(super) record: Record,
    /// Both are opened by the first slab.
    results: Option<TableWriter>,
    checks: Option<TableWriter>,
    row: Vec<f64>,
    /// The latest slab's checks, which wait for its error estimate.
    check_row: Vec<f64>,
    /// The time that slabs of each degree have covered.
    covered: BTreeMap<usize, f64>,
    pub(super) warning: Option<&'static str>,
}

/// Where a table goes on, unless its file is new.
fn continued(path: &Path, position: Option<TablePosition>) -> Option<TablePosition> {
    position.filter(|_| path.is_file())
}

fn open_table(path: &Path, columns: &[&str], position: Option<TablePosition>) -> Result<TableWriter> {
    Ok(match continued(path, position) {
        Some(position) => TableWriter::resume(path, columns.len(), position)?,
        None => TableWriter::create(path, columns)?,
    })
}

impl<'a> Recorder<'a> {
    pub(super) fn new(arguments: &'a OutputArguments, size: usize, labels: Option<&[Label]>) -> Result<Self> {
        let dofs = match &arguments.dofs {
            Some(list) => selection::unknowns(list, size, labels).context("--dofs")?,
            None => (0..size).collect(),
        };
        let fields = arguments.fields();
        let by_node = arguments.dofs.as_ref().is_some_and(|list| list.contains(':'));
        let name = |field: Field, i: usize| match labels.filter(|_| by_node) {
            Some(labels) => format!("{}{}", symbol(field), labels[i]),
            None => format!("{}{}", symbol(field), i + 1),
        };
        let columns: Vec<String> =
            fields.iter().flat_map(|&field| dofs.iter().map(move |&i| name(field, i))).collect();
        let record = Record {
            peaks: vec![Peak::default(); columns.len()],
            columns,
            sample_dt: arguments.sample_dt,
            totals: (arguments.check || arguments.plot.is_some()).then(Totals::default),
            traces: arguments.plot.as_ref().map(|_| Traces::default()),
            ..Record::default()
        };
        Ok(Self {
            arguments,
            fields,
            dofs,
            record,
            results: None,
            checks: None,
            row: Vec::new(),
            check_row: Vec::new(),
            covered: BTreeMap::new(),
            warning: None,
        })
    }

    /// Refuses a record of other columns, or of other files than those on the disk.
    pub(super) fn resume(&mut self, record: Record) -> Result<()> {
        ensure!(
            record.has_the_layout_of(&self.record),
            "the checkpoint belongs to another model, or to other --fields, --dofs, --sample-dt, --plot or --check"
        );
        let paths = [self.arguments.output.clone()].into_iter().chain(self.arguments.check_file());
        for (path, position) in paths.zip(record.positions).filter(|_| console::leads()) {
            continued(&path, position).map(|position| position.check(&path)).transpose()?;
        }
        self.record = record;
        Ok(())
    }

    fn starts_empty(&self) -> bool {
        let [results, _] = self.record.positions;
        self.results.is_none() && continued(&self.arguments.output, results).is_none()
    }

    fn open(&mut self) -> Result<()> {
        if self.results.is_some() {
            return Ok(());
        }
        let [results, checks] = self.record.positions;
        let path = &self.arguments.output;
        if self.starts_empty() && results.is_some() {
            console::warn(format_args!("{} is new, so it starts at the checkpoint", path.display()));
        }
        let columns: Vec<&str> =
            ["t"].into_iter().chain(self.record.columns.iter().map(String::as_str)).collect();
        self.results = Some(open_table(path, &columns, results)?);
        self.checks =
            self.arguments.check_file().map(|path| open_table(&path, &CHECK_COLUMNS, checks)).transpose()?;
        Ok(())
    }

    fn write_row(&mut self) -> Result<()> {
        ensure!(
            self.row.iter().all(|value| value.is_finite()),
            "the results are not finite at t = {}: the system is unstable, or its numbers overflow",
            self.row[0]
        );
        self.open()?;
        Ok(self.results.iter_mut().try_for_each(|table| table.write(&self.row))?)
    }

    /// A run that ends where it starts still has its first row.
    pub(super) fn open_without_slabs(&mut self, integrator: &Integrator<'_>) -> Result<()> {
        if !self.starts_empty() {
            return self.open();
        }
        ensure!(
            !self.fields.contains(&Field::Acceleration),
            "the acceleration needs a slab: use a later --t-end"
        );
        self.row = vec![integrator.time()];
        for &field in &self.fields {
            let values = if field == Field::Displacement { integrator.u() } else { integrator.v() };
            self.row.extend(self.dofs.iter().map(|&i| values[i]));
        }
        self.record.samples = self.record.samples.max(1);
        self.write_row()
    }

    fn write_sample(&mut self, slab: &Slab<'_>, t: f64) -> Result<()> {
        self.row.clear();
        self.row.push(t);
        for &field in &self.fields {
            let sample = slab.at(field, t.clamp(slab.start(), slab.end()))?;
            self.row.extend(self.dofs.iter().map(|&i| sample.get(i)));
        }
        self.write_row()
    }

    fn write_samples(&mut self, slab: &Slab<'_>) -> Result<()> {
        let Some(dt) = self.record.sample_dt else {
            if self.starts_empty() {
                self.write_sample(slab, slab.start())?;
            }
            // The rows of a run with --dt stay at its multiples.
            return if slab.is_cut_short() { Ok(()) } else { self.write_sample(slab, slab.end()) };
        };
        while let t = self.record.samples as f64 * dt
            && t <= slab.end() * (1.0 + SAME_TIME)
        {
            self.write_sample(slab, t.min(slab.end()))?;
            self.record.samples += 1;
        }
        Ok(())
    }

    pub(super) fn observe(&mut self, slab: Slab<'_>) -> Result<()> {
        self.write_samples(&slab)?;
        self.open()?;
        for (&field, peaks) in self.fields.iter().zip(self.record.peaks.chunks_mut(self.dofs.len())) {
            slab.raise_peaks(field, &self.dofs, peaks);
        }
        if self.warning.is_none() && self.fields.contains(&Field::Acceleration) && slab.smooths_acceleration()
        {
            console::warn(self.warning.insert(SMOOTHED_ACCELERATION));
        }
        *self.covered.entry(slab.method().degree()).or_default() += slab.end() - slab.start();
        self.observe_energy(&slab)
    }

    fn observe_energy(&mut self, slab: &Slab<'_>) -> Result<()> {
        let Some(totals) = &mut self.record.totals else { return Ok(()) };
        let balance = slab.balance();
        let residual = if self.arguments.check { slab.residual() } else { 0.0 };
        totals.add(&balance, residual);
        self.check_row = vec![
            slab.end(),
            balance.stored,
            balance.input,
            balance.damping,
            balance.scheme,
            balance.defect,
            residual,
        ];
        let Some(traces) = &mut self.record.traces else { return Ok(()) };
        traces.observe(slab, &self.fields, &self.dofs, balance.initial, totals)
    }

    /// The degree that has covered the most time.
    pub(super) fn main_degree(&self) -> Option<usize> {
        self.covered.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(&degree, _)| degree)
    }

    /// Completes the latest slab's row of checks.
    pub(super) fn write_checks(&mut self, estimate: Option<f64>) -> Result<()> {
        let Some(table) = &mut self.checks else { return Ok(()) };
        self.check_row.extend(estimate);
        Ok(table.write(&self.check_row)?)
    }

    /// Puts all rows on the disk, for a checkpoint.
    pub(super) fn sync(&mut self) -> Result<&Record> {
        for (table, position) in
            [&mut self.results, &mut self.checks].into_iter().zip(&mut self.record.positions)
        {
            *position = table.as_mut().map(TableWriter::sync).transpose()?;
        }
        Ok(&self.record)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.results.iter_mut().chain(&mut self.checks).try_for_each(TableWriter::flush)?;
        match (&self.arguments.plot, &self.record.traces, &self.results) {
            (Some(path), Some(traces), Some(_)) => traces.draw(path, &self.fields, &self.record.columns),
            _ => Ok(()),
        }
    }
}
