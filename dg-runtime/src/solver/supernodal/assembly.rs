//! Assembly of one shift's matrix into the fronts, straight from the system's stored rows.

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::front::Front;
use super::structure::Structure;
use super::tree::Supernode;
use crate::model::System;
use crate::solver::scalar::Scalar;
use crate::sparse::SparseMatrix;

/// Which factorisation a matrix gets. Assembly reads only the upper triangle of the stored rows, in the order of
/// elimination, so each variant holds the other entries that it needs.
pub(super) enum Kind {
    /// `L D L^T`, after each row is multiplied by its sign. `mirrors` has the entries that only one triangle stores.
    Symmetric { signs: Vec<f64>, mirrors: Option<Box<[SparseMatrix; 3]>> },
    /// `L D U`. `below` has all entries below the diagonal, transposed.
    Nonsymmetric { below: Box<[SparseMatrix; 3]> },
}

impl Kind {
    pub(super) fn nonsymmetric(system: &System, Structure { columns, .. }: &Structure) -> Self {
        let below = system.stored().map(|matrix| matrix.transpose_of(|i, j| columns[i] > columns[j]));
        Self::Nonsymmetric { below: Box::new(below) }
    }

    /// The number of triangles that the factor stores: `L`, and for an LU also `U^T`.
    pub(super) fn sides(&self) -> usize {
        if matches!(self, Self::Symmetric { .. }) { 1 } else { 2 }
    }
}

/// The weighted sum of three matrices, with its rows and columns scaled.
pub(super) struct Matrix<'a> {
    pub(super) stored: [&'a SparseMatrix; 3],
    pub(super) kind: &'a Kind,
    pub(super) weights: [c64; 3],
    /// The row and column scales bring the entries to at most about 1.
    pub(super) row_scales: Vec<f64>,
    pub(super) column_scales: Vec<f64>,
}

impl Matrix<'_> {
    /// Writes the matrix's entries of a supernode into its front. `places[row]` is the position of a row in that front.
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
        match self.kind {
            Kind::Symmetric { mirrors, .. } => {
                add(self.stored, [rows, columns], front.lower);
                if let Some(mirrors) = mirrors {
                    add(mirrors.each_ref(), [rows, columns], front.lower);
                }
            }
            Kind::Nonsymmetric { below } => {
                front.upper.fill(T::zeroed());
                add(self.stored, [rows, columns], front.upper);
                add(below.each_ref(), [columns, rows], front.lower);
            }
        }
    }
}
