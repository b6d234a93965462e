//! A slab solved as one real system: the paper's `M-hat_n` or `M_n`, or the reduced dG2 with a
//! damping that does not decouple.

use dg_exact::tables::{Table, Tables};

use crate::{Basis, Family, Result, SparseMatrix, Strategy, System, legendre};

pub(super) struct Coupled {
    /// The derivative of each basis function of the big system, or the identity. It turns the
    /// velocity's equations into that system's, and its solution back into a velocity.
    map: Table,
    pub(super) unknowns: Vec<f64>,
}

impl Coupled {
    /// Also returns the big matrix, as the mass of a system.
    pub(super) fn new(
        system: &System,
        tables: &Tables,
        h: f64,
        strategy: Strategy,
    ) -> Result<(Self, System)> {
        let (method, blocks) = (tables.method, tables.moments.rows());
        let (map, matrix) = if strategy == Strategy::Coupled && method.family() == Family::Dg2 {
            let map = Table::from_fn(blocks, blocks + 1, |k, l| legendre::derivative(k, l) / h);
            (map, system.slab_matrix(method.with_basis(Basis::Legendre), h)?)
        } else {
            let identity = Table::from_fn(blocks, blocks, |k, l| f64::from(k == l));
            (identity, system.kronecker(&tables.operator, [1.0, h, h * h])?)
        };
        let size = matrix.rows();
        Ok((
            Self { map, unknowns: vec![0.0; size] },
            System::unchecked(matrix, SparseMatrix::zero(size)).spread_like(system),
        ))
    }

    pub(super) fn blocks(&self) -> usize {
        self.map.cols
    }

    pub(super) fn gather(&mut self, b: &[f64]) {
        let size = self.unknowns.len() / self.map.cols;
        for (i, unknown) in self.unknowns.chunks_exact_mut(self.map.cols).enumerate() {
            for (l, x) in unknown.iter_mut().enumerate() {
                *x = (0..self.map.rows()).map(|k| self.map.row(k)[l] * b[k * size + i]).sum();
            }
        }
    }

    pub(super) fn scatter(&self, w: &mut [f64]) {
        let size = self.unknowns.len() / self.map.cols;
        for (k, w) in w.chunks_exact_mut(size).enumerate() {
            for (w, unknown) in w.iter_mut().zip(self.unknowns.chunks_exact(self.map.cols)) {
                *w = self.map.row(k).iter().zip(unknown).map(|(a, x)| a * x).sum();
            }
        }
    }
}
