//! A linear model that gains no energy, reduced until the bound of each column's error is within the accuracy.
//!
//! Its modes are followed exactly, so only the number of vectors is sought. A small model is its own reduced model. A
//! column whose bound shows no sign of getting there gets an estimate: its change from two thirds of the vectors.

use std::sync::Arc;

use dg_reduce::{Answer, FIRST_VECTORS, Model, ORDERS, ReducedModel, Reduction, Source};
use dg_runtime::__shared::positive_median;
use dg_runtime::control::PRODUCTS_A_SECOND;
use dg_runtime::{Profile, SparseMatrix, Statistics};

use super::cost::Costs;
use super::goal::Goal;
use super::linear::Linear;
use super::policy::{GROWTH, INSTANT, PATIENCE, TRIALS};
use super::scales::Scale;
use super::shift::{band, shift};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Evidence, Obstacle, Route};

/// Columns that can be read at any time, and how good they are.
pub(super) struct Reduced {
    pub(super) columns: Arc<ReducedModel>,
    /// The free unknowns, if they are kept.
    pub(super) state: Arc<ReducedModel>,
    /// For each column, its error in its own unit, and what that is measured against so far.
    pub(super) errors: Vec<f64>,
    pub(super) scales: Vec<Scale>,
    pub(super) evidence: Evidence,
    pub(super) lowest_frequency: Option<f64>,
    /// The pieces of the signal that has the most.
    pub(super) pieces: usize,
}

/// What a piece of work has led to.
pub(super) enum Outcome {
    GoesOn,
    Settled(Box<Reduced>),
    /// The model gains energy, its rounding spoils the bound, or slabs are cheaper. It has the latest answer, if any.
    Declined(Option<Box<Reduced>>),
    /// No subspace is worth its vectors.
    Waves,
}

pub(super) struct BoundedSearch {
    pub(super) linear: Linear,
    reduction: Option<Reduction>,
    /// The work of reductions that were given up.
    earlier: Statistics,
    is_small: bool,
    pub(super) costs: Costs,
    progress: Progress,
}

/// What the search has found for one set of signals.
#[derive(Default)]
struct Progress {
    signals: Vec<Arc<Profile>>,
    /// The vectors of each sequence in the next trial.
    depth: usize,
    /// For each trial, its depth, and for each order the bound's share of what is allowed.
    trials: Vec<(usize, [f64; ORDERS])>,
    /// The largest share that rounding had in the latest trial.
    rounding: f64,
    /// Modelled seconds so far, and those of the cheapest full slabs.
    spent: f64,
    of_slabs: f64,
}

impl Progress {
    /// The depth at which the bound of an order is met, if it goes on falling as over the latest `span` of trials.
    fn needed(&self, order: usize, span: usize) -> f64 {
        let mut latest = self.trials.iter().rev().map(|(depth, shares)| (*depth as f64, shares[order]));
        match (latest.next(), latest.nth(span - 1)) {
            (Some((depth, share)), _) if share <= 1.0 => depth,
            (Some((depth, share)), Some((before, of_before)))
                if share < of_before && of_before.is_finite() =>
            {
                depth + (depth - before) * share.ln() / (of_before / share).ln()
            }
            _ => f64::INFINITY,
        }
    }
}

/// One column in a trial.
struct Column {
    order: usize,
    output: usize,
    rounding: f64,
    truncation: f64,
    /// The error that the accuracy allows.
    allowed: f64,
}

impl Column {
    fn bound(&self) -> f64 {
        self.rounding + self.truncation
    }

    /// What the truncation may be. Where rounding leaves nothing, it is not worth lessening below that.
    fn room(&self) -> f64 {
        (self.allowed - self.rounding).max(self.rounding)
    }
}

impl BoundedSearch {
    /// There is none unless the job is [linear](Linear::new), and asks for nothing that needs slabs.
    pub(super) fn new(job: &Job, goal: &Goal, of_slabs: f64) -> Result<Option<Self>> {
        if job.settings.needs_slabs() || goal.route == Some(Route::Full) {
            return Ok(None);
        }
        let Some(linear) = Linear::new(job)? else { return Ok(None) };
        let mut search = Self {
            linear,
            reduction: None,
            earlier: Statistics::default(),
            is_small: false,
            costs: Costs::new(job),
            progress: Progress::default(),
        };
        search.restart(job, of_slabs);
        let first = search.costs.factorization(1.0)
            + search.growing(0, TRIALS as usize * FIRST_VECTORS)
            + TRIALS * search.trial_cost();
        search.is_small = search.dense_cost(job) <= first;
        let least = search.dense_cost(job).min(search.growing(0, FIRST_VECTORS) + search.trial_cost());
        Ok((least <= search.limit(job, goal)).then_some(search))
    }

    /// For a job with other signals. The vectors stay.
    pub(super) fn restart(&mut self, job: &Job, of_slabs: f64) {
        let depth = self.reduction.as_ref().map_or(0, Reduction::depth).max(FIRST_VECTORS);
        self.progress = Progress {
            signals: self.linear.signals(job),
            depth,
            of_slabs,
            rounding: f64::INFINITY,
            ..Progress::default()
        };
    }

    /// The work on the whole model.
    pub(super) fn statistics(&self) -> Statistics {
        let mut statistics = self.reduction.as_ref().map_or_else(Statistics::default, Reduction::statistics);
        statistics.factorizations += self.earlier.factorizations;
        statistics.solves += self.earlier.solves;
        statistics
    }

    /// The job, with any lengths that full slabs can use.
    pub(super) fn into_linear(mut self) -> Linear {
        self.linear.lengths = self.reduction.and_then(Reduction::into_lengths);
        self.linear
    }

    pub(super) fn warning(&self) -> Option<String> {
        self.reduction.as_ref().and_then(Reduction::warning)
    }

    pub(super) fn activity(&self) -> String {
        match &self.reduction {
            Some(reduction) => format!("{} vectors so far", reduction.vectors(usize::MAX)),
            None if self.is_small => "finding all modes".to_owned(),
            None => "factoring".to_owned(),
        }
    }

    fn is_damped(&self) -> bool {
        self.linear.model.system.damping().is_some()
    }

    fn pieces(&self) -> usize {
        self.progress.signals.iter().map(|signal| signal.pieces()).sum()
    }

    fn dense_cost(&self, job: &Job) -> f64 {
        let bytes = 8
            * (1 + 3 * usize::from(self.is_damped()))
            * self.linear.model.system.size().pow(2)
            * size_of::<f64>();
        let fits = job.settings.solver.memory_limit.is_none_or(|limit| bytes <= limit)
            && !job.settings.solver.is_own;
        let steps = self.pieces() + self.linear.model.sources.len() * job.rows_hint();
        let system = &self.linear.model.system;
        let is_full = |matrix: &SparseMatrix| {
            matrix.nonzeros() > system.size() || matrix.entries().any(|(i, j, _)| i != j)
        };
        let is_coupled = system
            .damping()
            .is_some_and(|own| [own, system.mass(), system.stiffness()].into_iter().any(is_full));
        if fits { self.costs.all_modes(is_coupled, steps) } else { f64::INFINITY }
    }

    fn growing(&self, from: usize, to: usize) -> f64 {
        self.costs.vectors(
            self.linear.model.sources.len(),
            [from, to],
            if self.is_damped() { 2.0 } else { 0.0 },
        )
    }

    fn trial_cost(&self) -> f64 {
        let Model { sources, outputs, .. } = &self.linear.model;
        Costs::bound(sources.len(), self.progress.depth, self.pieces(), outputs.rows(), self.is_damped())
    }

    /// The modelled seconds after which the vectors are given up.
    fn limit(&self, job: &Job, goal: &Goal) -> f64 {
        // The coarsest slabs are seldom enough, and the vectors serve the later records of a suite too.
        let of_slabs = TRIALS * self.progress.of_slabs * (1 + job.records.len()) as f64;
        of_slabs.max(if goal.route.is_some() { PATIENCE } else { INSTANT })
    }

    fn shift(&self, goal: &Goal) -> f64 {
        shift(&self.progress.signals, goal.accuracy, self.linear.model.system.rayleigh())
    }

    /// Whether the run may leave the subspace for waves. With a damping matrix all of their vectors are kept, and full
    /// slabs follow loads without jumps or samples well.
    fn may_hold_waves(&self, goal: &Goal) -> bool {
        self.is_damped()
            && goal.route.is_none()
            && !(goal.survey.is_rough && goal.survey.has_jumps)
            && goal.survey.spacing.is_none()
    }

    /// Whether waves are cheaper on full slabs than on so many vectors. They take at most one for each radian.
    fn are_waves_dearer(&self, job: &Job, goal: &Goal, vectors: f64) -> bool {
        let vectors = vectors.min(self.shift(goal) * job.t_end) as usize;
        let of_slabs = INSTANT.max(self.progress.of_slabs * (1 + job.records.len()) as f64);
        self.may_hold_waves(goal) && self.growing(0, vectors).min(self.dense_cost(job)) > of_slabs
    }

    /// About the fewest modes that the sources excite. By Weyl's law, a solid has the cube of the shift's share in the
    /// frequency of its elements, and other bodies have more. A source that is smaller than a wavelength excites them all.
    fn fewest_modes(&self, goal: &Goal) -> f64 {
        let Model { system, sources, .. } = &self.linear.model;
        let share = positive_median(&system.local_rates())
            .map_or(0.0, |rate| (self.shift(goal) / rate).min(1.0).powi(3));
        let is_point =
            |own: &Source| own.vector.iter().filter(|&&entry| entry != 0.0).count() as f64 * share <= 1.0;
        if sources.iter().any(is_point) { share * system.size() as f64 } else { 0.0 }
    }

    fn reduce(&mut self, job: &Job, goal: &Goal) -> Result<Option<Reduction>> {
        let records = job.records.iter().filter_map(|record| record.sample_times().last());
        let duration = records.copied().fold(job.t_end, f64::max);
        if self.is_small {
            return Ok(Reduction::complete(self.linear.model.clone(), duration)?);
        }
        let shift = self.shift(goal);
        let mut solver = job.settings.solver.clone();
        match Reduction::krylov(self.linear.model.clone(), [shift, duration], &mut solver, goal.threads) {
            // Other matrices may be regular, and name the cause if they are not.
            Err(dg_runtime::Error::Singular { .. }) => Ok(None),
            reduction => {
                let reduction = reduction.map_err(Error::from)?;
                self.costs =
                    self.costs.with_factor(reduction.as_ref().map_or(0, |own| own.statistics().factor_bytes));
                Ok(reduction)
            }
        }
    }

    /// Turns to all modes if they take at most so many modelled seconds.
    fn complete_or_decline(&mut self, job: &Job, seconds: f64) -> Outcome {
        if self.is_small || self.dense_cost(job) > seconds.min(PATIENCE) {
            return Outcome::Declined(None);
        }
        self.earlier = self.statistics();
        self.reduction = None;
        self.is_small = true;
        Outcome::GoesOn
    }

    /// Factors, or adds a vector to each sequence, or makes a trial.
    pub(super) fn advance(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        let Some(reduction) = &mut self.reduction else {
            if self.may_hold_waves(goal)
                && !self.is_small
                && self.are_waves_dearer(job, goal, self.fewest_modes(goal))
            {
                return Ok(Outcome::Waves);
            }
            self.reduction = self.reduce(job, goal)?;
            return Ok(if self.reduction.is_some() {
                Outcome::GoesOn
            } else {
                self.complete_or_decline(job, PATIENCE)
            });
        };
        let depth = reduction.depth();
        if reduction.step(self.progress.depth)? {
            self.progress.spent += self.growing(depth, depth + 1);
            return Ok(Outcome::GoesOn);
        }
        match reduction.answer(&self.progress.signals, depth) {
            Some(answer) => self.trial(job, goal, &answer, depth),
            None => Ok(self.complete_or_decline(job, PATIENCE)),
        }
    }

    fn columns(&self, answer: &Answer, added: &[f64], scales: &[Scale], accuracy: f64) -> Vec<Column> {
        let selections = &self.linear.selections;
        let rounding =
            answer.rounding(std::array::from_fn(|order| selections.iter().any(|own| own.order == order)));
        let column = |((order, output), (added, scale)): ((usize, usize), (&f64, &Scale))| Column {
            order,
            output,
            truncation: 0.0,
            rounding: rounding[order][output] + added,
            allowed: accuracy * scale.size(),
        };
        self.linear.places().zip(added.iter().zip(scales)).map(column).collect()
    }

    /// For each column, three times its change from two thirds of the vectors, which covers errors that fall like one over
    /// their count. Or what the modes in the signals' bands can
    /// add if that is more. Two reductions can agree and both lack a resonance, or a wave that is still on its way.
    fn estimates(
        &self,
        answer: &Answer,
        depth: usize,
        columns: &[Column],
        [accuracy, aim, work]: [f64; 3],
    ) -> Option<Vec<f64>> {
        let Progress { signals, .. } = &self.progress;
        let smaller = self.reduction.as_ref()?.answer(signals, (depth as f64 / GROWTH) as usize)?;
        let changes = Arc::new(answer.outputs().less(smaller.outputs())).sizes(&self.linear.selections);
        let mut estimates: Vec<f64> = changes
            .iter()
            .zip(columns)
            .map(|(change, own)| change * GROWTH / (GROWTH - 1.0) + own.rounding)
            .collect();
        let is_enough = |(estimate, own): (&f64, &Column)| estimate.min(own.bound()) <= own.allowed;
        estimates.iter().zip(columns).all(is_enough).then_some(())?;
        let is_wanted = std::array::from_fn(|order| columns.iter().any(|own| own.order == order));
        let bands: Vec<f64> = signals.iter().map(|signal| band(signal, accuracy)).collect();
        let in_bands = answer.truncation_in_bands(is_wanted, &bands, work).unwrap_or_else(|| {
            let [of_displacement, ..] = answer.truncation([Some(aim), None, None], work);
            let band = bands.iter().copied().fold(0.0, f64::max);
            std::array::from_fn(|order| {
                of_displacement.iter().map(|own| own * band.powi(order as i32)).collect()
            })
        });
        estimates.iter_mut().zip(columns).for_each(|(estimate, own)| {
            *estimate = estimate.max(own.rounding + in_bands[own.order][own.output])
        });
        estimates.iter().zip(columns).all(is_enough).then_some(estimates)
    }

    fn trial(&mut self, job: &Job, goal: &Goal, answer: &Answer, depth: usize) -> Result<Outcome> {
        let (model, added) = self.linear.columns(job, answer)?;
        let scales = goal.compliances.scales(&job.columns, &model.sizes(&self.linear.selections));
        let mut columns = self.columns(answer, &added, &scales, goal.accuracy);
        let mut aims = [None; ORDERS];
        for own in columns.iter().filter(|own| answer.lengths()[own.output] > 0.0) {
            let aim = own.room() / answer.lengths()[own.output];
            aims[own.order] = Some(aims[own.order].map_or(aim, |other: f64| other.min(aim)));
        }
        let cost = self.trial_cost();
        let work =
            TRIALS * (self.progress.spent + cost).max(self.costs.factorization(1.0)) * PRODUCTS_A_SECOND;
        // A bound that is still far off need not be sharp. The vectors of an earlier record are not far off.
        let latest = self
            .progress
            .trials
            .last()
            .map_or([if depth > FIRST_VECTORS { 1.0 } else { f64::INFINITY }; ORDERS], |own| own.1);
        let looseness =
            |order: usize| (latest[order].min(goal.accuracy.recip()) * goal.accuracy.sqrt()).max(1.0);
        let truncation = answer
            .truncation(std::array::from_fn(|order| aims[order].map(|aim| aim * looseness(order))), work);
        let mut shares = [0.0_f64; ORDERS];
        for own in &mut columns {
            own.truncation = truncation[own.order][own.output];
            shares[own.order] = shares[own.order].max(own.truncation / own.room());
        }
        self.progress.spent += cost;
        self.progress.trials.push((depth, shares));

        let mut errors: Vec<f64> = columns.iter().map(Column::bound).collect();
        let mut bounds: Vec<bool> =
            errors.iter().zip(&columns).map(|(error, own)| *error <= own.allowed).collect();
        // Where all modes are quickly found, they are the better way to a bound.
        let has_damping_ratio =
            self.linear.model.modal_damping > 0.0 || self.linear.model.system.rayleigh() != [0.0; 2];
        let is_owed =
            has_damping_ratio && columns.iter().any(|own| own.order == 0 && own.bound() > own.allowed);
        let insists = is_owed && self.progress.spent < self.limit(job, goal);
        let is_useless =
            |order: usize| shares[order] <= 1.0 || self.progress.needed(order, 1) > TRIALS * depth as f64;
        let may_estimate = self.progress.trials.len() > 1 && !insists && (0..ORDERS).all(is_useless);
        let mut miss = None;
        if bounds.contains(&false) {
            let estimates = may_estimate
                .then(|| {
                    self.estimates(answer, depth, &columns, [goal.accuracy, aims[0].unwrap_or(0.0), work])
                })
                .flatten();
            let patience = if is_owed { PATIENCE } else { INSTANT + self.progress.spent };
            match estimates.filter(|_| self.dense_cost(job) > patience) {
                Some(estimates) => {
                    errors
                        .iter_mut()
                        .zip(estimates)
                        .zip(&bounds)
                        .filter(|(_, is_bound)| !**is_bound)
                        .for_each(|((error, estimate), _)| *error = estimate);
                }
                None => {
                    bounds.fill(true);
                    miss = Some(self.after_miss(job, goal, &columns, patience));
                }
            }
        }
        if let Some(outcome) = miss.take_if(|own| !matches!(own, Outcome::Declined(_))) {
            return Ok(outcome);
        }
        let pieces = self.progress.signals.iter().flat_map(|signal| signal.iter());
        let evidence = Evidence {
            route: Route::Subspace,
            vectors: self.reduction.as_ref().map_or(0, |own| own.vectors(depth)),
            step: pieces.map(|piece| piece.length()).fold(0.0, f64::max),
            asked: goal.accuracy,
            errors: errors.iter().zip(&scales).map(|(&error, scale)| scale.relative(error)).collect(),
            bounds,
            is_exact_in_time: true,
            obstacle: columns
                .iter()
                .any(|own| own.rounding > own.allowed.max(own.truncation))
                .then_some(Obstacle::Rounding),
        };
        let pieces = self.progress.signals.iter().map(|signal| signal.pieces()).max().unwrap_or(0);
        let lowest_frequency = answer.lowest_frequency();
        let state = answer.state().into();
        let reduced =
            Box::new(Reduced { columns: model, state, errors, scales, evidence, lowest_frequency, pieces });
        Ok(if miss.is_some() { Outcome::Declined(Some(reduced)) } else { Outcome::Settled(reduced) })
    }

    /// Sets up the next trial, if one can gain anything.
    fn after_miss(&mut self, job: &Job, goal: &Goal, columns: &[Column], patience: f64) -> Outcome {
        let Some(reduction) = &mut self.reduction else { return Outcome::Declined(None) };
        let depth = reduction.depth();
        let Progress { spent, .. } = self.progress;
        // Rounding is never chased with vectors.
        let rounding = columns.iter().map(|own| own.rounding / own.allowed).fold(0.0, f64::max);
        let has_settled = 2.0 * rounding >= std::mem::replace(&mut self.progress.rounding, rounding);
        if (rounding > 0.5 && has_settled) || reduction.is_complete() {
            if reduction.refine() {
                self.progress.trials.clear();
                self.progress.rounding = f64::INFINITY;
                return Outcome::GoesOn;
            }
            return self.complete_or_decline(job, PATIENCE);
        }
        // Trials take at most as long as the vectors between them, and those are never far too many.
        let of_a_trial = self.trial_cost() / self.growing(depth, depth + 1);
        let blind = (depth as f64 / FIRST_VECTORS as f64).max(FIRST_VECTORS as f64).max(TRIALS * of_a_trial);
        let needed = |order: usize| self.progress.needed(order, 1).min(self.progress.needed(order, 2));
        let wanted = (0..ORDERS).map(needed).fold(0.0, f64::max) - depth as f64;
        let more = (wanted + (of_a_trial / 2.0).min(wanted + FIRST_VECTORS as f64))
            .min(blind)
            .min((GROWTH - 1.0) * depth as f64 + FIRST_VECTORS as f64);
        let next = depth + more.ceil().max(1.0) as usize;
        let total = spent + self.growing(depth, next) + self.trial_cost();
        let kept = if self.is_damped() { 2 } else { usize::from(self.linear.model.keeps_state) };
        let bytes = self.linear.model.sources.len()
            * next
            * (kept * self.linear.model.system.size() + self.linear.model.outputs.rows())
            * size_of::<f64>();
        let left = job.settings.solver.limit().saturating_sub(self.statistics().factor_bytes);
        // A column that can have no bound on a subspace gets one from all modes, if those are about as quick.
        let is_unbounded = columns.iter().any(|own| own.truncation.is_infinite());
        if is_unbounded && self.dense_cost(job) <= TRIALS * INSTANT {
            return self.complete_or_decline(job, PATIENCE);
        }
        if total > self.dense_cost(job) / 2.0 && self.dense_cost(job) <= PATIENCE {
            return self.complete_or_decline(job, PATIENCE);
        }
        let forecast =
            (0..ORDERS).map(needed).filter(|&own| own > depth as f64).fold(f64::INFINITY, f64::min);
        if self.progress.trials.len() > 1 && self.are_waves_dearer(job, goal, forecast) {
            return Outcome::Waves;
        }
        if total > self.limit(job, goal) || bytes > left || depth > 2 * self.linear.model.system.size() {
            // Vectors beyond the radians of the loads go into the ringing of the mesh, which slabs have to follow too.
            let is_ringing = depth as f64 > TRIALS * self.shift(goal) * job.t_end;
            return match self.complete_or_decline(
                job,
                if is_ringing { PATIENCE } else { patience.max(self.limit(job, goal)) },
            ) {
                Outcome::Declined(_) if self.may_hold_waves(goal) && total > self.limit(job, goal) => {
                    Outcome::Waves
                }
                outcome => outcome,
            };
        }
        self.progress.depth = next;
        Outcome::GoesOn
    }
}
