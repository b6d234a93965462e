//! One linear solver for all the integrators of a run, so that they share its analysis and its memory limit.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::Result;
use dg_runtime::solver::{Direct, Factors, Iterative, MemoryLimit, Request, Solver};

use crate::spare::SpareFactors;

/// One of the two built-in solvers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltinSolver {
    /// [`Direct`], which factors the matrices.
    Direct,
    /// [`Iterative`], which takes only products. A subspace then needs no solves at all, if the mass is diagonal or block
    /// diagonal and there is no damping matrix.
    Iterative,
}

/// How fast the iterative solver converges on a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convergence {
    /// The iterations for one digit of a solve with `A + s D + s^2 M`, and that `s`.
    pub(crate) steps_for_a_digit: f64,
    pub(crate) shift: f64,
    /// The bytes that a pass over the packed matrices reads.
    pub(crate) bytes: f64,
}

#[derive(Default)]
pub(crate) struct Solvers {
    pub(crate) direct: Direct,
    pub(crate) iterative: Iterative,
    own: Option<Box<dyn Solver>>,
    /// Whether the built-in solver that is in use is the iterative one.
    pub(crate) iterates: bool,
    /// What the run has found of the iterative solver, while that is in use.
    pub(crate) convergence: Option<Convergence>,
}

impl Solvers {
    fn current(&mut self) -> &mut dyn Solver {
        match &mut self.own {
            Some(own) => own,
            None if self.iterates => &mut self.iterative,
            None => &mut self.direct,
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct SharedSolver {
    solvers: Arc<Mutex<Solvers>>,
    pub(crate) spare: SpareFactors,
    pub(crate) memory_limit: MemoryLimit,
    /// Whether the solver is the user's own, and not a built-in one.
    pub(crate) is_own: bool,
    /// The built-in solver that must be used. Without one, the run chooses.
    pub(crate) required: Option<BuiltinSolver>,
}

impl SharedSolver {
    pub(crate) fn replace(&mut self, solver: impl Solver + 'static) {
        self.lock().own = Some(Box::new(solver));
        self.is_own = true;
        self.required = None;
    }

    pub(crate) fn require(&mut self, solver: BuiltinSolver) {
        *self.lock() = Solvers { iterates: solver == BuiltinSolver::Iterative, ..Solvers::default() };
        self.is_own = false;
        self.required = Some(solver);
    }

    /// A direct solver of its own, with the same memory limit.
    pub(crate) fn direct(&self) -> Self {
        Self { memory_limit: self.memory_limit, ..Self::default() }
    }

    /// Whether the run may take the built-in iterative solver.
    pub(crate) fn may_iterate(&self) -> bool {
        !self.is_own && self.required != Some(BuiltinSolver::Direct)
    }

    /// Whether the run may take the built-in direct solver, or dense matrices in its place.
    pub(crate) fn may_factor(&self) -> bool {
        !self.is_own && self.required != Some(BuiltinSolver::Iterative)
    }

    /// Whether the built-in iterative solver is in use.
    pub(crate) fn iterates(&self) -> bool {
        !self.is_own && self.lock().iterates
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Solvers> {
        self.solvers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Solver for SharedSolver {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        self.spare
            .get(request, || self.lock().current().factor(&request.with_memory_limit(self.memory_limit)))
    }

    fn max_threads(&self) -> usize {
        self.lock().current().max_threads()
    }

    fn needs_entries(&self) -> bool {
        self.lock().current().needs_entries()
    }
}
