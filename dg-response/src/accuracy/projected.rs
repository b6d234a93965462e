//! The search on a subspace with estimated errors. It adds vectors and shortens steps until the accuracy is met, or
//! until slabs on the whole model would be cheaper. A trial is three runs: the answer, one of another degree, and one
//! with fewer vectors. Where the rounding that they share may matter, more runs use copies of the subspace (twins).

use dg_reduce::{ORDERS, TWIN_MARGIN};
use dg_runtime::Error::{NegativeMass, NonFiniteSolution, OutOfMemory, Singular};
use dg_runtime::vectors::largest;
use faer::ColRef;

use super::budget::SearchBudget;
use super::comparison::{Comparison, Norm, Partner, Unknowns};
use super::cost::Costs;
use super::full::FullSearch;
use super::goal::{Goal, HIGHEST_DEGREE, Plan};
use super::grid::Grid;
use super::growth::{GrowingSubspace, first_sizes};
use super::linear::order_of;
use super::policy::{BRIEF_WAIT, MINOR, TRIALS};
use super::resolution::{Resolution, StepErrors, partner};
use super::scales::LARGEST_ERROR;
use super::trial_errors::TrialErrors;
use super::watched::WatchedColumns;
use crate::error::{Error, Refusal, Result};
use crate::job::Job;
use crate::output::{Evidence, Obstacle, Recorder, Route};
use crate::problem::Problem;
use crate::subspace::{ProblemSubspace, Projected};
use crate::trial::Trial;

/// The limits of `s T`, the Krylov shift times the run's duration. Within them `s` is the load's typical frequency. Too
/// small an `s` costs little, but above the upper limit the lowest modes' eigenvalues crowd together.
const SHIFT_RADIANS: [f64; 2] = [6.0, 500.0];

/// The result of one trial.
pub(super) enum Outcome {
    GoesOn,
    Settled(Plan),
    /// Turn to slabs on the whole model, starting from these steps if the search has found any.
    Full(Option<Resolution>),
    /// Rounding keeps this answer from the accuracy. Slabs on the whole model round differently, and may do better.
    Rounded(Plan),
}

pub(super) struct SubspaceSearch {
    pub(super) growth: GrowingSubspace,
    watched: WatchedColumns,
    pub(super) costs: Costs,
    resolution: Resolution,
    earlier: StepErrors,
    budget: SearchBudget,
    /// The trial with the least error, of those that have compared all columns.
    best: Option<Plan>,
    /// Why refinement has stopped, if it has: rounding, or a lack of time.
    stopped_by: Option<Obstacle>,
}

fn first_resolution(job: &Job, goal: &Goal) -> Resolution {
    goal.first_on_samples(job.settings.degree.unwrap_or(HIGHEST_DEGREE))
}

/// The approximate number of vectors in the first trial.
fn first_vectors(problem: &Problem) -> usize {
    let Problem { terms, supports, links, .. } = problem;
    let width = terms.len() + supports.len() + links.len() + usize::from(!problem.starts_at_rest());
    let [_, vectors] = first_sizes(width);
    vectors.min(problem.system.size())
}

fn first_bytes(problem: &Problem) -> usize {
    first_vectors(problem) * problem.system.size() * size_of::<f64>()
}

impl SubspaceSearch {
    /// Whether there can be a subspace, and its search is cheap beside full slabs.
    pub(super) fn is_worth_trying(job: &Job, goal: &Goal) -> bool {
        let problem = &job.problem;
        let vectors = first_vectors(problem);
        let costs = Costs::new(job);
        let resolution = first_resolution(job, goal);
        let full = FullSearch::cost(job, goal, &costs, &resolution);
        let grid = goal.grid(&resolution, Route::Subspace);
        // Links cost a projection as much as they cost the model, and a subspace needs more runs.
        let run = costs.projected(vectors, true).run(&grid, resolution.degree, 0);
        let saves = problem.links.is_empty() || (3.0 * TRIALS + 1.0) * run < full;
        let is_cheap = TRIALS * costs.basis(0, vectors) <= full.max(BRIEF_WAIT);
        let fits = first_bytes(problem) < job.settings.solver.memory_limit.given();
        let is_possible = problem.has_sources() && job.events.is_empty();
        is_possible && ((is_cheap && saves && fits) || goal.route == Some(Route::Subspace))
    }

    /// Factors the model, and starts the Krylov sequences. Returns `None` if nothing moves a free unknown.
    pub(super) fn new(job: &Job, goal: &Goal) -> Result<Option<Self>> {
        if !job.problem.has_free_unknowns() {
            return Ok(None);
        }
        // Memory for the first vectors is set aside before the factor takes its own.
        let vector_bytes = first_bytes(&job.problem);
        let mut solver = job.settings.solver.clone();
        solver.memory_limit = solver.memory_limit.less(vector_bytes);
        let [least, most] = SHIFT_RADIANS.map(|radians| radians / job.t_end);
        let shift = goal.survey.typical_frequency.clamp(least, most);
        let limit = job.settings.solver.memory_limit.given();
        let subspace = match ProblemSubspace::new(&job.problem, shift, &mut solver, goal.threads) {
            Err(Error::Runtime(OutOfMemory { needed, .. })) if needed + vector_bytes > limit => {
                return Err(dg_runtime::Error::out_of_memory(needed + vector_bytes, limit).into());
            }
            subspace => subspace?,
        };
        if subspace.free.vectors() == 0 {
            return Ok(None);
        }
        let mut search = Self {
            costs: Costs::new(job).with_factor(subspace.free.statistics().factor_bytes),
            growth: GrowingSubspace::new(subspace, limit),
            watched: WatchedColumns::new(&job.columns)?,
            resolution: first_resolution(job, goal),
            earlier: StepErrors::default(),
            budget: SearchBudget::new(0.0),
            best: None,
            stopped_by: None,
        };
        search.restart(job, goal);
        Ok(Some(search))
    }

    /// Starts over for a job with other signals, and keeps the vectors.
    pub(super) fn restart(&mut self, job: &Job, goal: &Goal) {
        self.growth.take_signals(job);
        self.watched.is_testing = false;
        self.resolution = first_resolution(job, goal).with_early_steps_of(&self.resolution);
        self.earlier = StepErrors::default();
        self.best = None;
        self.stopped_by = None;
        let vectors = self.growth.vectors;
        let set_up = self.costs.factorization(1.0) + self.costs.basis(0, vectors);
        self.budget = SearchBudget::new(set_up + self.cost(goal, &self.resolution, vectors));
    }

    fn projected_costs(&self, vectors: usize) -> Costs {
        self.costs.projected(vectors, self.growth.subspace.free.is_diagonal())
    }

    /// The predicted seconds of a trial on this many vectors, including the time to compute those that are missing.
    fn cost(&self, goal: &Goal, resolution: &Resolution, vectors: usize) -> f64 {
        let grid = goal.grid(resolution, Route::Subspace);
        let run = self.projected_costs(vectors).run(&grid, resolution.degree, self.watched.few.count());
        let basis = self.costs.basis(self.growth.subspace.free.vectors(), vectors);
        3.0 * run + basis + self.growth.twins.len() as f64 * (run + basis)
    }

    /// A trial's runs: the main one, one of another degree, one on fewer vectors, and one on each copy of the subspace.
    fn comparison(&self, job: &Job, grid: &Grid) -> Result<Comparison> {
        let Self { growth, resolution: Resolution { degree, .. }, .. } = self;
        let columns = self.watched.columns();
        let trial = |growth: &GrowingSubspace, projection: &Projected, r: usize| -> Result<Trial> {
            let legs = if r == *degree { grid.legs() } else { grid.legs_of_partner() };
            let integrator = job.small_builder(&projection.problem, r)?.build()?;
            Ok(Trial::new(integrator, legs, columns.clone())
                .lifted(growth.subspace.lift(projection, columns)?))
        };
        let larger = growth.latest();
        let mut partners = vec![Partner::new(trial(growth, larger, partner(*degree))?, Unknowns::Same)];
        if let Some(smaller) = growth.partner() {
            let embedding = larger.free.embedding_of(&smaller.free);
            partners.push(Partner::new(trial(growth, smaller, *degree)?, Unknowns::Embedded(embedding)));
        }
        for twin in &growth.twins {
            partners.push(Partner::new(trial(twin, twin.latest(), *degree)?, Unknowns::Unrelated));
        }
        let norm = Norm::new(&growth.subspace.free.masses(&larger.free), false);
        Ok(Comparison::new(trial(growth, larger, *degree)?, partners, norm))
    }

    /// Runs one trial to its end, and measures its errors.
    fn compare(&mut self, job: &Job, goal: &Goal) -> Result<TrialErrors> {
        self.budget.spent += self.costs.basis(self.growth.subspace.free.vectors(), self.growth.vectors);
        self.growth.project_all(job, goal.accuracy)?;
        if let Some(rate) = self.growth.latest().free.growing {
            self.resolution = self.resolution.resolving_growth(rate, job.t_end);
        }
        let Resolution { degree, .. } = self.resolution;
        let vectors = self.growth.vectors;
        let grid = goal.grid(&self.resolution, Route::Subspace);
        let mut comparison = self.comparison(job, &grid)?;
        let columns = self.watched.columns().clone();
        let mut recorder = Recorder::new(columns.count(), None, false, false);
        let mut norms = [0.0_f64; ORDERS];
        while comparison.advance(goal, &mut recorder, None)? {
            job.settings.check_interruption()?;
            let Some(slab) = comparison.main.integrator.latest_slab() else { continue };
            for &field in &columns.needed_fields {
                let values = slab.at(field, f64::midpoint(slab.start(), slab.end()))?.to_vec();
                let norm = &mut norms[order_of(field)];
                *norm = norm.max(ColRef::from_slice(&values[..vectors]).norm_l2());
            }
        }
        self.costs.update(self.projected_costs(vectors), &comparison.main.integrator, &grid, degree);
        self.budget.spent += self.cost(goal, &self.resolution, vectors);

        let margin = goal.margin(degree, &grid);
        TrialErrors::new(goal, &self.growth, &comparison, &columns, &recorder.state.peaks, margin, norms)
    }

    /// Runs one trial, and decides whether to accept it, refine, or turn to slabs on the whole model.
    pub(super) fn advance(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        let found = match self.compare(job, goal) {
            // A projection of a model that is not symmetric and definite can fail where the model does not.
            Err(Error::Runtime(NonFiniteSolution { .. } | Singular { .. } | NegativeMass { .. })) => {
                return self.after_failure(goal);
            }
            found => found?,
        };
        if goal.route == Some(Route::Full) {
            return Ok(Outcome::Full(Some(self.resolution)));
        }
        if found.is_spoilt(goal) && self.growth.add_twins(job)? {
            return Ok(Outcome::GoesOn);
        }
        if !self.watched.is_testing {
            self.growth.note(largest(&found.subspace_errors));
        }
        let errors = found.totals(self.growth.tail());
        self.budget.note(largest(&errors));
        let plan = self.watched.covers_all().then(|| self.plan(goal, errors.clone()));
        let plans = self.best.take().into_iter().chain(plan.clone());
        self.best = plans.min_by(|a, b| a.evidence.accuracy().total_cmp(&b.evidence.accuracy()));
        if largest(&errors) > goal.accuracy && self.stopped_by.is_none() {
            if self.watched.is_testing {
                self.growth.change = Some(largest(&found.subspace_errors));
            }
            self.watched.update(&errors)?;
            match self.after_miss(job, goal, &found) {
                Ok(outcome) => return Ok(outcome),
                Err(obstacle) => self.stopped_by = Some(obstacle),
            }
        }
        let Some(plan) = plan else {
            self.watched.is_testing = true;
            return Ok(Outcome::GoesOn);
        };
        Ok(self.conclude(goal, plan, &found))
    }

    /// Sets up the next trial after one has missed the accuracy, or tells why there is none.
    fn after_miss(
        &mut self,
        job: &Job,
        goal: &Goal,
        found: &TrialErrors,
    ) -> std::result::Result<Outcome, Obstacle> {
        let TrialErrors { zones, .. } = found;
        let [change, rounding] =
            [&found.subspace_errors, &found.rounding_errors].map(|errors| largest(errors));
        // Under smooth loads no error stalls for long, so one that does is the rounding of the slabs.
        let has_stalled = !goal.survey.is_rough
            && !job.problem.is_nonlinear()
            && self.budget.stall_means_rounding()
            && zones.largest() > goal.accuracy.max(change)
            && zones.has_stalled_since(&self.earlier, f64::INFINITY);
        if has_stalled {
            return Err(Obstacle::Rounding);
        }
        // A copy of the subspace differs by truncation too, so do not blame rounding while more vectors change as much.
        let (subspace_errors, rounding) = match found.is_spoilt(goal) {
            false => (self.growth.tail() * change, rounding),
            true if TWIN_MARGIN * change > rounding => (self.growth.tail() * change + rounding, 0.0),
            true => (0.0, rounding),
        };
        let is_rounded = rounding >= subspace_errors.max(zones.largest());
        let obstacle = if is_rounded { Obstacle::Rounding } else { Obstacle::Work };
        self.refine(job, goal, zones, subspace_errors, rounding).ok_or(obstacle)
    }

    /// Ends the search with the `plan` of its last trial, or with its best one if rounding has stopped it.
    fn conclude(&mut self, goal: &Goal, plan: Plan, found: &TrialErrors) -> Outcome {
        if plan.evidence.is_reached() || self.stopped_by != Some(Obstacle::Rounding) {
            return Outcome::Settled(plan);
        }
        // Shorter steps can have added rounding, so the last trial need not be the best.
        let mut plan = self.best.take().unwrap_or(plan);
        // Unless a copy of the subspace has measured it, the rounding is only a worst case. A missing copy
        // usually means that there was no memory for it.
        let is_measured = !found.is_spoilt(goal) || !self.growth.twins.is_empty();
        plan.evidence.obstacle = Some(if is_measured { Obstacle::Rounding } else { Obstacle::Work });
        let is_final = goal.route.is_some() || self.growth.latest().free.growing.is_some();
        if is_final { Outcome::Settled(plan) } else { Outcome::Rounded(plan) }
    }

    fn plan(&self, goal: &Goal, errors: Vec<f64>) -> Plan {
        let step = goal.grid(&self.resolution, Route::Subspace).longest;
        let mut evidence = Evidence::estimate(Route::Subspace, step, goal.accuracy, errors);
        evidence.vectors = self.growth.vectors;
        Plan { resolution: self.resolution, evidence }
    }

    /// Sets up the next trial, unless there is no time for one that would gain anything.
    fn refine(
        &mut self,
        job: &Job,
        goal: &Goal,
        found: &StepErrors,
        subspace_errors: f64,
        rounding: f64,
    ) -> Option<Outcome> {
        let resolution = self.resolution;
        let vectors = self.growth.vectors;
        let allowed = (goal.accuracy - rounding).max(rounding);
        let wants_vectors = subspace_errors > allowed / 2.0;
        let more = self.growth.next().filter(|_| wants_vectors).unwrap_or(vectors);
        let aim = (allowed - subspace_errors).max(allowed / 2.0).max(MINOR * subspace_errors);
        let refined = resolution.refined(found, &self.earlier, aim, job.t_end);
        let left = self.budget.left(goal.accuracy);
        if goal.route.is_none() && wants_vectors {
            let next = Some(self.cost(goal, &refined, more)).filter(|&next| more > vectors && next <= left);
            let needed = resolution.refined(found, &self.earlier, goal.accuracy, job.t_end);
            if self.are_full_slabs_cheaper(job, goal, &needed, next) {
                return Some(Outcome::Full(Some(needed)));
            }
        }
        // If time does not allow both more vectors and shorter steps, reduce the larger of the two errors.
        let halfway = refined.halfway_to(&resolution);
        let mut choices = vec![(refined, more), (halfway, more)];
        if subspace_errors > found.largest() {
            choices.push((resolution, more));
        } else {
            choices.extend([(refined, vectors), (halfway, vectors)]);
        }
        let can_gain = more > vectors || found.largest() > subspace_errors / 2.0;
        let is_possible = |choice: &(Resolution, usize)| {
            can_gain && *choice != (resolution, vectors) && self.cost(goal, &choice.0, choice.1) <= left
        };
        let (resolution, vectors) = choices.into_iter().find(is_possible)?;
        self.earlier = *found;
        self.resolution = resolution;
        self.growth.grow_to(vectors);
        Some(Outcome::GoesOn)
    }

    /// Whether to turn to slabs on the whole model with the `needed` steps. They must be affordable, and the subspace
    /// must have no `next` trial, or have cost as much after it. If it converges slowly, a third of that cost suffices.
    fn are_full_slabs_cheaper(&self, job: &Job, goal: &Goal, needed: &Resolution, next: Option<f64>) -> bool {
        let full = FullSearch::cost(job, goal, &self.costs, needed);
        // The vectors also serve the load records that are still to come.
        let share = (1 + job.later.count()) as f64
            / if self.growth.is_settling(goal.accuracy) { 1.0 } else { TRIALS };
        // A small model's subspace can simply grow to all of its unknowns.
        let size = self.growth.subspace.free.size();
        let can_complete =
            self.growth.fits(size) && self.cost(goal, &self.resolution, size) <= full.max(BRIEF_WAIT);
        let is_affordable = full <= TRIALS * FullSearch::budget(job, goal, &self.costs).left(goal.accuracy);
        is_affordable
            && next
                .is_none_or(|next| !can_complete && self.budget.spent + next > BRIEF_WAIT.max(share * full))
    }

    /// After a projection has failed to run, turns to full slabs, or adds vectors if the user has asked for a subspace.
    fn after_failure(&mut self, goal: &Goal) -> Result<Outcome> {
        if goal.route != Some(Route::Subspace) {
            return Ok(Outcome::Full(None));
        }
        self.budget.spent += self.cost(goal, &self.resolution, self.growth.vectors);
        self.budget.note(LARGEST_ERROR);
        self.growth.change = None;
        let left = self.budget.left(goal.accuracy);
        let is_affordable = |&next: &usize| self.cost(goal, &self.resolution, next) <= left;
        let Some(next) = self.growth.next().filter(is_affordable) else {
            return Err(Refusal::SingularSubspace { vectors: self.growth.vectors }.into());
        };
        self.growth.grow_to(next);
        Ok(Outcome::GoesOn)
    }
}
