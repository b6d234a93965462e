//! Ambiguities in a file, and the settings that resolve them.

use std::path::PathBuf;

use dg_runtime::Field;
use dg_runtime::wording::{Message, Rust, Setting, Vocabulary};

/// A setting that can resolve an ambiguous file. Its message is a clause that follows the error's reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// The setting to pass.
    pub setting: Setting,
    /// The values of the setting that fit here; empty unless the setting is a choice among words.
    pub choices: &'static [&'static str],
    /// The case in which the advice holds, if it does not always.
    pub condition: Option<&'static str>,
}

impl Advice {
    pub(crate) const DECIMAL_COMMA: Self =
        Self::pass(Setting::DecimalComma, &[]).when("the commas are decimal marks");

    pub(crate) const fn pass(setting: Setting, choices: &'static [&'static str]) -> Self {
        Self { setting, choices, condition: None }
    }

    pub(crate) const fn when(self, condition: &'static str) -> Self {
        Self { condition: Some(condition), ..self }
    }
}

impl Message for Advice {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        let choices: Vec<String> = self.choices.iter().map(|word| face.choice(self.setting, word)).collect();
        let setting = if choices.is_empty() { face.name(self.setting) } else { choices.join(" or ") };
        match self.condition {
            Some(condition) => format!("; if {condition}, pass {setting}"),
            None => format!(": pass {setting}"),
        }
    }
}

/// What is doubtful about a matrix or a record. Its message is a clause that follows the name of the matrix or record.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Doubt {
    /// A matrix has only one triangle, and was taken as it is.
    Triangular,
    /// A record's times were turned from this `unit` into seconds.
    TimesConverted { unit: &'static str },
    /// A spacing was given for a record that has times, with another `spacing`.
    OwnTimes { spacing: f64 },
    /// The `spacing` that was given for a record is not positive and finite.
    InvalidSpacing { spacing: f64 },
    /// A record holds another field than the one that is wanted.
    OtherField { held: Field, wanted: Field },
    /// A record was given no scale, but its `unit` is very unlikely to be the model's.
    NoScale { unit: String },
    /// A record was given a `scale` that equals gravity, but its `unit` is not g.
    ScaleOfGravity { unit: String, scale: f64 },
    /// A record was given no scale, and its `unit` may not be the model's.
    ResponseInItsUnit { unit: String },
    /// A record in g is the history of a load.
    LoadInG,
}

pub(crate) fn plural(field: Field) -> &'static str {
    match field {
        Field::Displacement => "displacements",
        Field::Velocity => "velocities",
        _ => "accelerations",
    }
}

impl Message for Doubt {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        let motion_scale = face.name(Setting::MotionScale);
        match self {
            Self::Triangular => format!(
                "holds only one triangle; if the matrix is symmetric, pass {}",
                face.choice(Setting::Triangle, "symmetric")
            ),
            Self::TimesConverted { unit } => format!(
                "has times in {unit}, which are turned into seconds; if the model counts in {unit}, take the unit out of \
                 the file"
            ),
            Self::OwnTimes { spacing } => format!(
                "has times of its own, {} apart, which {} does not change",
                *spacing as f32,
                face.name(Setting::HistoryDt)
            ),
            Self::InvalidSpacing { spacing } => {
                format!(
                    "cannot be read with a {} of {spacing}, which must be positive and finite",
                    face.name(Setting::HistoryDt)
                )
            }
            Self::OtherField { held, wanted } => {
                format!("holds {}, but {} are wanted", plural(*held), plural(*wanted))
            }
            Self::NoScale { unit } if unit == "g" => format!(
                "is in units of g: pass {motion_scale} with g in the model's units (9.80665 for m, 9806.65 for mm, 386.09 \
                 for in, 32.174 for ft)"
            ),
            Self::NoScale { unit } => {
                format!("is in {unit}: pass {motion_scale} with 1 {unit} in the model's units")
            }
            Self::ScaleOfGravity { unit, scale } => format!(
                "is in {unit}, but its scale {scale} is that of a record in g: scale from {unit} to the model's units, or, \
                 if the file is wrong, pass {}",
                face.name(Setting::RecordUnit)
            ),
            Self::ResponseInItsUnit { unit } => format!(
                "is in {unit}, so its response is in {}: if the model has another unit of length, pass {motion_scale}",
                unit.trim_end_matches("/s2")
            ),
            Self::LoadInG => "is in units of g, so its load vector must hold that factor".into(),
        }
    }
}

/// A doubt about a file that was read nevertheless.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[non_exhaustive]
pub struct Warning {
    /// The file.
    pub path: PathBuf,
    /// What is doubtful.
    pub doubt: Doubt,
}

impl Message for Warning {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        format!("{}: it {}", self.path.display(), self.doubt.worded(face))
    }
}
