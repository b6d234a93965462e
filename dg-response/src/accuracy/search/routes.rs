//! Tries the methods in turn: a subspace with an error bound, one with an estimate, and slabs on the whole model.

use dg_runtime::Error::{NeedsEntries, Singular};

use super::state::{Search, Stage};
use crate::accuracy::bounded::{self, BoundedSearch};
use crate::accuracy::cost::Costs;
use crate::accuracy::demand::{are_slabs_faster, is_tiny, with_demand};
use crate::accuracy::full::FullSearch;
use crate::accuracy::projected::{Outcome, SubspaceSearch};
use crate::accuracy::resolution::Resolution;
use crate::accuracy::work::Work;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{Recorder, Route, Sink};
use crate::warning::Warning;

impl Search {
    /// Turns to slabs on the whole model. Frees any subspace, but reuses its cost model, output norms and steps.
    fn take_full_slabs(&mut self, job: &Job, known: Option<Resolution>) -> Result<()> {
        self.work = self.work + self.work_on_subspace();
        self.earlier_work = Work::default();
        let costs = self.subspace.take().map(|old| old.costs).or(self.bounded.as_ref().map(|old| old.costs));
        let found = self.bounded.take().map(BoundedSearch::into_linear);
        let solver = &job.settings.solver;
        // Factors may have been chosen for a subspace, which takes far fewer of them.
        if self.goal.route.is_none() && !solver.iterates() && !is_tiny(job) {
            with_demand(job, &self.goal, Some(Route::Full), |demand| self.choice.settle(job, demand))?;
        }
        let costs =
            costs.filter(|costs| costs.iterates() == solver.iterates()).unwrap_or_else(|| Costs::new(job));
        let mut search = FullSearch::new(job, &self.goal, costs, known);
        if let Some(steps) = self.earlier_steps.filter(|_| known.is_none()) {
            search.start_from(job, &self.goal, steps);
        }
        // The bound needs static solves, which an iteration could hardly do.
        if !self.has_warned_of_growth() && !job.settings.solver.iterates() {
            search.seek_bound(job, &self.goal, found)?;
        }
        self.stage = Stage::Comparing { search: Box::new(search), gives_rows: true, plan: None };
        Ok(())
    }

    /// Whether the model's own checks have found that it can gain energy.
    fn has_warned_of_growth(&self) -> bool {
        let predicts =
            |warning: &Warning| matches!(warning, Warning::Runtime(cause) if cause.predicts_growth());
        self.warnings.iter().any(predicts)
    }

    fn may_grow(&self, job: &Job) -> Result<bool> {
        Ok(self.has_warned_of_growth() || job.free.is_distributed() || !job.is_dissipative()?)
    }

    /// Takes one step of the search for a bound on a subspace, and moves on to the next stage once it ends.
    pub(super) fn bound(
        &mut self,
        job: &Job,
        is_resumed: bool,
        recorder: &mut Recorder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if self.bounded.is_none() && !self.has_warned_of_growth() {
            self.bounded = BoundedSearch::new(job, &self.goal, self.explicit)?;
        }
        let Some(search) = &mut self.bounded else {
            self.stage = Stage::Projecting;
            return if self.explicit.is_some() { self.settle_solver(job) } else { Ok(()) };
        };
        match search.advance(job, &self.goal, &mut self.choice)? {
            bounded::Outcome::GoesOn => {}
            bounded::Outcome::Settled(reading) => {
                let warning = search.warning();
                self.warn(warning);
                self.read(job, reading, is_resumed, recorder, sink)?;
            }
            bounded::Outcome::Declined(reading) => {
                self.fallback = reading.map(Stage::Reading);
                self.drop_bounded();
                self.stage = Stage::Projecting;
            }
            bounded::Outcome::NeedsSolver => {
                self.drop_bounded();
                self.settle_solver(job)?;
            }
            bounded::Outcome::Waves => self.take_full_slabs(job, None)?,
        }
        Ok(())
    }

    fn drop_bounded(&mut self) {
        self.work = self.work + self.work_on_subspace();
        self.bounded = None;
        self.earlier_work = Work::default();
    }

    /// Makes a subspace if one is worth trying, and otherwise turns to full slabs.
    fn start_projecting(&mut self, job: &Job) -> Result<()> {
        // Where slabs on the whole model are asked for, or sure to be faster, a subspace only detects instability.
        let takes_slabs =
            self.goal.route.map_or_else(|| are_slabs_faster(job, &self.goal), |own| own == Route::Full);
        let is_of_use = !takes_slabs || self.may_grow(job)?;
        if is_of_use && SubspaceSearch::is_worth_trying(job, &self.goal) {
            match self.make_subspace(job) {
                // Not an error yet: slabs need no entries, and report the cause if their own matrices are singular too.
                Err(Error::Runtime(Singular { .. } | NeedsEntries { .. }))
                    if self.goal.route != Some(Route::Subspace) => {}
                outcome => outcome?,
            }
        }
        if self.subspace.is_none() { self.take_full_slabs(job, None) } else { Ok(()) }
    }

    /// Makes one trial of the estimate on a subspace, and moves on to the next stage once its search ends.
    pub(super) fn project(&mut self, job: &Job) -> Result<()> {
        let Some(search) = &mut self.subspace else { return self.start_projecting(job) };
        match search.advance(job, &self.goal)? {
            Outcome::GoesOn => {}
            Outcome::Settled(plan) => {
                // The checks of a small model may already have given a more specific warning of this growth.
                if search.growth.latest().free.growing.is_some() && !self.has_warned_of_growth() {
                    self.warnings.push(Warning::Unstable);
                }
                self.stage = Stage::writing(plan);
            }
            Outcome::Full(known) => self.take_full_slabs(job, known)?,
            Outcome::Rounded(plan) => {
                let earlier =
                    self.fallback.take().filter(|stage| stage.is_better_than(plan.evidence.accuracy()));
                self.fallback = earlier.or(Some(Stage::writing(plan)));
                self.take_full_slabs(job, None)?;
                if let Stage::Comparing { search, .. } = &mut self.stage {
                    search.shorten_budget(job, &self.goal);
                }
            }
        }
        Ok(())
    }

    pub(super) fn make_subspace(&mut self, job: &Job) -> Result<()> {
        self.subspace = SubspaceSearch::new(job, &self.goal)?;
        self.warn(self.subspace.as_ref().and_then(|search| search.growth.subspace.free.warning()));
        Ok(())
    }
}
