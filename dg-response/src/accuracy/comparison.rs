//! Runs that go side by side, and their largest differences, inside slabs too.
//!
//! Both runs can lose a wave before it reaches a column, and then agree there. So a few *mixtures* are compared too:
//! random sums over all unknowns, whose size is about that of the whole field in the norm of the mass.

use dg_runtime::{Field, Peak, Series};
use serde::{Deserialize, Serialize};

use super::plan::{Goal, MIXTURES};
use super::resolution::{StepErrors, ZONES, Zones};
use super::scales::{LARGEST_ERROR, Scale};
use super::survey::Survey;
use crate::error::Result;
use crate::output::{Columns, Observed, Recorder, Sink};
use crate::trial::Trial;

/// A column that changes by this share of its own peak with the subspace may not have been reached by it yet.
const UNSETTLED: f64 = 0.1;

/// The forces of links are compared at these places of the time that two slabs share.
const FORCE_PLACES: [f64; 2] = [0.25, 0.75];

/// For each zone that has had a slab, a close bound of the largest difference of each output.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Largest([Vec<Peak>; ZONES]);

/// What the main run and a partner have shown so far. Checkpoints store its fields by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Differences {
    of_columns: Largest,
    of_mixtures: Largest,
    /// The main run's peaks.
    mixtures: Vec<Peak>,
    /// The longest slab of each zone.
    lengths: [f64; ZONES],
    /// The partner's peaks of the forces of links.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    forces: Vec<Peak>,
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

/// What modes that neither run has could add to each column, and to each mixture.
#[derive(Default)]
pub(super) struct HiddenResponse {
    pub(super) columns: Vec<f64>,
    pub(super) mixtures: Vec<f64>,
}

fn largest(peaks: &[Peak]) -> f64 {
    peaks.iter().fold(0.0, |most, peak| peak.value.abs().max(most))
}

fn relative(difference: f64, scale: f64) -> f64 {
    if difference == 0.0 { 0.0 } else { (difference.abs() / scale).min(LARGEST_ERROR) }
}

impl Largest {
    /// In any zone.
    fn of(&self, output: usize) -> f64 {
        self.0.iter().filter_map(|peaks| peaks.get(output)).fold(0.0, |most, peak| peak.value.abs().max(most))
    }

    fn raise(&mut self, zone: usize, outputs: usize, difference: &Series) {
        self.0[zone].resize(outputs, Peak::default());
        difference.raise_bounds(&mut self.0[zone]);
    }

    /// A force may jump, or have an infinite slope, where no shift in time is small enough. Slabs are short there, so
    /// a difference counts by the share of the step for which it lasts.
    fn raise_forces(
        &mut self,
        zone: usize,
        main: &Observed<'_>,
        partner: &Trial,
        [start, end]: [f64; 2],
    ) -> Result<()> {
        let share = ((end - start) / main.slab.step()).min(1.0);
        for (&link, largest) in main.columns.links.iter().zip(&mut self.0[zone][main.columns.first_force()..])
        {
            for time in FORCE_PLACES.map(|place| start + place * (end - start)) {
                let difference =
                    main.slab.link_force(link, time)? - partner.integrator.link_force(link, time);
                largest.value = largest.value.max(share * difference.abs());
            }
        }
        Ok(())
    }
}

/// A column, with its field's index.
#[derive(Clone, Copy)]
struct Column {
    field: usize,
    scale: Scale,
}

impl Column {
    /// That of a prescribed unknown is its signal in every run.
    fn is_exact(&self, difference: f64) -> bool {
        difference == 0.0 && self.scale.peak > 0.0
    }
}

fn measured(goal: &Goal, columns: &Columns, peaks: &[Peak]) -> Vec<Column> {
    let displacement =
        columns.needed_fields.iter().position(|&field| field == Field::Displacement).unwrap_or(0);
    let field = |column: usize| {
        if column < columns.first_observed() { column / columns.unknowns.len() } else { displacement }
    };
    let scales = goal.compliances.scales(columns, &peaks.iter().map(|peak| peak.value).collect::<Vec<_>>());
    scales.into_iter().enumerate().map(|(column, scale)| Column { field: field(column), scale }).collect()
}

/// The error of each column, if only the observed ones have any, and those are off by so much.
pub(super) fn of_observed_rows(
    goal: &Goal,
    columns: &Columns,
    peaks: &[Peak],
    differences: &[f64],
) -> Vec<f64> {
    let rows = measured(goal, columns, peaks).into_iter().skip(columns.first_observed());
    let errors = rows.zip(differences).map(|(row, &difference)| row.scale.relative(difference));
    std::iter::repeat_n(0.0, columns.first_observed())
        .chain(errors)
        .chain(std::iter::repeat(0.0))
        .take(peaks.len())
        .collect()
}

impl Differences {
    /// For the force of a link, that of its peaks; otherwise 0.
    fn of_peaks(&self, column: usize, peaks: &[Peak]) -> f64 {
        let link = (column + self.forces.len()).checked_sub(peaks.len());
        link.map_or(0.0, |link| (self.forces[link].value.abs() - peaks[column].value.abs()).abs())
    }

    /// For each field, the largest `difference` of its mixtures, relative to their largest peak.
    fn of_fields(&self, difference: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_field = |(first, peaks): (usize, &[Peak])| {
            relative((first..first + MIXTURES).map(&difference).fold(0.0, f64::max), largest(peaks))
        };
        (0..).step_by(MIXTURES).zip(self.mixtures.chunks(MIXTURES)).map(of_field).collect()
    }

    /// With a partner of another degree: the errors of the columns that have these `peaks`, and those of each zone.
    /// Differences count `margin` times, and those of a whole field the goal's crest factor more.
    pub(super) fn of_steps(
        &self,
        columns: &Columns,
        peaks: &[Peak],
        margin: f64,
        goal: &Goal,
    ) -> (Vec<f64>, StepErrors) {
        let Columns { needed_fields, has_events, .. } = columns;
        let columns = measured(goal, columns, peaks);
        let mut errors = vec![0.0_f64; columns.len()];
        let mut zones = StepErrors { errors: [0.0; ZONES], lengths: self.lengths };
        for zone in (0..ZONES).filter(|&zone| !self.of_columns.0[zone].is_empty()) {
            let of_fields = self.of_fields(|mixture| self.of_mixtures.0[zone][mixture].value.abs());
            let seen =
                needed_fields.iter().zip(&of_fields).filter(|&(&field, _)| field != Field::Acceleration);
            let of_events = if *has_events { seen.map(|(_, &error)| error).fold(0.0, f64::max) } else { 0.0 };
            for (index, (column, difference)) in columns.iter().zip(&self.of_columns.0[zone]).enumerate() {
                let is_exact = column.is_exact(self.of_columns.of(index));
                let unseen = if is_exact { 0.0 } else { goal.crest * of_fields[column.field] };
                let of_peaks = if zone == 0 { self.of_peaks(index, peaks) } else { 0.0 };
                let difference = difference.value.abs().max(of_peaks);
                let error = margin
                    * relative(difference, column.scale.size()).max(unseen).max(goal.crest * of_events);
                errors[index] = errors[index].max(error);
                zones.errors[zone] = zones.errors[zone].max(error);
            }
        }
        (errors, zones)
    }

    /// With a partner on fewer vectors: the change of each column.
    pub(super) fn of_subspace(
        &self,
        columns: &Columns,
        peaks: &[Peak],
        hidden: &HiddenResponse,
        goal: &Goal,
    ) -> Vec<f64> {
        let at = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(0.0);
        let of_fields =
            self.of_fields(|mixture| self.of_mixtures.of(mixture).max(at(&hidden.mixtures, mixture)));
        let change = |(index, column): (usize, Column)| {
            let difference = self.of_columns.of(index).max(self.of_peaks(index, peaks));
            let of_field = goal.crest * of_fields[column.field];
            let unseen = match difference {
                _ if column.is_exact(difference) => 0.0,
                _ if difference > UNSETTLED * column.scale.peak => {
                    relative(of_field * column.scale.of_field, column.scale.size())
                }
                _ => of_field,
            };
            relative(difference.max(at(&hidden.columns, index)), column.scale.size()).max(unseen)
        };
        measured(goal, columns, peaks).into_iter().enumerate().map(change).collect()
    }
}

impl Comparison {
    /// All trials must be [`compared`](Trial::compared).
    pub(super) fn new(survey: &Survey, main: Trial, partners: impl IntoIterator<Item = Trial>) -> Self {
        let partner = |trial: Trial| Partner { trial, differences: Differences::default() };
        Self {
            main,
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
        let end = observed.end();
        let since = survey.jumps[survey.jumps.partition_point(|&jump| jump < end).max(1) - 1];
        let zone = self.zones.of_age(end - since);
        let mixtures = MIXTURES * observed.columns.needed_fields.len();
        for Partner { trial, differences } in &mut self.partners {
            differences.lengths[zone] = differences.lengths[zone].max(observed.slab.step());
            differences.forces.resize(observed.columns.links.len(), Peak::default());
            differences.mixtures.resize(mixtures, Peak::default());
            observed.mixed.raise_peaks(&mut differences.mixtures);
            // Two integrators may cut a step differently, where they follow a link or the creep of massless unknowns.
            loop {
                if self.difference.subtract(observed.series, &trial.series) {
                    differences.of_columns.raise(zone, observed.columns.count(), &self.difference);
                    let shared = [self.difference.start(), self.difference.end()];
                    differences.of_columns.raise_forces(zone, &observed, trial, shared)?;
                    self.difference.subtract(observed.mixed, &trial.mixed);
                    differences.of_mixtures.raise(zone, mixtures, &self.difference);
                }
                if trial.integrator.time() >= end {
                    break;
                }
                let Some(other) = trial.advance()? else { break };
                other.raise_force_peaks(&mut differences.forces);
            }
        }
        // The sink comes last: under MPI it may fail on one rank alone, which must then have no solve ahead.
        match sink {
            Some(sink) => {
                recorder.observe(&observed, sink)?;
                recorder.give_check(&self.main.integrator, sink)?;
            }
            None => recorder.raise_peaks(&observed),
        }
        Ok(true)
    }
}
