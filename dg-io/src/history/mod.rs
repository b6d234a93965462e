//! Values over time: the strong-motion records of agencies, and plain tables.

mod agencies;
mod columns;
mod headers;
mod layout;
mod plain;
mod record;
mod scale;
mod titles;

use dg_runtime::wording::Setting;
use dg_runtime::{Field, Signal};

use self::columns::Columns;
use self::plain::Request;
use self::record::Record;
pub use self::scale::{Purpose, Stated};
use crate::doubt::{Advice, Doubt};
use crate::error::{Fault, Parsed};
use crate::formats::{self, Content};
use crate::settings::Settings;
use crate::source::Source;
use crate::table;
use crate::units::{RecordUnit, TimeUnit};

/// The relative difference below which two spacings count as equal, given the digits of the times.
const SAME_SPACING: f64 = 1e-3;

/// Samples of a signal, with times that do not decrease.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// Each time with its value.
    pub samples: Vec<(f64, f64)>,
    /// The unit of the values, such as `g`, `cm` or `m/s2`, if the file states one of length or of motion.
    pub unit: Option<String>,
    field: Option<Field>,
    needs_scale: bool,
}

impl History {
    /// The signal that is linear between the samples and zero outside them, as [`Signal::table`].
    pub fn signal(&self) -> dg_runtime::Result<Signal<'static>> {
        Signal::table(self.samples.iter().copied())
    }

    /// What the file has stated, to [check](Stated::check) against a purpose.
    pub fn stated(&self) -> Stated<'_> {
        Stated { unit: self.unit.as_deref(), field: self.field, needs_scale: self.needs_scale }
    }
}

/// Reads a record from a file of matrices. A `part` such as `motion:3` names a matrix, a column, or both.
fn from_matrices(variables: formats::Variables, part: Option<&str>, settings: Settings) -> Parsed<Record> {
    let is_column = |word: &str| word.parse::<usize>().is_ok();
    let (name, column) = match part.map(|part| (part, part.rsplit_once(':'))) {
        Some((_, Some((name, column)))) => (Some(name), Some(column)),
        Some((part, None)) if is_column(part) => (None, Some(part)),
        _ => (part, None),
    };
    let entries = formats::pick(variables, name)?;
    let request = Request { part: column, spacing: settings.history_dt, field: None, is_sheet: false };
    plain::from_columns(&Columns::from_matrix(&entries)?, request)
}

/// Reads a record with its description, and adds any warnings to `doubts`. Unless the purpose is a motion of another
/// field, an agency's record must hold accelerations.
pub(crate) fn parse(
    source: &Source,
    settings: Settings,
    purpose: Option<Purpose>,
    doubts: &mut Vec<Doubt>,
) -> Parsed<(History, String)> {
    let field = match purpose {
        Some(Purpose::Motion(field, _)) => Some(field),
        _ => None,
    };
    let mut record = match formats::recognise(source, settings)? {
        Content::Matrices(variables) => from_matrices(variables, source.part.as_deref(), settings)?,
        Content::Record(format, text) => {
            agencies::record(&format, &text, source.part.as_deref(), field.unwrap_or(Field::Acceleration))?
        }
        Content::Table { text, part, is_sheet } => {
            let request = Request { part, spacing: settings.history_dt, field, is_sheet };
            plain::from_table(table::parse(&text, 0, settings.decimal_comma)?, request)?
        }
    };
    record.resolve_unit(settings.record_unit, purpose == Some(Purpose::Load))?;
    record.into_history(settings.history_dt, doubts)
}

impl Record {
    /// Applies the unit that the user has `given`, or else refuses an ambiguous one. A load has no unit of motion, so
    /// it is refused only for an unclear factor.
    fn resolve_unit(&mut self, given: Option<RecordUnit>, is_load: bool) -> Parsed<()> {
        let metadata = &mut self.metadata;
        match (given, metadata.doubt.take()) {
            (Some(RecordUnit(unit)), _) if !is_load => {
                metadata.unit = unit;
                metadata.field = metadata.field.filter(|_| unit.is_none());
            }
            (None, Some(doubt)) if !is_load || metadata.has_unclear_factor => {
                let advice = Advice::pass(Setting::RecordUnit, &[]);
                return Err(doubt.advising([
                    advice.when("you know the unit of the values, such as g, g/100, cm/s2 or none")
                ]));
            }
            (_, Some(_)) => metadata.unit = None,
            (_, None) => {}
        }
        Ok(())
    }

    /// Converts the times to seconds and the values to their base unit, and describes the record.
    fn into_history(self, history_dt: Option<f64>, doubts: &mut Vec<Doubt>) -> Parsed<(History, String)> {
        let Self { kind, mut samples, time_unit, metadata } = self;
        if let Some(TimeUnit { name, per_second }) = time_unit.filter(|unit| unit.per_second != 1.0) {
            samples.iter_mut().for_each(|(time, _)| *time /= per_second);
            doubts.push(Doubt::TimesConverted { unit: name });
        }
        let divisor = metadata.unit.map_or(1.0, |unit| unit.divisor);
        samples.iter_mut().for_each(|(_, value)| *value /= divisor);
        let [(first, _), .., (last, _)] = samples[..] else {
            return Err(Fault::new("a history needs at least two samples"));
        };
        if first >= last || !last.is_finite() {
            return Err(Fault::new(format!("its times go from {first} to {last}")));
        }
        let spacing = (last - first) / (samples.len() - 1) as f64;
        if history_dt.is_some_and(|dt| (spacing / dt - 1.0).abs() > SAME_SPACING) {
            doubts.push(Doubt::OwnTimes { spacing });
        }
        let unit = metadata.unit.map(|unit| unit.to_string());
        let peak = samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
        if !peak.is_finite() {
            return Err(Fault::new("its scaled values overflow"));
        }
        let description = format!(
            "{kind}, {} samples from t = {first} to {}, peak {}{}",
            samples.len(),
            if first == 0.0 { (last as f32).to_string() } else { last.to_string() },
            peak as f32,
            unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default()
        );
        let field = metadata.unit.map(|unit| unit.field).or(metadata.field);
        Ok((History { samples, unit, field, needs_scale: metadata.needs_scale }, description))
    }
}
