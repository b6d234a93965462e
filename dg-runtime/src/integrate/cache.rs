//! The solver, and the factors of the step sizes and degrees that were used last.

use std::sync::Arc;

use dg_exact::Method;

use crate::error::{Error, Result};
use crate::model::System;
use crate::scheme::Scheme;
use crate::slab::{Plan, Restart, Setup, Strategy};
use crate::solver::{Factors, MemoryLimit, Request, Solver};

pub(super) struct Cache<'a> {
    pub(super) solver: Box<dyn Solver + 'a>,
    strategy: Strategy,
    memory_limit: MemoryLimit,
    /// The most plans (the factors for one scheme and step) that are kept. `plans` has the most recently used first.
    capacity: usize,
    plans: Vec<Plan<'a>>,
    /// Whether a lack of memory has ever evicted factors.
    pub(super) has_run_short: bool,
    /// The factorisation that gives the state just after a jump of the true solution. Kept while jumps lie ahead.
    pub(super) restart: Option<Restart>,
}

impl<'a> Cache<'a> {
    pub(super) fn new(
        solver: Box<dyn Solver + 'a>,
        strategy: Strategy,
        memory_limit: MemoryLimit,
        capacity: usize,
    ) -> Self {
        Self {
            solver,
            strategy,
            memory_limit,
            capacity,
            has_run_short: false,
            plans: Vec::new(),
            restart: None,
        }
    }

    /// The plan that was recalled or prepared last.
    pub(super) fn plan(&self) -> &Plan<'a> {
        &self.plans[0]
    }

    pub(super) fn latest(&self) -> Option<&Plan<'a>> {
        self.plans.first()
    }

    /// Drops all plans, because the matrices have changed.
    pub(super) fn clear(&mut self) {
        self.plans.clear();
    }

    pub(super) fn plan_mut(&mut self) -> &mut Plan<'a> {
        &mut self.plans[0]
    }

    /// Brings the plan for a method and step to the front, and returns whether the cache has it.
    pub(super) fn recall(&mut self, method: Method, h: f64) -> bool {
        let found = self.plans.iter().position(|plan| plan.systems.h == h && plan.scheme.method() == method);
        found.inspect(|&index| self.plans[..=index].rotate_right(1)).is_some()
    }

    /// Factors the matrices for a scheme and step, and puts the new plan in front.
    pub(super) fn prepare(
        &mut self,
        system: &System,
        scheme: &Arc<dyn Scheme + 'a>,
        h: f64,
        threads: usize,
    ) -> Result<()> {
        self.plans.truncate(self.capacity - 1);
        let setup = Setup::new(system, scheme, h, self.strategy)?;
        let factors = self.factor(setup.request().with_threads(threads));
        self.plans.insert(0, setup.finish(factors)?);
        Ok(())
    }

    pub(super) fn prepare_restart(&mut self, system: &System, instant: f64, threads: usize) -> Result<()> {
        let shifts = [Restart::shift(instant)];
        let factors = self.factor(Request::new(system, &shifts).with_threads(threads))?;
        self.restart = Some(Restart::new(instant, factors));
        Ok(())
    }

    /// Factors the requested matrices. If memory runs out, it drops the oldest cached factors and tries again.
    fn factor(&mut self, request: Request<'_>) -> Result<Box<dyn Factors>> {
        if request.system().size() == 0 {
            return Ok(Box::new(NothingToSolve));
        }
        loop {
            let of_plans: usize = self.plans.iter().map(Plan::bytes).sum();
            let kept = of_plans + self.restart.as_ref().map_or(0, Restart::bytes);
            match self.solver.factor(&request.with_memory_limit(self.memory_limit.less(kept))) {
                Err(Error::OutOfMemory { .. })
                    if self.plans.pop().is_some() || self.restart.take().is_some() =>
                {
                    self.has_run_short = true
                }
                outcome => return outcome,
            }
        }
    }
}

/// The factors of a model whose unknowns are all fixed or prescribed.
struct NothingToSolve;

impl Factors for NothingToSolve {
    fn solve(&mut self, _: usize, _: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn description(&self) -> String {
        "no free unknown".to_owned()
    }
}
