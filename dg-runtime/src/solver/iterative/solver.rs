//! The built-in iterative solver.

use std::sync::{Arc, Mutex};

use super::iterations::{Iterations, name, vector_bytes};
use super::solves::{Fallback, Solves};
use crate::error::{Error, Result};
use crate::model::System;
use crate::packed::{Bands, PackedSystem};
use crate::solver::seam::{Factors, Forecast, Request, Solver};

/// The built-in iterative solver. It factors nothing, so it suits waves in 3D, whose shifted matrices are well
/// conditioned and whose factors are large.
///
/// Symmetric matrices get conjugate gradients (COCG), and others BiCGStab. The preconditioner is the diagonal, or its
/// blocks if the mass is block diagonal. One pass over the [packed](PackedSystem) matrices serves up to eight real or
/// four complex systems. Without a [tolerance](crate::solver::SolveOptions::tolerance), a solve is as exact as one
/// with factors.
///
/// If an iteration stalls, this solver becomes [`Direct`](crate::solver::Direct) and gives a [warning](Factors::warning). Where that cannot
/// factor the matrices, the solve ends with [`Error::Stalled`].
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::solver::Iterative;
/// use dg_runtime::{Integrator, System};
/// # dg_runtime::dg_scheme!(dg1, r = 3);
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0))?;
/// let mut integrator = Integrator::builder(&system, Dg1R3).displacement(&[1.0, 1.0]).solver(Iterative::new()).build()?;
/// integrator.run(0.1, 10.0)?;
/// assert!((integrator.u()[0] - 10.0_f64.cos()).abs() < 1e-10);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Default)]
pub struct Iterative {
    /// The latest system, packed.
    packed: Option<Arc<PackedSystem>>,
    preconditioner: Option<Box<dyn Solver>>,
    fallback: Arc<Mutex<Fallback>>,
}

impl Iterative {
    /// A solver that has seen no system yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// BiCGStab with another solver as its preconditioner. That solver may be as rough as one cycle of multigrid, and
    /// the result is still as exact as is asked. If it is exact itself, each solve costs one more product.
    pub fn preconditioned_by(solver: impl Solver + 'static) -> Self {
        Self { preconditioner: Some(Box::new(solver)), ..Self::default() }
    }

    /// The system in its packed form, which is kept for the next call.
    pub fn pack(&mut self, system: &System, threads: usize) -> Arc<PackedSystem> {
        let known =
            self.packed.take().filter(|packed| packed.is_of(system, Bands::new(system.size(), threads)));
        self.packed.insert(known.unwrap_or_else(|| PackedSystem::new(system, threads).into())).clone()
    }

    /// The steps that a request's first shift takes to this tolerance, for a random right-hand side. Returns `None` if
    /// the iteration stalls, or needs more than `most_steps`.
    pub fn count_steps(
        &mut self,
        request: &Request<'_>,
        tolerance: f64,
        most_steps: usize,
    ) -> Result<Option<usize>> {
        let steps =
            self.iterations(request).and_then(|own| own.count_steps(request.shifts(), tolerance, most_steps));
        match steps {
            Err(Error::Stalled { .. }) => Ok(None),
            steps => steps.map(Some),
        }
    }

    fn iterations(&mut self, request: &Request<'_>) -> Result<Iterations> {
        let system = request.system();
        let is_symmetric = system.is_symmetric();
        let is_packed = self.packed.as_ref().is_some_and(|packed| packed.system.shares_matrices(system));
        let of_matrices = if is_packed { 0 } else { PackedSystem::expected_bytes(system) };
        request.memory_limit.require(of_matrices + vector_bytes(request, is_symmetric))?;

        let packed = self.pack(system, request.threads());
        let own = self.preconditioner.as_mut().map(|solver| solver.factor(request)).transpose()?;
        let sum = match request.shifts() {
            [shift] if shift.is_real() => {
                let held = packed.bytes()
                    + vector_bytes(request, is_symmetric)
                    + own.as_ref().map_or(0, |own| own.bytes());
                packed.sum(shift.0.map(|weight| weight.re), |bytes| {
                    request.memory_limit.require(held + bytes).is_ok()
                })
            }
            _ => None,
        };
        Iterations::new(request, packed, sum, own)
    }
}

impl Solver for Iterative {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        Ok(Box::new(Solves::new(request, self.fallback.clone(), || self.iterations(request))?))
    }

    fn max_threads(&self) -> usize {
        self.preconditioner.as_ref().map_or(usize::MAX, Solver::max_threads)
    }

    fn needs_entries(&self) -> bool {
        self.preconditioner.as_ref().is_some_and(Solver::needs_entries)
    }

    fn forecast(&mut self, request: &Request<'_>) -> Result<Option<Forecast>> {
        let system = request.system();
        let is_symmetric = system.is_symmetric();
        Ok(Some(Forecast {
            solver: name(is_symmetric).to_owned(),
            factor_bytes: system.size() * size_of::<f64>(),
            peak_bytes: PackedSystem::expected_bytes(system) + vector_bytes(request, is_symmetric),
        }))
    }
}

impl std::fmt::Debug for Iterative {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Iterative").finish_non_exhaustive()
    }
}
