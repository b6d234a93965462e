//! How errors and warnings become text.
//!
//! An error or a warning is a value with fields. Its text may name a [`Setting`] or count an unknown, and each *face*
//! of the library (Rust, Python, the command line) does that in its own way: `dg` writes `--sample-dt` and counts from
//! 1, where Rust writes `sample_dt` and counts from 0. So a [`Message`] is worded in a [`Vocabulary`]. `Display` uses
//! [`Rust`].
//!
//! ```
//! use dg_runtime::wording::{Message, Setting, Vocabulary};
//!
//! struct Dialog;
//!
//! impl Vocabulary for Dialog {
//!     fn name(&self, setting: Setting) -> String {
//!         format!("the box \"{}\"", setting.identifier())
//!     }
//!
//!     fn first_index(&self) -> usize {
//!         1
//!     }
//! }
//!
//! let error = dg_runtime::Error::singular(Some(0));
//! assert!(error.to_string().contains("at unknown 0"));
//! assert!(error.worded(&Dialog).contains("at unknown 1"));
//! ```

/// An input that a message can name. Most are methods of `dg_response::Question` or of `dg_io::Reader`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
#[allow(missing_docs, reason = "each is named as the input that it stands for")]
#[non_exhaustive]
pub enum Setting {
    Absolute,
    Accuracy,
    Cases,
    Check,
    DecimalComma,
    Direction,
    DofMap,
    Dt,
    Event,
    Fields,
    GroundMotion,
    HistoryDt,
    Influence,
    KeepEnergy,
    Layout,
    LoadTable,
    ModalDamping,
    Modes,
    MotionScale,
    Observe,
    PointLoad,
    RecordUnit,
    Resume,
    Route,
    SampleDt,
    SampleTimes,
    StaticStart,
    Suite,
    TEnd,
    Tolerance,
    Triangle,
    Unknowns,
    ZeroBased,
}

impl Setting {
    /// Every setting, for a test that a vocabulary names them all.
    pub const ALL: &[Self] = <Self as strum::VariantArray>::VARIANTS;

    /// The name in snake case, such as `sample_dt`.
    pub fn identifier(self) -> &'static str {
        self.into()
    }
}

/// How one face of the library, such as the command line, names settings and counts unknowns.
pub trait Vocabulary {
    /// What the user writes to give a setting.
    fn name(&self, setting: Setting) -> String;

    /// What the user writes to choose the value `word` for a setting, such as `dense` for the layout.
    fn choice(&self, setting: Setting, word: &str) -> String {
        format!("{} {word}", self.name(setting))
    }

    /// The number of the first unknown, row or link.
    fn first_index(&self) -> usize {
        0
    }
}

impl dyn Vocabulary + '_ {
    /// The number by which the user knows an index that counts from 0.
    pub fn number(&self, index: usize) -> usize {
        index.saturating_add(self.first_index())
    }

    /// A numbered thing, such as `row 7`.
    pub fn place(&self, noun: &str, index: usize) -> String {
        let origin = if self.first_index() == 0 { "" } else { " (counted from 1)" };
        format!("{noun} {}{origin}", self.number(index))
    }

    /// An entry of a matrix, such as `row 7, column 2`.
    pub fn entry(&self, row: usize, column: usize) -> String {
        format!("row {}, {}", self.number(row), self.place("column", column))
    }

    /// ` at unknown 7`, or nothing if no unknown is known.
    pub fn at_unknown(&self, unknown: Option<usize>) -> String {
        unknown.map(|unknown| format!(" at {}", self.place("unknown", unknown))).unwrap_or_default()
    }
}

/// The vocabulary of these crates: the names of methods, and indices from 0.
#[derive(Clone, Copy, Debug)]
pub struct Rust;

impl Vocabulary for Rust {
    fn choice(&self, setting: Setting, word: &str) -> String {
        format!("{} set to {word}", self.name(setting))
    }

    fn name(&self, setting: Setting) -> String {
        use Setting::{DecimalComma, HistoryDt, Layout, RecordUnit, Triangle, ZeroBased};
        match setting {
            Setting::DofMap => "a map to `read_labels`".to_owned(),
            Setting::MotionScale => "a scale".to_owned(),
            DecimalComma | HistoryDt | Layout | RecordUnit | Triangle | ZeroBased => {
                format!("`with_{}`", setting.identifier())
            }
            _ => format!("`{}`", setting.identifier()),
        }
    }
}

/// An error, a warning or a piece of advice.
pub trait Message {
    /// The text of the message, with settings named and indices counted as the vocabulary `face` does.
    fn worded(&self, face: &dyn Vocabulary) -> String;
}
