//! One linear solver for all the integrators of a question, so that they share its analysis.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::Result;
use dg_runtime::solver::{Direct, Factors, Request, Solver};

#[derive(Clone)]
pub(crate) struct SharedSolver(Arc<Mutex<dyn Solver>>);

impl SharedSolver {
    pub(crate) fn new(solver: impl Solver + 'static) -> Self {
        Self(Arc::new(Mutex::new(solver)))
    }

    fn lock(&self) -> MutexGuard<'_, dyn Solver + 'static> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for SharedSolver {
    fn default() -> Self {
        Self::new(Direct::new())
    }
}

impl Solver for SharedSolver {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        self.lock().factor(request)
    }

    fn max_threads(&self) -> usize {
        self.lock().max_threads()
    }
}
