//! Trials on a projection, which cost little: to judge it, and to choose the degree and the steps of full slabs.

use super::comparison::{Comparison, Differences, LARGEST_ERROR, largest, relative, scales};
use super::cost::Costs;
use super::grid::Grid;
use super::plan::Goal;
use super::resolution::{Resolution, StepErrors, partner};
use super::resonance;
use crate::error::Result;
use crate::job::Job;
use crate::output::{Columns, Recorder, Route};
use crate::subspace::{Projection, Subspace};
use crate::trial::Trial;

/// So many random sums over all unknowns show the error of the whole field, to a factor of about two.
const MIXTURES: usize = 4;

/// A column that changes by this share of its own peak with the subspace may not have been reached by it yet.
const UNSETTLED: f64 = 0.1;

/// The degrees among which full slabs are chosen. Even ones add a real system that is dear for its gain.
const DEGREES: [usize; 4] = [7, 5, 9, 3];

/// A rehearsal aims at this share of the accuracy, since the model itself has other modes. At order 11 that
/// costs a tenth more slabs, where a second trial would double them.
const AIM: f64 = 1.0 / 3.0;

/// Rehearsals take at most this share of the full slabs that they prepare, and so many trials for each degree.
const SHARE: f64 = 0.05;
const MOST_TRIALS: usize = 6;

/// What one trial has found, for each column.
pub(super) struct Findings {
    pub(super) of_steps: Vec<f64>,
    /// The change from the smaller projection, if there was one.
    pub(super) of_subspace: Vec<f64>,
    pub(super) zones: StepErrors,
    /// The same for the columns and the field as a whole.
    zones_with_field: StepErrors,
}

/// A projection, with the unknowns whose columns are compared.
#[derive(Clone, Copy)]
pub(super) struct Rehearsal<'a> {
    pub(super) job: &'a Job,
    pub(super) goal: &'a Goal,
    pub(super) costs: &'a Costs,
    pub(super) subspace: &'a Subspace,
    pub(super) projection: &'a Projection,
    pub(super) unknowns: &'a [usize],
}

/// A resolution for full slabs, and their cost.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) resolution: Resolution,
    pub(super) cost: f64,
}

impl Rehearsal<'_> {
    fn trial(&self, projection: &Projection, degree: usize, grid: &Grid) -> Result<Trial> {
        let integrator = self.job.small_builder(&projection.problem, degree)?.build()?;
        let columns = Columns { fields: self.job.columns.fields.clone(), unknowns: self.unknowns.to_vec() };
        let lift = self.subspace.lift(projection, self.unknowns, MIXTURES);
        Ok(Trial::new(integrator, grid.legs.clone(), columns).lifted(lift))
    }

    /// Of one run.
    fn cost(&self, degree: usize, grid: &Grid, vectors: usize) -> f64 {
        self.costs.projected(
            grid,
            degree,
            vectors,
            self.subspace.is_diagonal(),
            self.unknowns.len() + MIXTURES,
        )
    }

    /// For each output, what modes that both projections lack could add in resonance.
    fn hidden_resonances(&self, smaller: &Projection) -> Result<Vec<f64>> {
        let both = [self.projection, smaller];
        let lifts = both.map(|projection| self.subspace.lift(projection, self.unknowns, MIXTURES));
        let pairs = [0, 1].map(|index| (&both[index].problem, &lifts[index]));
        resonance::hidden(&self.goal.survey.lines, pairs, &self.job.columns.fields, self.job.t_end)
    }

    /// Compares the projection with itself at another degree, and with a `smaller` one.
    pub(super) fn compare(
        &self,
        degree: usize,
        grid: &Grid,
        smaller: Option<&Projection>,
    ) -> Result<Findings> {
        let survey = &self.goal.survey;
        let mut partners = vec![self.trial(self.projection, partner(degree), grid)?];
        partners.extend(smaller.map(|smaller| self.trial(smaller, degree, grid)).transpose()?);
        let mut comparison = Comparison::new(survey, self.trial(self.projection, degree, grid)?, partners);
        let outputs = self.unknowns.len() + MIXTURES;
        let mut recorder = Recorder::new(self.job.columns.fields.len() * outputs, None, false, false);
        while comparison.advance(survey, &mut recorder, None)? {}

        let margin = self.goal.margin(degree, grid);
        let of_degree = &comparison.partners[0].differences;
        let unchanged = Differences::default();
        let of_size = comparison.partners.get(1).map_or(&unchanged, |partner| &partner.differences);
        let resonances =
            smaller.filter(|_| !survey.lines.is_empty()).map(|smaller| self.hidden_resonances(smaller));
        let resonances = resonances.transpose()?.unwrap_or_default();
        let possible = |output: usize| of_size.of(output).max(resonances.get(output).copied().unwrap_or(0.0));
        let mut measured = Vec::new();
        let mut of_fields = Vec::new();
        let mut of_subspace = Vec::new();
        for (first, peaks) in (0..).step_by(outputs).zip(recorder.tally.peaks.chunks(outputs)) {
            let (of_columns, of_mixtures) = peaks.split_at(self.unknowns.len());
            // A wave that has reached a column in neither subspace still shows in the field as a whole. So do
            // hidden modes whose signs alternate in a column.
            let mixtures = first + of_columns.len()..first + outputs;
            let mixed = mixtures.clone().map(possible);
            let of_field = relative(mixed.fold(0.0, f64::max), largest(of_mixtures));
            of_fields.extend(mixtures.map(|output| (output, largest(of_mixtures) / margin)));
            let field_peak = largest(of_columns);
            for ((output, peak), scale) in (first..).zip(of_columns).zip(scales(of_columns)) {
                let change = of_size.of(output);
                let is_unsettled = change > UNSETTLED * peak.value.abs();
                let unseen = if is_unsettled { relative(of_field * field_peak, scale) } else { of_field };
                let is_prescribed = change == 0.0 && peak.value != 0.0;
                let own = relative(possible(output), scale);
                of_subspace.push(if is_prescribed { own } else { own.max(unseen) });
                measured.push((output, scale / margin));
            }
        }
        let of_steps =
            measured.iter().map(|&(output, scale)| relative(of_degree.of(output), scale)).collect();
        let zones_with_field = of_degree.by_zone(measured.iter().chain(&of_fields).copied());
        Ok(Findings {
            of_steps,
            of_subspace,
            zones: of_degree.by_zone(measured.into_iter()),
            zones_with_field,
        })
    }

    fn offer(&self, resolution: Resolution) -> Offer {
        let grid = self.goal.grid(&resolution, Route::Full);
        Offer { resolution, cost: self.costs.full(&grid, resolution.degree, self.job.columns.unknowns.len()) }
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
            // The columns of a subspace that has not settled are far from the model's. Its energy is not.
            let found = self.compare(degree, &grid, None)?.zones_with_field;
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
