//! Advances several runs side by side to estimate the error, and records their largest differences, inside slabs too.
//!
//! Both runs can lose a wave before it reaches a column, and then agree there. So each whole field is compared too, in
//! the norm of the masses, and no column is taken to be better than its field.
//!
//! dG1 damps away, in both runs, any mode that the slabs cannot resolve. The search has these safeguards against that:
//!
//! - The first steps resolve the load, and any unstable mode of the projection. If velocities or accelerations are
//!   written, the steps after a jump resolve every mode.
//! - No slab is more than four times as long as the one before.
//! - After a kink, a lost mode hardly shows in the displacements' difference `du`. So `du` is raised to at least
//!   `sqrt(du dv h) / 4`, where `dv` is the velocities' difference and `h` the step.
//! - A chosen column on which the runs do not agree at all may await a lost wave. In a linear run, it gets the whole
//!   field's difference, as far as the loads' jumps can ring.

use dg_runtime::control::SATURATED;
use dg_runtime::{Field, Peak, Series, Slab};
use faer::{ColRef, Mat};
use serde::{Deserialize, Serialize};

use super::goal::{Goal, HIDDEN_RINGING};
use super::resolution::{StepErrors, ZONES};
use super::scales::{Scale, relative};
use crate::error::Result;
use crate::output::{Columns, Recorder, Sink};
use crate::trial::{Trial, lifted};

/// Each output's largest difference, by zone (range of time since a load's jump); empty for a zone without a slab.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Largest([Vec<Peak>; ZONES]);

/// The largest differences so far between the main run and a comparison run. Checkpoints store the fields by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Differences {
    of_columns: Largest,
    #[serde(default)]
    of_fields: Largest,
    /// The largest norm of each field in the main run.
    #[serde(default)]
    norms: Vec<Peak>,
    /// Checkpoints of an earlier release have four random sums of each field in place of its norm. These are the sums'
    /// differences and peaks, and `inherited` is the largest ratio of the two.
    #[serde(default, skip_serializing)]
    of_mixtures: Largest,
    #[serde(default, skip_serializing)]
    mixtures: Vec<Peak>,
    #[serde(default)]
    inherited: f64,
    /// The longest slab in each zone (range of time since a load's jump).
    lengths: [f64; ZONES],
    /// The peak force of each link in the comparison run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    forces: Vec<Peak>,
}

/// How the main run's unknowns follow from those of the run that it is compared with.
pub(super) enum Unknowns {
    Same,
    /// The main run's unknowns are this matrix times the other run's.
    Embedded(Mat<f64>),
    /// The two runs have different bases, so only their output columns can be compared.
    Unrelated,
}

/// A run that the main run is compared with.
pub(super) struct Partner {
    pub(super) trial: Trial,
    unknowns: Unknowns,
    pub(super) differences: Differences,
}

/// The norm of a whole field, with each unknown weighted by the root of its mass.
pub(super) struct Norm {
    roots: Vec<f64>,
    is_maximum: bool,
}

impl Norm {
    /// A maximum norm if `is_maximum`, and otherwise a Euclidean one. Unknowns beyond those with `masses` do not count.
    pub(super) fn new(masses: &[f64], is_maximum: bool) -> Self {
        Self { roots: masses.iter().map(|mass| mass.abs().sqrt()).collect(), is_maximum }
    }

    fn of(&self, mut values: Vec<f64>) -> f64 {
        values.iter_mut().zip(&self.roots).for_each(|(value, root)| *value *= root);
        let values = ColRef::from_slice(&values[..self.roots.len()]);
        if self.is_maximum { values.norm_max() } else { values.norm_l2() }
    }
}

pub(super) struct Comparison {
    pub(super) main: Trial,
    pub(super) partners: Vec<Partner>,
    norm: Norm,
    difference: Series,
}

fn raise(peak: &mut Peak, value: f64) {
    peak.value = peak.value.abs().max(value.abs());
}

/// Where in the unit slab two degrees' Radau polynomials differ most. A mode that both damp away shows only there.
fn radau_place(slabs: [&Slab<'_>; 2]) -> f64 {
    let [first, second] = slabs.map(|slab| slab.method().degree());
    (2.0 / ((first.max(second) + 1) as f64).powi(2)).min(0.25)
}

impl Largest {
    /// The largest difference of an output over the whole run.
    fn of(&self, output: usize) -> f64 {
        self.0.iter().filter_map(|peaks| peaks.get(output)).fold(0.0, |most, peak| peak.value.abs().max(most))
    }

    fn in_zone(&mut self, zone: usize, outputs: usize) -> &mut [Peak] {
        self.0[zone].resize(outputs, Peak::default());
        &mut self.0[zone]
    }
}

impl Differences {
    /// Takes over the differences from an older checkpoint, which has random sums of each field in place of its norm.
    pub(super) fn migrate(&mut self) {
        for (first, peaks) in (0..).step_by(4).zip(self.mixtures.chunks(4)) {
            let difference = (first..first + 4).map(|sum| self.of_mixtures.of(sum)).fold(0.0, f64::max);
            let size = peaks.iter().fold(0.0, |most, peak| peak.value.abs().max(most));
            self.inherited = self.inherited.max(relative(difference, size));
        }
    }

    /// The largest difference of a whole field in one zone (range of time since a jump), relative to the field's norm.
    fn field_difference(&self, zone: usize, field: usize) -> f64 {
        let found = self.of_fields.0[zone].get(field).zip(self.norms.get(field));
        found.map_or(0.0, |(difference, norm)| relative(difference.value, norm.value)).max(self.inherited)
    }

    /// For a column that is a link's force, the difference between the two runs' peaks; for any other column 0.
    fn peak_difference(&self, column: usize, peaks: &[Peak]) -> f64 {
        let link = (column + self.forces.len()).checked_sub(peaks.len());
        link.map_or(0.0, |link| (self.forces[link].value.abs() - peaks[column].value.abs()).abs())
    }

    /// The largest difference of a column, in its own unit.
    pub(super) fn column_difference(&self, column: usize, peaks: &[Peak]) -> f64 {
        self.of_columns.of(column).max(self.peak_difference(column, peaks))
    }

    /// Whether a column is the same in both runs and not zero, as that of a prescribed unknown is.
    fn is_exact(&self, column: usize, scale: Scale) -> bool {
        self.of_columns.of(column) == 0.0 && scale.peak > 0.0
    }

    /// The relative time-stepping error of each column and of each zone (range of time since a jump): `margin` times
    /// the difference from a run of another degree. A whole field's difference counts too: it may be a wave yet to
    /// arrive. Events depend on the whole state, so with events any error counts for every column.
    pub(super) fn step_errors(
        &self,
        columns: &Columns,
        peaks: &[Peak],
        margin: f64,
        goal: &Goal,
    ) -> (Vec<f64>, StepErrors) {
        let scales = goal.compliances.scales_of(columns, peaks);
        let mut errors = vec![0.0_f64; peaks.len()];
        let mut zones = StepErrors { errors: [0.0; ZONES], lengths: self.lengths };
        for zone in (0..ZONES).filter(|&zone| !self.of_columns.0[zone].is_empty()) {
            let of_field = |field: usize| self.field_difference(zone, field);
            let seen = (0..).zip(&columns.needed_fields).filter(|&(_, &field)| field != Field::Acceleration);
            let of_events =
                seen.filter(|_| columns.has_events).map(|entry| of_field(entry.0)).fold(0.0, f64::max);
            for (column, (&scale, difference)) in scales.iter().zip(&self.of_columns.0[zone]).enumerate() {
                let field = columns.field_of(column);
                let unseen = if self.is_exact(column, scale) { 0.0 } else { of_field(field) };
                let height = self.of_fields.0[zone].get(field).map_or(0.0, |peak| peak.value);
                let wave_amplitude = goal.wave_amplitude(columns, column, height);
                let peak_difference = if zone == 0 { self.peak_difference(column, peaks) } else { 0.0 };
                let largest = difference.value.max(peak_difference).max(wave_amplitude);
                // A column that the runs do not agree on at all may be waiting for a wave that both have lost.
                let is_unreached = self.of_columns.of(column) > SATURATED * scale.peak;
                let lost = if is_unreached { unseen.min(goal.lost_ringing(self.lengths[zone])) } else { 0.0 };
                let largest = largest.max(lost * scale.field_peak);
                let error = margin * scale.relative(largest).max(unseen).max(of_events);
                errors[column] = errors[column].max(error);
                zones.errors[zone] = zones.errors[zone].max(error);
            }
        }
        (errors, zones)
    }

    /// The relative change of a column from a run on fewer vectors. A column that changes by much of itself may not
    /// have been reached by a wave yet, so its error can be as large as that of its whole field.
    pub(super) fn subspace_error(&self, column: usize, field: usize, peaks: &[Peak], scale: Scale) -> f64 {
        let difference = self.column_difference(column, peaks);
        let of_field = relative(self.of_fields.of(field), self.norms[field].value);
        let unseen = match difference {
            _ if self.is_exact(column, scale) => 0.0,
            _ if difference > SATURATED * scale.peak => scale.relative(of_field * scale.field_peak),
            _ => of_field,
        };
        scale.relative(difference).max(unseen)
    }
}

impl Partner {
    pub(super) fn new(trial: Trial, unknowns: Unknowns) -> Self {
        Self { trial: trial.compared(), unknowns, differences: Differences::default() }
    }

    pub(super) fn is_unrelated(&self) -> bool {
        matches!(self.unknowns, Unknowns::Unrelated)
    }

    /// A field of the `main` run at one time, and this run's field minus it.
    fn fields(&self, main: &Slab<'_>, slab: &Slab<'_>, field: Field, time: f64) -> Result<[Vec<f64>; 2]> {
        let of_main = main.at(field, time)?.to_vec();
        let mut other = slab.at(field, time)?.to_vec();
        if let Unknowns::Embedded(embedding) = &self.unknowns {
            other = lifted(embedding, &other);
        }
        other.iter_mut().zip(&of_main).for_each(|(other, main)| *other -= main);
        Ok([of_main, other])
    }

    /// Compares the whole fields and the forces of links at two times of a span that two slabs share.
    ///
    /// A link's force may jump, or have an infinite slope, and then the least offset in time makes a large difference.
    /// Slabs are short there, so the difference is weighted by the fraction of the step for which it lasts.
    fn sample(
        &mut self,
        (main, columns): (&Slab<'_>, &Columns),
        norm: &Norm,
        zone: usize,
        [start, end]: [f64; 2],
    ) -> Result<()> {
        let Some(slab) = self.trial.integrator.latest_slab() else { return Ok(()) };
        let share = ((end - start) / main.step()).min(1.0);
        let at = |place: f64| start + place * (end - start);
        let of_forces = &mut self.differences.of_columns.0[zone][columns.first_force()..];
        for (&link, largest) in columns.links.iter().zip(of_forces) {
            for time in [0.25, 0.75].map(at) {
                raise(largest, share * (main.link_force(link, time)? - slab.link_force(link, time)?));
            }
        }
        if self.is_unrelated() {
            return Ok(());
        }
        for time in [radau_place([main, &slab]), 0.75].map(at) {
            for (index, &field) in columns.needed_fields.iter().enumerate() {
                let [values, difference] = self.fields(main, &slab, field, time)?;
                let Differences { of_fields, norms, .. } = &mut self.differences;
                raise(&mut of_fields.in_zone(zone, norms.len())[index], norm.of(difference));
                raise(&mut norms[index], norm.of(values));
            }
        }
        Ok(())
    }

    /// Raises the differences of displacements to cover vibration that both runs have damped away. After a kink of the
    /// load, such a mode of frequency `w` has some velocity `v`, and so the displacement `v / w`. At degree `r` and
    /// step `h`, the velocities differ by about `v / r`, but the displacements only by `v r / (w^2 h)`. At every
    /// degree, `sqrt(h du dv)` of these differences is 2 to 2.5 times `v / w`. At least half of `v / w` is recorded.
    /// After `n` kinks the [margin](Goal::margin) makes that `2 sqrt(n) v / w`: their whole sum up to four kinks, and
    /// twice its usual size beyond.
    fn raise_lost_ringing(
        &mut self,
        (main, columns): (&Slab<'_>, &Columns),
        zone: usize,
        [start, end]: [f64; 2],
    ) -> Result<()> {
        let Some(slab) = self.trial.integrator.latest_slab() else { return Ok(()) };
        let time = start + radau_place([main, &slab]) * (end - start);
        let of_field = |field: Field| {
            let [_, difference] = self.fields(main, &slab, field, time)?;
            self.trial.displacement_columns(&difference)
        };
        let [displacements, velocities] = [of_field(Field::Displacement)?, of_field(Field::Velocity)?];
        let largest = &mut self.differences.of_columns.0[zone][..columns.first_link()];
        for (largest, (u, v)) in largest.iter_mut().zip(displacements.iter().zip(velocities)) {
            raise(largest, (u * v * (end - start)).abs().sqrt() / HIDDEN_RINGING);
        }
        Ok(())
    }
}

impl Comparison {
    pub(super) fn new(main: Trial, partners: Vec<Partner>, norm: Norm) -> Self {
        let main = if partners.is_empty() { main } else { main.compared() };
        Self { main, partners, norm, difference: Series::default() }
    }

    /// Takes a slab of the main run, and brings the others as far. Without a sink, the recorder keeps only the
    /// peaks. Returns false at the end.
    pub(super) fn advance(
        &mut self,
        goal: &Goal,
        recorder: &mut Recorder,
        sink: Option<&mut dyn Sink>,
    ) -> Result<bool> {
        let Some(observed) = self.main.advance()? else { return Ok(false) };
        let columns = observed.columns;
        let zone = goal.survey.zone_at(observed.end());
        for partner in &mut self.partners {
            let Differences { lengths, forces, norms, .. } = &mut partner.differences;
            lengths[zone] = lengths[zone].max(observed.slab.step());
            forces.resize(columns.links.len(), Peak::default());
            norms.resize(columns.needed_fields.len(), Peak::default());
            // Two integrators may cut a step differently, where they follow a link or the creep of massless unknowns.
            loop {
                if self.difference.subtract(observed.series, &partner.trial.series) {
                    self.difference
                        .raise_bounds(partner.differences.of_columns.in_zone(zone, columns.count()));
                    let shared = [self.difference.start(), self.difference.end()];
                    partner.sample((&observed.slab, columns), &self.norm, zone, shared)?;
                    if goal.survey.is_rough && matches!(partner.unknowns, Unknowns::Same) {
                        partner.raise_lost_ringing((&observed.slab, columns), zone, shared)?;
                    }
                }
                if partner.trial.integrator.time() >= observed.end() {
                    break;
                }
                let Some(other) = partner.trial.advance()? else { break };
                other.raise_force_peaks(&mut partner.differences.forces);
            }
        }
        // Write last: under MPI the sink may fail on one rank alone, and no other may then wait for it in a solve.
        match sink {
            Some(sink) => {
                recorder.observe(&observed, sink)?;
                recorder.give_check(&self.main.integrator, sink)?;
            }
            None => observed.raise_peaks(&mut recorder.state.peaks),
        }
        Ok(true)
    }
}
