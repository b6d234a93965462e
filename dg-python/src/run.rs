//! A run that advances in time slices, between which Python handles signals and shows progress.

use std::sync::{Mutex, PoisonError};

use dg_response::{ColumnGroup, Energy, Evidence, SlabCheck, Summary};
use dg_runtime::{Method, Statistics};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PySlice};

use crate::callbacks::Callbacks;
use crate::errors::Result;
use crate::keywords::texts;
use crate::question::{Options, Problem};
use crate::rows::{Block, Rows};
use crate::work::{detached, run_time_slice, try_lock};

struct State {
    run: dg_response::Run,
    rows: Rows,
}

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Run {
    state: Mutex<State>,
    callbacks: Callbacks,
}

impl Run {
    fn work<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut State) -> Result<T> + Send) -> Result<T> {
        self.callbacks.run(py, || work(&mut *try_lock(&self.state, "run")?))
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        py: Python<'_>,
        problem: Problem<'_>,
        options: Options<'_>,
        callbacks: &Callbacks,
    ) -> Result<Self> {
        let question = options.apply(problem.question(callbacks)?)?;
        let question = question.defer_peaks().interruption(callbacks.interruption());
        let run = callbacks.run(py, || Ok(question.start()?))?;
        run.require_memory()?;
        let rows = Rows::new(run.columns().iter().map(|group| group.columns.len()));
        Ok(Self { state: Mutex::new(State { run, rows }), callbacks: callbacks.clone() })
    }

    /// The name of each array of the answer, and its columns among all.
    fn columns<'py>(&self, py: Python<'py>) -> Result<Vec<(&'static str, Bound<'py, PySlice>)>> {
        let described = |ColumnGroup { quantity, columns, .. }| {
            (quantity.name(), PySlice::new(py, columns.start.cast_signed(), columns.end.cast_signed(), 1))
        };
        Ok(try_lock(&self.state, "run")?.run.columns().into_iter().map(described).collect())
    }

    /// Advances for one time slice. Returns false at the end.
    fn advance(&self, py: Python<'_>) -> Result<bool> {
        self.work(py, |State { run, rows }| run_time_slice(|| Ok(run.advance(rows)?)))
    }

    fn next_record(&self, py: Python<'_>) -> Result<bool> {
        self.work(py, |state| Ok(state.run.next_record()?))
    }

    /// The time reached, if the run is stepping; the end time; and a description of what the run is doing.
    fn position(&self) -> Result<(Option<f64>, f64, String)> {
        let run = &try_lock(&self.state, "run")?.run;
        Ok((run.time(), run.t_end(), run.activity()))
    }

    fn warnings(&self) -> Result<Vec<String>> {
        Ok(texts(&try_lock(&self.state, "run")?.run.warnings()))
    }

    /// Hands over the rows so far, with the summary.
    fn answer<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let State { run, rows } = &mut *try_lock(&self.state, "run")?;
        let answer = summary_dict(py, run.summary()?)?;
        if let Some(search) = run.deferred_peaks() {
            answer.set_item("peak_search", PeakSearch(Mutex::new(search)))?;
        }
        let Rows { times, blocks, slabs } = rows.take();
        if !slabs.is_empty() {
            answer.set_item("energy", energy_dict(py, &slabs)?)?;
        }
        let array = |Block { width, mut values }: Block| {
            values.shrink_to_fit();
            values.into_pyarray(py).reshape([times.len(), width])
        };
        answer.set_item("blocks", blocks.into_iter().map(array).collect::<PyResult<Vec<_>>>()?)?;
        answer.set_item("t", times.into_pyarray(py))?;
        Ok(answer)
    }
}

/// The search for a result's peaks between its output times. It runs only when the user first asks for the peaks.
#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct PeakSearch(Mutex<dg_response::PeakSearch>);

#[pymethods]
impl PeakSearch {
    /// Searches for one time slice. Returns the value and the time of each peak once the search is over.
    fn advance(&self, py: Python<'_>) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        detached(py, || {
            // Two threads may read the peaks of one result.
            let mut search = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let goes_on = run_time_slice(|| Ok(search.advance()))?;
            Ok((!goes_on).then(|| search.peaks().iter().map(|peak| (peak.value, peak.time)).unzip()))
        })
    }
}

pub(crate) fn statistics_dict<'py>(
    py: Python<'py>,
    statistics: &Statistics,
    method: Method,
) -> PyResult<Bound<'py, PyDict>> {
    let facts = PyDict::new(py);
    facts.set_item("scheme", method.family().to_string())?;
    facts.set_item("degree", method.degree())?;
    facts.set_item("quadrature", method.quadrature().to_string())?;
    facts.set_item("slabs", statistics.slabs)?;
    facts.set_item("rejected", statistics.rejected)?;
    facts.set_item("factorizations", statistics.factorizations)?;
    facts.set_item("solves", statistics.solves)?;
    facts.set_item("iterations", statistics.iterations)?;
    facts.set_item("threads", statistics.threads)?;
    facts.set_item("factor_bytes", statistics.factor_bytes)?;
    facts.set_item("solver", &statistics.solver)?;
    Ok(facts)
}

fn energy_dict<'py>(py: Python<'py>, slabs: &[(SlabCheck, Energy)]) -> PyResult<Bound<'py, PyDict>> {
    let per_slab =
        |part: fn(&SlabCheck) -> f64| PyArray1::from_iter(py, slabs.iter().map(|(check, _)| part(check)));
    let cumulative =
        |part: fn(&Energy) -> f64| PyArray1::from_iter(py, slabs.iter().map(|(_, sum)| part(sum)));
    let facts = PyDict::new(py);
    facts.set_item("t", per_slab(|check| check.time))?;
    facts.set_item("stored", cumulative(|totals| totals.stored))?;
    facts.set_item("input", cumulative(|totals| totals.input))?;
    facts.set_item("damping", cumulative(|totals| totals.damping))?;
    facts.set_item("nonlinear", cumulative(|totals| totals.nonlinear))?;
    facts.set_item("scheme", cumulative(|totals| totals.scheme))?;
    facts.set_item("defect", per_slab(|check| check.balance.defect))?;
    facts.set_item("residual", per_slab(|check| check.residual))?;
    Ok(facts)
}

fn summary_dict(py: Python<'_>, summary: Summary) -> PyResult<Bound<'_, PyDict>> {
    let facts = PyDict::new(py);
    let statistics = statistics_dict(py, &summary.statistics, summary.method)?;
    if let Some(evidence) = summary.evidence {
        let bounds = (0..evidence.errors.len()).map(|column| evidence.is_bound(column));
        facts.set_item("bounds", PyArray1::from_iter(py, bounds))?;
        let Evidence { route, vectors, step, asked, errors, is_exact_in_time, obstacle, .. } = evidence;
        statistics.set_item("route", route.name())?;
        statistics.set_item("vectors", vectors)?;
        statistics.set_item("step", step)?;
        statistics.set_item("is_exact_in_time", is_exact_in_time)?;
        facts.set_item("asked", asked)?;
        facts.set_item("advice", obstacle.map(|obstacle| obstacle.to_string()))?;
        facts.set_item("errors", errors.into_pyarray(py))?;
    }
    facts.set_item("statistics", statistics)?;
    facts.set_item("t_end", summary.time)?;
    facts.set_item("peak_values", PyArray1::from_iter(py, summary.peaks.iter().map(|peak| peak.value)))?;
    facts.set_item("peak_times", PyArray1::from_iter(py, summary.peaks.iter().map(|peak| peak.time)))?;
    let events = summary.events.into_iter();
    let events = events.map(|row| (row.crossing.event, row.crossing.time, row.values.into_pyarray(py)));
    facts.set_item("events", events.collect::<Vec<_>>())?;
    facts.set_item("stopped_by", summary.stopped_at.map(|crossing| crossing.event))?;
    facts.set_item("lowest_frequency", summary.lowest_frequency)?;
    facts.set_item("warnings", texts(&summary.warnings))?;
    facts.set_item("error_estimate", summary.error_estimate)?;
    Ok(facts)
}
