//! The plans of the step sizes and degrees that were used last.

use std::sync::Arc;

use crate::slab::{Plan, Setup};
use crate::solver::Solver;
use crate::{Error, Method, Result, Scheme, Strategy, System};

pub(super) const MAX_PLANS: usize = 8;

pub(super) struct Cache<'a> {
    solver: Box<dyn Solver + 'a>,
    strategy: Strategy,
    memory_limit: Option<usize>,
    /// The most recent first.
    pub(super) plans: Vec<Plan<'a>>,
}

impl<'a> Cache<'a> {
    pub(super) fn new(solver: Box<dyn Solver + 'a>, strategy: Strategy, memory_limit: Option<usize>) -> Self {
        Self { solver, strategy, memory_limit, plans: Vec::new() }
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
        let limit = *self.memory_limit.get_or_insert_with(|| free_memory() / 10 * 9);
        let setup = Setup::new(system, scheme, h, self.strategy)?;
        let factors = loop {
            let kept: usize = self.plans.iter().map(|plan| plan.factors.bytes()).sum();
            match self
                .solver
                .factor(&setup.request().with_threads(threads).with_memory_limit(limit.saturating_sub(kept)))
            {
                Err(Error::OutOfMemory { .. }) if self.plans.pop().is_some() => {}
                outcome => break outcome,
            }
        };
        self.plans.insert(0, setup.finish(factors)?);
        Ok(())
    }
}

/// What the machine, or the container, can still give; without limit where that is unknown.
pub(crate) fn free_memory() -> usize {
    let mut machine = sysinfo::System::new();
    machine.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let container =
        machine.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match machine.available_memory() {
        0 => usize::MAX,
        free => free.min(container).try_into().unwrap_or(usize::MAX),
    }
}
