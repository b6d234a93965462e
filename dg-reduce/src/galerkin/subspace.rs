//! The public interface of the Krylov basis: it grows on demand, and maps between full and projected unknowns.

use dg_runtime::solver::Solver;
use dg_runtime::{Result, SparseMatrix, Statistics, System, Weights};
use faer::Mat;

use super::basis::Breakdown;
use super::krylov::Krylov;
use super::projection::{Projection, Projector};
use crate::dense::{product, times, times_slice};
use crate::products::{Matrix, row_product};

/// A Krylov subspace that holds the response of a model to some forces and initial values.
///
/// The methods panic if a vector or a matrix does not fit the system, or if a projection is of another subspace.
pub struct Subspace {
    krylov: Krylov,
    forces: Vec<Vec<f64>>,
    /// The initial displacement and velocity, and their coordinates in the basis.
    start: [Vec<f64>; 2],
    coordinates: [Vec<f64>; 2],
}

impl Subspace {
    /// Factors `A + s D + s^2 M`, with `s` at least `shift`, on at most `threads` threads. Starts a Krylov sequence
    /// from each force, and one from the initial displacement and velocity.
    pub fn new(
        system: System,
        forces: Vec<Vec<f64>>,
        start: [Vec<f64>; 2],
        shift: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Self> {
        let krylov = Krylov::new(system, shift, solver, threads)?;
        let mut subspace = Self { krylov, forces, start, coordinates: Default::default() };
        subspace.grow(0).map(|_| subspace)
    }

    /// Builds the subspace again, with the Krylov shift `s` times `factor`. For a factor near 1, the two have nearly
    /// the same truncation error but round differently, so their difference measures rounding.
    pub fn twin(&self, factor: f64, solver: &mut dyn Solver) -> Result<Self> {
        let Self { krylov: Krylov { products, shifted, .. }, forces, start, .. } = self;
        let system = products.system.clone();
        let threads = products.pool.lock().threads();
        Self::new(system, forces.clone(), start.clone(), factor * shifted.shift, solver, threads)
    }

    /// The number of basis vectors.
    pub fn vectors(&self) -> usize {
        self.krylov.basis.count()
    }

    /// The number of entries in each vector.
    pub fn size(&self) -> usize {
        self.krylov.products.system.size()
    }

    /// The block size: the vectors that one more Krylov step adds. It is 0 once the subspace holds the whole response.
    pub fn width(&self) -> usize {
        self.krylov.width()
    }

    /// Whether the projections are uncoupled oscillators.
    pub fn is_diagonal(&self) -> bool {
        self.krylov.has_modes()
    }

    /// Whether the mass and the stiffness are symmetric, up to the rounding of a file.
    pub fn is_symmetric(&self) -> bool {
        let products = &self.krylov.products;
        products.is_nearly_symmetric(Matrix::Mass) && products.is_nearly_symmetric(Matrix::Stiffness)
    }

    /// The factorisations and solves so far, with the solver's description.
    pub fn statistics(&self) -> Statistics {
        self.krylov.shifted.statistics()
    }

    /// The solver's warning, if it has one.
    pub fn warning(&self) -> Option<dg_runtime::Warning> {
        self.krylov.shifted.warning()
    }

    /// Grows to `count` vectors, or until they hold the whole response. Returns false if the basis had to start over in
    /// another inner product, which makes earlier projections invalid.
    pub fn grow(&mut self, count: usize) -> Result<bool> {
        let Self { krylov, forces, start, coordinates } = self;
        let mut have_stayed = true;
        loop {
            let mut grow = || {
                if krylov.basis.count() == 0 {
                    krylov.add_loads(&*forces)?;
                    *coordinates = krylov.add_start(start)?;
                }
                krylov.grow(count)
            };
            match grow() {
                Ok(()) => return Ok(have_stayed),
                Err(Breakdown::Solver(error)) => return Err(error),
                Err(Breakdown::Indefinite) => krylov.fall_back(),
            }
            have_stayed = false;
        }
    }

    /// Projects onto the first `count` vectors, and gives every mode this further `ratio` of critical damping. A
    /// coupling is left out if it changes the response by less than `negligible` within `duration`. Returns `None` if
    /// the ratio is not 0 and the mass or the stiffness is not symmetric and semidefinite.
    pub fn project(
        &self,
        count: usize,
        ratio: f64,
        duration: f64,
        negligible: f64,
    ) -> Result<Option<Projection>> {
        if ratio != 0.0 && !self.is_symmetric() {
            return Ok(None);
        }
        Projector { krylov: &self.krylov, count, duration, negligible }.project(ratio, &self.coordinates)
    }

    /// Projects a force on the model onto the unknowns of a projection.
    pub fn force(&self, projection: &Projection, force: &[f64]) -> Vec<f64> {
        let overlaps = times_slice(self.krylov.basis.vectors(projection.vectors()).transpose(), force);
        times_slice(projection.shapes.transpose(), &overlaps)
    }

    /// The model's unknowns, from those of a projection.
    pub fn expand(&self, projection: &Projection, values: &[f64]) -> Vec<f64> {
        times_slice(self.krylov.basis.vectors(values.len()), &times_slice(projection.shapes.as_ref(), values))
    }

    /// The matrix that takes the unknowns of a projection to `rows` times the model's unknowns.
    pub fn lift(&self, projection: &Projection, rows: &SparseMatrix) -> Mat<f64> {
        let entry = |i, j| row_product(rows, i, self.krylov.basis.vector(j));
        let of_vectors = Mat::from_fn(rows.rows(), projection.vectors(), entry);
        product(of_vectors.as_ref(), projection.shapes.as_ref())
    }

    /// The most that each output row changes under an error of norm 1 in the unknowns of a projection.
    pub fn sensitivities(&self, projection: &Projection, rows: &SparseMatrix) -> Vec<f64> {
        let lifted = self.lift(projection, rows);
        let of_row = |row: usize| {
            let terms = rows.row(row).map(|(i, weight)| weight * self.krylov.basis.unit_force_norm(i));
            terms.fold(0.0, f64::hypot).max(lifted.row(row).norm_l2())
        };
        (0..rows.rows()).map(of_row).collect()
    }

    /// The mass of each unknown of a projection, without the mass of the model's unknowns that penalty springs hold.
    pub fn masses(&self, projection: &Projection) -> Vec<f64> {
        let Krylov { products, basis, .. } = &self.krylov;
        let mut masses = projection.system.mass().diagonal();
        let rows = (0..).zip(products.system.diagonal(Weights::MASS)).zip(products.system.are_penalised());
        for ((row, held), _) in rows.filter(|(_, is_penalised)| *is_penalised) {
            let shares =
                times(projection.shapes.transpose(), basis.vectors(masses.len()).row(row).transpose());
            for (mass, share) in masses.iter_mut().zip(shares.iter()) {
                *mass = (*mass - held * share * share).max(0.0);
            }
        }
        masses
    }
}
