//! Reports on a scheme, a model or a record that need no run.

use dg_response::{Examination, Fact, SchemeReport, StepGoal, SuitePeaks};
use dg_runtime::{Method, TimeMatrix};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{Result, bad_input};
use crate::keywords::KEYWORDS;
use crate::matrix::{Vector, copied};
use crate::signal::Table;
use crate::system::System;
use crate::work::detached;

/// The family, the degree and the quadrature.
pub(crate) type Scheme = (String, usize, String);

pub(crate) fn method((family, degree, quadrature): &Scheme) -> Result<Method> {
    Ok(Method::new(family.parse()?, *degree, quadrature.parse()?)?)
}

fn object(py: Python<'_>, fact: Fact) -> PyResult<Bound<'_, PyAny>> {
    match fact {
        Fact::Missing => Ok(py.None().into_bound(py)),
        Fact::Flag(flag) => flag.into_bound_py_any(py),
        Fact::Count(count) => count.into_bound_py_any(py),
        Fact::Number(number) => number.into_bound_py_any(py),
        Fact::Rational(fraction) => fraction.into_bound_py_any(py),
        Fact::Text(text) => text.into_bound_py_any(py),
        Fact::List(facts) => facts
            .into_iter()
            .map(|fact| object(py, fact))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Fact::Record(facts) => {
            let record = PyDict::new(py);
            facts.into_iter().try_for_each(|(key, fact)| record.set_item(key, object(py, fact)?))?;
            Ok(record.into_any())
        }
    }
}

#[pyfunction]
pub(crate) fn time_matrices<'py>(py: Python<'py>, scheme: Scheme, basis: &str) -> Result<Bound<'py, PyAny>> {
    let matrices = detached(py, || Ok(method(&scheme)?.with_basis(basis.parse()?).time_matrices()))?;
    let rows = |matrix: &TimeMatrix| {
        let indices = 0..matrix.size();
        indices.clone().map(|i| indices.clone().map(|j| matrix.entry(i, j)).collect::<Fact>()).collect()
    };
    Ok(object(py, Fact::Record(matrices.iter().map(|matrix| (matrix.name(), rows(matrix))).collect()))?)
}

#[pyfunction]
pub(crate) fn analyze(py: Python<'_>, scheme: Scheme, goal: Option<[f64; 3]>) -> Result<Bound<'_, PyAny>> {
    let goal = goal.map(|[frequency, t_end, tolerance]| StepGoal { frequency, t_end, tolerance });
    let report = detached(py, || Ok(SchemeReport::new(method(&scheme)?, goal)?))?;
    Ok(object(py, report.listing().into_fact())?)
}

#[pyfunction]
pub(crate) fn generate(py: Python<'_>, scheme: Scheme, lang: &str, name: Option<&str>) -> Result<String> {
    let language = lang.parse().map_err(bad_input)?;
    detached(py, || dg_codegen::source::generate(method(&scheme)?, language, name).map_err(bad_input))
}

#[pyfunction]
pub(crate) fn inspect<'py>(
    py: Python<'py>,
    system: &System,
    scheme: Scheme,
    dt: Option<f64>,
    modes: Option<usize>,
    influence: Option<Vector<'_>>,
    how: (bool, Option<usize>),
) -> Result<Bound<'py, PyAny>> {
    let mut examination = Examination::new(method(&scheme)?);
    examination.dt = dt;
    let (check, threads) = how;
    examination.is_thorough = check;
    examination.threads = threads.unwrap_or(0);
    examination.modes = modes;
    examination.influence = influence.as_ref().map(copied);
    let report = detached(py, || Ok(examination.of(&system.0)?))?;
    Ok(object(py, report.listing(&KEYWORDS).into_fact())?)
}

/// For each column, the mean and the largest of its peaks under a suite's records. `peaks` has a row for each record.
#[pyfunction]
pub(crate) fn suite_peaks(peaks: Vec<Vec<f64>>) -> (Vec<f64>, Vec<f64>) {
    let SuitePeaks { mean, envelope, .. } = SuitePeaks::of_values(peaks);
    (mean, envelope)
}

#[pyfunction]
pub(crate) fn rayleigh_for_ratio(ratio: f64, frequencies: [f64; 2]) -> Result<[f64; 2]> {
    Ok(dg_response::rayleigh_for_ratio(ratio, frequencies)?)
}

/// For each period, the displacement, the pseudo-velocity and the pseudo-acceleration.
#[pyfunction]
pub(crate) fn spectrum(
    py: Python<'_>,
    record: Table<'_>,
    scale: f64,
    ratio: f64,
    periods: Vec<f64>,
    accuracy: f64,
) -> Result<Vec<[f64; 3]>> {
    let samples: Vec<_> = record.samples().into_iter().map(|(time, value)| (time, value * scale)).collect();
    let spectrum =
        detached(py, || Ok(dg_response::response_spectrum_to(&samples, ratio, &periods, accuracy)?))?;
    Ok(spectrum
        .iter()
        .map(|value| [value.displacement, value.pseudo_velocity, value.pseudo_acceleration])
        .collect())
}
