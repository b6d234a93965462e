//! The factored linear systems of a slab. Their solutions, the increments `w`, give the change of the velocity.

use dg_exact::tables::Tables;
use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};

use super::coupled::Coupled;
use crate::error::Result;
use crate::model::{DAMPING, STIFFNESS, System};
use crate::scheme::combine;
use crate::solver::{Factors, Shift, SolveOptions};
use crate::threads::for_rows;
use crate::vectors::Increments;

pub(crate) struct Systems {
    pub(crate) factors: Box<dyn Factors>,
    /// The matrices that were factored, and the step.
    pub(crate) system: System,
    pub(crate) h: f64,
    /// The shifts of the decoupled systems. Empty if the slab is coupled.
    pub(crate) shifts: Vec<Shift>,
    pub(super) coupled: Option<Coupled>,
}

impl Systems {
    pub(crate) fn count(&self) -> u64 {
        self.shifts.len().max(1) as u64
    }

    /// Replaces the right-hand sides in `w` by the solutions. `spare` is scratch for two vectors. The `options` are for
    /// a solver that iterates, and their guess is laid out like `w`.
    pub(super) fn solve(
        &mut self,
        tables: &Tables,
        threads: usize,
        mut w: Increments<'_>,
        mut spare: MatMut<'_, f64>,
        options: Option<SolveOptions<'_>>,
    ) -> Result<()> {
        let Self { factors, system, shifts, coupled, .. } = self;
        let h = self.h;
        if let Some(coupled) = coupled {
            return coupled.solve(&mut **factors, w.matrix_mut());
        }
        let Some(coupling) = &tables.transform.coupling else {
            return match options {
                Some(options) => factors.solve_all_with(shifts, w.values_mut(), options),
                None => factors.solve_all(shifts, w.values_mut()),
            };
        };
        // Back substitution in a Schur form, where each system depends on those after it through `D` and `A`.
        let mut solved = w.count();
        for (index, shift) in shifts.iter().enumerate().rev() {
            let row = solved - shift.width();
            let (mut own, later) = w.split(row..solved);
            for (table, weights) in coupling.iter().zip([DAMPING * -h, STIFFNESS * -(h * h)]) {
                if later.ncols() == 0 || !system.acts(weights) {
                    continue;
                }
                let mut sums = spare.rb_mut().subcols_mut(0, shift.width());
                for_rows(threads, sums.rb_mut(), &|first, sums| {
                    combine(later.subrows(first, sums.nrows()), sums, |k, j| table.row(row + k)[solved + j]);
                });
                system.add_products(threads, weights, sums.rb(), own.matrix_mut());
            }
            let options = options.unwrap_or_default();
            let guess = options.guess.map(|all| &all[row * system.size()..solved * system.size()]);
            factors.solve_with(index, own.values_mut(), SolveOptions { guess, ..options })?;
            solved = row;
        }
        Ok(())
    }
}
