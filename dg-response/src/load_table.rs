//! A load that is given for every unknown at some times.
//!
//! Most such tables hold a few patterns in space, each with its own history. Elimination with complete pivoting finds
//! those, `F[k][i] = sum over j of signal_j(t_k) vector_j[i]`, so that the load can start a subspace.

use std::sync::OnceLock;

use dg_runtime::vectors::add_scaled;
use dg_runtime::{Interpolation, Signal};

use crate::error::{Refusal, Result, require};

/// After elimination, a remainder below this share of an unknown's peak load is rounding.
const ROUNDING: f64 = 1e-13;

/// A load vector, with the signal that multiplies it.
type Pattern = (Vec<f64>, Signal<'static>);

/// A load on every unknown that is interpolated between its times, and zero outside them.
pub(crate) struct LoadTable {
    times: Vec<f64>,
    /// A row for each time, with an entry for each unknown.
    rows: Vec<f64>,
    size: usize,
    interpolation: Interpolation,
    /// The second derivatives of a spline, laid out like the `rows`, once the table is interpolated whole.
    curvatures: OnceLock<Vec<f64>>,
}

/// The place and the magnitude of the largest entry.
fn largest_entry(values: &[f64]) -> (usize, f64) {
    let magnitudes = values.iter().map(|value| value.abs()).enumerate();
    magnitudes.fold((0, 0.0), |most, entry| if entry.1 > most.1 { entry } else { most })
}

/// Propagates each entry's error, to first order, through the elimination step that subtracts `history * pattern`.
fn carry_errors(errors: &mut [f64], pivot: usize, pattern: &[f64], history: &[f64]) {
    let width = pattern.len();
    let column = pivot % width;
    let of_pattern = errors[pivot - column..][..width].to_vec();
    for (row, factor) in errors.chunks_mut(width).zip(history) {
        let of_factor = (row[column] + factor.abs() * of_pattern[column]) / pattern[column].abs();
        for ((error, share), of_share) in row.iter_mut().zip(pattern).zip(&of_pattern) {
            *error += factor.abs() * of_share + of_factor * share.abs();
        }
    }
}

impl LoadTable {
    pub(crate) fn new(
        times: Vec<f64>,
        rows: Vec<f64>,
        size: usize,
        interpolation: Interpolation,
    ) -> Result<Self> {
        Self::check(&times, &rows, size)?;
        Ok(Self { times, rows, size, interpolation, curvatures: OnceLock::new() })
    }

    pub(crate) fn check(times: &[f64], rows: &[f64], size: usize) -> Result<()> {
        require(times.len() >= 2, Refusal::TooFewSamples)?;
        require(
            times.len().checked_mul(size) == Some(rows.len()),
            Refusal::LoadTableSize { values: rows.len(), times: times.len(), size },
        )?;
        if let Some(place) = rows.iter().position(|value| !value.is_finite()) {
            let [value, time] = [rows[place], times[place / size]];
            return Err(Refusal::NonFiniteLoadTable { time, row: place % size, value }.into());
        }
        Signal::table(times.iter().map(|&time| (time, 0.0)))?;
        Ok(())
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.times
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.rows[index * self.size..][..self.size]
    }

    /// The unknowns that have a load, each with the magnitude of its peak.
    fn peaks(&self) -> Vec<(usize, f64)> {
        let mut peaks = vec![0.0_f64; self.size];
        for row in self.rows.chunks(self.size) {
            peaks.iter_mut().zip(row).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        }
        peaks.into_iter().enumerate().filter(|&(_, peak)| peak > 0.0).collect()
    }

    fn signal(&self, values: impl IntoIterator<Item = f64>) -> Result<Signal<'static>> {
        Ok(Signal::interpolated(self.times.iter().copied().zip(values), self.interpolation)?)
    }

    /// Whether every value has no more digits than single precision holds.
    pub(crate) fn is_in_single_precision(&self) -> bool {
        self.rows.iter().all(|&value| f64::from(value as f32) == value)
    }

    /// Splits the table into a sum of load vectors times signals; `None` if that takes more than `most` terms.
    ///
    /// Each value is known to its `precision`, as a share of itself. The elimination carries those errors along, and an
    /// entry that is within its own error is zero. So a faint part that the values do resolve is kept.
    pub(crate) fn terms(&self, most: usize, precision: f64) -> Result<Option<Vec<Pattern>>> {
        let peaks = self.peaks();
        let width = peaks.len();
        // Unknowns may have different units, so each is measured against its own peak.
        let mut left = Vec::with_capacity(self.times.len() * width);
        for row in self.rows.chunks(self.size) {
            left.extend(peaks.iter().map(|&(unknown, peak)| row[unknown] / peak));
        }
        let mut errors =
            (precision > 0.0).then(|| left.iter().map(|value| precision * value.abs()).collect::<Vec<_>>());
        let mut terms = Vec::new();
        while let (pivot, magnitude) = largest_entry(&left)
            && magnitude > ROUNDING
        {
            if terms.len() == most {
                return Ok(None);
            }
            let pattern = left[pivot / width * width..][..width].to_vec();
            let history: Vec<f64> = left.chunks(width).map(|row| row[pivot % width] / left[pivot]).collect();
            for (row, factor) in left.chunks_mut(width).zip(&history) {
                row.iter_mut().zip(&pattern).for_each(|(value, share)| *value -= factor * share);
            }
            if let Some(errors) = &mut errors {
                carry_errors(errors, pivot, &pattern, &history);
                left.iter_mut()
                    .zip(&*errors)
                    .filter(|(value, error)| value.abs() <= **error)
                    .for_each(|(value, _)| *value = 0.0);
            }
            let mut vector = vec![0.0; self.size];
            peaks.iter().zip(pattern).for_each(|(&(unknown, peak), share)| vector[unknown] = share * peak);
            terms.push((vector, self.signal(history)?));
        }
        if terms.is_empty() {
            // A table of zeros keeps one term, since its times still set the run's end and its output rows.
            terms.push((vec![0.0; self.size], self.signal(std::iter::repeat(0.0))?));
        }
        Ok(Some(terms))
    }

    /// A random sum of the histories, which has the jumps, kinks and frequencies of them all.
    pub(crate) fn proxy_signal(&self) -> Result<Signal<'static>> {
        let mut random = fastrand::Rng::with_seed(1);
        let weigh = |(unknown, peak): (usize, f64)| (unknown, (0.5 + random.f64()) / peak);
        let weights: Vec<(usize, f64)> = self.peaks().into_iter().map(weigh).collect();
        let sum = |row: &[f64]| weights.iter().map(|&(unknown, weight)| weight * row[unknown]).sum();
        self.signal(self.rows.chunks(self.size).map(sum))
    }

    pub(crate) fn add_to(&self, time: f64, load: &mut [f64]) {
        let next = self.times.partition_point(|&sample| sample <= time);
        let Some(latest) = next.checked_sub(1) else { return };
        let since = time - self.times[latest];
        let (next, share) = match self.times.get(next) {
            Some(end) => (next, since / (end - self.times[latest])),
            None if since == 0.0 => (latest, 0.0),
            None => return,
        };
        for ((force, before), after) in load.iter_mut().zip(self.row(latest)).zip(self.row(next)) {
            *force += before + share * (after - before);
        }
        if self.interpolation != Interpolation::Linear {
            let curvatures = self.curvatures.get_or_init(|| self.curvatures());
            let sag = (self.times[next] - self.times[latest]).powi(2) * share * (1.0 - share) / 6.0;
            for (sample, weight) in [(latest, 2.0 - share), (next, 1.0 + share)] {
                add_scaled(load, -sag * weight, &curvatures[sample * self.size..][..self.size]);
            }
        }
    }

    fn curvatures(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.rows.len()];
        for (unknown, _) in self.peaks() {
            let values = self.rows[unknown..].iter().step_by(self.size);
            let samples: Vec<(f64, f64)> = self.times.iter().copied().zip(values.copied()).collect();
            let column = all[unknown..].iter_mut().step_by(self.size);
            column.zip(self.interpolation.curvatures(&samples)).for_each(|(entry, own)| *entry = own);
        }
        all
    }
}
