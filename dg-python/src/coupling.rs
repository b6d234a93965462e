//! The load that another program gives to an integrator, for one stretch of time after another.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::matrix::copied;

/// Linear between its ends, and constant beyond them.
struct Ramp {
    start: f64,
    end: f64,
    first: Vec<f64>,
    last: Vec<f64>,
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

    fn set(&self, start: f64, end: f64, first: PyReadonlyArray1<'_, f64>, last: PyReadonlyArray1<'_, f64>) {
        *self.ramp() = Some(Ramp { start, end, first: copied(&first), last: copied(&last) });
    }

    fn clear(&self) {
        *self.ramp() = None;
    }
}

impl Coupling {
    fn ramp(&self) -> MutexGuard<'_, Option<Ramp>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add_to(&self, time: f64, load: &mut [f64]) {
        let Some(Ramp { start, end, first, last }) = &*self.ramp() else { return };
        let share = if end > start { ((time - start) / (end - start)).clamp(0.0, 1.0) } else { 0.0 };
        for ((force, first), last) in load.iter_mut().zip(first).zip(last) {
            *force += first + share * (last - first);
        }
    }
}
