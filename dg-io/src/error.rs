//! What can be wrong with a file.

use std::path::{Path, PathBuf};

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        cause: std::io::Error,
    },
    /// The content is wrong, or ambiguous.
    #[error("{}{}: {reason}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Content {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, if the file is text and one line is to blame.
        line: Option<usize>,
        /// What is wrong.
        reason: String,
    },
    /// A formula cannot be understood.
    #[error("in `{}`, at character {column}: {reason}", excerpt(text, *column))]
    #[non_exhaustive]
    Formula {
        /// The formula.
        text: String,
        /// Where, counted from 1.
        column: usize,
        /// What is wrong.
        reason: String,
    },
    /// A text is no [unit](crate::RecordUnit).
    #[error("`{text}` is no unit of a record: give one such as g, g/100, cm/s2, m/s or mm, or none")]
    #[non_exhaustive]
    Unit {
        /// The text.
        text: String,
    },
    /// A list of unknowns cannot be understood, or does not fit the model.
    #[error("{reason}")]
    #[non_exhaustive]
    List {
        /// What is wrong.
        reason: String,
    },
}

/// The characters around a column.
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
        Self::List { reason: reason.into() }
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
}

pub(crate) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self { line: None, reason: reason.into() }
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error::Content { path: path.to_owned(), line: self.line, reason: self.reason }
    }
}
