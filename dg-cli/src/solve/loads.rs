//! The flags for loads, ground motion and held unknowns.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use dg_io::{History, Reader};
use dg_response::__private::ground_load;
use dg_response::Question;
use dg_runtime::{Signal, System};

use crate::model::read_vector;
use crate::{console, selection};

#[derive(clap::Args)]
#[command(next_help_heading = "Loads (each may be repeated; they add up)")]
pub(super) struct LoadArguments {
    /// A load vector; the first goes with the first --load-history or --load-expr, and so on
    #[arg(long, value_name = "F")]
    load_vector: Vec<PathBuf>,
    /// A table of t and value: linear between samples, zero outside; a repeated t is a jump
    #[arg(long, value_name = "F")]
    load_history: Vec<PathBuf>,
    /// A formula in t, such as 'sin(2*pi*5*t)' or 'ricker(t-0.1, 15)'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    load_expr: Vec<String>,
    /// A ground acceleration a(t), as a table or a PEER .AT2 record: f = -S a(t) M i
    #[arg(long, value_name = "F", group = "ground")]
    ground_motion: Vec<PathBuf>,
    /// Take each of these files in turn as the ground motion; --output is then a folder
    #[arg(long, value_name = "F", num_args = 1.., group = "ground")]
    pub(super) suite: Vec<PathBuf>,
    /// The vector i: each unknown's displacement when the ground moves by 1 [default: all ones]
    #[arg(long, value_name = "F", requires = "ground")]
    influence: Vec<PathBuf>,
    /// The factor S to the model's units. A record in g needs it: 9.80665 for metres, 386.09 for inches
    #[arg(long, value_name = "S", requires = "ground")]
    motion_scale: Vec<f64>,
    /// Unknowns that stay at zero
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    fix: Vec<String>,
    /// Unknowns whose displacement is given by a --prescribe-history or --prescribe-expr
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    prescribe: Vec<String>,
    /// A table of t and displacement
    #[arg(long, value_name = "F")]
    prescribe_history: Vec<PathBuf>,
    /// A formula for the displacement
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    prescribe_expr: Vec<String>,
}

/// Reads the parts of the loads, and sums them up so that a checkpoint can tell other loads.
struct LoadReader<'a> {
    reader: &'a mut Reader,
    matches: &'a ArgMatches,
    checksum: crc32fast::Hasher,
}

impl LoadReader<'_> {
    fn note(&mut self, values: impl IntoIterator<Item = f64>) {
        values.into_iter().for_each(|value| self.checksum.update(&value.to_le_bytes()));
    }

    fn history(&mut self, path: &Path) -> Result<History> {
        let history = self.reader.history(path)?;
        self.note(history.samples.iter().flat_map(|&(time, value)| [time, value]));
        Ok(history)
    }

    /// The signals of `--STEM-history` and `--STEM-expr`, in the order of the command line: one for each `owner`.
    fn signals(
        &mut self,
        stem: &str,
        owner: &str,
        count: usize,
        tables: &[PathBuf],
        formulas: &[String],
    ) -> Result<Vec<Signal<'static>>> {
        let given = tables.len() + formulas.len();
        ensure!(
            given == count,
            "each {owner} needs one --{stem}-history or --{stem}-expr, and the reverse; there are {count} and {given}"
        );
        let places = |kind: &str| {
            self.matches.indices_of(&format!("{stem}_{kind}")).into_iter().flatten().collect::<Vec<_>>()
        };
        let of_tables = places("history");
        let of_formulas = places("expr");
        let mut signals = Vec::new();
        for (place, path) in of_tables.into_iter().zip(tables) {
            signals.push((place, self.history(path)?.signal()?));
        }
        for (place, formula) in of_formulas.into_iter().zip(formulas) {
            self.checksum.update(formula.replace(' ', "").as_bytes());
            signals.push((place, dg_io::parse_signal(formula)?));
        }
        signals.sort_by_key(|&(place, _)| place);
        Ok(signals.into_iter().map(|(_, signal)| signal).collect())
    }
}

impl LoadArguments {
    pub(super) fn has_table(&self) -> bool {
        [&self.load_history, &self.ground_motion, &self.suite, &self.prescribe_history]
            .iter()
            .any(|files| !files.is_empty())
    }

    pub(super) fn apply(
        &self,
        matches: &ArgMatches,
        reader: &mut Reader,
        system: &System,
        mut question: Question,
    ) -> Result<(Question, u32)> {
        let mut inputs = LoadReader { reader, matches, checksum: crc32fast::Hasher::new() };
        let signals = inputs.signals(
            "load",
            "--load-vector",
            self.load_vector.len(),
            &self.load_history,
            &self.load_expr,
        )?;
        let mut vectors = Vec::new();
        for (path, signal) in self.load_vector.iter().zip(signals) {
            let vector = read_vector(inputs.reader, path, system)?;
            question = question.load(vector.clone(), signal);
            vectors.push(vector);
        }
        let motions = self.ground_motion.len();
        ensure!(
            [0, motions.max(1)].contains(&self.influence.len()),
            "give one --influence for each --ground-motion, or one for a --suite"
        );
        for index in 0..motions {
            let (scale, record) = self.record(&self.ground_motion, index, &mut inputs)?;
            let influence = self.influence(index, inputs.reader, system)?;
            vectors.push(ground_load(system, &influence, scale)?);
            question = question.ground_motion(&influence, scale, record);
        }
        if !self.suite.is_empty() {
            let records = (0..self.suite.len()).map(|index| self.record(&self.suite, index, &mut inputs));
            let records = records.collect::<Result<Vec<_>>>()?;
            question = question.suite(&self.influence(0, inputs.reader, system)?, records);
        }
        inputs.note(vectors.into_iter().flatten());
        for list in &self.fix {
            let unknowns =
                selection::unknowns(list, system.size(), inputs.reader.labels()).context("--fix")?;
            question = question.fix(&unknowns);
        }
        let signals = inputs.signals(
            "prescribe",
            "--prescribe",
            self.prescribe.len(),
            &self.prescribe_history,
            &self.prescribe_expr,
        )?;
        for (list, signal) in self.prescribe.iter().zip(signals) {
            let unknowns =
                selection::unknowns(list, system.size(), inputs.reader.labels()).context("--prescribe")?;
            inputs.note(unknowns.iter().map(|&i| i as f64));
            question = question.prescribe(&unknowns, signal);
        }
        Ok((question, inputs.checksum.finalize()))
    }

    /// The scale `S` and the acceleration `a(t)` of one of some files.
    fn record(
        &self,
        files: &[PathBuf],
        index: usize,
        inputs: &mut LoadReader<'_>,
    ) -> Result<(f64, Signal<'static>)> {
        let path = &files[index];
        ensure!(
            [0, 1, files.len()].contains(&self.motion_scale.len()),
            "give one --motion-scale, or one for each --ground-motion or file of the --suite"
        );
        let record = inputs.history(path)?;
        let scale = match self.motion_scale.get(index).or(self.motion_scale.first()) {
            Some(&scale) => scale,
            None if record.in_g => bail!(
                "{} is in units of g: pass --motion-scale with g in the model's units (9.80665 for m, 9806.65 for mm, 386.09 for in, 32.174 for ft)",
                path.display()
            ),
            None => 1.0,
        };
        ensure!(scale.is_finite(), "--motion-scale is {scale}");
        let peak = record.samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
        console::tell(format_args!(
            "ground motion {}: scale {scale}, so its peak is {} in the model's units",
            index + 1,
            (peak * scale.abs()) as f32
        ));
        Ok((scale, record.signal()?))
    }

    fn influence(&self, index: usize, reader: &mut Reader, system: &System) -> Result<Vec<f64>> {
        if let Some(path) = self.influence.get(index) {
            return read_vector(reader, path, system);
        }
        let labels = reader.labels().unwrap_or_default();
        if labels.iter().any(|label| label.dof() != labels[0].dof()) {
            console::warn("without --influence, the ground moves along every dof at once, rotations too");
        }
        Ok(vec![1.0; system.size()])
    }
}
