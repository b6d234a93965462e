//! How far a matrix is from its transpose.

use super::matrix::SparseMatrix;
use crate::vectors::largest;

/// The [asymmetry](SparseMatrix::asymmetry) up to which a matrix counts as symmetric. That covers the rounding of
/// assembly, and of files with ten digits. A solver still tests its solutions against the true matrices.
pub const SYMMETRIC: f64 = 1e-9;

/// Calls `visit(i, j, x_ij, x_ji)` once for each `j < i` at which either entry is not zero.
pub(crate) fn for_each_pair(matrix: &SparseMatrix, mut visit: impl FnMut(usize, usize, f64, f64)) {
    // Rows are visited in order, so each row's entries right of the diagonal are met in order too.
    let mut next: Vec<usize> =
        (0..matrix.rows()).map(|j| matrix.row_slices(j).0.partition_point(|&k| k as usize <= j)).collect();
    for i in 0..matrix.rows() {
        for (j, lower) in matrix.row(i).take_while(|entry| entry.0 < i) {
            let (columns, values) = matrix.row_slices(j);
            let mut upper = 0.0;
            while let Some(&k) = columns.get(next[j]).filter(|&&k| k as usize <= i) {
                if k as usize == i {
                    upper = values[next[j]];
                } else {
                    visit(k as usize, j, 0.0, values[next[j]]);
                }
                next[j] += 1;
            }
            visit(i, j, lower, upper);
        }
    }
    for (j, &unmatched) in next.iter().enumerate() {
        matrix.row(j).skip(unmatched).for_each(|(i, upper)| visit(i, j, 0.0, upper));
    }
}

/// The square root of each row's largest magnitude. Entry `(i, j)` is measured against the product of two of these.
pub(crate) fn row_scales(matrix: &SparseMatrix) -> Vec<f64> {
    (0..matrix.rows()).map(|i| largest(matrix.row_slices(i).1).sqrt()).collect()
}

impl SparseMatrix {
    /// The largest difference of two mirrored entries, over the geometric mean of their rows' largest entries. The matrix
    /// remembers the answer, which is infinite unless it is square.
    pub fn asymmetry(&self) -> f64 {
        *self.asymmetry.get_or_init(|| {
            if self.rows() != self.cols() {
                return f64::INFINITY;
            } else if self.is_diagonal() {
                return 0.0;
            }
            let scales = row_scales(self);
            let mut largest = 0.0_f64;
            for_each_pair(self, |i, j, lower, upper| {
                if lower != upper {
                    largest = largest.max((lower - upper).abs() / (scales[i] * scales[j]));
                }
            });
            largest
        })
    }
}

/// Whether a matrix is square and symmetric up to rounding: mirrored entries may differ by `1e-9` of the geometric mean
/// of their rows' largest entries.
pub fn is_symmetric(matrix: &SparseMatrix) -> bool {
    matrix.asymmetry() <= SYMMETRIC
}
