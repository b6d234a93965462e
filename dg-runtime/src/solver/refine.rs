//! One step of iterative refinement around a factor that is not accurate enough alone.

use super::group::Solve;
use super::seam::Shift;
use crate::error::Result;
use crate::model::Operator;
use crate::vectors::add_scaled;

pub(super) struct Refined {
    factor: Box<dyn Solve>,
    operator: Operator,
    shift: Shift,
    residual: Vec<f64>,
}

impl Refined {
    pub(super) fn new(factor: Box<dyn Solve>, operator: &Operator, shift: Shift) -> Self {
        Self { residual: vec![0.0; factor.len()], factor, operator: operator.clone(), shift }
    }
}

impl Solve for Refined {
    fn solve(&mut self, x: &mut [f64]) {
        self.residual.copy_from_slice(x);
        self.factor.solve(x);
        self.operator.subtract_complex_product(self.shift.weights(), x, &mut self.residual);
        self.factor.solve(&mut self.residual);
        add_scaled(x, 1.0, &self.residual);
    }

    fn solve_many(&mut self, x: &mut [f64]) -> Result<()> {
        let mut residuals = x.to_vec();
        self.factor.solve_many(x)?;
        for (x, residual) in x.chunks(self.len()).zip(residuals.chunks_mut(self.len())) {
            self.operator.subtract_complex_product(self.shift.weights(), x, residual);
        }
        self.factor.solve_many(&mut residuals)?;
        add_scaled(x, 1.0, &residuals);
        Ok(())
    }

    fn len(&self) -> usize {
        self.residual.len()
    }
}
