//! The estimate on a subspace: it adds vectors and shortens steps until a comparison shows the accuracy, or until full
//! slabs would be cheaper. A trial is three runs: the answer, one of another degree, and one with fewer vectors. Those
//! share the rounding of the vectors. Where that may matter, further runs take twins of the subspace.

use dg_reduce::{ORDERS, TWIN_MARGIN};
use dg_runtime::Error::{NegativeMass, NonFiniteSolution, Singular};
use dg_runtime::Field;
use dg_runtime::vectors::largest;
use faer::ColRef;

use super::budget::SearchBudget;
use super::comparison::{Comparison, Norm, Partner, Unknowns};
use super::cost::Costs;
use super::full::FullSearch;
use super::goal::{Goal, HIGHEST_DEGREE, Plan};
use super::grid::Grid;
use super::growth::{Growth, first_sizes};
use super::linear::order_of;
use super::policy::{GROWTH, INSTANT, MINOR, TRIALS};
use super::resolution::{Resolution, StepErrors, partner};
use super::scales::{LARGEST_ERROR, Scale};
use super::watched::WatchedColumns;
use crate::error::{Error, Refusal, Result};
use crate::job::Job;
use crate::output::{Evidence, Obstacle, Recorder, Route};
use crate::problem::Problem;
use crate::subspace::{ProblemSubspace, Projected};
use crate::trial::Trial;

/// The shift is the load's typical frequency, within so many radians in the run. One that is too small costs
/// little, but above this the lowest modes crowd together.
const SHIFT_RADIANS: [f64; 2] = [6.0, 500.0];

/// What a trial has led to.
pub(super) enum Outcome {
    GoesOn,
    Settled(Plan),
    /// Full slabs are to be taken, from these steps on if the subspace has found any.
    Full(Option<Resolution>),
    /// Rounding keeps this plan from the accuracy. Full slabs round in another way.
    Rounded(Plan),
}

/// What one trial has found, for each column.
struct TrialErrors {
    of_steps: Vec<f64>,
    /// The change from the smaller projection, if there was one.
    of_subspace: Vec<f64>,
    of_rounding: Vec<f64>,
    zones: StepErrors,
}

pub(super) struct SubspaceSearch {
    pub(super) growth: Growth,
    watched: WatchedColumns,
    pub(super) costs: Costs,
    resolution: Resolution,
    earlier: StepErrors,
    budget: SearchBudget,
    /// The trial with the least error, of those that have compared all columns.
    best: Option<Plan>,
    /// Whether there is to be no finer trial, and whether rounding is the reason.
    is_over: bool,
    is_rounded: bool,
}

fn first_resolution(job: &Job, goal: &Goal) -> Resolution {
    goal.first_landing(job.settings.degree.unwrap_or(HIGHEST_DEGREE))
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

/// How many times its change a mode can add that both projections lack. In resonance that is the radians which it
/// remembers. If both have the same modes up to the load's frequency, there is no such mode.
fn amplification(goal: &Goal, projections: [&Projected; 2]) -> f64 {
    // A profile shows a little less than a wave's frequency.
    let frequency = (GROWTH * goal.survey.highest_frequency).max(goal.survey.typical_frequency);
    let [larger, smaller] = projections.map(|own| own.free.modes_below(frequency));
    if larger == smaller { 1.0 } else { (frequency * goal.memory(frequency).min(goal.survey.t_end)).max(1.0) }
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
        let is_cheap = TRIALS * costs.basis(0, vectors) <= full.max(INSTANT);
        let fits = first_bytes(problem) < job.settings.solver.memory_limit.given();
        let is_possible = problem.has_sources() && job.events.is_empty();
        is_possible && ((is_cheap && saves && fits) || goal.route == Some(Route::Subspace))
    }

    /// Factors, and starts the sequences. There is no search if nothing moves a free unknown.
    pub(super) fn new(job: &Job, goal: &Goal) -> Result<Option<Self>> {
        if !job.problem.has_free_unknowns() {
            return Ok(None);
        }
        // The first vectors have their room before the factor takes its own.
        let of_vectors = first_bytes(&job.problem);
        let mut solver = job.settings.solver.clone();
        solver.memory_limit = solver.memory_limit.less(of_vectors);
        let [least, most] = SHIFT_RADIANS.map(|radians| radians / job.t_end);
        let shift = goal.survey.typical_frequency.clamp(least, most);
        let made = ProblemSubspace::new(&job.problem, shift, &mut solver, goal.threads);
        let subspace = match (made, job.settings.solver.memory_limit.given()) {
            (Err(Error::Runtime(dg_runtime::Error::OutOfMemory { needed, .. })), limit)
                if needed + of_vectors > limit =>
            {
                return Err(dg_runtime::Error::out_of_memory(needed + of_vectors, limit).into());
            }
            (subspace, _) => subspace?,
        };
        if subspace.free.vectors() == 0 {
            return Ok(None);
        }
        let mut search = Self {
            costs: Costs::new(job).with_factor(subspace.free.statistics().factor_bytes),
            growth: Growth::new(subspace, job.settings.solver.memory_limit.given()),
            watched: WatchedColumns::new(&job.columns)?,
            resolution: first_resolution(job, goal),
            earlier: StepErrors::default(),
            budget: SearchBudget::new(0.0),
            best: None,
            is_over: false,
            is_rounded: false,
        };
        search.restart(job, goal);
        Ok(Some(search))
    }

    /// For a job with other signals. The vectors stay.
    pub(super) fn restart(&mut self, job: &Job, goal: &Goal) {
        self.growth.take_signals(job);
        self.watched.is_testing = false;
        self.resolution = first_resolution(job, goal).with_young_steps_of(&self.resolution);
        self.earlier = StepErrors::default();
        self.best = None;
        self.is_over = false;
        self.is_rounded = false;
        let vectors = self.growth.vectors;
        let set_up = self.costs.factorization(1.0) + self.costs.basis(0, vectors);
        self.budget = SearchBudget::new(set_up + self.cost(goal, &self.resolution, vectors));
    }

    fn projected_costs(&self, vectors: usize) -> Costs {
        self.costs.projected(vectors, self.growth.subspace.free.is_diagonal())
    }

    /// The modelled seconds of a trial, with the vectors that it still needs.
    fn cost(&self, goal: &Goal, resolution: &Resolution, vectors: usize) -> f64 {
        let grid = goal.grid(resolution, Route::Subspace);
        let run = self.projected_costs(vectors).run(&grid, resolution.degree, self.watched.few.count());
        let basis = self.costs.basis(self.growth.subspace.free.vectors(), vectors);
        3.0 * run + basis + self.growth.twins.len() as f64 * (run + basis)
    }

    /// The latest projection, and its partners: of another degree, on fewer vectors, and on any twins.
    fn comparison(&self, job: &Job, goal: &Goal, grid: &Grid) -> Result<Comparison> {
        let Self { growth, resolution: Resolution { degree, .. }, .. } = self;
        let columns = self.watched.columns();
        let trial = |growth: &Growth, projection: &Projected, own: usize| -> Result<Trial> {
            let legs = if own == *degree { grid.legs() } else { grid.legs_of_partner() };
            let integrator = job.small_builder(&projection.problem, own)?.build()?;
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
        Ok(Comparison::new(goal, trial(growth, larger, *degree)?, partners, norm))
    }

    /// The most that rounding can add to each column, if the projection's unknowns have these `norms` in each order.
    /// The force of a link counts as its deformation does. In a motion without mass, the rounding of the vectors grows
    /// from each to the next, and the mode of a penalty carries that into the acceleration with no known limit.
    fn most_rounding(&self, goal: &Goal, scales: &[Scale], norms: [f64; ORDERS]) -> Result<Vec<f64>> {
        let columns = self.watched.columns();
        let Projected { free, problem } = self.growth.latest();
        let [unknowns, observed] =
            columns.on_free_unknowns()?.map(|rows| self.growth.subspace.free.lengths(free, &rows));
        let of_link = |&link: &usize| {
            let weights =
                problem.links[link].weights().iter().filter(|(unknown, _)| *unknown < free.vectors());
            weights.map(|&(_, weight)| weight).fold(0.0, f64::hypot)
        };
        let of_unknown = |field: Field, unknown: usize, length: f64| match field {
            Field::Acceleration if goal.diagonals.free_masses[unknown] == 0.0 && length > 0.0 => {
                f64::INFINITY
            }
            _ => length * norms[order_of(field)],
        };
        let of_fields = columns.fields.iter().flat_map(|&field| {
            columns
                .unknowns
                .iter()
                .zip(&unknowns)
                .map(move |(&unknown, &length)| of_unknown(field, unknown, length))
        });
        let of_rows = observed.into_iter().chain(columns.links.iter().map(of_link)).map(|own| own * norms[0]);
        let relative = |(size, scale): (f64, &Scale)| {
            if size > 0.0 { scale.relative(free.rounding * size) } else { 0.0 }
        };
        let mut errors: Vec<f64> = of_fields.chain(of_rows).zip(scales).map(relative).collect();
        errors.extend_from_within(columns.first_link()..);
        Ok(errors)
    }

    fn compare(&mut self, job: &Job, goal: &Goal) -> Result<TrialErrors> {
        self.budget.spent += self.costs.basis(self.growth.subspace.free.vectors(), self.growth.vectors);
        self.growth.project_all(job, goal.accuracy)?;
        if let Some(rate) = self.growth.latest().free.growing {
            self.resolution = self.resolution.following(rate, job.t_end);
        }
        let Resolution { degree, .. } = self.resolution;
        let vectors = self.growth.vectors;
        let grid = goal.grid(&self.resolution, Route::Subspace);
        let mut comparison = self.comparison(job, goal, &grid)?;
        let columns = self.watched.columns().clone();
        let mut recorder = Recorder::new(columns.count(), None, false, false);
        let mut norms = [0.0_f64; ORDERS];
        while comparison.advance(&mut recorder, None)? {
            job.settings.check_interruption()?;
            let Some(slab) = comparison.main.integrator.latest_slab() else { continue };
            for &field in &columns.needed_fields {
                let values = slab.at(field, f64::midpoint(slab.start(), slab.end()))?.to_vec();
                let norm = &mut norms[order_of(field)];
                *norm = norm.max(ColRef::from_slice(&values[..vectors]).norm_l2());
            }
        }
        self.costs.learn(self.projected_costs(vectors), &comparison.main.integrator, &grid, degree);
        self.budget.spent += self.cost(goal, &self.resolution, vectors);

        let peaks = &recorder.state.peaks;
        let larger = self.growth.latest();
        let differences = &comparison.partners[0].differences;
        let scales = goal.compliances.scales_of(&columns, peaks);
        let (of_steps, zones) = differences.of_steps(&columns, peaks, goal.margin(degree, &grid), goal);
        let mut of_subspace = vec![0.0; peaks.len()];
        if let Some(smaller) = self.growth.partner() {
            let factor = amplification(goal, [larger, smaller]);
            // A loss that more vectors do not lessen counts with a long tail, so its mean height is enough here.
            let height = (self.growth.subspace.free.size() as f64).sqrt().recip();
            let lost = larger.free.lost_by(&smaller.free, job.t_end);
            let of_column = |(column, change): (usize, f64)| {
                let order =
                    columns.fields.get(column / columns.unknowns.len()).map_or(0, |&own| order_of(own));
                (factor * change).max(scales[column].relative(goal.of_wave(
                    &columns,
                    column,
                    height * lost[order],
                )))
            };
            let changes = comparison.partners[1].differences.of_subspace(&columns, peaks, goal);
            of_subspace = changes.into_iter().enumerate().map(of_column).collect();
        }
        let mut of_rounding = self.most_rounding(goal, &scales, norms)?;
        for (column, (error, scale)) in of_rounding.iter_mut().zip(scales).enumerate() {
            let twins = comparison.partners.iter().filter(|partner| partner.is_unrelated());
            let difference = twins.map(|twin| twin.differences.of_column(column, peaks)).reduce(f64::max);
            *error = difference.map_or(*error, |own| error.min(scale.relative(TWIN_MARGIN * own)));
        }
        Ok(TrialErrors { of_steps, of_subspace, of_rounding, zones })
    }

    /// Makes one trial.
    pub(super) fn advance(&mut self, job: &Job, goal: &Goal) -> Result<Outcome> {
        let TrialErrors { of_steps, of_subspace, of_rounding, zones } = match self.compare(job, goal) {
            // A projection of a model that is not symmetric and definite can fail where the model does not.
            Err(Error::Runtime(NonFiniteSolution { .. } | Singular { .. } | NegativeMass { .. })) => {
                return self.after_failure(goal);
            }
            errors => errors?,
        };
        if goal.route == Some(Route::Full) {
            return Ok(Outcome::Full(Some(self.resolution)));
        }
        let rounding = largest(&of_rounding);
        // Steps, vectors and rounding share the accuracy.
        let is_spoilt = 3.0 * rounding > goal.accuracy;
        if is_spoilt && self.growth.add_twins(job)? {
            return Ok(Outcome::GoesOn);
        }
        let change = largest(&of_subspace);
        if !self.watched.is_testing {
            self.growth.note(change);
        }
        let tail = self.growth.tail();
        // Under smooth loads no error stalls for long, so one that does is the rounding of the slabs.
        let has_stalled = !goal.survey.is_rough
            && !job.problem.is_nonlinear()
            && self.budget.believes_a_stall()
            && zones.largest() > goal.accuracy.max(change)
            && zones.has_stalled_since(&self.earlier, f64::INFINITY);
        let parts = of_steps.iter().zip(of_subspace).zip(of_rounding);
        let errors: Vec<f64> =
            parts.map(|((steps, change), rounding)| steps + tail * change + rounding).collect();
        self.budget.note(largest(&errors));
        let plan = self.watched.covers_all().then(|| self.plan(goal, errors.clone()));
        self.best = self
            .best
            .take()
            .into_iter()
            .chain(plan.clone())
            .min_by(|a, b| a.evidence.accuracy().total_cmp(&b.evidence.accuracy()));
        if largest(&errors) > goal.accuracy && !self.is_over {
            if self.watched.is_testing {
                self.growth.change = Some(change);
            }
            self.watched.learn(&errors)?;
            // A twin differs by its truncation too, for as long as further vectors change more than it does.
            let (of_subspace, rounding) = match is_spoilt {
                false => (tail * change, rounding),
                true if TWIN_MARGIN * change > rounding => (tail * change + rounding, 0.0),
                true => (0.0, rounding),
            };
            if let Some(outcome) =
                (!has_stalled).then(|| self.refine(job, goal, &zones, of_subspace, rounding)).flatten()
            {
                return Ok(outcome);
            }
            self.is_over = true;
            self.is_rounded = has_stalled || rounding >= of_subspace.max(zones.largest());
        }
        let Some(plan) = plan else {
            self.watched.is_testing = true;
            return Ok(Outcome::GoesOn);
        };
        if plan.evidence.is_reached() || !self.is_rounded {
            return Ok(Outcome::Settled(plan));
        }
        // Shorter steps can have added to the rounding.
        let mut plan = self.best.take().unwrap_or(plan);
        // Without a twin the figure is the worst case. The usual cause is a lack of memory.
        let is_measured = !is_spoilt || !self.growth.twins.is_empty();
        plan.evidence.obstacle = Some(if is_measured { Obstacle::Rounding } else { Obstacle::Work });
        let is_final = goal.route.is_some() || self.growth.latest().free.growing.is_some();
        Ok(if is_final { Outcome::Settled(plan) } else { Outcome::Rounded(plan) })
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
        of_subspace: f64,
        rounding: f64,
    ) -> Option<Outcome> {
        let resolution = self.resolution;
        let vectors = self.growth.vectors;
        let allowed = (goal.accuracy - rounding).max(rounding);
        let wants_vectors = of_subspace > allowed / 2.0;
        let more = self.growth.next().filter(|_| wants_vectors).unwrap_or(vectors);
        let aim = (allowed - of_subspace).max(allowed / 2.0).max(MINOR * of_subspace);
        let refined = resolution.refined(found, &self.earlier, aim, job.t_end);
        let left = self.budget.left(goal.accuracy);
        if goal.route.is_none() && wants_vectors {
            let next = Some(self.cost(goal, &refined, more)).filter(|&next| more > vectors && next <= left);
            let needed = resolution.refined(found, &self.earlier, goal.accuracy, job.t_end);
            if self.are_full_slabs_cheaper(job, goal, &needed, next) {
                return Some(Outcome::Full(Some(needed)));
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
        let (resolution, vectors) = choices.into_iter().find(is_possible)?;
        self.earlier = *found;
        self.resolution = resolution;
        self.growth.grow_to(vectors);
        Some(Outcome::GoesOn)
    }

    /// Whether full slabs with the `needed` steps are affordable, and the subspace will have cost as much after its `next`
    /// trial, or can have none. One that is not about to settle must have room for a whole search beyond that.
    fn are_full_slabs_cheaper(&self, job: &Job, goal: &Goal, needed: &Resolution, next: Option<f64>) -> bool {
        let full = FullSearch::cost(job, goal, &self.costs, needed);
        // The vectors serve the later records of a suite too.
        let share = (1 + job.records.len()) as f64
            / if self.growth.is_settling(goal.accuracy) { 1.0 } else { TRIALS };
        // A small model's subspace can simply be completed.
        let size = self.growth.subspace.free.size();
        let can_complete =
            self.growth.fits(size) && self.cost(goal, &self.resolution, size) <= full.max(INSTANT);
        let is_affordable = full <= TRIALS * FullSearch::budget(job, goal, &self.costs).left(goal.accuracy);
        is_affordable
            && next.is_none_or(|next| !can_complete && self.budget.spent + next > INSTANT.max(share * full))
    }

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
