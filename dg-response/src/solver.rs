//! One linear solver for all the integrators of a run, so that they share its symbolic analysis and its memory limit.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::Result;
use dg_runtime::solver::{Direct, Factors, MemoryLimit, Request, Solver};

#[derive(Clone)]
pub(crate) struct SharedSolver {
    solver: Arc<Mutex<dyn Solver>>,
    pub(crate) memory_limit: MemoryLimit,
    /// Whether the solver is the user's own, and not the built-in one.
    pub(crate) is_own: bool,
}

impl SharedSolver {
    pub(crate) fn replace(&mut self, solver: impl Solver + 'static) {
        self.solver = Arc::new(Mutex::new(solver));
        self.is_own = true;
    }

    fn lock(&self) -> MutexGuard<'_, dyn Solver + 'static> {
        self.solver.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for SharedSolver {
    fn default() -> Self {
        Self {
            solver: Arc::new(Mutex::new(Direct::new())),
            memory_limit: MemoryLimit::default(),
            is_own: false,
        }
    }
}

impl Solver for SharedSolver {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        self.lock().factor(&request.with_memory_limit(self.memory_limit))
    }

    fn max_threads(&self) -> usize {
        self.lock().max_threads()
    }

    fn needs_entries(&self) -> bool {
        self.lock().needs_entries()
    }
}
