//! The paper's whole slab matrix: a sum of Kronecker products of `M`, `D` and `A` with time matrices.

use dg_exact::tables::Table;
use dg_exact::{Family, Method};

use super::operator::Weights;
use super::system::System;
use crate::error::{Result, positive};
use crate::sparse::SparseMatrix;
use crate::vectors::dot;
use crate::wording::Setting;

impl System {
    /// The paper's slab matrix, in the method's basis: `M-hat_n` for dG1 and `M_n` for dG2.
    /// Coefficient `l` of unknown `i` has the index `i (r + 1) + l`.
    ///
    /// ```
    /// use dg_runtime::{Family, Method, Quadrature, SparseMatrix, System};
    ///
    /// let system = System::new(SparseMatrix::from_diagonal(&[2.0])?, SparseMatrix::from_diagonal(&[8.0])?)?;
    /// let backward_euler = system.slab_matrix(Method::new(Family::Dg1, 0, Quadrature::Exact)?, 0.5)?;
    /// assert_eq!(backward_euler, SparseMatrix::from_diagonal(&[2.0 + 0.25 * 8.0])?);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    pub fn slab_matrix(&self, method: Method, dt: f64) -> Result<SparseMatrix> {
        positive(Setting::Dt, dt)?;
        let matrices = method.time_matrices();
        let blocks = method.degree() + 1;
        let sum = |names: &[&str]| {
            Table::from_fn(blocks, blocks, |l, m| {
                let terms = matrices.iter().filter(|matrix| names.contains(&matrix.name()));
                terms.map(|matrix| matrix.rounded(l, m) * dt.powi(matrix.dt_power())).sum()
            })
        };
        let [mass, damping, stiffness] = if method.family() == Family::Dg1 {
            [sum(&["L1", "L3"]), sum(&["L2"]), sum(&["L7"])]
        } else {
            [sum(&["N1", "N4"]), sum(&["N2"]), sum(&["N3", "N5"])]
        };
        self.kronecker(blocks, |l, m| Weights {
            mass: mass.row(l)[m],
            damping: damping.row(l)[m],
            stiffness: stiffness.row(l)[m],
        })
    }

    /// This process's part of the slab matrix with `blocks` coefficients for each unknown. Its block for the
    /// coefficients `l` and `m` is the sum of `M`, `D` and `A` with `weights(l, m)`.
    pub(crate) fn kronecker(
        &self,
        blocks: usize,
        weights: impl Fn(usize, usize) -> Weights,
    ) -> Result<SparseMatrix> {
        self.require_entries("a coupled slab")?;
        let couplings: Vec<Vec<[f64; 3]>> =
            (0..blocks).map(|l| (0..blocks).map(|m| self.stored_weights(weights(l, m))).collect()).collect();
        SparseMatrix::from_rows(self.size() * blocks, |row| {
            let couplings = &couplings[row % blocks];
            SparseMatrix::merged_row(self.stored(), row / blocks).flat_map(move |(j, values)| {
                couplings.iter().enumerate().map(move |(m, weights)| (j * blocks + m, dot(weights, &values)))
            })
        })
    }
}
