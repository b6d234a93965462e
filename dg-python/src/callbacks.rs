//! The user's functions, and how their exceptions reach the caller.
//!
//! Most callbacks of the library cannot fail. So the first exception is kept, and that call and all later ones give NaN,
//! which ends the work. The exception then takes the place of the work's own outcome.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use dg_runtime::{CallbackResult, Event, Force, Tangent};
use numpy::{PyReadonlyArray1, ToPyArray};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::errors::Result;
use crate::matrix::Matrix;
use crate::work::{TIME_SLICE, detached};

pub(crate) const FAILED: &str = "a callback has failed";

#[derive(Default)]
struct Shared {
    is_raised: AtomicBool,
    /// The first exception.
    first: Mutex<Option<PyErr>>,
    /// The calls that have begun and not ended.
    calls: AtomicUsize,
}

/// The state that the callbacks of one run or integrator share. _callbacks.py checks what each of them returns.
#[pyclass(frozen, module = "dgtime._native")]
#[derive(Clone, Default)]
pub(crate) struct Callbacks(Arc<Shared>);

#[pymethods]
impl Callbacks {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Cancels the run on another thread, as if a callback had raised `KeyboardInterrupt`.
    fn cancel(&self) {
        self.keep(PyKeyboardInterrupt::new_err(()));
    }

    /// Whether a callback is running. Once this is false after `cancel`, the cancelled work starts no other.
    fn is_busy(&self) -> bool {
        self.0.calls.load(Ordering::SeqCst) > 0
    }
}

pub(crate) fn write(vector: &Bound<'_, PyAny>, values: &mut [f64]) -> PyResult<()> {
    let vector: PyReadonlyArray1<'_, f64> = vector.extract()?;
    values.iter_mut().zip(vector.as_array()).for_each(|(value, own)| *value = *own);
    Ok(())
}

fn at_state<'py>(
    py: Python<'py>,
    function: &Py<PyAny>,
    t: f64,
    u: &[f64],
    v: &[f64],
) -> PyResult<Bound<'py, PyAny>> {
    function.bind(py).call1((t, u.to_pyarray(py), v.to_pyarray(py)))
}

impl Callbacks {
    fn keep(&self, error: PyErr) {
        self.0.first.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.0.is_raised.store(true, Ordering::SeqCst);
    }

    fn is_raised(&self) -> bool {
        self.0.is_raised.load(Ordering::SeqCst)
    }

    pub(crate) fn call<T>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        self.0.calls.fetch_add(1, Ordering::SeqCst);
        let value = if self.is_raised() { None } else { Python::try_attach(callback) };
        self.0.calls.fetch_sub(1, Ordering::SeqCst);
        value?.map_err(|error| self.keep(error)).ok()
    }

    /// Does work without the GIL. An exception that a callback raises in it replaces its outcome, and is then cleared.
    pub(crate) fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let outcome = detached(py, work);
        self.0.is_raised.store(false, Ordering::SeqCst);
        let exception = self.0.first.lock().unwrap_or_else(PoisonError::into_inner).take();
        exception.map_or(outcome, |exception| Err(exception.into()))
    }

    /// A hook for the library to poll. It fails after an exception, and lets Python handle signals once per time slice.
    pub(crate) fn interruption(&self) -> impl Fn() -> CallbackResult + Send + Sync + use<> {
        let callbacks = self.clone();
        let last_check = Mutex::new(Instant::now());
        move || {
            let mut last_check = last_check.lock().unwrap_or_else(PoisonError::into_inner);
            if last_check.elapsed() > TIME_SLICE {
                callbacks.call(|py| py.check_signals());
                *last_check = Instant::now();
            }
            if callbacks.is_raised() { Err(FAILED.into()) } else { Ok(()) }
        }
    }

    pub(crate) fn scalar(&self, function: Py<PyAny>) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let callbacks = self.clone();
        move |t| callbacks.call(|py| function.bind(py).call1((t,))?.extract()).unwrap_or(f64::NAN)
    }

    pub(crate) fn load(&self, function: Py<PyAny>) -> impl Fn(f64, &mut [f64]) + Send + Sync + use<> {
        let callbacks = self.clone();
        move |t, values| {
            if callbacks.call(|py| write(&function.bind(py).call1((t,))?, values)).is_none() {
                values.fill(f64::NAN);
            }
        }
    }

    pub(crate) fn event(&self, function: Py<PyAny>) -> Event<'static> {
        let callbacks = self.clone();
        Event::new(move |t, u, v| {
            callbacks.call(|py| at_state(py, &function, t, u, v)?.extract()).unwrap_or(f64::NAN)
        })
    }

    pub(crate) fn force(&self, function: Py<PyAny>, tangent: Option<Py<PyAny>>) -> Force<'static> {
        let callbacks = self.clone();
        let force = Force::new(move |t, u, v, values| {
            callbacks
                .call(|py| write(&at_state(py, &function, t, u, v)?, values))
                .ok_or_else(|| FAILED.into())
        });
        let Some(tangent) = tangent else { return force };
        let callbacks = self.clone();
        force.with_tangent(move |t, u, v| {
            let matrices =
                |py: Python<'_>| at_state(py, &tangent, t, u, v)?.extract::<[Option<Py<Matrix>>; 2]>();
            let matrices = callbacks.call(matrices).ok_or(FAILED)?;
            let [stiffness, damping] = matrices.map(|matrix| matrix.map(|matrix| matrix.get().0.clone()));
            let tangent = stiffness.map(Tangent::stiffness).unwrap_or_default();
            Ok(damping.into_iter().fold(tangent, Tangent::with_damping))
        })
    }
}
