//! A request to factor one real matrix that is not a weighted sum of `M`, `D` and `A`, such as a coupled slab's.

use std::sync::Arc;

use super::seam::{Request, Shift};
use crate::model::{Distribution, System};
use crate::sparse::SparseMatrix;

/// Any square matrix, posed as the stiffness of a static problem so that a [`Solver`](super::Solver) can factor it.
pub(crate) struct SingleMatrix {
    system: System,
    block: usize,
}

impl SingleMatrix {
    /// `block` is the number of consecutive rows that `matrix` has for each unknown of the model.
    pub(crate) fn new(matrix: SparseMatrix, block: usize, distribution: Distribution) -> Self {
        let zero = Arc::new(SparseMatrix::zero(matrix.rows()));
        Self { system: System::of([zero.clone(), zero, Arc::new(matrix)], [0.0; 2], distribution), block }
    }

    pub(crate) fn request(&self) -> Request<'_> {
        let mut request = Request::new(&self.system, &[Shift::STATIC]);
        request.block = Some(self.block);
        request
    }
}
