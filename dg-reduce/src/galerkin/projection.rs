//! A model projected onto the first vectors of its subspace.
//!
//! Each matrix `X` becomes `V' X V`, which keeps symmetry and definiteness, and so stability.

use std::f64::consts::TAU;

use dg_runtime::vectors::{add_scaled, largest};
use dg_runtime::{Result, SparseMatrix, System};
use faer::{ColRef, Mat, MatRef, Scale};

use super::krylov::Krylov;
use super::modal_damping::ModalDamping;
use super::ritz;
use super::stability::{diagonals, fastest_growing};
use crate::dense::{self, product, times, times_slice};
use crate::products::Matrix;
use crate::reduced::ORDERS;
use crate::spectrum::{ROUNDING, SUM_ROUNDING, is_rigid};

/// A mode counts as massless if it is this many times faster than any single unknown is with all others held.
const FASTEST_MODE: f64 = 1e4;

type Entries = Vec<(usize, usize, f64)>;

/// The projection of a model onto the first vectors `V` of a [`Subspace`](crate::Subspace).
#[non_exhaustive]
pub struct Projection {
    /// The projected matrices. The mass is diagonal if the model's is symmetric.
    pub system: System,
    /// The projected initial displacement and velocity.
    pub start: [Vec<f64>; 2],
    /// The largest magnitude of a pole whose motion grows visibly, if there is one.
    pub growing: Option<f64>,
    /// The worst-case relative rounding error of the solution. A [twin](crate::Subspace::twin) measures the actual one.
    pub rounding: f64,
    /// The lowest frequency of the unknowns, in cycles; 0 for a rigid motion.
    pub lowest_frequency: Option<f64>,
    /// The unknowns of the projection are the coefficients of the columns of `V shapes`.
    pub(super) shapes: Mat<f64>,
    modal: Option<ModalDamping>,
    /// Whether the vectors are orthonormal in `S`, so that a mode's mass determines its frequency.
    has_energy_product: bool,
}

impl Projection {
    /// The number of vectors, which is also the number of unknowns.
    pub fn vectors(&self) -> usize {
        self.shapes.nrows()
    }

    /// How many of the projection's unknowns, which are modes or nearly so, lie below a frequency in radians.
    pub fn modes_below(&self, frequency: f64) -> usize {
        diagonals(&self.system).filter(|(mass, stiffness)| *stiffness < frequency * frequency * mass).count()
    }

    /// The matrix that takes the unknowns of a `smaller` projection of the same subspace to this one's.
    ///
    /// # Panics
    /// If `smaller` has more vectors than this projection.
    pub fn embedding_of(&self, smaller: &Self) -> Mat<f64> {
        product(self.shapes.subrows(0, smaller.vectors()).transpose(), smaller.shapes.as_ref())
    }

    /// How much of its initial motion a `smaller` projection of the same subspace loses within a `duration`: the
    /// displacement, the velocity and the acceleration, each in the norm of the mass.
    ///
    /// One mode of the smaller projection may stand for a whole band of true modes, as for a short wave. The larger one
    /// may have the same mode, so a comparison shows nothing. But the mode's residual lies in the larger subspace, and
    /// gives the band's width. The fraction by which the band's phases drift apart counts as lost.
    ///
    /// # Panics
    /// If `smaller` has more vectors than this projection.
    pub fn lost_by(&self, smaller: &Self, duration: f64) -> [f64; ORDERS] {
        let masses = self.system.mass().diagonal();
        let embedding = self.embedding_of(smaller);
        let [a, b] = smaller.system.rayleigh();
        let dampers = smaller.system.damping().map_or(vec![0.0; smaller.vectors()], SparseMatrix::diagonal);
        let mut sums = [0.0_f64; ORDERS];
        let modes = diagonals(&smaller.system).enumerate();
        for (j, (mass, stiffness)) in modes.filter(|(_, (mass, _))| *mass > 0.0 && self.has_energy_product) {
            let shares = embedding.col(j).iter().zip(&masses);
            let residual = shares.map(|(share, other)| share * (other - mass)).fold(0.0, f64::hypot);
            let frequency = (stiffness / mass).abs().sqrt().max(duration.recip());
            let memory = (mass / (a * mass + b * stiffness + dampers[j])).abs().min(duration);
            let drift = (residual / (mass * mass) / (2.0 * frequency) * memory).min(1.0);
            let lost = drift * mass.sqrt() * smaller.start[0][j].hypot(smaller.start[1][j] / frequency);
            (0..).zip(&mut sums).for_each(|(order, sum)| *sum = sum.hypot(lost * frequency.powi(order)));
        }
        sums
    }

    /// Adds the modal damping to a moving support's column of the `damping`, given its column of the `stiffness`.
    ///
    /// # Panics
    /// If `stiffness` does not have an entry for each unknown of the projection.
    pub fn add_modal_coupling(&self, stiffness: &[f64], damping: &mut [f64]) {
        let Some(modal) = &self.modal else { return };
        add_scaled(damping, 1.0, &modal.coupling(stiffness));
    }
}

/// The inputs of one projection, as described at [`Subspace::project`](crate::Subspace::project).
pub(super) struct Projector<'a> {
    pub(super) krylov: &'a Krylov,
    pub(super) count: usize,
    pub(super) duration: f64,
    pub(super) negligible: f64,
}

fn diagonal_entries(diagonal: &[f64]) -> Entries {
    diagonal.iter().enumerate().map(|(i, &entry)| (i, i, entry)).collect()
}

fn entries(size: usize, entry: impl Fn(usize, usize) -> Option<f64>) -> Entries {
    let places = (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
    places.filter_map(|(i, j)| Some((i, j, entry(i, j)?))).collect()
}

fn all_entries(matrix: &Mat<f64>) -> Entries {
    entries(matrix.nrows(), |i, j| Some(matrix[(i, j)]))
}

impl Projector<'_> {
    fn projected(&self, index: Matrix) -> MatRef<'_, f64> {
        self.krylov.basis.projected(index, self.count)
    }

    /// The eigenvectors of the projected mass, with the modal mass of each; `None` unless the mass is symmetric.
    fn modes(&self) -> Option<(Mat<f64>, Vec<f64>)> {
        let Krylov { products, basis, .. } = self.krylov;
        let mass = products
            .is_nearly_symmetric(Matrix::Mass)
            .then(|| dense::symmetric_part(self.projected(Matrix::Mass)))?;
        let stiffness = dense::symmetric_part(self.projected(Matrix::Stiffness));
        let mut shapes = dense::eigenvectors(mass.as_ref())?;
        let inner_products = match self.krylov.has_modes() {
            true => {
                Scale(basis.weights[Matrix::Mass as usize]) * &mass
                    + Scale(basis.weights[Matrix::Stiffness as usize]) * &stiffness
            }
            false => Mat::identity(self.count, self.count),
        };
        ritz::refine(&mut shapes, mass.as_ref(), inner_products.as_ref());
        let fastest = FASTEST_MODE * largest(&products.system.local_rates());
        let mut masses = ritz::forms(mass.as_ref(), shapes.as_ref());
        let stiffnesses = ritz::forms(stiffness.as_ref(), shapes.as_ref());
        for ((modal, stiffness), shape) in masses.iter_mut().zip(stiffnesses).zip(shapes.col_iter()) {
            let terms: f64 =
                shape.iter().enumerate().map(|(i, share)| share * share * mass[(i, i)].abs()).sum();
            if *modal < SUM_ROUNDING * terms || *modal * fastest * fastest < stiffness {
                *modal = 0.0;
            }
        }
        Some((shapes, masses))
    }

    /// Whether the rounding of the projected stiffness can matter. A vector that mixes a soft motion with a stiff one
    /// has forces that are `sqrt(magnification)` times those of the soft one, and their rounding shifts its phase.
    fn is_ill_conditioned(&self) -> bool {
        let Krylov { basis, shifted, .. } = self.krylov;
        ROUNDING * basis.magnification.sqrt() * shifted.shift * self.duration > self.negligible
    }

    /// The stiffness projected onto some shapes, from a new sparse product with each shape.
    fn multiplied_stiffness(&self, shapes: MatRef<'_, f64>) -> Mat<f64> {
        let Krylov { products, basis, .. } = self.krylov;
        let vectors = basis.vectors(self.count);
        let mut stiffness = Mat::zeros(self.count, self.count);
        // The modes of one block and their forces take half as much memory as the vectors.
        let block = self.count.div_ceil(4);
        for first in (0..self.count).step_by(block) {
            let modes = product(vectors, shapes.subcols(first, block.min(self.count - first)));
            let forces =
                product(vectors.transpose(), products.times_columns(Matrix::Stiffness, &modes).as_ref());
            stiffness
                .subcols_mut(first, modes.ncols())
                .copy_from(product(shapes.transpose(), forces.as_ref()));
        }
        stiffness
    }

    /// The mass, damping or stiffness matrix projected onto some modes. Modes do not mix soft and stiff motions as
    /// basis vectors do, so an ill-conditioned stiffness is multiplied with each mode anew.
    fn project_onto(&self, index: Matrix, shapes: MatRef<'_, f64>) -> Mat<f64> {
        let matrix = if index == Matrix::Stiffness && self.is_ill_conditioned() {
            self.multiplied_stiffness(shapes)
        } else {
            dense::transformed(self.projected(index), shapes)
        };
        if self.krylov.products.is_symmetric(index) { dense::symmetric_part(matrix.as_ref()) } else { matrix }
    }

    /// The diagonal of the modal `stiffness`, and the couplings that change the response by more than `negligible`.
    /// Modes of nearly one frequency, such as rigid-body modes, can be coupled by a skew part of the size of rounding.
    /// An ill-conditioned stiffness couples any modes through the errors of their shapes; such entries exceed rounding.
    fn modal_stiffness(&self, stiffness: &Mat<f64>, masses: &[f64]) -> Entries {
        let square = |i: usize| stiffness[(i, i)] / masses[i];
        entries(self.count, |i, j| {
            if i == j {
                return Some(stiffness[(i, i)]);
            }
            let skew = (stiffness[(i, j)] - stiffness[(j, i)]) / 2.0;
            let coupling = if stiffness[(i, j)].abs() > SUM_ROUNDING { stiffness[(i, j)] } else { skew };
            let resolved =
                square(i).abs().min(square(j).abs()).sqrt().max(self.duration.recip()) / self.duration;
            let effect =
                coupling.abs() / (masses[i] * masses[j]).sqrt() / (square(i) - square(j)).abs().max(resolved);
            (effect > self.negligible).then_some(coupling)
        })
    }

    /// Whether a mode's stiffness is only the rounding of the projection, or of the model's own entries.
    fn is_rigid(&self, shape: ColRef<'_, f64>, mass: f64, stiffness: f64) -> bool {
        let Krylov { basis, shifted, .. } = self.krylov;
        stiffness <= SUM_ROUNDING * shifted.shift.powi(2) * mass
            || is_rigid([mass, stiffness], basis.diagonal_form(shape), self.duration)
    }

    fn modal_damping(
        &self,
        ratio: f64,
        shapes: MatRef<'_, f64>,
        masses: &[f64],
        stiffness: &Mat<f64>,
    ) -> Option<ModalDamping> {
        if self.krylov.has_modes() {
            let stiffnesses = stiffness.diagonal().column_vector().iter().copied().collect();
            let is_rigid = |shape: ColRef<'_, f64>, mass, stiffness| self.is_rigid(shape, mass, stiffness);
            return Some(ModalDamping::of_modes(ratio, shapes, masses, stiffnesses, &is_rigid));
        }
        let is_rigid = |shares: ColRef<'_, f64>, mass, stiffness| {
            self.is_rigid(times(shapes, shares).as_ref(), mass, stiffness)
        };
        ModalDamping::of_pencil(ratio, masses, stiffness.as_ref(), self.krylov.shifted.shift, &is_rigid)
    }

    /// The worst-case relative rounding error. Solves magnify rounding by the basis's `magnification`, and products
    /// with the stiffness by its root. A squared frequency `x` that is off by `d` shifts a phase by `d t / (2 sqrt x)`,
    /// and a rigid motion by `d t^2 / 6` of itself.
    fn rounding(&self, free: &System) -> f64 {
        let Krylov { basis, shifted, .. } = self.krylov;
        let square = shifted.shift.powi(2);
        let least = |of_unknown: &dyn Fn(f64, f64) -> f64| {
            diagonals(free)
                .map(|(mass, stiffness)| of_unknown(mass, stiffness).abs())
                .fold(f64::INFINITY, f64::min)
        };
        let softest =
            if basis.has_energy_product { 1.0 } else { least(&|mass, stiffness| stiffness + square * mass) };
        let magnification = basis.magnification / softest.min(1.0);
        let slowest = least(&|mass, stiffness| stiffness / mass).sqrt();
        let [a, _] = free.rayleigh();
        let of_phase = square * self.duration / (2.0 * slowest).max(6.0 / self.duration).max(a);
        ROUNDING * (magnification + magnification.sqrt() * of_phase)
    }

    /// The least Rayleigh quotient of any unknown, as a frequency in cycles. It is never below the model's lowest.
    fn lowest_frequency(&self, free: &System, shapes: MatRef<'_, f64>) -> Option<f64> {
        let (index, (mass, stiffness)) = diagonals(free)
            .enumerate()
            .filter(|&(_, (mass, _))| mass > 0.0)
            .min_by(|(_, (m1, k1)), (_, (m2, k2))| (k1 / m1).abs().total_cmp(&(k2 / m2).abs()))?;
        let is_rigid = self.is_rigid(shapes.col(index), mass, stiffness.abs());
        if is_rigid { Some(0.0) } else { (stiffness > 0.0).then(|| (stiffness / mass).sqrt() / TAU) }
    }

    /// Projects the model, and adds this `ratio` of modal damping. `start` has the initial values in the basis.
    pub(super) fn project(&self, ratio: f64, start: &[Vec<f64>; 2]) -> Result<Option<Projection>> {
        let Self { krylov, count, .. } = *self;
        let (shapes, masses) = self.modes().unzip();
        let shapes = shapes.unwrap_or_else(|| Mat::identity(count, count));
        let projected_stiffness = self.project_onto(Matrix::Stiffness, shapes.as_ref());
        let modal = masses
            .as_ref()
            .filter(|_| ratio > 0.0)
            .and_then(|masses| self.modal_damping(ratio, shapes.as_ref(), masses, &projected_stiffness));
        if ratio > 0.0 && modal.is_none() {
            return Ok(None);
        }
        let [mass, damping, stiffness] = Matrix::ALL.map(|index| {
            let mut entries = match (index, &masses) {
                _ if !krylov.products.has(index) => Vec::new(),
                (Matrix::Mass, Some(masses)) => diagonal_entries(masses),
                (Matrix::Stiffness, Some(masses)) if krylov.has_modes() => {
                    self.modal_stiffness(&projected_stiffness, masses)
                }
                (Matrix::Stiffness, _) => all_entries(&projected_stiffness),
                _ => all_entries(&self.project_onto(index, shapes.as_ref())),
            };
            entries.extend(modal.iter().filter(|_| index == Matrix::Damping).flat_map(ModalDamping::entries));
            SparseMatrix::from_triplets(count, count, entries)
        });
        let [a, b] = krylov.products.system.rayleigh();
        let system = System::new(mass?, stiffness?)?.with_damping(damping?)?.with_rayleigh(a, b)?;
        let start = start.each_ref().map(|x| times_slice(shapes.subrows(0, x.len()).transpose(), x));
        let growing = fastest_growing(&system, krylov.has_modes(), krylov.shifted.shift, self.duration)?;
        let lowest_frequency = self.lowest_frequency(&system, shapes.as_ref());
        Ok(Some(Projection {
            rounding: self.rounding(&system),
            system,
            start,
            growing,
            lowest_frequency,
            shapes,
            modal,
            has_energy_product: krylov.basis.has_energy_product,
        }))
    }
}
