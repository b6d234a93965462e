//! The flags for loads, ground motion and held unknowns.

use std::iter::zip;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use dg_io::{History, Purpose};
use dg_response::{Case, Question};
use dg_runtime::{Field, Interpolation, Signal, Weights};

use super::inputs::Inputs;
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
    /// How the samples of tables and records are joined: by straight lines, or by a cubic spline [default: linear]
    #[arg(long, value_parser = Interpolation::NAMED.map(|(name, _)| name))]
    pub(super) interpolation: Option<String>,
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
    /// A record of the prescribed unknowns' acceleration, which is integrated exactly from rest
    #[arg(long, value_name = "F")]
    prescribe_acceleration: Vec<PathBuf>,
}

/// The records of a `--suite`, each with its scale, and the direction that they share.
pub(super) struct Records {
    influence: Vec<f64>,
    scaled: Vec<(f64, Signal<'static>)>,
}

/// A record's `--motion-scale`, if it has one.
type Scale = Option<f64>;

/// Merges several flags' items into command-line order. `flags` pairs each flag's id with one item for each value.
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

impl Inputs<'_> {
    fn hash_samples(&mut self, history: &History) {
        self.hash(history.samples.iter().flat_map(|&(time, value)| [time, value]));
        if self.interpolation != Interpolation::Linear {
            self.checksum.update(b"cubic");
        }
    }

    fn formula(&mut self, formula: &str) -> Result<Signal<'static>> {
        self.checksum.update(formula.replace(' ', "").as_bytes());
        Ok(dg_io::parse_signal(formula)?)
    }

    fn load_history(&mut self, path: &Path) -> Result<Signal<'static>> {
        let history = self.reader.record(path, Purpose::Load)?;
        self.hash_samples(&history);
        Ok(Signal::interpolated(history.samples, self.interpolation)?)
    }

    /// Reads ground motion, or suite record, number `index`. Returns its scale and its unscaled acceleration.
    fn ground_record(&mut self, index: usize, path: &Path, scale: Scale) -> Result<(f64, Signal<'static>)> {
        let record = self.reader.record(path, Purpose::Motion(Field::Acceleration, scale))?;
        self.hash_samples(&record);
        let scale = scale.unwrap_or(1.0);
        let peak = record.samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
        console::tell(format_args!(
            "ground motion {}: scale {scale}, so its peak is {} in the model's units",
            index + 1,
            (peak * scale.abs()) as f32
        ));
        Ok((scale, Signal::interpolated(record.samples, self.interpolation)?))
    }

    fn prescribed_record(&mut self, path: &Path, field: Field, scale: Scale) -> Result<Signal<'static>> {
        let mut record = self.reader.record(path, Purpose::Motion(field, scale))?;
        let scale = scale.unwrap_or(1.0);
        record.samples.iter_mut().for_each(|(_, value)| *value *= scale);
        self.hash_samples(&record);
        if field == Field::Displacement {
            return Ok(Signal::interpolated(record.samples, self.interpolation)?);
        }
        self.checksum.update(b"acceleration");
        Ok(Signal::from_interpolated_accelerations(record.samples, self.interpolation)?)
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

    /// The scale of each ground motion, then of each prescribed acceleration, then of each prescribed displacement.
    /// A single `--motion-scale` serves all accelerations, or the displacements if there are no accelerations.
    fn scales(&self) -> Result<Vec<Scale>> {
        let given = &self.motion_scale;
        if let Some(scale) = given.iter().find(|scale| !scale.is_finite()) {
            bail!("--motion-scale is {scale}");
        }
        let accelerations = self.ground_motion.len() + self.suite.len() + self.prescribe_acceleration.len();
        let all = accelerations + self.prescribe_history.len();
        ensure!(
            given.is_empty() || all > 0,
            "--motion-scale needs a record to scale, such as a --ground-motion"
        );
        ensure!(
            [0, 1, accelerations, all].contains(&given.len()),
            "give one --motion-scale, or one for each --ground-motion or file of the --suite, then for each \
             --prescribe-acceleration, and then for each --prescribe-history"
        );
        let shared = if accelerations > 0 { accelerations } else { all };
        let scale =
            |index: usize| given.get(if given.len() == 1 && index < shared { 0 } else { index }).copied();
        Ok((0..all).map(scale).collect())
    }

    fn loads(&self, inputs: &mut Inputs<'_>) -> Result<Vec<(Vec<f64>, Signal<'static>)>> {
        let Self { load_vector, load_at, load_history, load_expr, .. } = self;
        let [vectors, signals] = [load_vector.len() + load_at.len(), load_history.len() + load_expr.len()];
        ensure!(
            vectors == signals,
            "each --load-vector or --load-at needs one --load-history or --load-expr, and the reverse; there are {vectors} and {signals}"
        );
        let tables = each(load_history, |path| inputs.load_history(path))?;
        let formulas = each(load_expr, |formula| inputs.formula(formula))?;
        let files = each(load_vector, |path| read_vector(inputs.reader, path, &inputs.system))?;
        let points = each(load_at, |list| inputs.numbering.point_load(list).context("--load-at"))?;
        let vectors = in_order(&inputs.matches, [("load_vector", files), ("load_at", points)]);
        let signals = in_order(&inputs.matches, [("load_history", tables), ("load_expr", formulas)]);
        Ok(vectors.into_iter().zip(signals).collect())
    }

    /// The influence vector of each `--ground-motion`, or the single one that all records of a `--suite` share.
    fn influences(&self, inputs: &mut Inputs<'_>) -> Result<Vec<Vec<f64>>> {
        let wanted = self.ground_motion.len() + self.suite.len().min(1);
        let files = each(&self.influence, |path| read_vector(inputs.reader, path, &inputs.system))?;
        let lists = each(&self.direction, |list| direction_of(list, &inputs.numbering))?;
        let given = in_order(&inputs.matches, [("influence", files), ("direction", lists)]);
        if given.is_empty() && wanted > 0 {
            ensure!(inputs.system.size() == 1, NO_DIRECTION);
            return Ok(vec![vec![1.0]; wanted]);
        }
        ensure!(
            given.len() == wanted,
            "give one --influence or --direction for each --ground-motion, or one for a --suite"
        );
        Ok(given)
    }

    /// Adds the prescribed motions. `scales` has those of the accelerations, and then those of the displacements.
    fn prescribe(&self, case: Case, inputs: &mut Inputs<'_>, scales: &[Scale]) -> Result<Case> {
        let Self { prescribe, prescribe_history, prescribe_expr, prescribe_acceleration, .. } = self;
        let signals = prescribe_history.len() + prescribe_expr.len() + prescribe_acceleration.len();
        ensure!(
            prescribe.len() == signals,
            "each --prescribe needs one --prescribe-history, --prescribe-expr or --prescribe-acceleration, and the reverse; there are {} and {signals}",
            prescribe.len()
        );
        let tables =
            each(zip(prescribe_history, &scales[prescribe_acceleration.len()..]), |(path, &scale)| {
                inputs.prescribed_record(path, Field::Displacement, scale)
            })?;
        let formulas = each(prescribe_expr, |formula| inputs.formula(formula))?;
        let records = each(zip(prescribe_acceleration, scales), |(path, &scale)| {
            inputs.prescribed_record(path, Field::Acceleration, scale)
        })?;
        let flags = [
            ("prescribe_history", tables),
            ("prescribe_expr", formulas),
            ("prescribe_acceleration", records),
        ];
        let lists = each(prescribe, |list| inputs.numbering.unknowns(list).context("--prescribe"))?;
        inputs.hash(lists.iter().flatten().map(|&unknown| unknown as f64));
        let supports = zip(lists, in_order(&inputs.matches, flags));
        Ok(supports.fold(case, |case, (unknowns, signal)| case.prescribe(&unknowns, signal)))
    }

    /// Reads the loads, which `inputs.matches` must be the flags of. Returns them as a case, and any suite beside that.
    pub(super) fn read(&self, inputs: &mut Inputs<'_>) -> Result<(Case, Option<Records>)> {
        let named =
            Interpolation::NAMED.into_iter().find(|&(name, _)| Some(name) == self.interpolation.as_deref());
        inputs.interpolation = named.map_or(inputs.interpolation, |(_, interpolation)| interpolation);
        let scales = self.scales()?;
        let mut case = Case::new();
        let mut vectors = Vec::new();
        for (vector, signal) in self.loads(inputs)? {
            case = case.load(&vector, signal);
            vectors.push(vector);
        }

        let influences = self.influences(inputs)?;
        // `--ground-motion` and `--suite` exclude each other, so one of the chained lists is empty.
        let paths = self.ground_motion.iter().chain(&self.suite).enumerate();
        let mut records =
            each(paths, |(index, path)| inputs.ground_record(index, path, scales[index]))?.into_iter();
        let prescribed_scales = &scales[records.len()..];
        let mut suite = None;
        for influence in influences {
            if !self.suite.is_empty() {
                suite = Some(Records { influence, scaled: records.by_ref().collect() });
            } else if let Some((scale, record)) = records.next() {
                let inertia = inputs.system.product(Weights::MASS, &influence)?;
                vectors.push(inertia.into_iter().map(|force| -scale * force).collect());
                case = case.ground_motion(&influence, scale, record);
                case = inputs
                    .numbering
                    .support_inertia(&influence)
                    .into_iter()
                    .fold(case, Case::support_inertia);
            }
        }
        vectors.into_iter().for_each(|vector| inputs.hash(vector));
        Ok((self.prescribe(case, inputs, prescribed_scales)?, suite))
    }

    pub(super) fn apply(&self, mut question: Question, inputs: &mut Inputs<'_>) -> Result<Question> {
        let (case, suite) = self.read(inputs)?;
        question = question.loads(case);
        if let Some(Records { influence, scaled }) = suite {
            let inertia = inputs.numbering.support_inertia(&influence);
            question =
                inertia.into_iter().fold(question.suite(&influence, scaled), Question::support_inertia);
        }
        for list in &self.fix {
            question = question.fix(&inputs.numbering.unknowns(list).context("--fix")?);
        }
        Ok(question)
    }
}
