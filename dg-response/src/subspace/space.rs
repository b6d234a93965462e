//! The subspace of one problem: it grows on demand, and tells the problem's unknowns from those of a projection.

use dg_reduce::{Products, ROUNDING, Shifted};
use dg_runtime::__shared::{Place, largest};
use dg_runtime::Statistics;
use dg_runtime::solver::Solver;
use faer::{ColRef, Mat};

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

    /// The mass of each free unknown of a projection, without the part that penalties hold.
    pub(crate) fn masses(&self, projection: &Projection) -> Vec<f64> {
        let Krylov { products, basis, .. } = &self.krylov;
        let mut masses = projection.problem.system.mass().diagonal();
        masses.truncate(projection.vectors());
        let rows = (0..).zip(products.diagonal([1.0, 0.0, 0.0])).zip(products.system().are_penalised());
        for ((row, held), _) in rows.filter(|(_, is_penalised)| *is_penalised) {
            let shares =
                product(projection.shapes.transpose(), basis.vectors(masses.len()).row(row).transpose());
            masses
                .iter_mut()
                .zip(shares.iter())
                .for_each(|(mass, share)| *mass = (*mass - held * share * share).max(0.0));
        }
        masses
    }

    /// For each observed row, its rounding where the unknowns of a projection reach this length. Each is known to a few
    /// roundings of them all. A row that weighs one of them heavily, as the reaction of a penalty support does, shows that.
    pub(crate) fn rounding_of_rows(
        &self,
        projection: &Projection,
        columns: &Columns,
        length: f64,
    ) -> Vec<f64> {
        let term = |(&unknown, weight): (&u32, &f64)| match self.sources.places[unknown as usize] {
            Place::Free(row) => weight * self.krylov.basis.length_of(row),
            _ => 0.0,
        };
        let lifted = self.lift(projection, columns).observed;
        let of_row = |row: usize| {
            let (unknowns, weights) = columns.observed.row_slices(row);
            let of_model = unknowns.iter().zip(weights).map(term).fold(0.0, f64::hypot);
            2.0 * ROUNDING * length * of_model.max(lifted.row(row).norm_l2())
        };
        (0..columns.observed.rows()).map(of_row).collect()
    }

    /// The `lift` of some columns, with massless unknowns moved by what rounding has put them and their two neighbours
    /// out of equilibrium. There is none unless the columns have the acceleration of such an unknown.
    pub(crate) fn rebalanced(&self, projection: &Projection, columns: &Columns, lift: &Lift) -> Option<Lift> {
        columns.has_acceleration().then_some(())?;
        let of_vectors =
            massless::imbalance(&self.krylov, &self.sources, &columns.unknowns, projection.vectors())?;
        let imbalance = matrix_product(of_vectors.as_ref(), projection.shapes.as_ref());
        Some(Lift { unknowns: &lift.unknowns - 3.0 * imbalance, observed: lift.observed.clone() })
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
