//! Decides when each iteration of a batch has converged, and when one has stalled.

use std::array::from_fn;

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::layout::Numbers;
use crate::error::{Error, Result, Stall};

/// An iteration has stalled if one digit takes more steps than this. Conjugate gradients need as many at a condition
/// number of a million, where a factor is faster at any size that fits in memory.
pub(super) const STEPS_FOR_A_DIGIT: usize = 1000;

pub(super) struct Monitor<const L: usize> {
    /// The residual that is good enough, relative to the solution.
    tolerance: f64,
    /// The unit of each lane, if all are measured against the largest solution and not each against its own.
    pub(super) units: Option<[f64; L]>,
    /// The length of each right-hand side.
    pub(super) sides: [f64; L],
    /// The steps after which the iteration is given up, even if it still converges.
    most_steps: usize,
    pub(super) steps: usize,
    pub(super) is_active: [bool; L],
    /// The residual at which each lane last gained a digit, and the step at which it did.
    marks: [(f64, usize); L],
    largest_residuals: [f64; L],
    /// Whether a residual has been so large that its rounding exceeds the tolerance.
    pub(super) has_drifted: bool,
}

impl<const L: usize> Monitor<L> {
    pub(super) fn new(tolerance: f64, most_steps: usize) -> Self {
        Self {
            tolerance,
            units: None,
            sides: [f64::INFINITY; L],
            most_steps,
            steps: 0,
            is_active: [true; L],
            marks: [(f64::INFINITY, 0); L],
            largest_residuals: [0.0; L],
            has_drifted: false,
        }
    }

    /// Makes all lanes active again, for an iteration from their true residuals.
    pub(super) fn restart(&mut self) {
        *self = Self {
            steps: self.steps,
            units: self.units,
            sides: self.sides,
            ..Self::new(self.tolerance, self.most_steps)
        };
    }

    /// The residual that is good enough in each lane, for solutions of these lengths.
    fn goals(&self, solutions: [f64; L]) -> [f64; L] {
        let Some(units) = self.units else { return solutions.map(|length| self.tolerance * length) };
        let lanes = (0..L).filter(|&lane| units[lane].is_normal());
        let largest = lanes.map(|lane| units[lane] * solutions[lane]).fold(0.0, f64::max);
        units.map(|unit| (self.tolerance * largest / unit).min(f64::MAX.sqrt()))
    }

    /// Takes the lengths of the residuals and the solutions before a step, and returns whether all have converged.
    pub(super) fn is_done(&mut self, residuals: [f64; L], solutions: [f64; L]) -> Result<bool> {
        let stalled = |cause| Err(Error::stalled(cause));
        let goals = self.goals(solutions);
        for lane in 0..L {
            let (residual, goal) = (residuals[lane], goals[lane]);
            if !self.is_active[lane] {
                continue;
            }
            self.largest_residuals[lane] = self.largest_residuals[lane].max(residual);
            let (mark, since) = self.marks[lane];
            // The solution of a singular system grows until any residual is small beside it. So a system that costs half
            // of the digits is left to factors, which can tell its condition.
            if !(residual + goal).is_finite() || f64::EPSILON.sqrt() * solutions[lane] > self.sides[lane] {
                return stalled(Stall::Breakdown);
            } else if residual <= goal {
                self.is_active[lane] = false;
                self.has_drifted |= f64::EPSILON * self.largest_residuals[lane] > goal;
            } else if self.steps - since >= STEPS_FOR_A_DIGIT && mark.is_finite()
                || self.steps >= self.most_steps
            {
                return stalled(Stall::Slow { steps: self.steps });
            } else if residual <= mark / 10.0 {
                self.marks[lane] = (residual, self.steps);
            }
        }
        let is_done = !self.is_active.contains(&true);
        self.steps += usize::from(!is_done);
        Ok(is_done)
    }

    /// `above / below` in the active lanes, and 0 in those that have converged.
    pub(super) fn quotients(&self, above: Numbers<L>, below: Numbers<L>) -> Numbers<L> {
        let is_due = |lane: usize| self.is_active[lane] && above[lane] != c64::ZERO;
        from_fn(|lane| if is_due(lane) { above[lane] * below[lane].recip() } else { c64::ZERO })
    }
}
