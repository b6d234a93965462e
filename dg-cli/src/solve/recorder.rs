//! What a run writes down: rows of results, peaks, the energy balance, and traces to plot.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dg_io::{Label, TablePosition, TableWriter};
use dg_runtime::{Field, Integrator, Peak, Slab};
use serde::{Deserialize, Serialize};

use super::traces::Traces;
use crate::selection;

pub(super) const FIELDS: [(&str, Field); 3] =
    [("u", Field::Displacement), ("v", Field::Velocity), ("a", Field::Acceleration)];

const CHECK_COLUMNS: [&str; 8] =
    ["t", "stored", "input", "damping", "scheme", "defect", "residual", "error_estimate"];

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub(super) struct OutputArguments {
    /// The table to write: a NumPy array if the name ends in .npy, otherwise CSV
    #[arg(long, value_name = "F")]
    output: PathBuf,
    /// Of displacement, velocity and acceleration; they are written in this order
    #[arg(long, value_delimiter = ',', default_value = "u,v", value_parser = FIELDS.map(|(name, _)| name))]
    fields: Vec<String>,
    /// The unknowns to write, counted from 1 as in 1,5,9-12, or by node and dof as in 40:2 [default: all]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    dofs: Option<String>,
    /// Write a row at each multiple of this time, and not at each slab's end
    #[arg(long, value_name = "H")]
    sample_dt: Option<f64>,
    /// Draw the first histories and the energy balance, as .svg or .png
    #[arg(long, value_name = "F")]
    plot: Option<PathBuf>,
    /// Write each slab's energy balance, residual and error estimate beside the output, as NAME.check.csv
    #[arg(long)]
    pub(super) check: bool,
}

impl OutputArguments {
    fn check_file(&self) -> Option<PathBuf> {
        self.check.then(|| self.output.with_extension("check.csv"))
    }

    pub(super) fn files(&self) -> Result<Vec<PathBuf>> {
        self.plot.as_deref().map(dg_io::plot::is_svg).transpose()?;
        Ok([self.output.clone()].into_iter().chain(self.plot.clone()).chain(self.check_file()).collect())
    }
}

/// The energy balance of the run so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub(super) stored: f64,
    pub(super) input: f64,
    pub(super) damping: f64,
    pub(super) scheme: f64,
    pub(super) largest_energy: f64,
    pub(super) largest_defect: f64,
    pub(super) largest_residual: f64,
}

/// What a resumed run needs to write the same files.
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

pub(super) struct Recorder<'a> {
    arguments: &'a OutputArguments,
    pub(super) fields: Vec<(&'static str, Field)>,
    pub(super) dofs: Vec<usize>,
    pub(super) record: Record,
    /// The results, and the checks.
    tables: [Option<TableWriter>; 2],
    /// The latest slab's checks, which wait for its error estimate.
    evidence: Vec<f64>,
    row: Vec<f64>,
    pub(super) degree: Option<usize>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(arguments: &'a OutputArguments, size: usize, labels: Option<&[Label]>) -> Result<Self> {
        ensure!(
            arguments.sample_dt.is_none_or(|dt| dt > 0.0 && dt.is_finite()),
            "--sample-dt must be positive and finite"
        );
        let dofs = match &arguments.dofs {
            Some(list) => selection::unknowns(list, size, labels).context("--dofs")?,
            None => (0..size).collect(),
        };
        let fields: Vec<_> = FIELDS
            .into_iter()
            .filter(|(name, _)| arguments.fields.iter().any(|field| field == name))
            .collect();
        let labels = labels.filter(|_| arguments.dofs.as_ref().is_some_and(|list| list.contains(':')));
        let name = |field: &str, i: usize| {
            labels.map_or_else(|| format!("{field}{}", i + 1), |labels| format!("{field}{}", labels[i]))
        };
        let columns: Vec<String> =
            fields.iter().flat_map(|(field, _)| dofs.iter().map(|&i| name(field, i))).collect();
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
            tables: [None, None],
            evidence: Vec::new(),
            row: Vec::new(),
            degree: None,
        })
    }

    pub(super) fn resume(&mut self, record: Record) -> Result<()> {
        let shape = |record: &Record| {
            (
                record.columns.clone(),
                record.peaks.len(),
                record.sample_dt,
                record.totals.is_some(),
                record.traces.is_some(),
            )
        };
        ensure!(
            shape(&record) == shape(&self.record),
            "the checkpoint belongs to another model, or to other --fields, --dofs, --sample-dt, --plot or --check"
        );
        self.record = record;
        Ok(())
    }

    /// Opens the files, and tells whether the results start empty.
    fn open(&mut self) -> Result<bool> {
        let [results, checks] = self.record.positions;
        let open = |path: &Path, columns: &[&str], position: Option<TablePosition>| match position
            .filter(|_| path.is_file())
        {
            Some(position) => TableWriter::resume(path, columns.len(), position),
            None => TableWriter::create(path, columns),
        };
        let (path, columns) = (
            &self.arguments.output,
            ["t"].into_iter().chain(self.record.columns.iter().map(String::as_str)).collect::<Vec<_>>(),
        );
        let empty = results.is_none() || !path.is_file();
        if empty && results.is_some() {
            crate::ranks::tell(format_args!(
                "warning: {} is new, so it starts at the checkpoint",
                path.display()
            ));
        }
        self.tables = [
            Some(open(path, &columns, results)?),
            self.arguments.check_file().map(|path| open(&path, &CHECK_COLUMNS, checks)).transpose()?,
        ];
        Ok(empty)
    }

    /// A run that ends where it starts still has its first row.
    pub(super) fn open_without_slabs(&mut self, integrator: &Integrator<'_>) -> Result<()> {
        if self.tables[0].is_some() {
            return Ok(());
        }
        let resumed = self.record.positions[0].is_some() && self.arguments.output.is_file();
        ensure!(
            resumed || self.fields.iter().all(|&(_, field)| field != Field::Acceleration),
            "the acceleration needs a slab: use a later --t-end"
        );
        if self.open()? {
            let values = self.fields.iter().flat_map(|&(name, _)| {
                self.dofs.iter().map(move |&i| if name == "u" { integrator.u() } else { integrator.v() }[i])
            });
            let row: Vec<f64> = [integrator.time()].into_iter().chain(values).collect();
            self.tables[0].iter_mut().try_for_each(|table| table.write(&row))?;
            self.record.samples = self.record.samples.max(1);
        }
        Ok(())
    }

    fn write_row(&mut self, slab: &Slab<'_>, t: f64) -> Result<()> {
        self.row.clear();
        self.row.push(t);
        for &(_, field) in &self.fields {
            let sample = slab.at(field, t.clamp(slab.start(), slab.end()))?;
            self.row.extend(self.dofs.iter().map(|&i| sample.get(i)));
        }
        ensure!(
            self.row.iter().all(|value| value.is_finite()),
            "the results are not finite at t = {t}: the system is unstable, or its numbers overflow"
        );
        Ok(self.tables[0].iter_mut().try_for_each(|table| table.write(&self.row))?)
    }

    pub(super) fn observe(&mut self, slab: Slab<'_>) -> Result<()> {
        if let Some(dt) = self.record.sample_dt {
            ensure!(
                slab.end() / dt < 1e12,
                "--sample-dt is so small that the table would have more than 1e12 rows"
            );
        }
        let empty = self.tables[0].is_none() && self.open()?;
        if let Some(dt) = self.record.sample_dt {
            while let t = self.record.samples as f64 * dt
                && t <= slab.end() * (1.0 + 8.0 * f64::EPSILON)
            {
                self.write_row(&slab, t.min(slab.end()))?;
                self.record.samples += 1;
            }
        } else {
            [slab.start(), slab.end()]
                .into_iter()
                .skip((!empty).into())
                .try_for_each(|t| self.write_row(&slab, t))?;
        }
        let columns = self.fields.iter().flat_map(|&(_, field)| self.dofs.iter().map(move |&i| (field, i)));
        columns.zip(&mut self.record.peaks).for_each(|((field, i), peak)| slab.raise_peak(field, i, peak));
        self.degree = Some(slab.method().degree());
        let Some(totals) = &mut self.record.totals else { return Ok(()) };
        let (balance, residual) = (slab.balance(), if self.arguments.check { slab.residual() } else { 0.0 });
        self.evidence = vec![
            slab.end(),
            balance.stored,
            balance.input,
            balance.damping,
            balance.scheme,
            balance.defect,
            residual,
        ];
        *totals = Totals {
            stored: balance.stored,
            input: totals.input + balance.input,
            damping: totals.damping + balance.damping,
            scheme: totals.scheme + balance.scheme,
            largest_energy: totals.largest_energy.max(balance.initial.abs()).max(balance.stored.abs()),
            largest_defect: totals.largest_defect.max(balance.defect.abs()),
            largest_residual: totals.largest_residual.max(residual),
        };
        self.record
            .traces
            .iter_mut()
            .try_for_each(|traces| traces.observe(&slab, &self.fields, &self.dofs, balance.initial, totals))
    }

    pub(super) fn note_estimate(&mut self, estimate: Option<f64>) -> Result<()> {
        let Some(table) = &mut self.tables[1] else { return Ok(()) };
        self.evidence
            .push(estimate.context(
                "--check needs a degree of at most 30, and a run that was checked from its start",
            )?);
        Ok(table.write(&self.evidence)?)
    }

    /// Puts all rows on the disk, for a checkpoint.
    pub(super) fn sync(&mut self) -> Result<&Record> {
        for (table, position) in self.tables.iter_mut().zip(&mut self.record.positions) {
            *position = table.as_mut().map(TableWriter::sync).transpose()?;
        }
        Ok(&self.record)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.tables.iter_mut().flatten().try_for_each(TableWriter::flush)?;
        match (&self.arguments.plot, &self.record.traces, &self.tables[0]) {
            (Some(path), Some(traces), Some(_)) => traces.draw(path, &self.fields, &self.record.columns),
            _ => Ok(()),
        }
    }
}
