//! Runs computations without the GIL and in time slices, and turns their panics into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use dg_runtime::faer::{Par, set_global_parallelism};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{Result, numerical};

const BUG: &str = "this is a bug in dgtime";

/// How long work goes on before Python may handle its signals and show progress.
pub(crate) const TIME_SLICE: Duration = Duration::from_millis(100);

/// Calls `advance` until it returns false, or for one [`TIME_SLICE`]. Returns whether work is left.
pub(crate) fn run_time_slice(mut advance: impl FnMut() -> Result<bool>) -> Result<bool> {
    let start = Instant::now();
    while advance()? {
        if start.elapsed() > TIME_SLICE {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(crate) fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // faer would take rayon's global threads, which a forked process has lost. Runs have pools of their own.
    set_global_parallelism(Par::Seq);
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(numerical(format!("{BUG}: {}", message.unwrap_or("a panic"))))
    })
}

/// Locks a mutex, or fails at once. Waiting would deadlock if a callback used the run or integrator that called it.
pub(crate) fn try_lock<'a, T>(state: &'a Mutex<T>, name: &str) -> Result<MutexGuard<'a, T>> {
    state.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => {
            let message =
                format!("the {name} is at work, and cannot be used from its callbacks or another thread");
            PyRuntimeError::new_err(message).into()
        }
        TryLockError::Poisoned(_) => numerical(format!("{BUG}: the {name} has failed before")),
    })
}
