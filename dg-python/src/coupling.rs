//! The load that another program gives to an integrator, for one stretch of time after another.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

/// Linear between its ends, and constant beyond them.
pub(crate) struct Ramp {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) first: Vec<f64>,
    pub(crate) last: Vec<f64>,
}

/// Zero unless it is set. Its clones share the load.
#[pyclass(frozen, module = "dgtime._native")]
#[derive(Clone, Default)]
pub(crate) struct Coupling(Arc<Mutex<Option<Ramp>>>);

#[pymethods]
impl Coupling {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

impl Coupling {
    fn ramp(&self) -> MutexGuard<'_, Option<Ramp>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set(&self, ramp: Option<Ramp>) {
        *self.ramp() = ramp;
    }

    pub(crate) fn add_to(&self, time: f64, load: &mut [f64]) {
        let Some(Ramp { start, end, first, last }) = &*self.ramp() else { return };
        let share = if end > start { ((time - start) / (end - start)).clamp(0.0, 1.0) } else { 0.0 };
        for ((force, first), last) in load.iter_mut().zip(first).zip(last) {
            *force += first + share * (last - first);
        }
    }
}
