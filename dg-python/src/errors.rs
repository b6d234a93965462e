//! Which exception stands for each error.

use dg_runtime::wording::Message;
use dg_runtime::{Error, MethodError};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::keywords::KEYWORDS;

mod python {
    pyo3::import_exception!(dgtime._errors, Error);
}

/// An error on its way to Python. It can be made without the interpreter.
pub(crate) enum Failure {
    /// Bad input.
    Value(String),
    Numerical(String),
    Memory(String),
    Python(PyErr),
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// What a word stands for among the `choices` of a keyword, or else its refusal.
pub(crate) fn chosen<T: Copy>(keyword: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    if let Some(&(_, value)) = choices.iter().find(|&&(word, _)| word == given) {
        return Ok(value);
    }
    let mut words: Vec<String> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
    let last = words.pop().unwrap_or_default();
    Err(Failure::Value(format!("`{keyword}` is '{given}', but must be {} or {last}", words.join(", "))))
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Value(message) => PyValueError::new_err(message),
            Failure::Numerical(message) => python::Error::new_err(message),
            Failure::Memory(message) => PyMemoryError::new_err(message),
            Failure::Python(error) => error,
        }
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<MethodError> for Failure {
    fn from(error: MethodError) -> Self {
        Self::Value(error.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::OutOfMemory { .. } => Self::Memory,
            Error::Singular { .. }
            | Error::NonFiniteLoad { .. }
            | Error::NonFiniteSolution { .. }
            | Error::NotConverged { .. }
            | Error::ToleranceUnreachable { .. }
            | Error::Callback(_)
            | Error::Solver(_) => Self::Numerical,
            _ => Self::Value,
        };
        kind(error.worded(&KEYWORDS))
    }
}

impl From<dg_response::Error> for Failure {
    fn from(error: dg_response::Error) -> Self {
        match error {
            dg_response::Error::Runtime(error) => error.into(),
            dg_response::Error::Invalid { reason, .. } => Self::Value(reason.worded(&KEYWORDS)),
            dg_response::Error::AnswerTooLarge { .. } => Self::Memory(error.worded(&KEYWORDS)),
            // The only sink here fails for want of memory. A callback's exception has its own way.
            dg_response::Error::Sink(error) => Self::Memory(error.to_string()),
            other => Self::Numerical(other.worded(&KEYWORDS)),
        }
    }
}

impl From<dg_io::Error> for Failure {
    fn from(error: dg_io::Error) -> Self {
        let dg_io::Error::Io { path, cause, .. } = &error else {
            return Self::Value(error.worded(&KEYWORDS));
        };
        // Windows's error codes are not the `errno` that Python expects.
        let Some(number) = cause.raw_os_error().filter(|_| cfg!(unix)) else {
            return Self::Python(std::io::Error::new(cause.kind(), error.to_string()).into());
        };
        let exception = |py: Python<'_>| {
            let reason: String = py.import("os")?.call_method1("strerror", (number,))?.extract()?;
            Ok(PyOSError::new_err((number, reason, path.clone().into_os_string())))
        };
        Self::Python(Python::attach(exception).unwrap_or_else(|error: PyErr| error))
    }
}
