//! One step of iterative refinement around a factor that is not accurate enough alone.

use faer::c64;

use super::group::Solve;
use super::seam::Shift;
use crate::error::Result;
use crate::model::System;
use crate::vectors::add_scaled;

pub(super) struct Refined {
    factor: Box<dyn Solve>,
    system: System,
    shift: Shift,
    residual: Vec<f64>,
}

impl Refined {
    pub(super) fn new(factor: Box<dyn Solve>, system: &System, shift: Shift) -> Self {
        Self { residual: vec![0.0; factor.len()], factor, system: system.clone(), shift }
    }
}

impl Solve for Refined {
    fn solve(&mut self, x: &mut [f64], is_transposed: bool) {
        self.residual.copy_from_slice(x);
        self.factor.solve(x, is_transposed);
        if is_transposed {
            let size = self.system.size();
            let weights = self.system.stored_weights(self.shift.0);
            for (i, j, matrix, value) in self.system.entries() {
                let term = weights[matrix] * value * c64::new(x[i], x.get(size + i).copied().unwrap_or(0.0));
                self.residual[j] -= term.re;
                self.residual.get_mut(size + j).into_iter().for_each(|imaginary| *imaginary -= term.im);
            }
        } else {
            self.system.subtract_complex_product(self.shift.0, x, &mut self.residual);
        }
        self.factor.solve(&mut self.residual, is_transposed);
        add_scaled(x, 1.0, &self.residual);
    }

    fn solve_many(&mut self, x: &mut [f64]) -> Result<()> {
        let mut residuals = x.to_vec();
        self.factor.solve_many(x)?;
        for (x, residual) in x.chunks(self.len()).zip(residuals.chunks_mut(self.len())) {
            self.system.subtract_complex_product(self.shift.0, x, residual);
        }
        self.factor.solve_many(&mut residuals)?;
        add_scaled(x, 1.0, &residuals);
        Ok(())
    }

    fn len(&self) -> usize {
        self.residual.len()
    }
}
