//! Trials on a projection, which cost little: to judge it, and to choose the degree and the steps of full slabs.

use std::sync::Arc;

use dg_runtime::Field;
use faer::{ColRef, Mat};

use super::comparison::{Comparison, HiddenResponse, of_observed_rows};
use super::cost::{Costs, Effort};
use super::full::FullSearch;
use super::grid::Grid;
use super::plan::{Goal, MIXTURES};
use super::resolution::{Resolution, StepErrors, partner};
use super::resonance::Resonances;
use super::scales::LARGEST_ERROR;
use crate::error::Result;
use crate::job::Job;
use crate::output::{Columns, Lift, Recorder, Route};
use crate::problem::Problem;
use crate::subspace::{Projection, Subspace};
use crate::trial::{Leg, Trial};

/// The degrees among which full slabs are chosen. Even ones add a real system that is dear for its gain.
const DEGREES: [usize; 4] = [7, 5, 9, 3];

/// A rehearsal aims at this share of the accuracy, since the model itself has other modes. At order 11 that
/// costs a tenth more slabs, where a second trial would double them.
const AIM: f64 = 1.0 / 3.0;

/// Rehearsals take at most this share of the full slabs that they prepare, and so many trials for each degree.
const SHARE: f64 = 0.05;
const MOST_TRIALS: usize = 6;

/// Each unknown of a projection is known to this share of the length of them all. A row that weighs one of them
/// heavily, as the reaction of a penalty support does, shows that.
const STATE_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The neighbours of a massless unknown are out of equilibrium too, so it can be off by this many times its own imbalance.
const IMBALANCE_MARGIN: f64 = 3.0;

/// What one trial has found, for each column.
pub(super) struct TrialErrors {
    pub(super) of_steps: Vec<f64>,
    /// The change from the smaller projection, if there was one.
    pub(super) of_subspace: Vec<f64>,
    /// What rounding leaves, which no comparison shows.
    pub(super) of_rounding: Vec<f64>,
    pub(super) zones: StepErrors,
    /// Of the main run.
    pub(super) effort: Effort,
}

/// A projection, with the columns that are compared.
#[derive(Clone, Copy)]
pub(super) struct Rehearsal<'a> {
    pub(super) job: &'a Job,
    pub(super) goal: &'a Goal,
    pub(super) costs: &'a Costs,
    pub(super) subspace: &'a Subspace,
    pub(super) projection: &'a Projection,
    pub(super) columns: &'a Arc<Columns>,
}

/// A resolution for full slabs, and their cost.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) resolution: Resolution,
    pub(super) cost: f64,
}

/// A projection, with how the compared columns and the mixtures follow from it.
struct Lifted<'a> {
    problem: &'a Problem,
    columns: Arc<Lift>,
    mixtures: Arc<Mat<f64>>,
}

impl Rehearsal<'_> {
    fn lifted<'a>(&self, projection: &'a Projection) -> Lifted<'a> {
        Lifted {
            problem: &projection.problem,
            columns: self.subspace.lift(projection, self.columns).into(),
            mixtures: self.subspace.lift_combinations(projection, Mat::as_ref(&self.goal.mixtures)).into(),
        }
    }

    /// With massless unknowns moved by their imbalance, if their accelerations are compared.
    fn rebalanced<'a>(&self, lifted: &Lifted<'a>) -> Option<Lifted<'a>> {
        if !self.columns.has_acceleration() {
            return None;
        }
        let imbalance = self.subspace.imbalance(self.projection, &self.columns.unknowns)?;
        let unknowns = &lifted.columns.unknowns - IMBALANCE_MARGIN * imbalance;
        let columns = Arc::new(Lift { unknowns, observed: lifted.columns.observed.clone() });
        Some(Lifted { problem: lifted.problem, columns, mixtures: lifted.mixtures.clone() })
    }

    fn trial(&self, lifted: &Lifted<'_>, degree: usize, legs: Arc<[Leg]>) -> Result<Trial> {
        let integrator = self.job.small_builder(lifted.problem, degree)?.build()?;
        let trial = Trial::new(integrator, legs, self.columns.clone());
        Ok(trial.compared(lifted.mixtures.clone()).lifted(lifted.columns.clone()))
    }

    /// Of one run.
    fn cost(&self, degree: usize, grid: &Grid, vectors: usize) -> f64 {
        self.costs.projected(
            grid,
            degree,
            vectors,
            self.subspace.is_diagonal(),
            self.columns.outputs() + MIXTURES,
        )
    }

    /// What modes that both projections lack could add in resonance.
    fn hidden(&self, both: [&Lifted<'_>; 2]) -> Result<HiddenResponse> {
        let lines = &self.goal.survey.lines;
        if lines.is_empty() {
            return Ok(HiddenResponse::default());
        }
        let resonances = Resonances::new(lines, both.map(|lifted| lifted.problem), self.job)?;
        let mut columns = resonances.of(&self.columns.fields, both.map(|lifted| &lifted.columns.unknowns));
        columns.extend(resonances.of(&[Field::Displacement], both.map(|lifted| &lifted.columns.observed)));
        let mixtures = resonances.of(&self.columns.needed_fields, both.map(|lifted| &*lifted.mixtures));
        Ok(HiddenResponse { columns, mixtures })
    }

    /// Compares the projection with itself at another degree, and with a `smaller` one.
    pub(super) fn compare(
        &self,
        degree: usize,
        grid: &Grid,
        smaller: Option<&Projection>,
    ) -> Result<TrialErrors> {
        let survey = &self.goal.survey;
        let larger = self.lifted(self.projection);
        let smaller = smaller.map(|smaller| self.lifted(smaller));
        let mut partners = vec![self.trial(&larger, partner(degree), grid.legs_of_partner())?];
        let rebalanced = self.rebalanced(&larger);
        for other in smaller.iter().chain(&rebalanced) {
            partners.push(self.trial(other, degree, grid.legs())?);
        }
        let mut comparison = Comparison::new(survey, self.trial(&larger, degree, grid.legs())?, partners);
        let mut recorder = Recorder::new(self.columns.count(), None, false, false);
        let mut largest_state = 0.0_f64;
        while comparison.advance(survey, &mut recorder, None)? {
            self.job.settings.check_interruption()?;
            let free = &comparison.main.integrator.u()[..self.projection.vectors()];
            largest_state = largest_state.max(ColRef::from_slice(free).norm_l2());
        }

        let peaks = &recorder.state.peaks;
        let (of_steps, zones) = comparison.partners[0].differences.of_steps(
            self.columns,
            peaks,
            self.goal.margin(degree, grid),
            self.goal,
        );
        let of_subspace = match smaller {
            Some(smaller) => comparison.partners[1].differences.of_subspace(
                self.columns,
                peaks,
                &self.hidden([&larger, &smaller])?,
                self.goal,
            ),
            None => vec![0.0; peaks.len()],
        };
        let length = |row: usize| {
            let of_model = self.subspace.length_of(self.columns.observed.row_slices(row));
            of_model.max(larger.columns.observed.row(row).norm_l2())
        };
        let noise: Vec<f64> = (0..self.columns.observed.rows())
            .map(|row| STATE_ROUNDING * largest_state * length(row))
            .collect();
        let of_rows = of_observed_rows(self.goal, self.columns, peaks, &noise);
        let mut of_rounding: Vec<f64> =
            of_rows.iter().map(|error| error + self.projection.rounding).collect();
        if let Some(partner) = rebalanced.and(comparison.partners.last()) {
            let changes =
                partner.differences.of_subspace(self.columns, peaks, &HiddenResponse::default(), self.goal);
            of_rounding.iter_mut().zip(changes).for_each(|(error, change)| *error += change);
        }
        Ok(TrialErrors {
            of_steps,
            of_subspace,
            of_rounding,
            zones,
            effort: Effort::of(&comparison.main.integrator, grid),
        })
    }

    fn offer(&self, resolution: Resolution) -> Offer {
        Offer { resolution, cost: FullSearch::cost(self.job, self.goal, self.costs, &resolution) }
    }

    /// The longest steps of a degree that are good enough here, unless they cost more than `limit`.
    fn fit(&self, degree: usize, limit: f64, allowance: &mut f64) -> Result<Option<Offer>> {
        let aim = AIM * self.goal.accuracy;
        let first = Resolution::first(&self.goal.survey, degree);
        let mut offer =
            self.offer(self.projection.growing.map_or(first, |rate| first.following(rate, self.job.t_end)));
        let mut earlier = StepErrors::default();
        for _ in 0..MOST_TRIALS {
            let grid = self.goal.grid(&offer.resolution, Route::Full);
            let cost = 2.0 * self.cost(degree, &grid, self.projection.vectors());
            if cost > *allowance {
                break;
            }
            *allowance -= cost;
            // The columns of a subspace that has not settled are far from the model's. Its mixtures are not.
            let found = self.compare(degree, &grid, None)?.zones;
            if found.largest() <= aim {
                return Ok(Some(self.offer(relaxed(offer.resolution, &found, &earlier, aim))));
            }
            if offer.cost > limit || found.largest() >= LARGEST_ERROR {
                break;
            }
            offer = self.offer(offer.resolution.refined(&found, &earlier, aim, self.job.t_end));
            earlier = found;
        }
        Ok(None)
    }

    /// The cheapest full slabs that are good enough here, or else the `known` steps.
    pub(super) fn cheapest(&self, known: Resolution) -> Result<Offer> {
        let fallback = self.offer(known);
        let mut allowance = SHARE * fallback.cost;
        let mut best: Option<Offer> = None;
        for degree in self.job.settings.degree.map_or(DEGREES.to_vec(), |degree| vec![degree]) {
            let limit = best.map_or(f64::INFINITY, |best| best.cost);
            if self.offer(Resolution::first(&self.goal.survey, degree)).cost < limit {
                best = self.fit(degree, limit, &mut allowance)?.filter(|offer| offer.cost < limit).or(best);
            }
        }
        Ok(best.unwrap_or(fallback))
    }
}

/// Between steps that were good enough and the last that were not, those whose error is the `aim`.
fn relaxed(passed: Resolution, found: &StepErrors, failed: &StepErrors, aim: f64) -> Resolution {
    let share = (aim / found.largest()).ln() / (failed.errors[0] / found.errors[0]).ln();
    let factor = (failed.lengths[0] / found.lengths[0]).powf(share);
    if failed.errors[0] > aim && factor.is_finite() && factor > 1.0 { passed.scaled(factor) } else { passed }
}
