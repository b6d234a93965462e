//! Runs that go side by side, and the largest differences of their columns, inside slabs too.

use dg_runtime::{Peak, Series};
use serde::{Deserialize, Serialize};

use super::resolution::{StepErrors, ZONES, Zones};
use super::survey::Survey;
use crate::error::Result;
use crate::output::{Recorder, Sink};
use crate::trial::Trial;

/// No column is measured against less than this share of the largest peak of its field.
const FLOOR: f64 = 1e-3;

/// Errors are capped here, so that they stay finite where a column is zero.
pub(super) const LARGEST_ERROR: f64 = 1e6;

/// Checkpoints store its fields by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Differences {
    /// For each zone that has had a slab, the largest of each output.
    peaks: [Vec<Peak>; ZONES],
    lengths: [f64; ZONES],
}

pub(super) struct Partner {
    pub(super) trial: Trial,
    pub(super) differences: Differences,
}

pub(super) struct Comparison {
    pub(super) main: Trial,
    pub(super) partners: Vec<Partner>,
    zones: Zones,
    difference: Series,
}

pub(super) fn largest(peaks: &[Peak]) -> f64 {
    peaks.iter().fold(0.0, |most, peak| peak.value.abs().max(most))
}

/// What the errors of one field's columns are measured against.
pub(super) fn scales(peaks: &[Peak]) -> impl Iterator<Item = f64> {
    let floor = FLOOR * largest(peaks);
    peaks.iter().map(move |peak| peak.value.abs().max(floor))
}

pub(super) fn relative(difference: f64, scale: f64) -> f64 {
    if difference == 0.0 { 0.0 } else { (difference.abs() / scale).min(LARGEST_ERROR) }
}

impl Differences {
    /// The largest of one output.
    pub(super) fn of(&self, output: usize) -> f64 {
        self.peaks
            .iter()
            .filter_map(|peaks| peaks.get(output))
            .fold(0.0, |most, peak| peak.value.abs().max(most))
    }

    /// Given some outputs, each with what its difference is measured against.
    pub(super) fn by_zone(&self, outputs: impl Iterator<Item = (usize, f64)> + Clone) -> StepErrors {
        let of_zone = |peaks: &Vec<Peak>| {
            let errors =
                outputs.clone().filter_map(|(output, scale)| Some(relative(peaks.get(output)?.value, scale)));
            errors.fold(0.0, f64::max)
        };
        StepErrors { errors: self.peaks.each_ref().map(of_zone), lengths: self.lengths }
    }
}

impl Comparison {
    pub(super) fn new(survey: &Survey, main: Trial, partners: impl IntoIterator<Item = Trial>) -> Self {
        let partner = |trial: Trial| Partner { trial: trial.compared(), differences: Differences::default() };
        Self {
            main: main.compared(),
            partners: partners.into_iter().map(partner).collect(),
            zones: Zones::new(survey),
            difference: Series::default(),
        }
    }

    /// Takes a slab of the main run, and brings the others as far. Without a sink, the recorder keeps only the
    /// peaks. Returns false at the end.
    pub(super) fn advance(
        &mut self,
        survey: &Survey,
        recorder: &mut Recorder,
        sink: Option<&mut dyn Sink>,
    ) -> Result<bool> {
        let Some(observed) = self.main.advance()? else { return Ok(false) };
        let series = observed.series;
        let since = survey.jumps[survey.jumps.partition_point(|&jump| jump < series.end()).max(1) - 1];
        let zone = self.zones.of_age(series.end() - since);
        for Partner { trial, differences } in &mut self.partners {
            differences.lengths[zone] = differences.lengths[zone].max(series.end() - series.start());
            differences.peaks[zone].resize(recorder.tally.peaks.len(), Peak::default());
            // Two integrators may cut a step differently, where they follow the creep of massless unknowns.
            loop {
                if self.difference.subtract(series, &trial.series) {
                    self.difference.raise_peaks(&mut differences.peaks[zone]);
                }
                if trial.integrator.time() >= series.end() || trial.advance()?.is_none() {
                    break;
                }
            }
        }
        // The sink comes last: under MPI it may fail on one rank alone, which must then have no solve ahead.
        match sink {
            Some(sink) => {
                recorder.observe(&observed, sink)?;
                recorder.give_check(&self.main.integrator, sink)?;
            }
            None => recorder.glance(&observed),
        }
        Ok(true)
    }
}
