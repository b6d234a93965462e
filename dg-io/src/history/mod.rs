//! Values over time: tables, lists of values, and the strong-motion records of the PEER database.

mod columns;
mod lists;
mod peer;
mod record;
mod titles;
mod units;
mod words;

use dg_runtime::{Field, Signal};

use self::columns::Grid;
use self::record::{Record, plural};
use self::titles::Statement;
pub use self::units::doubt_about_scale;
use crate::error::{Fault, Parsed};
use crate::formats::{self, Content};
use crate::settings::Settings;
use crate::source::Source;
use crate::table::Table;

/// Spacings that differ by less than this share are the same, but for the digits of the times.
const SAME_SPACING: f64 = 1e-3;

const UNCLEAR: &str = "could be read in two ways, and is not applied";

/// Samples of a signal, with times that do not decrease.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// Each time with its value.
    pub samples: Vec<(f64, f64)>,
    /// Whether the file says that the values are in units of gravity.
    pub in_g: bool,
    /// That of the values, such as `g`, `cm` or `m/s2`, if the file states one of length or of motion.
    pub unit: Option<String>,
    /// For dg-python, which reads a record before it knows its use. What the file says that it holds.
    #[doc(hidden)]
    pub field: Option<Field>,
}

impl History {
    /// Linear between the samples and zero outside, as [`Signal::table`].
    pub fn signal(&self) -> dg_runtime::Result<Signal<'static>> {
        Signal::table(self.samples.iter().copied())
    }
}

pub(crate) struct Reading {
    pub(crate) history: History,
    pub(crate) description: String,
    pub(crate) warnings: Vec<String>,
}

/// A part such as `motion:3` names a matrix and one of its columns. Either may stand alone.
fn of_matrices(variables: formats::Variables, part: Option<&str>, settings: Settings) -> Parsed<Record> {
    let is_column = |word: &str| word.parse::<usize>().is_ok();
    let (name, column) = match part.map(|part| (part, part.rsplit_once(':'))) {
        Some((_, Some((name, column)))) => (Some(name), Some(column)),
        Some((part, None)) if is_column(part) => (None, Some(part)),
        _ => (part, None),
    };
    let entries = formats::pick(variables, name)?;
    Grid::of_matrix(&entries)?.record(&entries.description, column, settings.history_dt)
}

fn of_text(text: &str, part: Option<&str>, settings: Settings) -> Parsed<Record> {
    let table = Table::parse(text, 0, settings.decimal_comma);
    match lists::parse(text, table.as_ref().ok(), settings).filter(|_| part.is_none()) {
        Some(record) => record,
        None => {
            let (table, kind) = columns::without_frame(table?);
            Grid::of_table(&table)?.record(kind, part, settings.history_dt)
        }
    }
}

/// A file that says that it holds another field than the `wanted` one is refused. Without one, a PEER record must hold
/// accelerations.
pub(crate) fn parse(source: &Source, settings: Settings, wanted: Option<Field>) -> Parsed<Reading> {
    if let Some(dt) = settings.history_dt.filter(|dt| !(*dt > 0.0 && dt.is_finite())) {
        return Err(Fault::new(format!("--history-dt is {dt}, but must be positive and finite")));
    }
    let part = source.part.as_deref();
    let mut record = match formats::recognise(source, settings)? {
        Content::Matrices(variables) => of_matrices(variables, part, settings)?,
        Content::Bare(text) => match peer::parse(&text, wanted.unwrap_or(Field::Acceleration)) {
            Some(record) => formats::refuse_part(part).and(record)?,
            None => of_text(&text, part, settings)?,
        },
    };
    if let Some((held, wanted)) = record.statement.field.zip(wanted).filter(|(held, wanted)| held != wanted) {
        return Err(Fault::new(format!(
            "it says that it holds {}, but {} are wanted",
            plural(held),
            plural(wanted)
        )));
    }
    if record.statement.field.is_none() && wanted.is_some_and(|wanted| wanted != Field::Acceleration) {
        record.statement.unit = None;
    }
    record.in_seconds(settings.history_dt)
}

impl Record {
    fn in_seconds(self, history_dt: Option<f64>) -> Parsed<Reading> {
        let Self { kind, mut samples, statement } = self;
        let Statement { unit, field, time_unit, has_factor_of_time } = statement;
        let mut warnings = Vec::new();
        if has_factor_of_time {
            warnings.push(format!("the number beside the unit of its times {UNCLEAR}"));
        }
        if let Some((name, in_a_second)) = time_unit {
            samples.iter_mut().for_each(|(time, _)| *time /= in_a_second);
            warnings.push(format!(
                "its times are in {name}, and are turned into seconds; if the model counts in {name}, take the unit out of the file"
            ));
        }
        if let Some(unit) = &unit {
            match unit.parts {
                Some(parts) => samples.iter_mut().for_each(|(_, value)| *value /= parts),
                None => warnings.push(format!(
                    "the number beside its unit, {}, {UNCLEAR}; count any factor in the scale",
                    unit.name
                )),
            }
        }
        let [(first, _), .., (last, _)] = samples[..] else {
            return Err(Fault::new("a history needs at least two samples"));
        };
        if first == last || !last.is_finite() {
            return Err(Fault::new(format!("its times go from {first} to {last}")));
        }
        let spacing = (last - first) / (samples.len() - 1) as f64;
        if history_dt.is_some_and(|dt| (spacing / dt - 1.0).abs() > SAME_SPACING) {
            warnings.push(format!(
                "it has times of its own, {} apart, which --history-dt does not change",
                spacing as f32
            ));
        }
        let unit = unit.map(|unit| unit.name);
        let peak = samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
        let description = format!(
            "{kind}, {} samples from t = {first} to {}, peak {}{}",
            samples.len(),
            last as f32,
            peak as f32,
            unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default()
        );
        Ok(Reading {
            history: History { samples, in_g: unit.as_deref() == Some("g"), unit, field },
            description,
            warnings,
        })
    }
}
