//! The matrix of one shift, which goes from the system's own rows straight into the fronts.

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::front::Front;
use super::structure::Structure;
use super::tree::Supernode;
use crate::solver::scalar::Scalar;
use crate::sparse::SparseMatrix;

/// The weighted sum of three matrices, with its rows and columns scaled.
pub(super) struct Matrix<'a> {
    pub(super) stored: [&'a SparseMatrix; 3],
    /// Unless the sum is symmetric: their entries below the diagonal of the tree's order, transposed.
    pub(super) below: Option<[&'a SparseMatrix; 3]>,
    pub(super) weights: [c64; 3],
    /// They bring the entries to at most about 1.
    pub(super) row_scales: Vec<f64>,
    pub(super) column_scales: Vec<f64>,
}

impl Matrix<'_> {
    pub(super) fn sides(&self) -> usize {
        1 + usize::from(self.below.is_some())
    }

    /// Writes a supernode's entries. `places` has the place in its front of each of its rows.
    pub(super) fn assemble<T: Scalar>(
        &self,
        structure: &Structure,
        node: &Supernode,
        places: &[u32],
        front: &mut Front<'_, T>,
    ) {
        let write = |matrices: [&SparseMatrix; 3], [own, others]: [&[f64]; 2], side: &mut [T]| {
            side.fill(T::zeroed());
            for (column, target) in node.columns.clone().zip(side.chunks_exact_mut(node.height())) {
                let i = structure.tree.order[column];
                for (matrix, weight) in matrices.into_iter().zip(self.weights) {
                    let weight = T::narrow(weight);
                    for (j, value) in matrix.row(i) {
                        let row = structure.columns[j] as usize;
                        if row >= column {
                            target[places[row] as usize] +=
                                weight.mul_real(value).mul_real(own[i] * others[j]);
                        }
                    }
                }
            }
        };
        let [rows, columns] = [&self.row_scales[..], &self.column_scales[..]];
        match self.below {
            None => write(self.stored, [rows, columns], front.lower),
            Some(below) => {
                write(self.stored, [rows, columns], front.upper);
                write(below, [columns, rows], front.lower);
            }
        }
    }
}
