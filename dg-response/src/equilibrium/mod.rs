//! A static start: the displacement `A u + g(0, u, 0) = f(0)` at which a model rests under its loads.
//!
//! The slabs compute the motion about that state, under `f(t) - f(0)`. So a model that stays at rest has no velocity at
//! all, and a large static deflection does not take digits from a small vibration.

mod links;

use std::sync::Arc;

use dg_reduce::{Matrix, precise_product};
use dg_runtime::solver::{Factors, Request, Shift, Solver};
use dg_runtime::vectors::largest;
use dg_runtime::{Place, Signal, SparseMatrix, System};

use self::links::{Balance, Springs};
use crate::error::{Refusal, Result, require};
use crate::problem::{Problem, strain};

/// A displacement is a rigid motion if `u' A u` is below this share of the sum of its terms' magnitudes.
const ROUNDING: f64 = 1e-14;

/// Solves are refined until one changes the displacement by less than this share. Each gains two digits or more,
/// unless rounding hides the stiffness.
const SETTLED: f64 = 1e-13;
const MOST_SOLVES: usize = 12;

/// The loads and the supports' displacements at `t = 0`, which have been taken out of the problem.
#[derive(PartialEq)]
pub(crate) struct Statics {
    force: Vec<f64>,
    /// The displacement of each support.
    settlements: Vec<f64>,
}

/// Subtracts from a signal its value at `t = 0`, and returns that value.
fn take_start(signal: &mut Signal<'static>) -> f64 {
    let start = signal.value(0.0);
    *signal = signal.clone().less(start);
    start
}

/// The stiffness with any springs, as a system without mass.
fn static_system(system: &System, springs: &Springs<'_>) -> Result<System> {
    if !system.has_entries() && springs.entries().next().is_none() {
        // A static problem gives the mass and the damping no weight.
        return Ok(system.clone());
    }
    system.require_entries("a static start with links")?;
    let size = system.size();
    let stiffness =
        SparseMatrix::from_triplets(size, size, system.stiffness().entries().chain(springs.entries()))?;
    let alone = System::new(SparseMatrix::from_triplets(size, size, [])?, stiffness)?;
    let whole = system.clone();
    Ok(if system.is_distributed() {
        alone.distributed(move |values| whole.sum_over_processes(values))?
    } else {
        alone
    })
}

fn factor(
    problem: &Problem,
    springs: &Springs<'_>,
    free: &[usize],
    solver: &mut dyn Solver,
) -> Result<Box<dyn Factors>> {
    let system = static_system(&problem.system, springs)?.without(&problem.held())?;
    let mut factors = match solver.factor(&Request::new(&system, &[Shift::STATIC])) {
        Err(dg_runtime::Error::Singular { row, .. }) => {
            return Err(Refusal::Unsupported { unknown: row.map(|row| free[row]) }.into());
        }
        factors => factors?,
    };
    // If the stiffness is singular to rounding, a rigid motion dominates the response to a random load.
    let mut random = fastrand::Rng::with_seed(1);
    let mut probe: Vec<f64> = free.iter().map(|_| random.f64()).collect();
    factors.solve(0, &mut probe)?;
    let [strain, magnitudes] = strain(&system, &probe);
    let is_loose = strain.abs() < ROUNDING * magnitudes;
    require(!is_loose, Refusal::Unsupported { unknown: None })?;
    Ok(factors)
}

impl Statics {
    /// Removes the loads' values at `t = 0` from the problem, and returns them. This covers the load function, the
    /// tables, the first `terms` of the load and the supports' motions.
    pub(crate) fn take_from(problem: &mut Problem, terms: usize) -> Result<Self> {
        let mut force = vec![0.0; problem.system.size()];
        if problem.has_general_load() {
            let function = problem.function.take();
            function.iter().for_each(|function| function(0.0, &mut force));
            problem.tables.iter().for_each(|(table, _)| table.add_to(0.0, &mut force));
            let start = force.clone();
            problem.function = Some(Arc::new(move |t, values| {
                function.iter().for_each(|function| function(t, values));
                values.iter_mut().zip(&start).for_each(|(value, start)| *value -= start);
            }));
        }
        for term in &mut problem.terms[..terms] {
            let start = take_start(&mut term.signal);
            force.iter_mut().zip(&term.vector).for_each(|(force, own)| *force += start * own);
        }
        let settlements: Vec<f64> =
            problem.supports.iter_mut().map(|support| take_start(&mut support.signal)).collect();
        require(
            force.iter().chain(&settlements).all(|value| value.is_finite()),
            Refusal::NonFiniteStaticLoad,
        )?;
        Ok(Self { force, settlements })
    }

    /// The static load minus the elastic force of a displacement.
    fn residual(&self, system: &System, displacement: &[f64]) -> Vec<f64> {
        let elastic = precise_product(system, Matrix::Stiffness, displacement);
        self.force.iter().zip(elastic).map(|(force, elastic)| force - elastic).collect()
    }

    /// Solves for the static displacement, and tells the problem's links where they rest.
    pub(crate) fn displacement(&self, problem: &mut Problem, solver: &mut dyn Solver) -> Result<Vec<f64>> {
        let places = problem.places()?;
        let held = |place: &Place| {
            if let Place::Prescribed(support) = *place { self.settlements[support] } else { 0.0 }
        };
        let mut displacement: Vec<f64> = places.iter().map(held).collect();
        let free: Vec<usize> = (0..places.len()).filter(|&i| matches!(places[i], Place::Free(_))).collect();
        let Problem { system, links, .. } = &*problem;
        let residual = |displacement: &[f64]| -> Vec<f64> {
            let mut residual = self.residual(system, displacement);
            links::subtract_forces(links, displacement, &mut residual);
            free.iter().map(|&unknown| residual[unknown]).collect()
        };
        if !residual(&displacement).iter().all(|&force| force == 0.0) {
            let springs = Springs::new(problem);
            let mut factors = factor(problem, &springs, &free, solver)?;
            match links.is_empty() {
                true => refine(&mut *factors, &free, residual, &mut displacement)?,
                false => Balance::new(&springs, &mut *factors, &free)?.find(residual, &mut displacement)?,
            }
        }
        links::rest_at(&mut problem.links, &displacement).map(|()| displacement)
    }
}

fn refine(
    factors: &mut dyn Factors,
    free: &[usize],
    residual: impl Fn(&[f64]) -> Vec<f64>,
    displacement: &mut [f64],
) -> Result<()> {
    for _ in 0..MOST_SOLVES {
        let mut change = residual(displacement);
        factors.solve(0, &mut change)?;
        free.iter().zip(&change).for_each(|(&unknown, change)| displacement[unknown] += change);
        if largest(&change) <= SETTLED * largest(displacement) {
            return Ok(());
        }
    }
    Err(Refusal::Unsupported { unknown: None }.into())
}
