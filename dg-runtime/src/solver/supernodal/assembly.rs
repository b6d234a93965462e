//! The matrix of one shift, which goes from the system's own rows straight into the fronts.

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::front::Front;
use super::structure::Structure;
use super::tree::Supernode;
use crate::solver::scalar::Scalar;
use crate::sparse::SparseMatrix;

/// What the stored rows, from their diagonal on in the order of the tree, do not tell.
#[derive(Clone, Copy)]
pub(super) enum OtherTriangle<'a> {
    /// Of a symmetric sum: any entries that stand only on the other side of the diagonal.
    Mirrors(Option<&'a [SparseMatrix; 3]>),
    /// Of any other: all entries below the diagonal, transposed.
    Below(&'a [SparseMatrix; 3]),
}

/// The weighted sum of three matrices, with its rows and columns scaled.
pub(super) struct Matrix<'a> {
    pub(super) stored: [&'a SparseMatrix; 3],
    pub(super) other: OtherTriangle<'a>,
    pub(super) weights: [c64; 3],
    /// They bring the entries to at most about 1.
    pub(super) row_scales: Vec<f64>,
    pub(super) column_scales: Vec<f64>,
}

impl Matrix<'_> {
    pub(super) fn sides(&self) -> usize {
        match self.other {
            OtherTriangle::Mirrors(_) => 1,
            OtherTriangle::Below(_) => 2,
        }
    }

    /// Writes a supernode's entries. `places` has the place in its front of each of its rows.
    pub(super) fn assemble<T: Scalar>(
        &self,
        structure: &Structure,
        node: &Supernode,
        places: &[u32],
        front: &mut Front<'_, T>,
    ) {
        let add = |matrices: [&SparseMatrix; 3], [own, others]: [&[f64]; 2], side: &mut [T]| {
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
        front.lower.fill(T::zeroed());
        match self.other {
            OtherTriangle::Mirrors(mirrors) => {
                add(self.stored, [rows, columns], front.lower);
                if let Some(mirrors) = mirrors {
                    add(mirrors.each_ref(), [rows, columns], front.lower);
                }
            }
            OtherTriangle::Below(below) => {
                front.upper.fill(T::zeroed());
                add(self.stored, [rows, columns], front.upper);
                add(below.each_ref(), [columns, rows], front.lower);
            }
        }
    }
}
