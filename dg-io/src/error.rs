//! What can be wrong with a file.

use std::path::{Path, PathBuf};

use dg_runtime::wording::{Message, Rust, Vocabulary};

use crate::doubt::{Advice, Doubt};

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file.
    #[non_exhaustive]
    Io { path: PathBuf, cause: std::io::Error },
    /// The content of a file is wrong, or ambiguous. The `line` counts from 1, and is known if one line of a text is to
    /// blame. The `advice` has the settings that can resolve an ambiguity.
    #[non_exhaustive]
    Content { path: PathBuf, line: Option<usize>, reason: String, advice: Vec<Advice> },
    /// A record does not fit the purpose that it is read for.
    #[non_exhaustive]
    Record { path: PathBuf, doubt: Doubt },
    /// A file can be read neither as a matrix nor as a record, for these two reasons.
    #[non_exhaustive]
    Unrecognised { as_matrix: Box<Error>, as_record: Box<Error> },
    /// A formula cannot be understood from the character `column` on, which counts from 1.
    #[non_exhaustive]
    Formula { text: String, column: usize, reason: String },
    /// A text is not a [unit](crate::RecordUnit).
    #[non_exhaustive]
    Unit { text: String },
    /// A list of unknowns cannot be understood, or does not fit the model.
    #[non_exhaustive]
    List { reason: String, advice: Vec<Advice> },
}

impl Message for Error {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        let advised = |reason: &String, advice: &[Advice]| {
            advice.iter().fold(reason.clone(), |text, advice| text + &advice.worded(face))
        };
        match self {
            Self::Io { path, cause } => format!("{}: {cause}", path.display()),
            Self::Content { path, line, reason, advice } => {
                let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
                format!("{}{line}: {}", path.display(), advised(reason, advice))
            }
            Self::Record { path, doubt } => format!("{}: it {}", path.display(), doubt.worded(face)),
            Self::Unrecognised { as_matrix, as_record } => {
                match [as_matrix, as_record].map(|error| error.worded(face)) {
                    [first, second] if first == second => first,
                    [first, second] => format!("as a matrix, {first}; as a record, {second}"),
                }
            }
            Self::Formula { text, column, reason } => {
                format!("in `{}`, at character {column}: {reason}", excerpt(text, *column))
            }
            Self::Unit { text } => {
                format!(
                    "`{text}` is no unit of a record: give one such as g, g/100, cm/s2, m/s or mm, or none"
                )
            }
            Self::List { reason, advice } => advised(reason, advice),
        }
    }
}

/// The part of a long formula around the character `column`, with dots where it is cut.
fn excerpt(text: &str, column: usize) -> String {
    const SHOWN: usize = 60;
    let length = text.chars().count();
    let first = column.saturating_sub(SHOWN / 2).min(length.saturating_sub(SHOWN));
    let dots = |is_cut: bool| if is_cut { ".." } else { "" };
    let shown: String = text.chars().skip(first).take(SHOWN).collect();
    format!("{}{shown}{}", dots(first > 0), dots(first + SHOWN < length))
}

impl Error {
    pub(crate) fn list(reason: impl Into<String>) -> Self {
        Self::List { reason: reason.into(), advice: Vec::new() }
    }

    pub(crate) fn io(path: &Path, cause: std::io::Error) -> Self {
        Self::Io { path: path.to_owned(), cause }
    }
}

/// An [`Error::Content`] from a parser, which does not know the file's name.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) line: Option<usize>,
    pub(crate) reason: String,
    pub(crate) advice: Vec<Advice>,
}

pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self { line: None, reason: reason.into(), advice: Vec::new() }
    }

    pub(crate) fn advising(mut self, advice: impl IntoIterator<Item = Advice>) -> Self {
        self.advice.extend(advice);
        self
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error::Content { path: path.to_owned(), line: self.line, reason: self.reason, advice: self.advice }
    }
}
