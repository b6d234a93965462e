//! A load vector, and the moments of its signal on the latest slab.

use faer::MatMut;

use crate::scheme::loops::combine;
use crate::scheme::{Arguments, Kernel, block, block_mut};
use crate::{MAX_DEGREE, Scheme};

#[derive(Clone)]
pub(crate) struct Term {
    /// The vector from row `first` on.
    pub(super) values: Vec<f64>,
    pub(super) first: usize,
    /// `g = 0`, `p = 0`, then the moments: a row for `Kernel::LoadedRightHandSides`.
    pub(super) moments: [f64; MAX_DEGREE + 3],
    projected: [f64; MAX_DEGREE + 1],
}

impl Term {
    pub(super) fn new(values: Vec<f64>) -> Self {
        Self { values, first: 0, moments: [0.0; MAX_DEGREE + 3], projected: [0.0; MAX_DEGREE + 1] }
    }

    /// Without its leading and trailing zeros, which makes a point load cheap.
    pub(super) fn trimmed(&self) -> Self {
        let end = self.values.iter().rposition(|&x| x != 0.0).map_or(0, |last| last + 1);
        let first = self.values.iter().position(|&x| x != 0.0).unwrap_or(0);
        Self { first, ..Self::new(self.values[first..end].to_vec()) }
    }

    /// Turns the moments into the term's share of the right-hand sides.
    pub(super) fn project(&mut self, scheme: &dyn Scheme) {
        let blocks = scheme.tables().moments.rows();
        let arguments = Arguments::new(
            &[],
            block(&self.moments[..blocks + 2], 1),
            block_mut(&mut self.projected[..blocks], 1),
        );
        scheme.apply(Kernel::LoadedRightHandSides, arguments);
    }

    /// Adds that share to the rows from `first` on.
    pub(crate) fn add_projected(&self, first: usize, target: MatMut<'_, f64>) {
        self.add(&self.projected, first, target);
    }

    pub(crate) fn add_moments(&self, target: MatMut<'_, f64>) {
        self.add(&self.moments[2..], 0, target);
    }

    /// Adds the vector times a weight to each column.
    pub(super) fn add(&self, weights: &[f64], first: usize, target: MatMut<'_, f64>) {
        let (from, to) =
            (first.max(self.first), (first + target.nrows()).min(self.first + self.values.len()));
        if from < to {
            let vector = block(&self.values[from - self.first..to - self.first], to - from);
            combine(vector, target.subrows_mut(from - first, to - from), true, |k, _| weights[k]);
        }
    }
}
