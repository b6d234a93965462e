//! Reduces a linear model that gains no energy, with more vectors until each output's error bound meets the accuracy.
//!
//! The modes are integrated exactly, so only the number of vectors is sought. A small model takes all of its modes.

use std::sync::Arc;

use dg_reduce::{Answer, FIRST_VECTORS, Model, ORDERS, Reduction, Source};
use dg_runtime::control::PRODUCTS_A_SECOND;
use dg_runtime::solver::AT_ONCE;
use dg_runtime::vectors::positive_median;
use dg_runtime::{Profile, SparseMatrix, Statistics};

use super::choice::SolverChoice;
use super::column_errors::ColumnErrors;
use super::cost::Costs;
use super::explicit::ExplicitForecast;
use super::full::FullSearch;
use super::goal::Goal;
use super::linear::LinearJob;
use super::policy::{BRIEF_WAIT, GROWTH, LONG_WAIT, TRIALS};
use super::reading::ReducedRun;
use super::shift::{band, shift};
use crate::error::Result;
use crate::job::Job;
use crate::output::Route;

/// The columns' peaks have settled once the relative rounding error changes by less than this between trials.
const SETTLED: f64 = 0.1;

/// The result of one step of the search.
pub(super) enum Outcome {
    GoesOn,
    Settled(Box<ReducedRun>),
    /// The model gains energy, rounding spoils the bound, or slabs are cheaper. Holds the last reduced answer, if any.
    Declined(Option<Box<ReducedRun>>),
    /// The response holds waves, which need so many vectors that full slabs are cheaper than any subspace.
    Waves,
    /// A subspace without a factor cannot serve, or would take longer than one from a solver.
    NeedsSolver,
}

pub(super) struct BoundedSearch {
    linear: LinearJob,
    reduction: Option<Reduction>,
    /// The factorisations and solves of reductions that were given up.
    earlier: Statistics,
    takes_all_modes: bool,
    /// The forecast of a subspace without a factor, if this is one.
    explicit: Option<ExplicitForecast>,
    pub(super) costs: Costs,
    progress: Progress,
}

/// What the search has found for one set of signals.
#[derive(Default)]
struct Progress {
    signals: Vec<Arc<Profile>>,
    /// The number of vectors of each Krylov sequence in the next trial.
    depth: usize,
    /// For each trial, its Krylov length, and for u, v and a the ratio of the bound to the allowed error.
    trials: Vec<(usize, [f64; ORDERS])>,
    /// The multiplications that a bound may take. They never fall, so later records get equally sharp bounds.
    work: f64,
    /// Whether estimates have stood in for bounds, under these signals or earlier ones.
    has_estimated: bool,
    /// The largest ratio of rounding error to allowed error in the latest trial.
    rounding: f64,
    /// The run time so far, in seconds by the cost model.
    spent: f64,
    /// The predicted seconds of the cheapest slabs on the whole model, for this and all later load records.
    slab_cost: f64,
}

impl Progress {
    /// The Krylov length that meets the bound of derivative `order`, if it falls on as over the last `span` trials.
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

    /// For u, v and a, the Krylov length that meets the bound: the lesser forecast from the last two and three trials.
    fn forecasts(&self) -> impl Iterator<Item = f64> {
        (0..ORDERS).map(|order| self.needed(order, 1).min(self.needed(order, 2)))
    }
}

impl BoundedSearch {
    /// Returns `None` unless the job is [linear](LinearJob::new), needs no slabs, and can afford a trial. With
    /// an `explicit` forecast, the subspace takes no solves.
    pub(super) fn new(job: &Job, goal: &Goal, explicit: Option<ExplicitForecast>) -> Result<Option<Self>> {
        // With a damping matrix the bound needs static solves, which an iteration could hardly do.
        let lacks_norms = job.free.damping().is_some() && job.settings.solver.iterates();
        if job.settings.needs_slabs() || goal.route == Some(Route::Full) || lacks_norms {
            return Ok(None);
        }
        let Some(linear) = LinearJob::new(job)? else { return Ok(None) };
        let mut search = Self {
            linear,
            reduction: None,
            earlier: Statistics::default(),
            takes_all_modes: false,
            explicit,
            costs: Costs::new(job),
            progress: Progress::default(),
        };
        search.restart(job, goal);
        if explicit.is_some() {
            return Ok(Some(search));
        }
        let first = search.costs.factorization(1.0)
            + search.vector_cost(0, TRIALS as usize * FIRST_VECTORS)
            + TRIALS * search.trial_cost();
        search.takes_all_modes = search.dense_cost(job) <= first;
        let least = search.dense_cost(job).min(search.vector_cost(0, FIRST_VECTORS) + search.trial_cost());
        Ok((least <= search.limit(goal)).then_some(search))
    }

    /// Goes on to the job of another case. It keeps the factors, and the vectors if the case's sources are among theirs.
    /// Returns false if that job can have no such reduction.
    pub(super) fn take_case(&mut self, job: &Job, goal: &Goal) -> Result<bool> {
        let Some(linear) = LinearJob::new(job)? else { return Ok(false) };
        self.linear = linear;
        // Other sources will need about as many vectors as these.
        self.restart(job, goal);
        let sources = &self.linear.model.sources;
        if self.reduction.as_mut().is_none_or(|reduction| reduction.select(sources)) {
            return Ok(true);
        }
        let block = self.sources_of_a_block(job);
        let Some(reduction) = &mut self.reduction else { return Ok(true) };
        Ok(reduction.replace_sources(block)? && reduction.select(&self.linear.model.sources))
    }

    fn restart(&mut self, job: &Job, goal: &Goal) {
        let depth = self.reduction.as_ref().map_or(0, Reduction::depth).max(FIRST_VECTORS);
        self.progress = Progress {
            signals: self.linear.signals(job),
            depth,
            slab_cost: FullSearch::least_cost(job, goal, &Costs::new(job)) * (1 + job.later.count()) as f64,
            work: self.progress.work,
            has_estimated: self.progress.has_estimated,
            rounding: f64::INFINITY,
            ..Progress::default()
        };
    }

    /// The factorisations and solves of the whole model so far, those of abandoned reductions included.
    pub(super) fn statistics(&self) -> Statistics {
        let mut statistics = self.reduction.as_ref().map_or_else(Statistics::default, Reduction::statistics);
        statistics.factorizations += self.earlier.factorizations;
        statistics.solves += self.earlier.solves;
        statistics.iterations += self.earlier.iterations;
        statistics
    }

    /// Ends the search. Returns its job with any output and load norms, which the bound for full slabs can reuse.
    pub(super) fn into_linear(mut self) -> LinearJob {
        self.linear.norms = self.reduction.and_then(Reduction::into_norms);
        self.linear
    }

    pub(super) fn warning(&self) -> Option<dg_runtime::Warning> {
        self.reduction.as_ref().and_then(Reduction::warning)
    }

    pub(super) fn activity(&self) -> String {
        match &self.reduction {
            Some(reduction) => format!("{} vectors so far", reduction.vectors()),
            None if self.takes_all_modes => "finding all modes".to_owned(),
            None => "factoring".to_owned(),
        }
    }

    fn has_damping_matrix(&self) -> bool {
        self.linear.model.system.damping().is_some()
    }

    fn pieces(&self) -> usize {
        self.progress.signals.iter().map(|signal| signal.pieces()).sum()
    }

    /// The predicted seconds of a dense eigensolution; infinite if it does not fit, or with a user's solver.
    fn dense_cost(&self, job: &Job) -> f64 {
        let Model { system, sources, .. } = &self.linear.model;
        let matrices = if self.has_damping_matrix() { 32 } else { 8 };
        let bytes = matrices * system.size().pow(2) * size_of::<f64>();
        let fits = bytes <= job.settings.solver.memory_limit.given() && job.settings.solver.may_factor();
        let steps = self.pieces() + sources.len() * job.rows_hint();
        let is_full = |matrix: &SparseMatrix| {
            matrix.nonzeros() > system.size() || matrix.entries().any(|(i, j, _)| i != j)
        };
        let is_coupled = system
            .damping()
            .is_some_and(|damping| [damping, system.mass(), system.stiffness()].into_iter().any(is_full));
        if fits { self.costs.all_modes(is_coupled, steps) } else { f64::INFINITY }
    }

    fn vector_cost(&self, from: usize, to: usize) -> f64 {
        if let Some(explicit) = &self.explicit {
            return to.saturating_sub(from) as f64 * explicit.seconds_for_a_vector(self.sequences());
        }
        let kept = if self.has_damping_matrix() { 2.0 } else { 0.0 };
        self.costs.vectors(self.sequences(), [from, to], kept)
    }

    fn trial_cost(&self) -> f64 {
        self.trial_cost_at(self.progress.depth)
    }

    fn trial_cost_at(&self, depth: usize) -> f64 {
        let Model { sources, outputs, .. } = &self.linear.model;
        Costs::bound(sources.len(), depth, self.pieces(), outputs.rows(), self.has_damping_matrix())
    }

    /// The predicted run time, in seconds, after which the reduction is given up.
    fn limit(&self, goal: &Goal) -> f64 {
        // `slab_cost` is for the coarsest slabs, which are seldom enough, so allow for further trials.
        (TRIALS * self.progress.slab_cost).max(if goal.route.is_some() { LONG_WAIT } else { BRIEF_WAIT })
    }

    fn shift(&self, goal: &Goal) -> f64 {
        shift(&self.progress.signals, goal.accuracy, self.linear.model.system.rayleigh())
    }

    /// Whether the search may turn to slabs on the whole model if the response holds waves. With a damping matrix, all
    /// the many vectors that waves need must be stored, while slabs do well under loads without jumps or tables.
    fn may_hold_waves(&self, goal: &Goal) -> bool {
        self.has_damping_matrix()
            && goal.route.is_none()
            && !(goal.survey.is_rough && goal.survey.has_jumps)
            && !goal.survey.has_kinked_table
    }

    /// Whether full slabs are cheaper for waves than this many vectors. Waves need at most one vector for each radian.
    fn are_slabs_cheaper(&self, job: &Job, goal: &Goal, vectors: f64) -> bool {
        let vectors = vectors.min(self.shift(goal) * job.t_end) as usize;
        let slab_cost = BRIEF_WAIT.max(self.progress.slab_cost);
        self.may_hold_waves(goal) && self.vector_cost(0, vectors).min(self.dense_cost(job)) > slab_cost
    }

    /// About the fewest modes that the loads excite. By Weyl's law, the fraction of a solid's modes below the Krylov
    /// shift `s` is `(s / element frequency)^3`; in 1D or 2D it is more. A point-like load excites them all.
    fn fewest_modes(&self, goal: &Goal) -> f64 {
        let Model { system, sources, .. } = &self.linear.model;
        let share = positive_median(&system.local_rates())
            .map_or(0.0, |rate| (self.shift(goal) / rate).min(1.0).powi(3));
        let is_point = |source: &Source| {
            source.vector.iter().filter(|&&entry| entry != 0.0).count() as f64 * share <= 1.0
        };
        if sources.iter().any(is_point) { share * system.size() as f64 } else { 0.0 }
    }

    /// Factors the model, or finds all modes of a small one, unless waves make full slabs cheaper.
    fn reduce(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        let duration = job.later.longest.max(job.t_end);
        let mut model =
            Model::new(job.free.clone(), self.sources_of_a_block(job), self.linear.model.outputs.clone());
        model.modal_damping = self.linear.model.modal_damping;
        model.keeps_state = self.linear.model.keeps_state;
        if self.explicit.is_some() {
            let solver = &mut job.settings.solver.lock().iterative;
            self.reduction = Reduction::explicit(model, duration, solver, goal.threads)?;
        } else if self.takes_all_modes {
            self.reduction = Reduction::complete(model, duration)?;
        } else if self.may_hold_waves(goal) && self.are_slabs_cheaper(job, goal, self.fewest_modes(goal)) {
            return Ok(Outcome::Waves);
        } else {
            let mut solver = job.settings.solver.clone();
            self.reduction =
                match Reduction::krylov(model, [self.shift(goal), duration], &mut solver, goal.threads) {
                    // Not an error yet: other methods factor other matrices, and report the cause if they fail.
                    Err(dg_runtime::Error::Singular { .. }) => None,
                    reduction => reduction?,
                };
            self.costs = self.costs.with_factor(self.statistics().factor_bytes);
        }
        let sources = &self.linear.model.sources;
        let has_reduced = self.reduction.as_mut().is_some_and(|reduction| reduction.select(sources));
        Ok(if has_reduced { Outcome::GoesOn } else { self.give_up(job) })
    }

    /// The sources that are reduced together: this case's, and as many of later cases as share a pass over the matrices.
    /// All modes cost as much as finding the shares of that many sources.
    fn sources_of_a_block(&self, job: &Job) -> Vec<Source> {
        self.linear.with_later_sources(
            job,
            if self.takes_all_modes { job.free.size().max(AT_ONCE) } else { AT_ONCE },
        )
    }

    /// The number of Krylov sequences that grow together.
    fn sequences(&self) -> usize {
        self.reduction.as_ref().map_or(self.linear.model.sources.len(), |reduction| reduction.sources().len())
    }

    /// What follows if the present kind of reduction cannot be had.
    fn give_up(&mut self, job: &Job) -> Outcome {
        if self.explicit.is_some() { Outcome::NeedsSolver } else { self.complete_or_decline(job, LONG_WAIT) }
    }

    /// Turns to a dense eigensolution if it is predicted to take at most these `seconds`, and otherwise gives up.
    fn complete_or_decline(&mut self, job: &Job, seconds: f64) -> Outcome {
        if self.takes_all_modes || self.dense_cost(job) > seconds.min(LONG_WAIT) {
            return Outcome::Declined(None);
        }
        self.earlier = self.statistics();
        self.reduction = None;
        self.takes_all_modes = true;
        Outcome::GoesOn
    }

    /// Does the next piece of work: factors, adds a vector to each Krylov sequence, or tests the error bound.
    pub(super) fn advance(&mut self, job: &Job, goal: &Goal, choice: &mut SolverChoice) -> Result<Outcome> {
        let Some(reduction) = &mut self.reduction else { return self.reduce(job, goal) };
        let depth = reduction.depth();
        if reduction.step(self.progress.depth)? {
            self.progress.spent += self.vector_cost(depth, depth + 1);
            return Ok(Outcome::GoesOn);
        }
        let outcome = match reduction.answer(&self.progress.signals, depth) {
            Some(answer) => self.trial(job, goal, &answer, depth)?,
            None => self.give_up(job),
        };
        match (outcome, self.explicit) {
            (Outcome::GoesOn, Some(explicit)) => self.plan_explicit(job, goal, explicit, choice),
            (outcome, _) => Ok(outcome),
        }
    }

    /// Sets the length of the next trial of a subspace without a factor, unless that is no longer the fastest way.
    ///
    /// The bound of waves stays far too high until the vectors reach the end of the run, and then falls within a few.
    fn plan_explicit(
        &mut self,
        job: &Job,
        goal: &Goal,
        explicit: ExplicitForecast,
        choice: &mut SolverChoice,
    ) -> Result<Outcome> {
        let depth = self.progress.depth;
        let reaching = explicit.depth(job, self.reduction.as_ref());
        let of_bound = self.progress.forecasts().fold(0.0, f64::max);
        let next = if reaching > depth as f64 {
            reaching.min(of_bound).min(GROWTH * GROWTH * depth as f64).ceil() as usize
        } else {
            0
        };
        let next = if next > depth + FIRST_VECTORS { next } else { self.next_depth(depth) };
        // Past its reach a sequence should converge at once. If it does not, the time so far is the best forecast.
        let last = if reaching * GROWTH > depth as f64 { reaching.min(of_bound) } else { 2.0 * depth as f64 }
            .max(next as f64);
        let pays = self.has_room(job, last as usize)
            && explicit.pays(job, goal, choice, [depth as f64, last], self.trial_cost_at(last as usize))?;
        self.progress.depth = next;
        Ok(if pays { Outcome::GoesOn } else { Outcome::NeedsSolver })
    }

    /// Whether error estimates meet the accuracy where the bounds do not. They are tried only once the trials, or an
    /// earlier load record, have shown that those bounds fall too slowly.
    fn try_estimates(&self, goal: &Goal, errors: &mut ColumnErrors<'_>, depth: usize) -> bool {
        let Progress { signals, trials, has_estimated, .. } = &self.progress;
        let is_useless = |order: usize| {
            errors.shares()[order] <= 1.0 || self.progress.needed(order, 1) > TRIALS * depth as f64
        };
        let are_useless = *has_estimated || (trials.len() > 1 && (0..ORDERS).all(is_useless));
        let reduction = self.reduction.as_ref().filter(|_| are_useless);
        let smaller =
            reduction.and_then(|reduction| reduction.answer(signals, (depth as f64 / GROWTH) as usize));
        let Some(smaller) = smaller else { return false };
        let bands: Vec<f64> = signals.iter().map(|signal| band(signal, goal.accuracy)).collect();
        errors.try_estimates(&self.linear, &smaller, &bands)
    }

    fn reading(&self, goal: &Goal, errors: ColumnErrors<'_>) -> Box<ReducedRun> {
        let signals = &self.progress.signals;
        let step =
            signals.iter().flat_map(|signal| signal.iter()).map(|piece| piece.length()).fold(0.0, f64::max);
        let vectors = self.reduction.as_ref().map_or(0, Reduction::vectors);
        let evidence = errors.evidence(goal.accuracy, vectors, step);
        let mut statistics = self.statistics();
        statistics.slabs = signals.iter().map(|signal| signal.pieces() as u64).max().unwrap_or(0);
        ReducedRun::new(self.linear.clone(), errors, evidence, statistics).into()
    }

    fn trial(&mut self, job: &Job, goal: &Goal, answer: &Answer, depth: usize) -> Result<Outcome> {
        self.progress.spent += self.trial_cost();
        let Progress { spent, work, .. } = self.progress;
        let work = work.max(TRIALS * spent.max(self.costs.factorization(1.0)) * PRODUCTS_A_SECOND);
        self.progress.work = work;
        // A bound far above the accuracy need not be sharp. With an earlier load record's basis it is close.
        let at_first = [if depth > FIRST_VECTORS { 1.0 } else { f64::INFINITY }; ORDERS];
        let latest = self.progress.trials.last().map_or(at_first, |trial| trial.1);
        let looseness =
            latest.map(|share| (share.min(goal.accuracy.recip()) * goal.accuracy.sqrt()).max(1.0));
        let mut errors = ColumnErrors::new(job, goal, &self.linear, answer, looseness, work)?;
        self.progress.trials.push((depth, errors.shares()));
        if errors.are_bounded(ORDERS - 1) {
            return Ok(Outcome::Settled(self.reading(goal, errors)));
        }
        // With modal or Rayleigh damping the bound of a displacement always converges, so wait for it.
        let Model { modal_damping, system, .. } = &self.linear.model;
        let expects_bound = (*modal_damping > 0.0 || system.rayleigh() != [0.0; 2]) && !errors.are_bounded(0);
        let patience = if expects_bound { LONG_WAIT } else { BRIEF_WAIT + spent };
        let awaits_bound = self.dense_cost(job) <= patience || (expects_bound && spent < self.limit(goal));
        if !awaits_bound && self.try_estimates(goal, &mut errors, depth) {
            self.progress.has_estimated = true;
            return Ok(Outcome::Settled(self.reading(goal, errors)));
        }
        Ok(match self.after_miss(job, goal, &errors, patience) {
            Outcome::Declined(_) => Outcome::Declined(Some(self.reading(goal, errors))),
            outcome => outcome,
        })
    }

    /// The Krylov length for the next trial. New vectors should cost as much as a trial, but not overshoot far.
    fn next_depth(&self, depth: usize) -> usize {
        let [vectors, fewest] = [depth, FIRST_VECTORS].map(|count| count as f64);
        let trial_in_vectors = self.trial_cost() / self.vector_cost(depth, depth + 1);
        let most = (vectors / fewest).max(fewest).max(TRIALS * trial_in_vectors);
        let most = most.min((GROWTH - 1.0) * vectors + fewest);
        let wanted = self.progress.forecasts().fold(0.0, f64::max) - vectors;
        let more = wanted + (trial_in_vectors / 2.0).min(wanted + fewest);
        depth + more.min(most).ceil().max(1.0) as usize
    }

    /// Whether Krylov sequences of `depth` vectors each fit in memory beside the factor.
    fn has_room(&self, job: &Job, depth: usize) -> bool {
        let Model { system, outputs, keeps_state, .. } = &self.linear.model;
        let kept = if self.has_damping_matrix() { 2 } else { usize::from(*keeps_state) };
        let bytes = (self.sequences() * (kept * system.size() + outputs.rows()) * size_of::<f64>())
            .saturating_mul(depth);
        if self.explicit.is_some() {
            // The many vectors' outputs are held again as modes, beside the eigenvectors and their workspace.
            let of_modes = depth.saturating_pow(2).saturating_mul(4 * size_of::<f64>());
            return job
                .settings
                .solver
                .memory_limit
                .require(bytes.saturating_mul(2).saturating_add(of_modes))
                .is_ok();
        }
        bytes <= job.settings.solver.memory_limit.less(self.statistics().factor_bytes).given()
    }

    /// After a failed trial, picks the cheapest of more vectors, all modes within `patience` seconds, and slabs.
    fn after_miss(&mut self, job: &Job, goal: &Goal, errors: &ColumnErrors<'_>, patience: f64) -> Outcome {
        let Some(reduction) = &mut self.reduction else { return Outcome::Declined(None) };
        let depth = reduction.depth();
        // More vectors do not lessen rounding. Its relative size means little while the columns' peaks still change.
        let rounding = errors.rounding();
        let change = rounding / std::mem::replace(&mut self.progress.rounding, rounding) - 1.0;
        let has_settled = change.abs() < SETTLED || errors.shares().iter().all(|&share| share <= 1.0);
        if (rounding > 0.5 && has_settled) || reduction.is_complete() {
            if self.explicit.is_some() {
                return Outcome::NeedsSolver;
            } else if !reduction.refine() {
                return self.complete_or_decline(job, patience);
            }
            self.progress.trials.clear();
            self.progress.rounding = f64::INFINITY;
            return Outcome::GoesOn;
        }
        if self.explicit.is_some() {
            return Outcome::GoesOn;
        }
        let next = self.next_depth(depth);
        let total = self.progress.spent + self.vector_cost(depth, next) + self.trial_cost();
        // A column that can have no bound on a subspace gets one from all modes, if those are about as quick.
        let is_unbounded = errors.shares().contains(&f64::INFINITY);
        let for_all_modes = (2.0 * total).max(if is_unbounded { TRIALS * BRIEF_WAIT } else { 0.0 });
        if self.dense_cost(job) <= for_all_modes.min(LONG_WAIT) {
            return self.complete_or_decline(job, LONG_WAIT);
        }
        let forecast =
            self.progress.forecasts().filter(|&needed| needed > depth as f64).fold(f64::INFINITY, f64::min);
        if self.progress.trials.len() > 1 && self.are_slabs_cheaper(job, goal, forecast) {
            return Outcome::Waves;
        }
        let limit = self.limit(goal);
        if total <= limit && self.has_room(job, next) && depth <= 2 * self.linear.model.system.size() {
            self.progress.depth = next;
            return Outcome::GoesOn;
        }
        // Vectors beyond about `s T` capture the mesh's fast vibration. Slabs need that too, so prefer all modes.
        let is_ringing = depth as f64 > TRIALS * self.shift(goal) * job.t_end;
        match self.complete_or_decline(job, if is_ringing { LONG_WAIT } else { patience.max(limit) }) {
            Outcome::Declined(_) if self.may_hold_waves(goal) && total > limit => Outcome::Waves,
            outcome => outcome,
        }
    }
}
