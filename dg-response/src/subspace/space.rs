//! The subspace of one problem: it grows on demand, and tells the problem's unknowns from those of a projection.

use dg_reduce::{Products, Shifted};
use dg_runtime::__shared::{Place, largest};
use dg_runtime::Statistics;
use dg_runtime::solver::Solver;
use faer::{ColRef, Mat, MatRef};

use super::basis::{matrix_product, product};
use super::krylov::{Breakdown, Krylov};
use super::massless;
use super::projection::{Projection, Projector};
use super::sources::Sources;
use crate::error::Result;
use crate::output::{Columns, Lift};
use crate::problem::Problem;

pub(crate) struct Subspace {
    krylov: Krylov,
    sources: Sources,
    /// The coordinates of the initial values.
    start: [Vec<f64>; 2],
    /// The fastest that an unknown moves while all others are held.
    fastest_rate: f64,
}

impl Subspace {
    /// Factors, with about this `shift`, and gives each sequence its first vector. The problem must have been checked.
    pub(crate) fn new(
        problem: &Problem,
        shift: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Self> {
        let sources = Sources::new(problem)?;
        let system = problem.system.without(&problem.held())?;
        let rates = system.local_rates();
        let products = Products::new(system, threads)?;
        let shifted = Shifted::at_least(products.system(), shift, solver, products.pool());
        let shifted = shifted.map_err(|error| sources.renumber(error))?;
        let mut subspace = Self {
            krylov: Krylov::new(products, shifted),
            sources,
            start: [Vec::new(), Vec::new()],
            fastest_rate: largest(&rates),
        };
        subspace.grow(0)?;
        Ok(subspace)
    }

    pub(crate) fn vectors(&self) -> usize {
        self.krylov.basis.count()
    }

    /// The free unknowns.
    pub(crate) fn size(&self) -> usize {
        self.krylov.products.system().size()
    }

    /// The vectors that each further step of all sequences adds. With none, the subspace holds the whole response.
    pub(crate) fn width(&self) -> usize {
        self.krylov.width()
    }

    /// Whether its projections are uncoupled oscillators.
    pub(crate) fn is_diagonal(&self) -> bool {
        self.krylov.has_modes()
    }

    pub(crate) fn factor_bytes(&self) -> usize {
        self.statistics().factor_bytes
    }

    /// What the work on the whole model has been.
    pub(crate) fn statistics(&self) -> Statistics {
        self.krylov.shifted.statistics()
    }

    pub(crate) fn warning(&self) -> Option<String> {
        self.krylov.shifted.warning()
    }

    /// Goes on until there are so many vectors, or they hold the whole response. Returns whether the earlier
    /// vectors have stayed.
    pub(crate) fn grow(&mut self, count: usize) -> Result<bool> {
        let Self { krylov, sources, start, .. } = self;
        let mut have_stayed = true;
        loop {
            let mut grow = || {
                if krylov.basis.count() == 0 {
                    krylov.add_loads(sources.forces())?;
                    *start = krylov.add_start(&sources.start)?;
                }
                krylov.grow(count)
            };
            match grow() {
                Ok(()) => return Ok(have_stayed),
                Err(Breakdown::Solver(error)) => return Err(error.into()),
                Err(Breakdown::Indefinite) => krylov.fall_back(),
            }
            have_stayed = false;
        }
    }

    /// Onto the first `count` vectors. `problem` may have other signals than the one that the subspace was made
    /// for. A coupling is left out if it changes the response by less than `negligible` within `duration`.
    pub(crate) fn project(
        &self,
        problem: &Problem,
        count: usize,
        duration: f64,
        negligible: f64,
    ) -> Result<Projection> {
        let Self { krylov, sources, start, fastest_rate, .. } = self;
        Projector { krylov, sources, start, fastest_rate: *fastest_rate, count, duration, negligible }
            .project(problem)
    }

    /// How some columns follow from the unknowns of a projection.
    pub(crate) fn lift(&self, projection: &Projection, columns: &Columns) -> Lift {
        let count = projection.vectors();
        let vectors = self.krylov.basis.vectors(count);
        let entry = |unknown: usize, vector: usize| match self.sources.places[unknown] {
            Place::Free(row) => vectors[(row, vector)],
            _ => 0.0,
        };
        let unknowns = Mat::from_fn(columns.unknowns.len(), count, |i, j| entry(columns.unknowns[i], j));
        let observed = Mat::from_fn(columns.observed.rows(), count, |i, j| {
            let (unknowns, weights) = columns.observed.row_slices(i);
            unknowns.iter().zip(weights).map(|(&unknown, weight)| weight * entry(unknown as usize, j)).sum()
        });
        let shapes = projection.shapes.as_ref();
        Lift {
            unknowns: matrix_product(unknowns.as_ref(), shapes),
            observed: matrix_product(observed.as_ref(), shapes),
        }
    }

    /// What a row of weights gives for a motion of length 1, which no vector need hold: their rounding does.
    pub(crate) fn length_of(&self, (unknowns, weights): (&[u32], &[f64])) -> f64 {
        let term = |(&unknown, weight): (&u32, &f64)| match self.sources.places[unknown as usize] {
            Place::Free(row) => weight * self.krylov.basis.length_of(row),
            _ => 0.0,
        };
        unknowns.iter().zip(weights).map(term).fold(0.0, f64::hypot)
    }

    /// How far rounding has put the lift of some `unknowns` out of equilibrium, if any of them has no mass.
    pub(crate) fn imbalance(&self, projection: &Projection, unknowns: &[usize]) -> Option<Mat<f64>> {
        let of_vectors = massless::imbalance(&self.krylov, &self.sources, unknowns, projection.vectors())?;
        Some(matrix_product(of_vectors.as_ref(), projection.shapes.as_ref()))
    }

    /// How combinations of the free unknowns, one in each row, follow from those of a projection.
    pub(crate) fn lift_combinations(&self, projection: &Projection, weights: MatRef<'_, f64>) -> Mat<f64> {
        let of_vectors = matrix_product(weights, self.krylov.basis.vectors(projection.vectors()));
        matrix_product(of_vectors.as_ref(), projection.shapes.as_ref())
    }

    /// All the problem's unknowns, from those of a projection.
    pub(crate) fn expand(&self, projection: &Projection, values: &[f64]) -> Vec<f64> {
        let (modal, supports) = values.split_at(projection.vectors());
        let coordinates = product(projection.shapes.as_ref(), ColRef::from_slice(modal));
        let free = product(self.krylov.basis.vectors(modal.len()), coordinates.as_ref());
        let value = |place: &Place| match *place {
            Place::Free(row) => free[row],
            Place::Fixed => 0.0,
            Place::Prescribed(group) => supports[group],
        };
        self.sources.places.iter().map(value).collect()
    }
}
