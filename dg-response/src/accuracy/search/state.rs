//! The state of a search, and its start.

use crate::accuracy::bounded::BoundedSearch;
use crate::accuracy::choice::SolverChoice;
use crate::accuracy::cost::Costs;
use crate::accuracy::demand::{is_tiny, sources_of, with_demand};
use crate::accuracy::explicit::ExplicitForecast;
use crate::accuracy::full::FullSearch;
use crate::accuracy::goal::{Goal, Plan};
use crate::accuracy::projected::SubspaceSearch;
use crate::accuracy::reading::ReducedRun;
use crate::accuracy::resolution::Resolution;
use crate::accuracy::scales::Diagonals;
use crate::accuracy::work::Work;
use crate::error::{Refusal, Result, require};
use crate::job::Job;
use crate::output::{Evidence, Route};
use crate::trial::Trial;
use crate::warning::Warning;

pub(super) enum Stage {
    /// Seeks a reduced model with an error bound, if the job can have one. A resumed run keeps its written rows.
    Bounding { is_resumed: bool },
    /// The rows of a reduced model are written.
    Reading(Box<ReducedRun>),
    /// A subspace is built, and its error is estimated by comparison.
    Projecting,
    /// Slabs on the whole model are run and compared. A sink that can start over gets the rows meanwhile.
    Comparing { search: Box<FullSearch>, gives_rows: bool, plan: Option<Plan> },
    /// Runs the final steps and writes the rows. A resumed run on a subspace starts over, silently up to `resumed_at`.
    Writing { plan: Plan, trial: Option<Box<Trial>>, resumed_at: f64 },
}

impl Stage {
    /// The stage that runs the plan's steps from the start, and writes the rows.
    pub(super) fn writing(plan: Plan) -> Self {
        Self::Writing { plan, trial: None, resumed_at: 0.0 }
    }

    pub(super) fn plan(&self) -> Option<&Plan> {
        match self {
            Self::Bounding { .. } | Self::Reading(_) | Self::Projecting => None,
            Self::Comparing { plan, .. } => plan.as_ref(),
            Self::Writing { plan, .. } => Some(plan),
        }
    }

    /// What is known of the error, once the stage has an answer.
    pub(super) fn evidence(&self) -> Option<&Evidence> {
        match self {
            Self::Reading(reading) => Some(&reading.evidence),
            _ => self.plan().map(|plan| &plan.evidence),
        }
    }

    /// Whether the stage has an answer whose error is below this one.
    pub(super) fn is_better_than(&self, error: f64) -> bool {
        self.evidence().is_some_and(|evidence| evidence.accuracy() < error)
    }
}

pub(crate) struct Search {
    pub(super) goal: Goal,
    pub(super) stage: Stage,
    pub(super) choice: SolverChoice,
    /// The forecast of a subspace without a factor, while that is the plan.
    pub(super) explicit: Option<ExplicitForecast>,
    pub(super) bounded: Option<BoundedSearch>,
    /// An earlier stage's answer, which missed the accuracy and is written if no later one comes closer. It is kept
    /// after a better one is found, so that a checkpoint records that there was one.
    pub(super) fallback: Option<Stage>,
    /// The comparison of two degrees from a checkpoint. It goes on once the earlier stages have recomputed `fallback`.
    pub(super) postponed: Option<Stage>,
    pub(super) subspace: Option<SubspaceSearch>,
    /// The factorisations and solves of stages that are over.
    pub(super) work: Work,
    /// The factorisations and solves that the subspace took for earlier load records.
    pub(super) earlier_work: Work,
    /// The full slabs of the case before. If they serve again, so do their factors.
    pub(super) earlier_steps: Option<Resolution>,
    /// Whether the sink has rows that the next run from the start replaces.
    pub(super) has_stale_rows: bool,
    /// The time at which an event stopped the run, if that was so early that the rows are spaced anew to suit it.
    pub(super) early_end: Option<f64>,
    pub(crate) warnings: Vec<Warning>,
    /// Whether the model's checks have found rigid-body modes; false if they did not test for them.
    pub(crate) has_rigid_modes: bool,
}

impl Search {
    /// Checks the job, and factors nothing.
    pub(crate) fn new(job: &Job, accuracy: f64, route: Option<Route>) -> Result<Self> {
        require(route != Some(Route::Subspace) || job.problem.has_sources(), Refusal::NoSubspace)?;
        let mut checked = job.checking_builder()?.check(job.settings.is_checked).build()?;
        let warnings = checked.model_warnings(job.t_end)?;
        let diagonals = Diagonals::new(&job.problem).into();
        let mut goal = Goal::new(job, accuracy, route, checked.statistics().threads, diagonals)?;
        goal.is_examined = true;
        Ok(Self {
            warnings: warnings.into_iter().map(Warning::Runtime).collect(),
            has_rigid_modes: checked.has_rigid_modes(),
            choice: SolverChoice::new(job, goal.threads),
            explicit: None,
            goal,
            stage: Stage::Bounding { is_resumed: false },
            bounded: None,
            fallback: None,
            postponed: None,
            subspace: None,
            work: Work::default(),
            earlier_work: Work::default(),
            earlier_steps: None,
            has_stale_rows: false,
            early_end: None,
        })
    }

    /// Plans a subspace without a factor if that is predicted to be fastest, and otherwise chooses the solver.
    pub(crate) fn choose_solver(&mut self, job: &Job) -> Result<()> {
        if !job.settings.solver.may_iterate() || is_tiny(job) {
            return Ok(());
        }
        let Self { goal, choice, stage, .. } = self;
        // A resumed run may be past the search for a bound.
        if let (Stage::Bounding { .. }, Some(explicit)) = (stage, ExplicitForecast::new(job, goal)) {
            let depth = explicit.depth(job, None);
            let pieces = job.profiles.iter().map(|profile| profile.pieces()).sum();
            let trial = Costs::bound(sources_of(job), depth as usize, pieces, job.columns.count(), false);
            if explicit.pays(job, goal, choice, [0.0, depth], trial)? {
                self.explicit = Some(explicit);
                job.settings.solver.lock().iterates = true;
                return Ok(());
            }
        }
        self.settle_solver(job)
    }

    pub(super) fn settle_solver(&mut self, job: &Job) -> Result<()> {
        self.explicit = None;
        with_demand(job, &self.goal, self.goal.route, |demand| self.choice.settle(job, demand))
    }

    /// Starts over for the job of another case. A subspace stays if it serves that too, as it does if the case differs
    /// only in its signals (`has_same_vectors`).
    pub(crate) fn restart(&mut self, job: &Job, has_same_vectors: bool) -> Result<()> {
        let Goal { accuracy, route, threads, .. } = self.goal;
        require(route != Some(Route::Subspace) || job.problem.has_sources(), Refusal::NoSubspace)?;
        let took_slabs = matches!(self.stage, Stage::Comparing { .. });
        self.earlier_steps = self.stage.plan().filter(|_| took_slabs).map(|plan| plan.resolution);
        self.goal = Goal::new(job, accuracy, route, threads, self.goal.diagonals.clone())?;
        self.work = Work::default();
        self.earlier_work = self.earlier_work + self.work_on_subspace();
        self.has_stale_rows = false;
        self.early_end = None;
        self.fallback = None;
        self.postponed = None;
        self.stage = Stage::Bounding { is_resumed: false };
        if self.subspace.take_if(|_| !has_same_vectors).is_some() {
            self.earlier_work = Work::default();
        }
        if let Some(search) = &mut self.subspace {
            search.restart(job, &self.goal);
            self.stage = Stage::Projecting;
        }
        if let Some(search) = &mut self.bounded
            && !search.take_case(job, &self.goal)?
        {
            self.bounded = None;
            self.earlier_work = Work::default();
        }
        Ok(())
    }

    pub(crate) fn integrator(&self) -> Option<&dg_runtime::Integrator<'static>> {
        match &self.stage {
            Stage::Bounding { .. } | Stage::Reading(_) | Stage::Projecting => None,
            Stage::Comparing { search, .. } => search.integrator(),
            Stage::Writing { trial, .. } => trial.as_ref().map(|trial| &trial.integrator),
        }
    }

    pub(crate) fn deferred_peaks(&mut self) -> Option<dg_reduce::PeakSearch> {
        let Stage::Reading(reading) = &mut self.stage else { return None };
        reading.search.take_if(|_| reading.is_over)
    }

    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = dg_runtime::Warning>) {
        for warning in warnings.into_iter().map(Warning::Runtime) {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// The factorisations and solves that the subspace has taken for the present load record.
    pub(super) fn work_on_subspace(&self) -> Work {
        let all = self.subspace.as_ref().map(|search| search.growth.work());
        let of_bounded = self.bounded.as_ref().map(|search| Work::from(&search.statistics()));
        all.or(of_bounded).unwrap_or_default() - self.earlier_work
    }
}
