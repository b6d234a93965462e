//! Lays out the slabs of a run: equal steps between the times that must be hit, halved shortly after a jump and after a
//! much shorter slab. Two degrees agree on a mode both where short slabs resolve it and where long ones damp it away.
//! So steps grow gradually, and each mode meets a slab on which the degrees differ.

use std::sync::Arc;

use dg_runtime::Steps;
use dg_runtime::control::{KEPT_FACTORS, STEP_RATIO};

use super::resolution::{Resolution, ZONES};
use super::survey::{EVEN, Stretch, Survey};
use crate::trial::Leg;

/// The comparison run's tolerance for links is this much looser, so that the difference is mostly that run's error.
const LOOSER: f64 = 4.0;

#[derive(Default)]
pub(super) struct Grid {
    legs: Vec<Leg>,
    pub(super) slabs: f64,
    /// The number of factorisations: one for each step size whose factors the integrator does not hold at the time.
    pub(super) factorizations: f64,
    pub(super) shortest: f64,
    pub(super) longest: f64,
    /// Whether no slab crosses a sample of a table.
    pub(super) lands_on_samples: bool,
    /// In a nonlinear run, the error that a slab may make in its links, relative to the energy norm.
    pub(super) link_tolerance: Option<f64>,
    /// The step sizes whose factors the integrator holds after the slabs so far, the latest first.
    kept: Vec<f64>,
}

/// Rounds up, but takes a quotient within [`EVEN`] of a whole number as that number.
fn round_up(quotient: f64) -> f64 {
    (quotient * (1.0 - EVEN)).ceil()
}

/// The largest of 1, 1/2, 1/4, ... that brings a `whole` step within `step`.
fn share(whole: f64, step: f64) -> f64 {
    0.5_f64.powf(round_up((whole / step).log2() - EVEN).max(0.0))
}

/// An interval divided into `count` equal steps of the length `whole`. The other fields are in units of that length.
struct Division {
    whole: f64,
    count: f64,
    /// For each zone (range of time since a jump), the length of its slabs and the position at which it ends.
    slabs: [f64; ZONES],
    ends: [f64; ZONES],
}

impl Division {
    fn new(&Stretch { start, end, gaps, since }: &Stretch, steps: &[f64; ZONES], survey: &Survey) -> Self {
        let count = gaps * round_up((end - start) / gaps / steps[0]).max(1.0);
        let whole = (end - start) / count;
        let end_of =
            |zone: usize| if zone == 0 { count } else { (since + survey.zone_end(zone) - start) / whole };
        Self { whole, count, slabs: steps.map(|step| share(whole, step)), ends: std::array::from_fn(end_of) }
    }

    /// The longest slab allowed at a position after a jump, and the position from which a longer one is allowed.
    fn zone_at(&self, place: f64) -> (f64, f64) {
        let slab = self.slabs[(1..ZONES).take_while(|&zone| place < self.ends[zone]).count()];
        (slab, self.ends[self.slabs.iter().position(|&other| other == slab).unwrap_or(0)])
    }
}

impl Grid {
    pub(super) fn new(survey: &Survey, resolution: &Resolution, lands_on_samples: bool) -> Self {
        let mut grid = Self { shortest: f64::INFINITY, ..Self::default() };
        for stretch in if lands_on_samples { &survey.between_samples } else { &survey.between_jumps } {
            grid.add(stretch, &resolution.steps, survey);
        }
        Self { lands_on_samples: lands_on_samples || survey.spacing.is_none(), ..grid }
    }

    /// Adds equal slabs up to `end`. Reuses a step that is already factored, if it differs only by the times' rounding.
    fn push(&mut self, slabs: f64, step: f64, end: f64) {
        let is_same = |&kept: &f64| (kept - step).abs() * slabs <= 2.0 * f64::EPSILON * end;
        let step = match self.kept.iter().position(is_same) {
            Some(place) => self.kept.remove(place),
            None => {
                self.factorizations += 1.0;
                step
            }
        };
        self.kept.insert(0, step);
        self.kept.truncate(KEPT_FACTORS);
        self.legs.push(Leg { steps: Steps::fixed(step), end });
        self.slabs += slabs;
        self.shortest = self.shortest.min(step);
        self.longest = self.longest.max(step);
    }

    fn add(&mut self, stretch: &Stretch, steps: &[f64; ZONES], survey: &Survey) {
        let division = Division::new(stretch, steps, survey);
        let mut done = 0.0;
        // The longest slab that may start at `done`.
        let mut limit = self.kept.first().map_or(1.0, |before| share(division.whole, STEP_RATIO * before));
        while done < division.count {
            let (of_zone, zone_end) = division.zone_at(done);
            let slab = of_zone.min(limit);
            let earliest_end = if slab == of_zone { zone_end.max(done + slab) } else { done + slab };
            let next_slab = division.zone_at(earliest_end).0.min(STEP_RATIO * slab);
            // Slabs start at multiples of their length.
            let end = ((earliest_end / next_slab).ceil() * next_slab).min(division.count);
            let time = if end == division.count { stretch.end } else { stretch.start + end * division.whole };
            self.push((end - done) / slab, slab * division.whole, time);
            done = end;
            limit = next_slab;
        }
    }

    /// The steps of the main run, whose output is written.
    pub(super) fn legs(&self) -> Arc<[Leg]> {
        self.with_link_tolerance(1.0)
    }

    /// The steps of the comparison run, which has another degree. Only its tolerance for links differs.
    pub(super) fn legs_of_partner(&self) -> Arc<[Leg]> {
        self.with_link_tolerance(LOOSER)
    }

    fn with_link_tolerance(&self, factor: f64) -> Arc<[Leg]> {
        let Some(tolerance) = self.link_tolerance else { return self.legs[..].into() };
        self.legs.iter().map(|&leg| Leg { steps: leg.steps.halved_to(factor * tolerance), ..leg }).collect()
    }
}
