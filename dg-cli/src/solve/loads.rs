//! The flags for loads, ground motion and held unknowns.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use dg_io::{History, Numbering, Purpose, Reader};
use dg_response::Question;
use dg_runtime::{Field, Signal, System, Weights};

use super::scales::Scales;
use crate::console;
use crate::model::{direction_of, read_vector};
use crate::records::RecordArguments;

const NO_DIRECTION: &str = "a ground motion needs a --direction, such as '*:1' or a list of the unknowns that it \
    moves, or an --influence. If every unknown points along the motion, pass --direction all";

#[derive(clap::Args)]
#[command(next_help_heading = "Loads (each may be repeated; they add up)")]
pub(super) struct LoadArguments {
    /// A load vector; the first goes with the first --load-history or --load-expr, and so on
    #[arg(long, value_name = "F")]
    load_vector: Vec<PathBuf>,
    /// In place of a load vector, a force of 1 on each of these unknowns
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    load_at: Vec<String>,
    /// A table of t and value: linear between samples, zero outside; a repeated t is a jump; F:NAME or F:3 is one of several columns
    #[arg(long, value_name = "F")]
    load_history: Vec<PathBuf>,
    /// A formula in t, such as 'sin(2*pi*5*t)' or 'ricker(t-0.1, 15)'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    load_expr: Vec<String>,
    /// A ground acceleration a(t), as a table or a strong-motion record: f = -S a(t) M i
    #[arg(long, value_name = "F", group = "ground")]
    ground_motion: Vec<PathBuf>,
    /// Take each of these files in turn as the ground motion; --output is then a folder
    #[arg(long, value_name = "F", num_args = 1.., group = "ground")]
    pub(super) suite: Vec<PathBuf>,
    /// The vector i: each unknown's displacement when the ground moves by 1
    #[arg(long, value_name = "F", requires = "ground")]
    influence: Vec<PathBuf>,
    /// In place of that vector, the unknowns that the ground moves, such as '*:1', 1-10 or all
    #[arg(long, value_name = "LIST", requires = "ground", allow_hyphen_values = true)]
    direction: Vec<String>,
    /// The factor S to the model's units, also of prescribed records. A record in g needs it: 9.80665 for metres, 386.09 for inches
    #[arg(long, value_name = "S")]
    motion_scale: Vec<f64>,
    #[command(flatten)]
    pub(super) records: RecordArguments,
    /// Unknowns that stay at zero
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    fix: Vec<String>,
    /// Unknowns whose displacement is given by a --prescribe-history, --prescribe-expr or --prescribe-acceleration
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    prescribe: Vec<String>,
    /// A table of t and displacement, or a PEER .DT2 record
    #[arg(long, value_name = "F")]
    prescribe_history: Vec<PathBuf>,
    /// A formula for the displacement
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    prescribe_expr: Vec<String>,
    /// A record of their acceleration, which is integrated exactly from rest
    #[arg(long, value_name = "F")]
    prescribe_acceleration: Vec<PathBuf>,
}

/// Reads the parts of the loads, and sums them up so that a checkpoint can tell other loads.
struct LoadReader<'a> {
    arguments: &'a LoadArguments,
    matches: &'a ArgMatches,
    reader: &'a mut Reader,
    system: &'a System,
    numbering: &'a Numbering,
    scales: Scales,
    checksum: crc32fast::Hasher,
}

/// What the values of some flags stand for, in the order of the command line. Each flag comes with its own.
fn in_order<T, const FLAGS: usize>(matches: &ArgMatches, flags: [(&str, Vec<T>); FLAGS]) -> Vec<T> {
    let mut placed: Vec<(usize, T)> = Vec::new();
    for (flag, values) in flags {
        placed.extend(matches.indices_of(flag).into_iter().flatten().zip(values));
    }
    placed.sort_by_key(|&(place, _)| place);
    placed.into_iter().map(|(_, value)| value).collect()
}

fn each<S, T>(sources: impl IntoIterator<Item = S>, read: impl FnMut(S) -> Result<T>) -> Result<Vec<T>> {
    sources.into_iter().map(read).collect()
}

impl LoadReader<'_> {
    fn note(&mut self, values: impl IntoIterator<Item = f64>) {
        values.into_iter().for_each(|value| self.checksum.update(&value.to_le_bytes()));
    }

    fn note_samples(&mut self, history: &History) {
        self.note(history.samples.iter().flat_map(|&(time, value)| [time, value]));
    }

    fn formula(&mut self, formula: &str) -> Result<Signal<'static>> {
        self.checksum.update(formula.replace(' ', "").as_bytes());
        Ok(dg_io::parse_signal(formula)?)
    }

    fn load_history(&mut self, path: &Path) -> Result<Signal<'static>> {
        let history = self.reader.record(path, Purpose::Load)?;
        self.note_samples(&history);
        Ok(history.signal()?)
    }

    fn loads(&mut self) -> Result<Vec<(Vec<f64>, Signal<'static>)>> {
        let LoadArguments { load_vector, load_at, load_history, load_expr, .. } = self.arguments;
        let [vectors, signals] = [load_vector.len() + load_at.len(), load_history.len() + load_expr.len()];
        ensure!(
            vectors == signals,
            "each --load-vector or --load-at needs one --load-history or --load-expr, and the reverse; there are {vectors} and {signals}"
        );
        let tables = each(load_history, |path| self.load_history(path))?;
        let formulas = each(load_expr, |formula| self.formula(formula))?;
        let files = each(load_vector, |path| read_vector(self.reader, path, self.system))?;
        let points = each(load_at, |list| self.numbering.point_load(list).context("--load-at"))?;
        let vectors = in_order(self.matches, [("load_vector", files), ("load_at", points)]);
        let signals = in_order(self.matches, [("load_history", tables), ("load_expr", formulas)]);
        Ok(vectors.into_iter().zip(signals).collect())
    }

    /// One for each ground motion, or one for the suite.
    fn influences(&mut self) -> Result<Vec<Vec<f64>>> {
        let LoadArguments { influence, direction, ground_motion, suite, .. } = self.arguments;
        let wanted = ground_motion.len() + suite.len().min(1);
        let files = each(influence, |path| read_vector(self.reader, path, self.system))?;
        let lists = each(direction, |list| direction_of(list, self.numbering))?;
        let given = in_order(self.matches, [("influence", files), ("direction", lists)]);
        if given.is_empty() && wanted > 0 {
            ensure!(self.system.size() == 1, NO_DIRECTION);
            return Ok(vec![vec![1.0; self.system.size()]; wanted]);
        }
        ensure!(
            given.len() == wanted,
            "give one --influence or --direction for each --ground-motion, or one for a --suite"
        );
        Ok(given)
    }

    /// The scale `S` and the acceleration `a(t)` of the ground motion, or the record of the suite, with this index.
    fn ground_record(&mut self, index: usize, path: &Path) -> Result<(f64, Signal<'static>)> {
        let scale = self.scales.of_accelerations[index];
        let record = self.reader.record(path, Purpose::Motion(Field::Acceleration, scale))?;
        self.note_samples(&record);
        let scale = scale.unwrap_or(1.0);
        let peak = record.samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
        console::tell(format_args!(
            "ground motion {}: scale {scale}, so its peak is {} in the model's units",
            index + 1,
            (peak * scale.abs()) as f32
        ));
        Ok((scale, record.signal()?))
    }

    fn prescribed_record(
        &mut self,
        path: &Path,
        field: Field,
        scale: Option<f64>,
    ) -> Result<Signal<'static>> {
        let mut record = self.reader.record(path, Purpose::Motion(field, scale))?;
        let scale = scale.unwrap_or(1.0);
        record.samples.iter_mut().for_each(|(_, value)| *value *= scale);
        self.note_samples(&record);
        if field == Field::Displacement {
            return Ok(record.signal()?);
        }
        self.checksum.update(b"acceleration");
        Ok(Signal::from_accelerations(record.samples)?)
    }

    fn supports(&mut self) -> Result<Vec<(Vec<usize>, Signal<'static>)>> {
        let LoadArguments { prescribe, prescribe_history, prescribe_expr, prescribe_acceleration, .. } =
            self.arguments;
        let signals = prescribe_history.len() + prescribe_expr.len() + prescribe_acceleration.len();
        ensure!(
            prescribe.len() == signals,
            "each --prescribe needs one --prescribe-history, --prescribe-expr or --prescribe-acceleration, and the reverse; there are {} and {signals}",
            prescribe.len()
        );
        let first = self.scales.of_accelerations.len() - prescribe_acceleration.len();
        let tables = each(prescribe_history.iter().enumerate(), |(index, path)| {
            self.prescribed_record(path, Field::Displacement, self.scales.of_displacements[index])
        })?;
        let formulas = each(prescribe_expr, |formula| self.formula(formula))?;
        let records = each((first..).zip(prescribe_acceleration), |(index, path)| {
            self.prescribed_record(path, Field::Acceleration, self.scales.of_accelerations[index])
        })?;
        let flags = [
            ("prescribe_history", tables),
            ("prescribe_expr", formulas),
            ("prescribe_acceleration", records),
        ];
        let lists = each(prescribe, |list| self.numbering.unknowns(list).context("--prescribe"))?;
        self.note(lists.iter().flatten().map(|&unknown| unknown as f64));
        Ok(lists.into_iter().zip(in_order(self.matches, flags)).collect())
    }
}

impl LoadArguments {
    pub(super) fn has_table(&self) -> bool {
        let others = [&self.load_history, &self.prescribe_history, &self.prescribe_acceleration];
        self.has_ground_motion() || others.iter().any(|files| !files.is_empty())
    }

    pub(super) fn has_ground_motion(&self) -> bool {
        !(self.ground_motion.is_empty() && self.suite.is_empty())
    }

    /// Also returns their checksum. Checkpoints store it, so its parts keep their order.
    pub(super) fn apply(
        &self,
        matches: &ArgMatches,
        reader: &mut Reader,
        system: &System,
        numbering: &Numbering,
        mut question: Question,
    ) -> Result<(Question, crc32fast::Hasher)> {
        let accelerations = self.ground_motion.len() + self.suite.len() + self.prescribe_acceleration.len();
        let scales = Scales::new(&self.motion_scale, accelerations, self.prescribe_history.len())?;
        let checksum = crc32fast::Hasher::new();
        let mut inputs = LoadReader { arguments: self, matches, reader, system, numbering, scales, checksum };
        let mut vectors = Vec::new();
        for (vector, signal) in inputs.loads()? {
            question = question.load(vector.clone(), signal);
            vectors.push(vector);
        }
        let influences = inputs.influences()?;
        let with_supports = |question: Question, influence: &[f64]| {
            numbering.support_inertia(influence).into_iter().fold(question, Question::support_inertia)
        };
        for (index, (path, influence)) in self.ground_motion.iter().zip(&influences).enumerate() {
            let (scale, record) = inputs.ground_record(index, path)?;
            vectors.push(
                system.product(Weights::MASS, influence)?.into_iter().map(|force| -scale * force).collect(),
            );
            question = with_supports(question.ground_motion(influence, scale, record), influence);
        }
        if !self.suite.is_empty() {
            let records =
                each(self.suite.iter().enumerate(), |(index, path)| inputs.ground_record(index, path))?;
            question = with_supports(question.suite(&influences[0], records), &influences[0]);
        }
        inputs.note(vectors.into_iter().flatten());
        for list in &self.fix {
            question = question.fix(&numbering.unknowns(list).context("--fix")?);
        }
        for (unknowns, signal) in inputs.supports()? {
            question = question.prescribe(&unknowns, signal);
        }
        Ok((question, inputs.checksum))
    }
}
