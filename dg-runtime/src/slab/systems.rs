//! The factored systems of a slab, which turn right-hand sides into the increments `w`.

use dg_exact::tables::{Table, Tables};
use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};

use super::coupled::Coupled;
use crate::error::Result;
use crate::model::{DAMPING, ModelOperator, STIFFNESS};
use crate::scheme::combine;
use crate::solver::{Factors, Shift};
use crate::threads::for_rows;
use crate::vectors::Increments;

pub(crate) struct Systems {
    pub(crate) factors: Box<dyn Factors>,
    /// The matrices that were factored, and the step.
    pub(crate) operator: ModelOperator,
    pub(crate) h: f64,
    /// Empty if the slab is coupled.
    pub(super) shifts: Vec<Shift>,
    pub(super) coupled: Option<Coupled>,
}

impl Systems {
    pub(crate) fn count(&self) -> u64 {
        self.shifts.len().max(1) as u64
    }

    /// `spare` has room for the two vectors of a complex shift.
    pub(super) fn solve(
        &mut self,
        tables: &Tables,
        threads: usize,
        mut w: Increments<'_>,
        spare: MatMut<'_, f64>,
    ) -> Result<()> {
        let Self { factors, operator, h, shifts, coupled } = self;
        match (coupled, &tables.transform.coupling) {
            (Some(coupled), _) => coupled.solve(&mut **factors, w.matrix_mut()),
            (None, None) => factors.solve_all(shifts, w.values_mut()),
            (None, Some(coupling)) => {
                Schur { operator, threads, h: *h, shifts, coupling }.solve(&mut **factors, w, spare)
            }
        }
    }
}

/// Shifted systems of which each feels those after it, through `D` and `A`.
struct Schur<'a> {
    operator: &'a ModelOperator,
    threads: usize,
    h: f64,
    shifts: &'a [Shift],
    coupling: &'a [Table; 2],
}

impl Schur<'_> {
    /// Back substitution.
    fn solve(
        &self,
        factors: &mut dyn Factors,
        mut w: Increments<'_>,
        mut spare: MatMut<'_, f64>,
    ) -> Result<()> {
        let mut solved = w.count();
        for (index, shift) in self.shifts.iter().enumerate().rev() {
            let row = solved - shift.width();
            let (mut own, later) = w.split(row..solved);
            for (table, weights) in
                self.coupling.iter().zip([DAMPING * -self.h, STIFFNESS * -(self.h * self.h)])
            {
                if later.ncols() == 0 || !self.operator.acts(weights) {
                    continue;
                }
                let mut sums = spare.rb_mut().subcols_mut(0, shift.width());
                for_rows(self.threads, sums.rb_mut(), &|first, sums| {
                    combine(later.subrows(first, sums.nrows()), sums, |k, j| table.row(row + k)[solved + j]);
                });
                self.operator.add_products(self.threads, weights, sums.rb(), own.matrix_mut());
            }
            factors.solve(index, own.values_mut())?;
            solved = row;
        }
        Ok(())
    }
}
