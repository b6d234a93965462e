//! Everything that can go wrong.

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a question was refused, or its run stopped. An accuracy that was not reached is no error: the
/// best answer is given, and its [`Evidence`](crate::Evidence) says so.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model, a load or a step was refused.
    #[error(transparent)]
    Runtime(#[from] dg_runtime::Error),
    /// The question has no answer as it is put.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong, and what to do. A word in backticks is a method of [`Question`](crate::Question).
        reason: String,
    },
    /// An output overflowed.
    #[error("the results are not finite at t = {time}: the system is unstable, or its numbers overflow")]
    #[non_exhaustive]
    NonFinite {
        /// When.
        time: f64,
    },
    /// The rows of an answer do not fit in memory.
    #[error(
        "the answer needs {:.1} GB, but only {:.1} GB are free: ask for fewer unknowns, fields or times",
        *needed as f64 / 1e9,
        *available as f64 / 1e9
    )]
    #[non_exhaustive]
    AnswerTooLarge {
        /// The bytes of the answer.
        needed: usize,
        /// The bytes of free memory.
        available: usize,
    },
    /// The [`Sink`](crate::Sink) failed, with this error of its own.
    #[error(transparent)]
    Sink(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    pub(crate) fn invalid(reason: impl Into<String>) -> Self {
        Self::Invalid { reason: reason.into() }
    }
}

/// Refuses a question unless a condition holds.
pub(crate) fn require(condition: bool, reason: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::invalid(reason())) }
}
