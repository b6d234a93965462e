//! Products of a model's three stored matrices, and of their transposes, with one vector.
//!
//! For a smooth vector the terms of `A x` cancel to `(omega / omega_max)^2` of their size, and plain sums would lose as
//! many digits of the lowest frequencies. So those sums are taken in twice the precision.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::solver::{ThreadPool, is_symmetric};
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
pub(crate) enum Matrix {
    /// `M`.
    Mass,
    /// The damping matrix.
    Damping,
    /// `A`.
    Stiffness,
}

impl Matrix {
    /// The three matrices, in the order of every array that has an entry for each.
    pub(crate) const ALL: [Self; 3] = [Self::Mass, Self::Damping, Self::Stiffness];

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
    /// For each stored matrix, whether it is symmetric up to rounding, and its transpose if that differs at all.
    is_nearly_symmetric: [bool; 3],
    transposes: [Option<SparseMatrix>; 3],
    /// The largest entry of `X - X'` for the mass or the stiffness `X`, scaled to a unit diagonal.
    pub(crate) asymmetry: f64,
    pub(crate) pool: Pool,
}

fn asymmetry(matrix: &SparseMatrix, transpose: &SparseMatrix) -> dg_runtime::Result<f64> {
    let negated = transpose.entries().map(|(i, j, entry)| (i, j, -entry));
    let skew = SparseMatrix::from_triplets(matrix.rows(), matrix.cols(), matrix.entries().chain(negated))?;
    let diagonal = matrix.diagonal();
    Ok(skew
        .entries()
        .map(|(i, j, entry)| entry.abs() / (diagonal[i] * diagonal[j]).sqrt())
        .fold(0.0, f64::max))
}

fn equals_its_transpose(matrix: &SparseMatrix) -> bool {
    // Rows are visited in order, so the entries of each column are met in the order of its mirror row.
    let mut met = vec![0; matrix.rows()];
    (0..matrix.rows()).all(|i| {
        let (columns, values) = matrix.row_slices(i);
        columns.iter().zip(values).all(|(&j, value)| {
            let (mirrored_columns, mirrored_values) = matrix.row_slices(j as usize);
            let place = met[j as usize];
            met[j as usize] += 1;
            mirrored_columns.get(place) == Some(&(i as u32)) && mirrored_values[place] == *value
        })
    })
}

/// Whether a fact holds on all processes. The parts of a symmetric matrix need not be symmetric, which only costs time.
fn on_all_processes(system: &System, holds: bool) -> bool {
    let mut exceptions = [f64::from(!holds)];
    system.sum_over_processes(&mut exceptions);
    exceptions == [0.0]
}

impl Products {
    /// Tests the matrices for symmetry, and starts a pool of at most `threads` threads.
    pub(crate) fn new(system: System, threads: usize) -> dg_runtime::Result<Self> {
        system.require_entries("a reduced model")?;
        let pool = Pool(Arc::new(Mutex::new(ThreadPool::new(threads))));
        let mut products = Self {
            system,
            is_nearly_symmetric: [true; 3],
            transposes: [None, None, None],
            asymmetry: 0.0,
            pool,
        };
        for which in Matrix::ALL {
            let system = &products.system;
            if let Some(matrix) = which.of(system)
                && !on_all_processes(system, equals_its_transpose(matrix))
            {
                products.is_nearly_symmetric[which as usize] = on_all_processes(system, is_symmetric(matrix));
                let mirrored = matrix.entries().map(|(i, j, value)| (j, i, value));
                let transpose = SparseMatrix::from_triplets(system.size(), system.size(), mirrored)?;
                if which != Matrix::Damping {
                    products.asymmetry = products.asymmetry.max(asymmetry(matrix, &transpose)?);
                }
                products.transposes[which as usize] = Some(transpose);
            }
        }
        Ok(products)
    }

    /// Whether a matrix equals its transpose bit for bit.
    pub(crate) fn is_symmetric(&self, matrix: Matrix) -> bool {
        self.transposes[matrix as usize].is_none()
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
        let transpose = self.transposes[matrix as usize].as_ref().or(matrix.of(&self.system));
        self.multiply(transpose, matrix == Matrix::Stiffness, x, y);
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

/// `matrix x` in twice the precision, on this process alone.
///
/// # Panics
/// If `x` has fewer entries than the matrix has columns.
pub fn precise_product(matrix: &SparseMatrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    write_rows(matrix, 0, true, x, &mut y);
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
        let products = Products::new(system, 1).unwrap();
        for write in [Products::write, Products::write_transposed] {
            let mut y = [0.0; 3];
            write(&products, Matrix::Stiffness, &[0.3, 0.1, 0.1], &mut y);
            assert_eq!(y[0], 0.3);
        }
    }
}
