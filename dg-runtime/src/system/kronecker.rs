//! The whole matrix of a slab, `M x T_M + D x T_D + A x T_A`, as the paper assembles it.

use dg_exact::tables::Table;

use super::{SparseMatrix, System};
use crate::error::positive;
use crate::{Family, Method, Result};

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
        positive("dt", dt)?;
        let matrices = method.time_matrices();
        let sum = |names: &[&str]| {
            Table::from_fn(method.degree() + 1, method.degree() + 1, |l, m| {
                let terms = matrices.iter().filter(|matrix| names.contains(&matrix.name()));
                terms.map(|matrix| matrix.rounded(l, m) * dt.powi(matrix.dt_power())).sum()
            })
        };
        let time = if method.family() == Family::Dg1 {
            [sum(&["L1", "L3"]), sum(&["L2"]), sum(&["L7"])]
        } else {
            [sum(&["N1", "N4"]), sum(&["N2"]), sum(&["N3", "N5"])]
        };
        self.kronecker(&time, [1.0; 3])
    }

    pub(crate) fn kronecker(&self, time: &[Table; 3], scales: [f64; 3]) -> Result<SparseMatrix> {
        let blocks = time[0].cols;
        let weights: Vec<(usize, usize, [f64; 3])> = (0..blocks * blocks)
            .map(|k| (k / blocks, k % blocks))
            .map(|(l, m)| (l, m, self.weights(std::array::from_fn(|k| scales[k] * time[k].row(l)[m]))))
            .collect();
        let weights = &weights;
        let entries = self.matrices().into_iter().enumerate().flat_map(|(k, matrix)| {
            matrix.entries().flat_map(move |(i, j, value)| {
                let nonzero = weights.iter().filter(move |weight| weight.2[k] != 0.0);
                nonzero.map(move |&(l, m, weight)| (i * blocks + l, j * blocks + m, weight[k] * value))
            })
        });
        SparseMatrix::from_triplets(self.size() * blocks, self.size() * blocks, entries)
    }
}
