//! Dense LU with partial pivoting, for the Newton iterations of links and for steppers.
//!
//! Matrices are stored column by column. The functions allocate nothing, whereas faer's LU may allocate, and nalgebra's
//! needs the size as a type.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use crate::vectors::add_scaled;

/// Up to this size, plain loops beat faer's blocked LU and need no workspace.
const SMALL: usize = 48;

/// Step `k` of Gaussian elimination, with the pivot that is on the diagonal. The multipliers are stored below it.
#[inline(always)]
fn eliminate(size: usize, matrix: &mut [f64], k: usize) {
    let (column, later) = matrix[k * size..].split_at_mut(size);
    let pivot = column[k];
    column[k + 1..].iter_mut().for_each(|entry| *entry /= pivot);
    for other in later.chunks_exact_mut(size).filter(|other| other[k] != 0.0) {
        let factor = -other[k];
        add_scaled(&mut other[k + 1..], factor, &column[k + 1..]);
    }
}

/// The row of the first negative pivot of a symmetric matrix, without row exchanges. The matrix is overwritten.
pub(crate) fn first_negative_pivot(size: usize, matrix: &mut [f64]) -> Option<usize> {
    (0..size).for_each(|k| eliminate(size, matrix, k));
    (0..size).find(|&k| matrix[k * size + k] < 0.0)
}

/// Overwrites a matrix with `L` and `U`. `rows` receives, for each row of the factors, its row in the matrix.
/// A singular matrix leaves a zero on the diagonal.
pub(crate) fn factor(matrix: &mut [f64], rows: &mut [usize]) {
    let size = rows.len();
    rows.iter_mut().enumerate().for_each(|(k, row)| *row = k);
    for k in 0..size {
        let column = &matrix[k * size..][..size];
        let pivot =
            (k + 1..size).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
        if pivot != k {
            rows.swap(k, pivot);
            matrix.chunks_exact_mut(size).for_each(|column| column.swap(k, pivot));
        }
        eliminate(size, matrix, k);
    }
}

/// Overwrites `count` right-hand sides with their solutions. They are stored row by row, in the row order of the factors.
pub(crate) fn substitute(size: usize, factors: &[f64], count: usize, sides: &mut [f64]) {
    // A solved row is subtracted from all the others at once, because those updates do not wait for each other.
    let subtract = |solved: &[f64], entries: &[f64], others: &mut [f64]| {
        for (other, entry) in others.chunks_exact_mut(count).zip(entries).filter(|pair| *pair.1 != 0.0) {
            add_scaled(other, -entry, solved);
        }
    };
    let columns = factors.chunks_exact(size).enumerate();
    for (k, column) in columns.clone() {
        let (solved, later) = sides[k * count..].split_at_mut(count);
        subtract(solved, &column[k + 1..], later);
    }
    for (k, column) in columns.rev() {
        let (earlier, solved) = sides[..(k + 1) * count].split_at_mut(k * count);
        solved.iter_mut().for_each(|value| *value /= column[k]);
        subtract(solved, column, earlier);
    }
}

/// A matrix, and then its LU factors, in memory that is reused for the next matrix.
#[derive(Default)]
pub(crate) struct Lu {
    entries: Vec<f64>,
    /// For each row of the factors, its row in the matrix.
    rows: Vec<usize>,
    permuted: Vec<f64>,
}

impl Lu {
    /// Makes room for a matrix, and returns its columns to be written.
    pub(crate) fn columns(&mut self, size: usize) -> impl Iterator<Item = &mut [f64]> {
        self.entries.resize(size * size, 0.0);
        self.rows.resize(size, 0);
        self.entries.chunks_exact_mut(size)
    }

    /// Factors the matrix that was written. A singular one gives solutions that are not finite.
    pub(crate) fn factor(&mut self) {
        let size = self.rows.len();
        if size <= SMALL {
            return factor(&mut self.entries, &mut self.rows);
        }
        let matrix = MatMut::from_column_major_slice_mut(&mut self.entries, size, size);
        let mut scratch =
            MemBuffer::new(lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        lu_in_place(matrix, &mut self.rows, &mut vec![0; size], Par::Seq, stack, Default::default());
    }

    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        self.permuted.clear();
        self.permuted.extend(self.rows.iter().map(|&row| x[row]));
        let y = &mut self.permuted[..];
        // For one vector, substitution is fastest column by column.
        let columns = self.entries.chunks_exact(y.len()).enumerate();
        for (k, column) in columns.clone() {
            let solved = y[k];
            add_scaled(&mut y[k + 1..], -solved, &column[k + 1..]);
        }
        for (k, column) in columns.rev() {
            x[k] = y[k] / column[k];
            add_scaled(&mut y[..k], -x[k], column);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_and_large_systems_are_solved() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [1, 2, 7, SMALL, SMALL + 1] {
            let mut lu = Lu::default();
            let mut x = vec![0.0; size];
            for (j, column) in lu.columns(size).enumerate() {
                column.iter_mut().for_each(|entry| *entry = random.f64() - 0.5);
                add_scaled(&mut x, j as f64 + 1.0, column);
            }
            lu.factor();
            lu.solve(&mut x);
            assert!(x.iter().zip(1..).all(|(x, j)| (x - f64::from(j)).abs() < 1e-9), "{x:?}");
        }
    }
}
