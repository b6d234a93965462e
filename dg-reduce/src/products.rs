//! Products of a model's three stored matrices, and of their transposes, with one vector.
//!
//! For a smooth vector the terms of `A x` cancel to `(omega / omega_max)^2` of their size, and plain sums would lose as
//! many digits of the lowest frequencies. So those sums are taken in twice the precision.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use dg_runtime::solver::{SYMMETRIC, ThreadPool};
use dg_runtime::vectors::add_scaled;
use dg_runtime::{SparseMatrix, System, Weights};
use faer::Mat;
use rayon::prelude::*;

use crate::bank::vectorised;
use crate::dense;
use crate::spectrum::ROUNDING;

/// The rows that one thread takes at a time.
const ROWS_PER_TASK: usize = 2048;

/// One of the matrices that a system stores. They do not include the Rayleigh damping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    /// `M`.
    Mass,
    /// The damping matrix.
    Damping,
    /// `A`.
    Stiffness,
}

impl Matrix {
    /// The three matrices, in the order of every array that has an entry for each.
    pub const ALL: [Self; 3] = [Self::Mass, Self::Damping, Self::Stiffness];

    fn of(self, system: &System) -> Option<&SparseMatrix> {
        [Some(system.mass()), system.damping(), Some(system.stiffness())][self as usize]
    }
}

/// The threads that products and solves share.
#[derive(Clone)]
pub(crate) struct Pool(Arc<Mutex<ThreadPool>>);

impl Pool {
    pub(crate) fn lock(&self) -> MutexGuard<'_, ThreadPool> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Products with the matrices of a system, over all of its processes.
pub(crate) struct Products {
    pub(crate) system: System,
    /// For each stored matrix, whether it is symmetric bit for bit, and whether it is so up to rounding.
    is_symmetric: [bool; 3],
    is_nearly_symmetric: [bool; 3],
    /// The transposes of the matrices that are not symmetric, from their first use on.
    transposes: [OnceLock<SparseMatrix>; 3],
    /// The larger [asymmetry](System::asymmetry) of the mass and the stiffness.
    pub(crate) asymmetry: f64,
    pub(crate) pool: Pool,
}

/// Whether a fact holds on all processes. The parts of a symmetric matrix need not be symmetric, which only costs time.
fn on_all_processes(system: &System, holds: bool) -> bool {
    let mut exceptions = [f64::from(!holds)];
    system.sum_over_processes(&mut exceptions);
    exceptions == [0.0]
}

impl Products {
    /// Tests the matrices for symmetry, and starts a pool of at most `threads` threads.
    pub(crate) fn new(system: System, threads: usize) -> Self {
        let of_part = |which: Matrix| which.of(&system).map_or(0.0, SparseMatrix::asymmetry);
        let asymmetries = if system.has_entries() { Matrix::ALL.map(of_part) } else { system.asymmetry() };
        let is_within =
            |limit: f64| asymmetries.map(|asymmetry| on_all_processes(&system, asymmetry <= limit));
        Self {
            // An operator cannot be transposed.
            is_symmetric: is_within(if system.has_entries() { 0.0 } else { SYMMETRIC }),
            is_nearly_symmetric: is_within(SYMMETRIC),
            transposes: Default::default(),
            asymmetry: asymmetries[Matrix::Mass as usize].max(asymmetries[Matrix::Stiffness as usize]),
            pool: Pool(Arc::new(Mutex::new(ThreadPool::new(threads)))),
            system,
        }
    }

    /// Whether a matrix equals its transpose bit for bit.
    pub(crate) fn is_symmetric(&self, matrix: Matrix) -> bool {
        self.is_symmetric[matrix as usize]
    }

    /// Whether a matrix is symmetric up to the rounding of the digits in a file.
    pub(crate) fn is_nearly_symmetric(&self, matrix: Matrix) -> bool {
        self.is_nearly_symmetric[matrix as usize]
    }

    /// The relative error of a solve with `S`, for a solution `x` with `x' diag(S) x = magnification x' S x`.
    pub(crate) fn solve_noise(&self, magnification: f64, is_refined: bool) -> f64 {
        let of_factors = ROUNDING * magnification;
        let of_factors = if is_refined { of_factors * of_factors } else { of_factors };
        ROUNDING + self.asymmetry * magnification + of_factors
    }

    /// Whether the system stores this matrix.
    pub(crate) fn has(&self, matrix: Matrix) -> bool {
        matrix.of(&self.system).is_some()
    }

    /// `matrix x`.
    pub(crate) fn times(&self, matrix: Matrix, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.system.size()];
        self.write(matrix, x, &mut y);
        y
    }

    /// `y = matrix x`.
    pub(crate) fn write(&self, matrix: Matrix, x: &[f64], y: &mut [f64]) {
        if !self.system.has_entries() {
            return y.copy_from_slice(&precise_product(&self.system, matrix, x));
        }
        self.multiply(matrix.of(&self.system), matrix == Matrix::Stiffness, x, y);
    }

    /// The product of a stored matrix with each column of a dense matrix.
    pub(crate) fn times_columns(&self, matrix: Matrix, columns: &Mat<f64>) -> Mat<f64> {
        let mut all = columns.clone();
        (0..all.ncols()).for_each(|j| self.write(matrix, columns.col_as_slice(j), all.col_as_slice_mut(j)));
        all
    }

    /// `X' matrix X`, for some shapes `X`.
    pub(crate) fn projected(&self, matrix: Matrix, shapes: &Mat<f64>) -> Mat<f64> {
        dense::product(shapes.transpose(), self.times_columns(matrix, shapes).as_ref())
    }

    /// `y = matrix' x`.
    pub(crate) fn write_transposed(&self, matrix: Matrix, x: &[f64], y: &mut [f64]) {
        let Some(stored) = matrix.of(&self.system).filter(|_| !self.is_symmetric(matrix)) else {
            return self.write(matrix, x, y);
        };
        let transpose = self.transposes[matrix as usize].get_or_init(|| stored.transpose());
        self.multiply(Some(transpose), matrix == Matrix::Stiffness, x, y);
    }

    fn multiply(&self, matrix: Option<&SparseMatrix>, is_compensated: bool, x: &[f64], y: &mut [f64]) {
        let Some(matrix) = matrix else { return y.fill(0.0) };
        let multiply = |(piece, y)| write_rows(matrix, piece * ROWS_PER_TASK, is_compensated, x, y);
        let mut pool = self.pool.lock();
        if pool.threads() > 1 {
            pool.run(|| y.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(multiply));
        } else {
            y.chunks_mut(ROWS_PER_TASK).enumerate().for_each(multiply);
        }
        self.system.sum_over_processes(y);
    }

    /// The product with a weighted sum of the matrices, whose `D` includes the Rayleigh damping.
    pub(crate) fn times_sum(&self, weights: Weights, x: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; x.len()];
        let mut part = vec![0.0; x.len()];
        for (matrix, weight) in Matrix::ALL.into_iter().zip(self.system.stored_weights(weights)) {
            if weight != 0.0 && self.has(matrix) {
                self.write(matrix, x, &mut part);
                add_scaled(&mut sum, weight, &part);
            }
        }
        sum
    }
}

/// One row of a matrix times `x`.
#[inline(always)]
pub(crate) fn row_product(matrix: &SparseMatrix, row: usize, x: &[f64]) -> f64 {
    let (columns, values) = matrix.row_slices(row);
    columns.iter().zip(values).map(|(&j, value)| value * x[j as usize]).sum()
}

/// A stored matrix times `x`, summed over all processes. The sums are in twice the precision if the system has entries.
///
/// # Panics
/// Unless `x` has an entry for each unknown.
pub fn precise_product(system: &System, matrix: Matrix, x: &[f64]) -> Vec<f64> {
    if !system.has_entries() {
        return system
            .product(system.weights_of_stored(matrix as usize), x)
            .expect("x has the system's size");
    }
    let mut y = vec![0.0; system.size()];
    matrix.of(system).into_iter().for_each(|stored| write_rows(stored, 0, true, x, &mut y));
    system.sum_over_processes(&mut y);
    y
}

/// Adds `a b` to `sum`, and the rounding error of doing so to `error` (Dot2 of Ogita, Rump and Oishi).
#[inline(always)]
fn add_exactly(sum: &mut f64, error: &mut f64, a: f64, b: f64) {
    let product = a * b;
    let rounded = *sum + product;
    let added = rounded - *sum;
    *error += (*sum - (rounded - added)) + (product - added) + a.mul_add(b, -product);
    *sum = rounded;
}

/// Writes the rows of `matrix x` from `first` on. The vector instructions turn `mul_add` into one instruction.
fn write_rows(matrix: &SparseMatrix, first: usize, is_compensated: bool, x: &[f64], y: &mut [f64]) {
    vectorised(
        #[inline(always)]
        move || {
            for (i, y) in (first..).zip(&mut *y) {
                *y = if is_compensated {
                    compensated_product(matrix, i, x)
                } else {
                    row_product(matrix, i, x)
                };
            }
        },
    );
}

/// One row of a matrix times `x`, in twice the precision. The terms are summed in the lanes of a vector register.
#[inline(always)]
fn compensated_product(matrix: &SparseMatrix, row: usize, x: &[f64]) -> f64 {
    const LANES: usize = 4;
    let (columns, values) = matrix.row_slices(row);
    let (column_groups, last_columns) = columns.as_chunks::<LANES>();
    let (value_groups, last_values) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    let mut errors = [0.0; LANES];
    for (columns, values) in column_groups.iter().zip(value_groups) {
        let factors =
            [x[columns[0] as usize], x[columns[1] as usize], x[columns[2] as usize], x[columns[3] as usize]];
        for lane in 0..LANES {
            add_exactly(&mut sums[lane], &mut errors[lane], values[lane], factors[lane]);
        }
    }
    let mut sum = 0.0;
    let mut error: f64 = errors.iter().sum();
    for part in sums {
        add_exactly(&mut sum, &mut error, part, 1.0);
    }
    for (&j, &value) in last_columns.iter().zip(last_values) {
        add_exactly(&mut sum, &mut error, value, x[j as usize]);
    }
    sum + error
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_with_the_stiffness_keeps_what_plain_sums_cancel() {
        let entries = [(0, 0, 1.0), (0, 1, 1e14), (0, 2, -1e14), (1, 0, 1e14), (2, 0, -1e14)];
        let stiffness = SparseMatrix::from_triplets(3, 3, entries).unwrap();
        let system = System::new(SparseMatrix::from_diagonal(&[1.0; 3]).unwrap(), stiffness).unwrap();
        let products = Products::new(system, 1);
        for write in [Products::write, Products::write_transposed] {
            let mut y = [0.0; 3];
            write(&products, Matrix::Stiffness, &[0.3, 0.1, 0.1], &mut y);
            assert_eq!(y[0], 0.3);
        }
    }
}
