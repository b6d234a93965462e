//! The step of a diagonal model, a bank of independent oscillators: one kernel, in one pass over the unknowns.

use faer::reborrow::ReborrowMut;
use faer::{ColRef, MatRef};

use super::operands::Operands;
use crate::error::Result;
use crate::load::Term;
use crate::model::{DAMPING, STIFFNESS, System};
use crate::scheme::{Arguments, Kernel, Scheme};
use crate::solver::{Factors, Shift};
use crate::threads::for_row_pairs;
use crate::vectors::{Block, Forces, LEADING, MAX_BLOCKS};

pub(super) struct Bank {
    h: f64,
    /// The diagonals of `-h D` and `-h A`, then the diagonals of the shifted matrices' inverses.
    constants: Block,
    /// The load's part of each right-hand side, unless the load is a single vector.
    loads: Block,
}

impl Bank {
    /// `factors` must be those of diagonal matrices: solving for a vector of ones then gives each inverse's diagonal.
    pub(super) fn new(system: &System, h: f64, shifts: &[Shift], factors: &mut dyn Factors) -> Result<Self> {
        let size = system.size();
        let mut values = [DAMPING, STIFFNESS].map(|weights| system.diagonal(weights * -h)).concat();
        for (index, shift) in shifts.iter().enumerate() {
            let first = values.len();
            values.resize(first + size, 1.0);
            values.resize(first + size * shift.width(), 0.0);
            factors.solve(index, &mut values[first..])?;
        }
        let mut constants = Block::zeros(size, values.len() / size);
        constants.values_mut().copy_from_slice(&values);
        Ok(Self { h, constants, loads: Block::default() })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.constants.values()) + size_of_val(self.loads.values())
    }

    pub(super) fn step(&mut self, scheme: &dyn Scheme, work: Operands<'_>) {
        let Operands { system, threads, terms, moments, coefficients, next, .. } = work;
        let size = system.size();
        let blocks = scheme.tables().blocks();
        let (forces, shares) = moments.project(scheme);
        let single = match (terms, shares) {
            _ if forces.moments().is_some() => None,
            // Without a load, any finite vector will do, since it is multiplied by zero.
            (_, []) => Some((self.constants.vector(0), &[0.0; MAX_BLOCKS])),
            ([term], [shares]) => term.vector.whole(size).map(|vector| (vector, shares)),
            _ => None,
        };
        let (loads, shares) = match single {
            Some((vector, shares)) => (MatRef::from_repeated_col(ColRef::from_slice(vector), blocks), shares),
            None => {
                self.loads.reshape(size, blocks);
                write_loads(scheme, forces, terms.iter().zip(shares), &mut self.loads);
                (self.loads.matrix(), &[1.0; MAX_BLOCKS])
            }
        };
        let mut parameters = [self.h; 1 + MAX_BLOCKS];
        parameters[1..].copy_from_slice(shares);
        let (start, w) = coefficients.split_matrices();
        let inputs = [start, self.constants.matrix(), loads];
        for_row_pairs(threads, [w, next.start_matrix_mut()], &|first, [w, end]| {
            let inputs = inputs.map(|block| block.subrows(first, w.nrows()));
            scheme.apply(Kernel::Oscillators, Arguments::of_blocks(&parameters, inputs, [w, end]));
        });
    }
}

/// Writes the load's part of each right-hand side.
fn write_loads<'a>(
    scheme: &dyn Scheme,
    forces: &mut Forces,
    terms: impl Iterator<Item = (&'a Term, &'a [f64; MAX_BLOCKS])>,
    loads: &mut Block,
) {
    if forces.moments().is_some() {
        let mut forces = forces.matrix_mut();
        forces.rb_mut().subcols_mut(0, LEADING).fill(0.0);
        scheme.apply(Kernel::LoadedRightHandSides, Arguments::new(&[], forces.as_ref(), loads.matrix_mut()));
    } else {
        loads.values_mut().fill(0.0);
    }
    terms.for_each(|(term, shares)| term.vector.add_weighted(shares, 0, loads.matrix_mut()));
}
