//! The solution of the free unknowns on a slab.

use super::output::{Field, Output};
use crate::scheme::{Arguments, Kernel, Scheme};
use crate::span::Span;
use crate::vectors::{Block, Coefficients, State, StateMut, StateRef, as_column_mut};

#[derive(Clone, Copy)]
pub(crate) struct Solution<'a> {
    pub(crate) scheme: &'a dyn Scheme,
    pub(super) output: &'a Output,
    pub(crate) span: Span,
    pub(super) coefficients: &'a Coefficients,
    pub(crate) end: StateRef<'a>,
}

impl<'a> Solution<'a> {
    pub(crate) fn size(&self) -> usize {
        self.end.displacement.len()
    }

    pub(crate) fn start(&self) -> StateRef<'a> {
        self.coefficients.start()
    }

    pub(super) fn combine(&self, weights: &[f64], values: &mut [f64]) {
        let arguments = Arguments::new(weights, self.coefficients.block().matrix(), as_column_mut(values));
        self.scheme.apply(Kernel::DenseOutput, arguments);
    }

    /// The stored displacement or velocity if `s` is an end of the slab. The series would match it only to rounding.
    pub(super) fn stored(&self, field: Field, s: f64) -> Option<&'a [f64]> {
        let state = match s {
            0.0 => self.start(),
            1.0 => self.end,
            _ => return None,
        };
        match field {
            Field::Displacement => Some(state.displacement),
            Field::Velocity => Some(state.velocity),
            Field::Acceleration => None,
        }
    }

    /// Writes the dense output's displacement and velocity at the position `s` in [0, 1] of the slab.
    pub(crate) fn write_state(&self, s: f64, state: StateMut<'_>) {
        for (field, values) in [(Field::Displacement, state.displacement), (Field::Velocity, state.velocity)]
        {
            match self.stored(field, s) {
                Some(stored) => values.copy_from_slice(stored),
                None => self.combine(&self.output.combination(field, s), values),
            }
        }
    }

    /// Writes the jumps of the dG solution's `u` and `v` at the slab's start. The dense output has none.
    pub(crate) fn write_jump(&self, jump: StateMut<'_>) {
        self.combine(&self.output.jump.displacement, jump.displacement);
        self.combine(&self.output.jump.velocity, jump.velocity);
    }

    /// Writes the highest Legendre coefficient of the dense output's displacement.
    pub(crate) fn write_highest_displacement(&self, values: &mut [f64]) {
        let series = self.output.series(Field::Displacement);
        self.combine(series.row(series.rows() - 1), values);
    }

    /// The Legendre coefficients of the discontinuous dG solution, as opposed to the continuous dense output.
    pub(crate) fn polynomials(&self) -> State<Block> {
        let tables = self.scheme.tables();
        let of_displacement = tables.integration.rows();
        let mut both = Block::zeros(self.size(), of_displacement + tables.blocks());
        let step = [self.span.length];
        self.scheme.apply(
            Kernel::Recombine,
            Arguments::new(&step, self.coefficients.block().matrix(), both.matrix_mut()),
        );
        let velocity = both.split_off(of_displacement);
        State { displacement: both, velocity }
    }
}
