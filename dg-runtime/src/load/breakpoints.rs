//! The times at which a signal is not smooth, or has a pulse that quadrature could miss.

use crate::error::{Result, finite};
use crate::span::{Span, after};

/// Number of quadrature cuts on each side of a pulse's centre, one width apart. Six widths out the pulse is below
/// rounding, and the Gauss rule integrates each piece to rounding.
const PULSE_CUTS: i32 = 6;

/// Adds times to an ascending list.
pub(crate) fn merge(list: &mut Vec<f64>, times: impl IntoIterator<Item = f64>) {
    list.extend(times);
    list.sort_by(f64::total_cmp);
    list.dedup();
}

/// The breakpoints of a signal or a load, by kind. Each list of times ascends.
#[derive(Clone, Debug, Default)]
pub(crate) struct Breakpoints {
    declared: Vec<f64>,
    samples: Vec<f64>,
    pulses: Vec<(f64, f64)>,
    all: Vec<f64>,
}

impl Breakpoints {
    /// The times of known jumps, and the breakpoints that the user has declared.
    pub(crate) fn declared(&self) -> &[f64] {
        &self.declared
    }

    /// The sample times of a table, at which the signal has kinks.
    pub(crate) fn samples(&self) -> &[f64] {
        &self.samples
    }

    /// The declared times, the sample times and the cuts of pulses together. Integrals are split at all of them.
    pub(crate) fn all(&self) -> &[f64] {
        &self.all
    }

    pub(super) fn pulses(&self) -> &[(f64, f64)] {
        &self.pulses
    }

    pub(super) fn declare(&mut self, times: impl IntoIterator<Item = f64>) {
        merge(&mut self.declared, times);
        merge(&mut self.all, self.declared.iter().copied());
    }

    pub(super) fn add_samples(&mut self, times: impl IntoIterator<Item = f64>) {
        merge(&mut self.samples, times);
        merge(&mut self.all, self.samples.iter().copied());
    }

    pub(super) fn add_pulse(&mut self, centre: f64, width: f64) {
        let cuts = (-PULSE_CUTS..=PULSE_CUTS).map(|k| centre + f64::from(k) * width);
        if cuts.clone().all(f64::is_finite) {
            self.pulses.push((centre, width));
            merge(&mut self.all, cuts);
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.declared.iter().try_for_each(|&time| finite("a breakpoint of the load", time).map(drop))
    }

    /// Whether the slab contains a sample time, and is longer than the gap from that sample to one of its neighbours.
    pub(super) fn has_samples_closer_than(&self, span: Span) -> bool {
        let inside = span.inside(&self.samples).len();
        let first = self.samples.len() - after(&self.samples, span.start + span.margin).len();
        let around = &self.samples[first.saturating_sub(1)..(first + inside + 1).min(self.samples.len())];
        inside > 0 && around.windows(2).any(|pair| pair[1] - pair[0] < span.length - span.margin)
    }
}
