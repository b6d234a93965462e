//! Writes the output rows of a reduced model that is integrated exactly, and then searches for its peaks.

use std::sync::Arc;

use dg_reduce::{BATCH, Histories, PeakSearch, ReducedModel, Selection};
use dg_runtime::Statistics;
use dg_runtime::control::PRODUCTS_A_SECOND;

use super::column_errors::ColumnErrors;
use super::goal::Goal;
use super::linear::LinearJob;
use super::policy::{LONG_WAIT, MINOR};
use super::scales::Scale;
use crate::error::Result;
use crate::job::Job;
use crate::output::{Evidence, Recorder, Sink};

pub(super) struct ReducedRun {
    pub(super) linear: LinearJob,
    columns: Arc<ReducedModel>,
    /// The reduced model whose outputs are all free unknowns; without outputs unless the job keeps its state.
    pub(super) state: Arc<ReducedModel>,
    /// For each column, its error in its own unit, and what that is measured against so far.
    errors: Vec<f64>,
    scales: Vec<Scale>,
    pub(super) evidence: Evidence,
    pub(super) lowest_frequency: Option<f64>,
    /// The factorisations and solves that the reduction has taken.
    pub(super) statistics: Statistics,
    histories: Histories,
    /// The number of rows that `histories` has advanced past. A resumed run skips the rows that were written before.
    rows: u64,
    pub(super) time: f64,
    /// The search for peaks. It stays once the run is over, if it is left to the caller.
    pub(super) search: Option<PeakSearch>,
    pub(super) is_over: bool,
}

impl ReducedRun {
    pub(super) fn new(
        linear: LinearJob,
        found: ColumnErrors<'_>,
        evidence: Evidence,
        statistics: Statistics,
    ) -> Self {
        Self {
            linear,
            histories: found.model.histories(),
            errors: found.errors(),
            state: found.answer.state().into(),
            lowest_frequency: found.answer.lowest_frequency(),
            columns: found.model,
            scales: found.scales,
            evidence,
            statistics,
            rows: 0,
            time: 0.0,
            search: None,
            is_over: false,
        }
    }

    /// The time in which the columns change by about their own size.
    pub(super) fn time_scale(&self) -> f64 {
        let order = self.linear.selections.iter().map(|selection| selection.order).max().unwrap_or(0).min(1);
        let columns = &self.columns;
        let [levels, slopes] =
            [order, order + 1].map(|order| columns.sizes(&[Selection::new(order, 0..columns.outputs())]));
        let floor =
            self.scales.iter().map(|scale| scale.peak / scale.field_peak).fold(1.0, f64::min).max(MINOR);
        let least = floor * dg_runtime::vectors::largest(&levels);
        levels.iter().zip(slopes).map(|(level, slope)| level.max(least) / slope).fold(f64::INFINITY, f64::min)
    }

    /// Writes a batch of rows, or searches part of the run for peaks. Returns false once both are done.
    pub(super) fn advance(
        &mut self,
        job: &Job,
        goal: &Goal,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        if self.is_over {
            return Ok(false);
        }
        while self.rows < recorder.state.samples {
            let count = BATCH.min((recorder.state.samples - self.rows) as usize);
            let times = recorder.row_times(self.rows, count, job.t_end);
            self.histories.at(&times, &[]);
            self.rows += times.len().max(1) as u64;
        }
        let times = recorder.row_times(self.rows, BATCH, job.t_end);
        if let Some(&last) = times.last() {
            let values = self.histories.at(&times, &self.linear.selections);
            for (column, &time) in times.iter().enumerate() {
                recorder.give_values(time, values.col_as_slice(column), sink)?;
            }
            self.rows += times.len() as u64;
            self.time = last.min(job.t_end);
            return Ok(true);
        }
        self.time = job.t_end;
        let Self { columns, errors, scales, evidence, .. } = self;
        let work = LONG_WAIT * PRODUCTS_A_SECOND;
        let mut search = self.search.take().unwrap_or_else(|| {
            let tolerances = scales.iter().map(|scale| MINOR * goal.accuracy * scale.size()).collect();
            columns.search_peaks(&self.linear.selections, recorder.state.peaks.clone(), tolerances, work)
        });
        // Leave the peak search to the caller only if it surely ends within `work`, and so adds no error.
        let is_deferred = job.settings.defers_peaks && columns.most_work_for_peaks(errors.len()) <= work;
        if !is_deferred && (0..BATCH).all(|_| search.advance()) {
            self.search = Some(search);
            return Ok(true);
        }
        // Errors are measured against the peaks of the rows, so deferring the search does not change them.
        let peaks =
            recorder.state.peaks.iter().zip(&*scales).map(|(peak, scale)| peak.value.abs().max(scale.peak));
        *scales = goal.compliances.scales(&job.columns, &peaks.collect::<Vec<_>>());
        recorder.state.peaks = search.peaks();
        let all = errors.iter().zip(search.shortfalls()).zip(&*scales);
        evidence.errors = all.map(|((error, shortfall), scale)| scale.relative(error + shortfall)).collect();
        self.search = is_deferred.then_some(search);
        self.is_over = true;
        Ok(false)
    }
}
