//! A request to factor one real matrix that is not a weighted sum of `M`, `D` and `A`, such as a coupled slab's.

use super::seam::{Request, Shift};
use crate::model::System;
use crate::sparse::SparseMatrix;

/// Any square matrix, posed as the stiffness of a static problem so that a [`Solver`](super::Solver) can factor it.
pub(crate) struct SingleMatrix {
    system: System,
    block: usize,
}

impl SingleMatrix {
    /// `block` is the number of consecutive rows that `matrix` has for each unknown of the `model`.
    pub(crate) fn new(matrix: SparseMatrix, block: usize, model: &System) -> Self {
        Self { system: model.static_problem(matrix), block }
    }

    pub(crate) fn request(&self) -> Request<'_> {
        let mut request = Request::new(&self.system, &[Shift::STATIC]);
        request.block = Some(self.block);
        request
    }
}
