//! What is told of a scheme, a model or a record without a run.

use dg_codegen::source::Language;
use dg_runtime::{Format, Method};
use pyo3::prelude::*;

use crate::errors::{Failure, Result};
use crate::matrix::{System, Vector, copied};
use crate::signal::pairs;
use crate::work::detached;

/// The family, the degree and the quadrature.
pub(crate) type Scheme = (String, usize, String);

pub(crate) fn method((family, degree, quadrature): &Scheme) -> Result<Method> {
    Ok(Method::new(family.parse()?, *degree, quadrature.parse()?)?)
}

/// As JSON.
#[pyfunction]
pub(crate) fn time_matrices(py: Python<'_>, scheme: Scheme, basis: &str) -> Result<String> {
    detached(py, || Ok(method(&scheme)?.with_basis(basis.parse()?).time_matrices().render(Format::Json)))
}

/// As JSON.
#[pyfunction]
pub(crate) fn analyze(py: Python<'_>, scheme: Scheme, goal: Option<[f64; 3]>) -> Result<String> {
    detached(py, || Ok(dg_cli::facts_of_scheme(method(&scheme)?, goal)?.to_string()))
}

#[pyfunction]
pub(crate) fn generate(py: Python<'_>, scheme: Scheme, lang: &str, name: Option<&str>) -> Result<String> {
    let language = lang.parse::<Language>().map_err(|error| Failure::Value(error.to_string()))?;
    detached(py, || {
        dg_codegen::source::generate(method(&scheme)?, language, name)
            .map_err(|error| Failure::Value(error.to_string()))
    })
}

/// As JSON, and the warnings.
#[pyfunction]
pub(crate) fn inspect(
    py: Python<'_>,
    system: &System,
    scheme: Scheme,
    dt: Option<f64>,
    modes: Option<usize>,
    influence: Option<Vector<'_>>,
) -> Result<(String, Vec<String>)> {
    let influence = influence.as_ref().map(copied);
    detached(py, || {
        let (facts, warnings) =
            dg_cli::facts_of_model(&system.0, method(&scheme)?, dt, modes, influence.as_deref())?;
        Ok((facts.to_string(), crate::keywords::texts(&warnings)))
    })
}

#[pyfunction]
pub(crate) fn rayleigh_for_ratio(ratio: f64, frequencies: [f64; 2]) -> Result<[f64; 2]> {
    Ok(dg_response::rayleigh_for_ratio(ratio, frequencies)?)
}

/// For each period, the displacement, the pseudo-velocity and the pseudo-acceleration.
#[pyfunction]
pub(crate) fn spectrum(
    py: Python<'_>,
    times: Vector<'_>,
    values: Vector<'_>,
    ratio: f64,
    periods: Vec<f64>,
    accuracy: f64,
) -> Result<Vec<[f64; 3]>> {
    let samples = pairs(&times, &values);
    let spectrum =
        detached(py, || Ok(dg_response::response_spectrum_to(&samples, ratio, &periods, accuracy)?))?;
    Ok(spectrum
        .iter()
        .map(|value| [value.displacement, value.pseudo_velocity, value.pseudo_acceleration])
        .collect())
}
