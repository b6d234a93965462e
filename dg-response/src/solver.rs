//! One linear solver for all the integrators of a question, so that they share its analysis and its limit of memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::Result;
use dg_runtime::solver::{Direct, Factors, Request, Solver, memory_for_factors};

#[derive(Clone)]
pub(crate) struct SharedSolver {
    solver: Arc<Mutex<dyn Solver>>,
    /// The user's, in bytes.
    pub(crate) memory_limit: Option<usize>,
    /// Whether the user has brought it.
    pub(crate) is_own: bool,
}

impl SharedSolver {
    pub(crate) fn replace(&mut self, solver: impl Solver + 'static) {
        self.solver = Arc::new(Mutex::new(solver));
        self.is_own = true;
    }

    /// The user's limit in bytes, or the most there can be.
    pub(crate) fn limit(&self) -> usize {
        self.memory_limit.unwrap_or(usize::MAX)
    }

    /// The bytes that factors may take from now on.
    pub(crate) fn memory(&self) -> usize {
        self.memory_limit.into_iter().fold(memory_for_factors(), usize::min)
    }

    fn lock(&self) -> MutexGuard<'_, dyn Solver + 'static> {
        self.solver.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for SharedSolver {
    fn default() -> Self {
        Self { solver: Arc::new(Mutex::new(Direct::new())), memory_limit: None, is_own: false }
    }
}

impl Solver for SharedSolver {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let limit = self.memory_limit.into_iter().fold(request.memory_limit(), usize::min);
        self.lock().factor(&request.with_memory_limit(limit))
    }

    fn max_threads(&self) -> usize {
        self.lock().max_threads()
    }
}
