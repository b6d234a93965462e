//! A slab solved as one real system for all its time coefficients: the paper's `M-hat_n` (dG1) or `M_n` (dG2), or dG2's
//! system for the velocity when the damping does not let it decouple.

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
    /// The matrix from the coupled system's time coefficients to the velocity's: differentiation if its unknown is the
    /// displacement, else the identity. Its transpose maps the right-hand sides the other way.
    map: Table,
    /// The coupled system's right-hand side, then its solution. Each model unknown's time coefficients are consecutive.
    unknowns: Vec<f64>,
}

impl Coupled {
    fn new(system: &System, map: Table, matrix: SparseMatrix) -> (Self, SingleMatrix) {
        let unknowns = vec![0.0; matrix.rows()];
        let matrix = SingleMatrix::new(matrix, map.cols, system);
        (Self { map, unknowns }, matrix)
    }

    /// dG2's slab system as the paper writes it (`M_n`), with the displacement as its unknown.
    pub(super) fn for_displacement(system: &System, tables: &Tables, h: f64) -> Result<(Self, SingleMatrix)> {
        let blocks = tables.blocks();
        let map = Table::from_fn(blocks, blocks + 1, |k, l| legendre::derivative(k, l) / h);
        let matrix = system.slab_matrix(tables.method.with_basis(Basis::Legendre), h)?;
        Ok(Self::new(system, map, matrix))
    }

    /// The slab system with the velocity as its unknown: `M x K + h D x L2 + h^2 A x G` (`x`: Kronecker product).
    pub(super) fn for_velocity(system: &System, tables: &Tables, h: f64) -> Result<(Self, SingleMatrix)> {
        let blocks = tables.blocks();
        let map = Table::from_fn(blocks, blocks, |k, l| f64::from(k == l));
        let matrix = system.kronecker(blocks, |l, m| Weights {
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
