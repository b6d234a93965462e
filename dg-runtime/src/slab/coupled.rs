//! A slab solved as one real system: the paper's `M-hat_n` or `M_n`, or the reduced dG2 with a
//! damping that does not decouple.

use dg_exact::Basis;
use dg_exact::tables::{Table, Tables};
use faer::MatMut;
use faer::reborrow::Reborrow;

use crate::error::Result;
use crate::legendre;
use crate::model::{System, Weights};
use crate::solver::{Factors, SingleMatrix};
use crate::sparse::SparseMatrix;
use crate::vectors::{add_scaled, column, columns_mut, dot};

pub(super) struct Coupled {
    /// The derivative of each basis function of the coupled system, or the identity. It turns the velocity's equations
    /// into that system's, and that system's solution back into a velocity.
    map: Table,
    /// The coupled system's vector, ordered by the model's unknowns, each with all its coefficients in time.
    unknowns: Vec<f64>,
}

impl Coupled {
    fn new(system: &System, map: Table, matrix: SparseMatrix) -> (Self, SingleMatrix) {
        let unknowns = vec![0.0; matrix.rows()];
        let matrix = SingleMatrix::new(matrix, map.cols, system.operator().distribution().clone());
        (Self { map, unknowns }, matrix)
    }

    /// The paper's `M_n` of dG2, whose unknown is the displacement.
    pub(super) fn for_displacement(system: &System, tables: &Tables, h: f64) -> Result<(Self, SingleMatrix)> {
        let blocks = tables.blocks();
        let map = Table::from_fn(blocks, blocks + 1, |k, l| legendre::derivative(k, l) / h);
        let matrix = system.slab_matrix(tables.method.with_basis(Basis::Legendre), h)?;
        Ok(Self::new(system, map, matrix))
    }

    /// The system `M x K + h D x L2 + h^2 A x G`, whose unknown is the velocity.
    pub(super) fn for_velocity(system: &System, tables: &Tables, h: f64) -> Result<(Self, SingleMatrix)> {
        let blocks = tables.blocks();
        let map = Table::from_fn(blocks, blocks, |k, l| f64::from(k == l));
        let matrix = system.operator().kronecker(blocks, |l, m| Weights {
            mass: tables.mass().row(l)[m],
            damping: h * tables.damping().row(l)[m],
            stiffness: h * h * tables.stiffness().row(l)[m],
        })?;
        Ok(Self::new(system, map, matrix))
    }

    /// The unknown of the model that a row of the coupled system belongs to.
    pub(super) fn unknown(&self, row: usize) -> usize {
        row / self.map.cols
    }

    /// Turns the right-hand sides into the solution.
    pub(super) fn solve(&mut self, factors: &mut dyn Factors, w: MatMut<'_, f64>) -> Result<()> {
        let map = &self.map;
        self.unknowns.fill(0.0);
        for k in 0..map.rows() {
            for (unknown, b) in self.unknowns.chunks_exact_mut(map.cols).zip(column(w.rb(), k)) {
                add_scaled(unknown, *b, map.row(k));
            }
        }
        factors.solve(0, &mut self.unknowns)?;
        for (k, w) in columns_mut(w).enumerate() {
            for (w, unknown) in w.iter_mut().zip(self.unknowns.chunks_exact(map.cols)) {
                *w = dot(map.row(k), unknown);
            }
        }
        Ok(())
    }
}
