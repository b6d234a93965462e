//! The search on a subspace: it adds vectors and shortens steps until comparisons show the accuracy, or
//! until full slabs would be cheaper.

use dg_runtime::__shared::largest;
use dg_runtime::Error::{NegativeMass, NonFiniteSolution, Singular};

use super::budget::SearchBudget;
use super::cost::Costs;
use super::full::FullSearch;
use super::growth::{Growth, first_sizes};
use super::plan::{Goal, Plan, SUBSPACE_DEGREE};
use super::rehearsal::{Offer, Rehearsal, TrialErrors};
use super::resolution::{Resolution, StepErrors};
use super::scales::LARGEST_ERROR;
use super::watched::WatchedColumns;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Evidence, Route};
use crate::problem::Problem;
use crate::subspace::Subspace;

/// The shift is the load's typical frequency, within so many radians in the run. One that is too small costs
/// little, but above this the lowest modes crowd together.
const SHIFT_RADIANS: [f64; 2] = [6.0, 500.0];

/// A trial is three runs: the answer, one of another degree, and one with fewer vectors.
const RUNS: f64 = 3.0;

/// A search takes about three trials, and then writes its answer.
const RUNS_OF_A_SEARCH: f64 = 3.0 * RUNS + 1.0;

/// A projection whose own rounding takes more than this share of the accuracy gives way to full slabs.
const SHARE_FOR_ROUNDING: f64 = 0.25;

/// Steps are not made more than this many times more accurate than the subspace is.
const STEPS_AHEAD: f64 = 100.0;

/// A subspace that still changes by more than this shows no sign of settling. Its vectors may then take the first
/// of these shares of what full slabs would, and all its trials the second. Otherwise they may take all of that.
const UNPROMISING: f64 = 0.05;
const SHARES_WITHOUT_PROMISE: [f64; 2] = [0.05, 0.25];

/// With so many loads that the first trial would take more than this share of the coarsest full slabs, there is none.
const SHARE_OF_THE_FIRST_TRIAL: f64 = 0.25;

/// Below these modelled seconds no route is worth changing.
const NEGLIGIBLE_SECONDS: f64 = 0.02;

/// What a trial has led to.
pub(super) enum Outcome {
    GoesOn,
    Settled(Plan),
    Full(Box<FullSearch>),
}

pub(super) struct SubspaceSearch {
    pub(super) growth: Growth,
    watched: WatchedColumns,
    costs: Costs,
    progress: Progress,
}

/// What the search has found for one set of signals.
struct Progress {
    resolution: Resolution,
    earlier: StepErrors,
    budget: SearchBudget,
    /// Whether there is no time for a finer trial.
    is_over: bool,
    /// What a rehearsal has found full slabs to cost.
    full_cost: Option<f64>,
}

fn first_resolution(job: &Job, goal: &Goal) -> Resolution {
    goal.first_landing(job.settings.degree.unwrap_or(SUBSPACE_DEGREE))
}

impl Progress {
    fn new(job: &Job, goal: &Goal) -> Self {
        Self {
            resolution: first_resolution(job, goal),
            earlier: StepErrors::default(),
            budget: SearchBudget::new(0.0),
            is_over: false,
            full_cost: None,
        }
    }
}

/// About the vectors of the first trial.
fn first_vectors(problem: &Problem) -> usize {
    let width = problem.terms.len()
        + problem.supports.len()
        + problem.links.len()
        + usize::from(!problem.starts_at_rest());
    let [_, vectors] = first_sizes(width);
    vectors.min(problem.system.size())
}

fn first_bytes(problem: &Problem) -> usize {
    first_vectors(problem) * problem.system.size() * size_of::<f64>()
}

impl SubspaceSearch {
    /// Whether there can be a subspace, and its first trial is cheap beside full slabs.
    pub(super) fn is_worth_trying(job: &Job, goal: &Goal) -> bool {
        let problem = &job.problem;
        let vectors = first_vectors(problem);
        let costs = Costs::new(job);
        let resolution = first_resolution(job, goal);
        let full = FullSearch::cost(job, goal, &costs, &resolution);
        let is_cheap = costs.growth(0, vectors) <= (SHARE_OF_THE_FIRST_TRIAL * full).max(NEGLIGIBLE_SECONDS);
        // Links cost a projection as much as they cost the model, and a subspace needs more runs.
        let saves = problem.links.is_empty() || {
            let grid = goal.grid(&resolution, Route::Subspace);
            RUNS_OF_A_SEARCH * costs.projected(&grid, resolution.degree, vectors, true, 0) < full
        };
        let fits = job.settings.solver.memory_limit.is_none_or(|limit| first_bytes(problem) < limit);
        let is_possible = problem.has_sources() && job.events.is_empty();
        is_possible && ((is_cheap && saves && fits) || goal.route == Some(Route::Subspace))
    }

    /// Factors, and starts the sequences. There is no search if nothing moves a free unknown.
    pub(super) fn new(job: &Job, goal: &Goal, threads: usize) -> Result<Option<Self>> {
        if !job.problem.has_free_unknowns() {
            return Ok(None);
        }
        // The first vectors have their room before the factor takes its own.
        let of_vectors = first_bytes(&job.problem);
        let mut solver = job.settings.solver.clone();
        solver.memory_limit = solver.memory_limit.map(|limit| limit.saturating_sub(of_vectors));
        let [least, most] = SHIFT_RADIANS.map(|radians| radians / job.t_end);
        let shift = goal.survey.typical_frequency.clamp(least, most);
        let made = Subspace::new(&job.problem, shift, &mut solver, threads);
        let subspace = match (made, job.settings.solver.memory_limit) {
            (Err(Error::Runtime(dg_runtime::Error::OutOfMemory { needed, .. })), Some(limit))
                if needed + of_vectors > limit =>
            {
                return Err(dg_runtime::Error::out_of_memory(needed + of_vectors, limit).into());
            }
            (subspace, _) => subspace?,
        };
        if subspace.vectors() == 0 {
            return Ok(None);
        }
        let mut search = Self {
            costs: Costs::new(job).with_factor(subspace.factor_bytes()),
            growth: Growth::new(subspace, job.settings.solver.memory_limit),
            watched: WatchedColumns::new(&job.columns)?,
            progress: Progress::new(job, goal),
        };
        search.restart(job, goal);
        Ok(Some(search))
    }

    /// For a job with other signals. The vectors stay.
    pub(super) fn restart(&mut self, job: &Job, goal: &Goal) {
        self.growth.take_signals(job);
        self.watched.is_testing = false;
        let earlier = std::mem::replace(&mut self.progress, Progress::new(job, goal)).resolution;
        self.progress.resolution = self.progress.resolution.with_young_steps_of(&earlier);
        let vectors = self.growth.vectors;
        let set_up = self.costs.factorization() + self.costs.growth(0, vectors);
        self.progress.budget =
            SearchBudget::new(set_up + self.cost(goal, &self.progress.resolution, vectors));
    }

    /// Of a trial, with the vectors that it still needs.
    fn cost(&self, goal: &Goal, resolution: &Resolution, vectors: usize) -> f64 {
        let subspace = &self.growth.subspace;
        let grid = goal.grid(resolution, Route::Subspace);
        let run = self.costs.projected(
            &grid,
            resolution.degree,
            vectors,
            subspace.is_diagonal(),
            self.watched.few.outputs(),
        );
        RUNS * run + self.costs.growth(subspace.vectors(), vectors)
    }

    fn rehearsal<'a>(&'a self, job: &'a Job, goal: &'a Goal) -> Rehearsal<'a> {
        let Self { growth, watched, costs, .. } = self;
        Rehearsal {
            job,
            goal,
            costs,
            subspace: &growth.subspace,
            projection: growth.latest(),
            columns: watched.columns(),
        }
    }

    fn compare(&mut self, job: &Job, goal: &Goal) -> Result<TrialErrors> {
        let growing = self.costs.growth(self.growth.subspace.vectors(), self.growth.vectors);
        self.progress.budget.spent += growing;
        self.growth.project_both(job, goal.accuracy)?;
        if let Some(rate) = self.growth.latest().growing {
            self.progress.resolution = self.progress.resolution.following(rate, job.t_end);
        }
        let resolution = self.progress.resolution;
        let grid = goal.grid(&resolution, Route::Subspace);
        let errors = self.rehearsal(job, goal).compare(resolution.degree, &grid, self.growth.partner());
        errors.iter().for_each(|errors| self.costs.learn(errors.effort));
        self.progress.budget.spent += self.cost(goal, &resolution, self.growth.vectors);
        errors
    }

    /// Makes one trial.
    pub(super) fn advance(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        let TrialErrors { of_steps, of_subspace, of_rounding, zones, .. } = match self.compare(job, goal) {
            // A projection of a model that is not symmetric and definite can fail where the model does not.
            Err(Error::Runtime(NonFiniteSolution { .. } | Singular { .. } | NegativeMass { .. })) => {
                return self.after_failure(job, goal);
            }
            errors => errors?,
        };
        let rounding = largest(&of_rounding);
        if goal.route == Some(Route::Full)
            || (goal.route.is_none() && rounding > SHARE_FOR_ROUNDING * goal.accuracy)
        {
            return Ok(self.full_search(job, goal, Some(self.offer(job, goal, &zones)?)));
        }
        let change = largest(&of_subspace);
        if !self.watched.is_testing {
            self.growth.note(change);
        }
        let tail = self.growth.tail();
        let errors: Vec<f64> = of_steps
            .iter()
            .zip(of_subspace)
            .zip(of_rounding)
            .map(|((steps, change), rounding)| steps + tail * change + rounding)
            .collect();
        self.progress.budget.note(largest(&errors));
        let was_testing = self.watched.is_testing;
        let evidence_is_whole = self.watched.covers_all();
        if largest(&errors) > goal.accuracy && !self.progress.is_over {
            self.watched.learn(&errors)?;
            if was_testing {
                self.growth.change = Some(change);
            }
            if let Some(outcome) = self.refine(job, goal, &zones, tail * change, rounding)? {
                return Ok(outcome);
            }
            self.progress.is_over = true;
        }
        if !evidence_is_whole {
            self.watched.is_testing = true;
            return Ok(Outcome::GoesOn);
        }
        let resolution = self.progress.resolution;
        let step = goal.grid(&resolution, Route::Subspace).longest;
        let evidence = Evidence {
            route: Route::Subspace,
            vectors: self.growth.vectors,
            step,
            asked: goal.accuracy,
            errors,
            bounds: Vec::new(),
            is_exact_in_time: false,
        };
        Ok(Outcome::Settled(Plan { resolution, evidence }))
    }

    /// Sets up the next trial, unless there is no time for one that would gain anything.
    fn refine(
        &mut self,
        job: &Job,
        goal: &Goal,
        found: &StepErrors,
        of_subspace: f64,
        rounding: f64,
    ) -> Result<Option<Outcome>> {
        let resolution = self.progress.resolution;
        let vectors = self.growth.vectors;
        let allowed = (goal.accuracy - rounding).max(rounding);
        let share = allowed / 2.0;
        let wants_vectors = of_subspace > share;
        let more = self.growth.next().filter(|_| wants_vectors).unwrap_or(vectors);
        let aim = (allowed - of_subspace).max(share).max(of_subspace / STEPS_AHEAD);
        let refined = resolution.refined(found, &self.progress.earlier, aim, job.t_end);
        let left = self.progress.budget.left(goal.accuracy);
        if goal.route.is_none() && wants_vectors {
            let next = Some(self.cost(goal, &refined, more)).filter(|&next| more > vectors && next <= left);
            if let Some(offer) = self.cheaper_full_slabs(job, goal, found, next)? {
                return Ok(Some(self.full_search(job, goal, Some(offer))));
            }
        }
        // Where time is short, it goes to the larger of the two errors.
        let halfway = refined.halfway_to(&resolution);
        let mut choices = vec![(refined, more), (halfway, more)];
        if of_subspace > found.largest() {
            choices.push((resolution, more));
        } else {
            choices.extend([(refined, vectors), (halfway, vectors)]);
        }
        let can_gain = more > vectors || found.largest() > of_subspace / 2.0;
        let is_possible = |choice: &(Resolution, usize)| {
            can_gain && *choice != (resolution, vectors) && self.cost(goal, &choice.0, choice.1) <= left
        };
        let Some((resolution, vectors)) = choices.into_iter().find(is_possible) else { return Ok(None) };
        self.progress.earlier = *found;
        self.progress.resolution = resolution;
        self.growth.grow_to(vectors);
        Ok(Some(Outcome::GoesOn))
    }

    fn offer(&self, job: &Job, goal: &Goal, found: &StepErrors) -> Result<Offer> {
        let Progress { resolution, earlier, .. } = &self.progress;
        self.rehearsal(job, goal).cheapest(resolution.refined(found, earlier, goal.accuracy / 2.0, job.t_end))
    }

    /// Full slabs, if the subspace will have had its share of their cost after the `next` trial, or can have none.
    fn cheaper_full_slabs(
        &mut self,
        job: &Job,
        goal: &Goal,
        found: &StepErrors,
        next: Option<f64>,
    ) -> Result<Option<Offer>> {
        let Progress { resolution, budget, full_cost, .. } = &self.progress;
        let is_promising =
            self.growth.change.is_some_and(|change| change < UNPROMISING) || budget.trials() < 2;
        let [of_vectors, of_trials] = if is_promising { [1.0; 2] } else { SHARES_WITHOUT_PROMISE };
        // The vectors serve the later records of a suite too.
        let vectors = self.costs.growth(0, self.growth.next().unwrap_or(0)) / (1 + job.records.len()) as f64;
        let trials = budget.spent;
        // A small model's subspace can simply be completed.
        let size = self.growth.subspace.size();
        let completion =
            if self.growth.fits(size) { self.cost(goal, resolution, size) } else { f64::INFINITY };
        let is_cheaper = |full: f64| {
            let exceeds = |cost: f64, share: f64| cost > (share * full).max(NEGLIGIBLE_SECONDS);
            next.is_none_or(|next| {
                completion > full && (exceeds(vectors, of_vectors) || exceeds(trials + next, of_trials))
            })
        };
        if !is_cheaper(full_cost.unwrap_or_else(|| FullSearch::cost(job, goal, &self.costs, resolution))) {
            return Ok(None);
        }
        let offer = self.offer(job, goal, found)?;
        self.progress.full_cost = Some(offer.cost);
        let is_affordable = offer.cost <= FullSearch::budget(job, goal, &self.costs).for_a_change();
        Ok((is_affordable && is_cheaper(offer.cost)).then_some(offer))
    }

    fn full_search(&self, job: &Job, goal: &Goal, offer: Option<Offer>) -> Outcome {
        let known = offer.map(|offer| offer.resolution);
        Outcome::Full(Box::new(FullSearch::new(job, goal, self.costs, known)))
    }

    fn after_failure(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        if goal.route != Some(Route::Subspace) {
            return Ok(self.full_search(job, goal, None));
        }
        self.progress.budget.note(LARGEST_ERROR);
        self.growth.change = None;
        let left = self.progress.budget.left(goal.accuracy);
        let is_affordable = |&next: &usize| self.cost(goal, &self.progress.resolution, next) <= left;
        let Some(next) = self.growth.next().filter(is_affordable) else {
            return Err(Error::invalid(format!(
                "the model is singular, or grows without bound, on a subspace of {} vectors: take the full route",
                self.growth.vectors
            )));
        };
        self.growth.grow_to(next);
        Ok(Outcome::GoesOn)
    }
}
