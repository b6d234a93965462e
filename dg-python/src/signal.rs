//! Functions of time, in each form that the user can give.

use dg_runtime::Interpolation;
use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::errors::{Result, chosen};
use crate::matrix::Vector;

/// A `dgtime.Table` with one value for each time.
#[derive(FromPyObject)]
pub(crate) struct Table<'py> {
    t: Vector<'py>,
    values: Vector<'py>,
    interpolation: String,
}

/// The interpolation of this name.
pub(crate) fn interpolation(name: &str) -> Result<Interpolation> {
    chosen("interpolation", name, &Interpolation::NAMED)
}

impl Table<'_> {
    pub(crate) fn interpolation(&self) -> Result<Interpolation> {
        interpolation(&self.interpolation)
    }

    pub(crate) fn samples(&self) -> Vec<(f64, f64)> {
        self.t.as_array().iter().copied().zip(self.values.as_array().iter().copied()).collect()
    }
}

/// A formula, a `dgtime.Table` or a `dgtime.Function`.
#[derive(FromPyObject)]
pub(crate) enum Signal<'py> {
    Formula(String),
    Table(Table<'py>),
    Function { function: Py<PyAny>, derivative: Option<Py<PyAny>>, breakpoints: Vec<f64> },
}

impl Signal<'_> {
    pub(crate) fn build(self, callbacks: &Callbacks) -> Result<dg_runtime::Signal<'static>> {
        Ok(match self {
            Self::Formula(text) => dg_io::parse_signal(&text)?,
            Self::Table(table) => dg_runtime::Signal::interpolated(table.samples(), table.interpolation()?)?,
            Self::Function { function, derivative, breakpoints } => {
                let signal =
                    dg_runtime::Signal::new(callbacks.scalar(function)).with_breakpoints(breakpoints);
                let derivative = derivative.map(|derivative| callbacks.scalar(derivative));
                derivative.into_iter().fold(signal, dg_runtime::Signal::with_derivative)
            }
        })
    }
}

#[pyfunction]
pub(crate) fn check_interpolation(name: &str) -> Result<()> {
    interpolation(name).map(drop)
}

#[pyfunction]
pub(crate) fn check_formula(text: &str) -> Result<()> {
    Ok(dg_io::parse_signal(text).map(drop)?)
}
