//! The plans of the step sizes and degrees that were used last.

use std::sync::Arc;

use crate::slab::Plan;
use crate::solver::Solver;
use crate::{Method, Result, Scheme, Strategy, System};

const MAX_PLANS: usize = 8;

pub(super) struct Cache<'a> {
    solver: Box<dyn Solver + 'a>,
    strategy: Strategy,
    /// The most recent first.
    pub(super) plans: Vec<Plan<'a>>,
}

impl<'a> Cache<'a> {
    pub(super) fn new(solver: Box<dyn Solver + 'a>, strategy: Strategy) -> Self {
        Self { solver, strategy, plans: Vec::new() }
    }

    /// Brings a plan to the front, if it is there.
    pub(super) fn recall(&mut self, method: Method, h: f64) -> bool {
        let found = self.plans.iter().position(|plan| plan.h == h && plan.scheme.method() == method);
        found.inspect(|&index| self.plans[..=index].rotate_right(1)).is_some()
    }

    /// Factors, and puts the new plan in front.
    pub(super) fn prepare(
        &mut self,
        system: &System,
        scheme: &Arc<dyn Scheme + 'a>,
        h: f64,
        threads: usize,
    ) -> Result<()> {
        self.plans.truncate(MAX_PLANS - 1);
        let plan = Plan::new(system, scheme, h, self.strategy, &mut |request| {
            self.solver.factor(&request.with_threads(threads))
        })?;
        self.plans.insert(0, plan);
        Ok(())
    }
}
