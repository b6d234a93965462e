//! What one step reads and writes.

use crate::load::{Moments, Term};
use crate::model::System;
use crate::vectors::Coefficients;

pub(crate) struct Operands<'w> {
    pub(crate) system: &'w System,
    pub(crate) threads: usize,
    /// The relative error that an iterative solver may leave in the slab's change of the velocity.
    pub(crate) solve_tolerance: Option<f64>,
    pub(crate) terms: &'w [Term],
    pub(crate) moments: &'w mut Moments,
    /// The slab's coefficients: the state at the start is read, and the increments are written.
    pub(crate) coefficients: &'w mut Coefficients,
    /// The next slab's coefficients, whose start state receives this slab's end state.
    pub(crate) next: &'w mut Coefficients,
}

impl Operands<'_> {
    pub(crate) fn reborrow(&mut self) -> Operands<'_> {
        let Self { system, threads, solve_tolerance, terms, .. } = *self;
        Operands {
            system,
            threads,
            solve_tolerance,
            terms,
            moments: self.moments,
            coefficients: self.coefficients,
            next: self.next,
        }
    }

    /// Makes room for `blocks` increments (the solution vectors `w` of the slab's systems) in this slab and the next.
    pub(crate) fn set_blocks(&mut self, blocks: usize) {
        self.coefficients.set_blocks(blocks);
        self.next.set_blocks(blocks);
    }
}
