//! Which exception stands for each error.

use dg_runtime::wording::Message;
use dg_runtime::{Error, MethodError};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::keywords::KEYWORDS;

mod python {
    pyo3::import_exception!(dgtime._errors, Error);
}

/// An exception on its way to Python. It can be made without the GIL, and `?` converts the library's errors to it.
pub(crate) struct Failure(pub(crate) PyErr);

pub(crate) fn bad_input(message: impl ToString) -> Failure {
    Failure(PyValueError::new_err(message.to_string()))
}

pub(crate) fn numerical(message: String) -> Failure {
    Failure(python::Error::new_err(message))
}

pub(crate) fn out_of_memory(message: String) -> Failure {
    Failure(PyMemoryError::new_err(message))
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// The value that the word `given` has among a keyword's `choices`, or else a `ValueError` that lists them.
pub(crate) fn chosen<T: Copy>(keyword: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    if let Some(&(_, value)) = choices.iter().find(|&&(word, _)| word == given) {
        return Ok(value);
    }
    let mut words: Vec<String> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
    let last = words.pop().unwrap_or_default();
    Err(bad_input(format!("`{keyword}` is '{given}', but must be {} or {last}", words.join(", "))))
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<MethodError> for Failure {
    fn from(error: MethodError) -> Self {
        bad_input(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::OutOfMemory { .. } => out_of_memory,
            Error::Singular { .. }
            | Error::NonFiniteLoad { .. }
            | Error::NonFiniteSolution { .. }
            | Error::NotConverged { .. }
            | Error::ToleranceUnreachable { .. }
            | Error::Stalled { .. }
            | Error::Callback(_)
            | Error::Solver(_) => numerical,
            _ => bad_input,
        };
        kind(error.worded(&KEYWORDS))
    }
}

impl From<dg_response::Error> for Failure {
    fn from(error: dg_response::Error) -> Self {
        match error {
            dg_response::Error::Runtime(error) => error.into(),
            dg_response::Error::Invalid { .. } => bad_input(error.worded(&KEYWORDS)),
            dg_response::Error::AnswerTooLarge { .. } => out_of_memory(error.worded(&KEYWORDS)),
            // `Rows` fails only for lack of memory. If a callback has raised, `Callbacks::run` replaces this error.
            dg_response::Error::Sink(error) => out_of_memory(error.to_string()),
            other => numerical(other.worded(&KEYWORDS)),
        }
    }
}

impl From<dg_io::Error> for Failure {
    fn from(error: dg_io::Error) -> Self {
        let dg_io::Error::Io { path, cause, .. } = &error else {
            return bad_input(error.worded(&KEYWORDS));
        };
        // Windows's error codes are not the `errno` that Python expects.
        let Some(number) = cause.raw_os_error().filter(|_| cfg!(unix)) else {
            return Self(std::io::Error::new(cause.kind(), error.to_string()).into());
        };
        let exception = |py: Python<'_>| {
            let reason: String = py.import("os")?.call_method1("strerror", (number,))?.extract()?;
            Ok(PyOSError::new_err((number, reason, path.clone().into_os_string())))
        };
        Self(Python::attach(exception).unwrap_or_else(|error: PyErr| error))
    }
}
