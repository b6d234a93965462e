//! Functions of time, in each form that the user can give.

use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::errors::Result;
use crate::matrix::Vector;

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Signal(pub(crate) dg_runtime::Signal<'static>);

pub(crate) fn pairs(first: &Vector<'_>, second: &Vector<'_>) -> Vec<(f64, f64)> {
    first.as_array().iter().copied().zip(second.as_array().iter().copied()).collect()
}

#[pymethods]
impl Signal {
    #[staticmethod]
    fn formula(text: &str) -> Result<Self> {
        Ok(Self(dg_io::parse_signal(text)?))
    }

    #[staticmethod]
    fn table(times: Vector<'_>, values: Vector<'_>) -> Result<Self> {
        Ok(Self(dg_runtime::Signal::table(pairs(&times, &values))?))
    }

    #[staticmethod]
    fn of_accelerations(times: Vector<'_>, values: Vector<'_>) -> Result<Self> {
        Ok(Self(dg_runtime::Signal::from_accelerations(pairs(&times, &values))?))
    }

    #[staticmethod]
    fn function(
        callbacks: &Callbacks,
        function: Py<PyAny>,
        derivative: Option<Py<PyAny>>,
        breakpoints: Vec<f64>,
    ) -> Self {
        let signal = dg_runtime::Signal::new(callbacks.scalar(function)).with_breakpoints(breakpoints);
        let derivative = derivative.map(|derivative| callbacks.scalar(derivative));
        Self(derivative.into_iter().fold(signal, dg_runtime::Signal::with_derivative))
    }
}
