//! Turns slabs into rows, and keeps the peaks and the energy balance.

use std::collections::BTreeMap;
use std::sync::Arc;

use dg_runtime::{Field, Integrator, Peak};
use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::energy::{Energy, SlabCheck};
use super::sink::Sink;
use super::slab::SlabOutput;
use super::summary::EventRow;
use crate::error::{Error, Refusal, Result, require};

/// A sample's time and a slab's end that differ by this share are the same.
pub(crate) const TIME_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What a run has recorded so far. Checkpoints store its fields by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RecorderState {
    /// The time from row to row. Without one, the rows are at the ends of slabs.
    pub(crate) sample_dt: Option<f64>,
    /// Whether a run by accuracy has chosen `sample_dt`, and not the user.
    #[serde(default)]
    pub(crate) has_chosen_rows: bool,
    /// The number of rows at a spacing or at listed times that have been given.
    pub(crate) samples: u64,
    pub(crate) peaks: Vec<Peak>,
    pub(crate) totals: Option<Energy>,
}

#[derive(Default)]
pub(crate) struct Recorder {
    pub(crate) state: RecorderState,
    /// The listed times of the rows, in place of an even spacing.
    times: Option<Arc<[f64]>>,
    /// Whether residuals and error estimates are wanted.
    is_checked: bool,
    has_started: bool,
    /// The number of rows that the sink has been given.
    pub(crate) rows: u64,
    row: Vec<f64>,
    /// The checks of the latest slab, which wait until its error estimate is known.
    check: Option<SlabCheck>,
    /// The time that slabs of each degree have covered.
    covered: BTreeMap<usize, f64>,
    pub(crate) events: Vec<EventRow>,
    /// Whether a slab was too long for the detail of the accelerations.
    pub(crate) has_smoothed: bool,
}

impl Recorder {
    pub(crate) fn new(columns: usize, sample_dt: Option<f64>, keeps_energy: bool, is_checked: bool) -> Self {
        let totals = keeps_energy.then(Energy::default);
        let peaks = vec![Peak::default(); columns];
        let state = RecorderState { sample_dt, peaks, totals, ..RecorderState::default() };
        Self { state, is_checked, row: vec![0.0; columns], ..Self::default() }
    }

    pub(crate) fn at_times(self, times: Option<Arc<[f64]>>) -> Self {
        Self { times, ..self }
    }

    pub(crate) fn resume(&mut self, state: RecorderState) {
        self.state = state;
        self.has_started = true;
    }

    /// Whether the rows so far are those of any listed times up to this one.
    pub(crate) fn has_given_listed_times_up_to(&self, time: f64) -> bool {
        let Some(times) = &self.times else { return true };
        times.split_at_checked(self.state.samples as usize).is_some_and(|(given, waiting)| {
            given.last().is_none_or(|&last| last <= time * (1.0 + TIME_ROUNDING))
                && waiting.first().is_none_or(|&next| next >= time)
        })
    }

    fn give_row(&mut self, time: f64, sink: &mut dyn Sink) -> Result<()> {
        if !self.row.iter().all(|value| value.is_finite()) {
            return Err(Error::NonFinite { time });
        }
        self.has_started = true;
        self.rows += 1;
        sink.row(time, &self.row).map_err(Error::Sink)
    }

    fn needs_first_row(&self, sink: &dyn Sink) -> bool {
        !self.has_started || sink.is_empty()
    }

    /// A run that ends where it starts still has its first row.
    pub(crate) fn close(
        &mut self,
        integrator: &Integrator<'_>,
        columns: &Columns,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        // An event may stop the run before the first of the listed times.
        if !self.needs_first_row(sink) || (self.times.is_some() && !self.covered.is_empty()) {
            return Ok(());
        }
        require(!columns.has_acceleration() && columns.links.is_empty(), Refusal::NoSlab)?;
        for (&field, values) in columns.fields.iter().zip(self.row.chunks_mut(columns.unknowns.len())) {
            let of_field = if field == Field::Displacement { integrator.u() } else { integrator.v() };
            values.iter_mut().zip(&columns.unknowns).for_each(|(value, &i)| *value = of_field[i]);
        }
        self.row[columns.first_observed()..].copy_from_slice(&columns.observed.multiply(integrator.u())?);
        self.row.iter_mut().zip(columns.at_rest()).for_each(|(value, at_rest)| *value += at_rest);
        self.state.samples = self.state.samples.max(1);
        self.give_row(integrator.time(), sink)
    }

    fn give_sample(&mut self, observed: &SlabOutput<'_>, time: f64, sink: &mut dyn Sink) -> Result<()> {
        observed.write(0, time, &mut self.row)?;
        self.give_row(time, sink)
    }

    fn give_samples(&mut self, observed: &SlabOutput<'_>, sink: &mut dyn Sink) -> Result<()> {
        let end = observed.end();
        while let Some(time) = self.row_time(self.state.samples, end) {
            self.give_sample(observed, time, sink)?;
            self.state.samples += 1;
        }
        if self.times.is_some() {
            return Ok(());
        }
        let Some(dt) = self.state.sample_dt else {
            if self.needs_first_row(sink) {
                self.give_sample(observed, observed.start(), sink)?;
            }
            // The rows of a run with a fixed step stay at its multiples.
            return if observed.slab.is_cut_short() { Ok(()) } else { self.give_sample(observed, end, sink) };
        };
        let latest = self.state.samples.saturating_sub(1) as f64 * dt;
        if self.state.has_chosen_rows && observed.slab.stops() && latest < end {
            self.give_sample(observed, end, sink)?;
        }
        Ok(())
    }

    /// The time of a row at a spacing or at listed times, unless it is after the `end`.
    fn row_time(&self, row: u64, end: f64) -> Option<f64> {
        let is_due = |&time: &f64| time <= end * (1.0 + TIME_ROUNDING);
        match &self.times {
            Some(times) => times.get(row as usize).copied().filter(is_due),
            None => self.state.sample_dt.map(|dt| row as f64 * dt).filter(is_due).map(|time| time.min(end)),
        }
    }

    /// The times of at most `count` rows at a spacing or at listed times, from the `first` on.
    pub(crate) fn row_times(&self, first: u64, count: usize, t_end: f64) -> Vec<f64> {
        (first..).map_while(|row| self.row_time(row, t_end)).take(count).collect()
    }

    /// Gives the sink the row for the next of the [`row_times`](Self::row_times), and raises the peaks by it.
    pub(crate) fn give_values(&mut self, time: f64, values: &[f64], sink: &mut dyn Sink) -> Result<()> {
        self.row.copy_from_slice(values);
        for (peak, &value) in self.state.peaks.iter_mut().zip(values) {
            if value.abs() > peak.value.abs() {
                peak.time = time;
                peak.value = value;
            }
        }
        self.state.samples += 1;
        self.give_row(time, sink)
    }

    pub(crate) fn observe(&mut self, observed: &SlabOutput<'_>, sink: &mut dyn Sink) -> Result<()> {
        self.give_samples(observed, sink)?;
        observed.raise_peaks(&mut self.state.peaks);
        let slab = &observed.slab;
        for &crossing in slab.crossings() {
            observed.write(0, crossing.time, &mut self.row)?;
            self.events.push(EventRow { crossing, values: self.row.clone() });
        }
        self.has_smoothed =
            self.has_smoothed || (observed.columns.has_acceleration() && slab.smooths_acceleration());
        *self.covered.entry(observed.degree()).or_default() += slab.end() - slab.start();
        let Some(totals) = &mut self.state.totals else { return Ok(()) };
        let residual = if self.is_checked { slab.residual() } else { 0.0 };
        let check = SlabCheck { time: slab.end(), balance: slab.balance(), residual };
        totals.add(&check);
        self.check = self.is_checked.then_some(check);
        sink.slab(observed, &check, totals).map_err(Error::Sink)
    }

    /// Completes the latest slab's checks, which needs the integrator that the slab borrows.
    pub(crate) fn give_check(&mut self, integrator: &Integrator<'_>, sink: &mut dyn Sink) -> Result<()> {
        match self.check.take().zip(integrator.error_estimate()) {
            Some((check, estimate)) => sink.check(&check, estimate).map_err(Error::Sink),
            None => Ok(()),
        }
    }

    /// The degree that has covered the most time.
    pub(crate) fn main_degree(&self) -> Option<usize> {
        self.covered.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(&degree, _)| degree)
    }
}
