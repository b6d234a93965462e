//! A request to factor one real matrix that is no shift of a model, such as a coupled slab's.

use super::seam::{Request, Shift};
use crate::model::{Distribution, ModelOperator, System};
use crate::sparse::SparseMatrix;

/// The static problem whose stiffness is some matrix.
pub(crate) struct SingleMatrix {
    system: System,
    block: usize,
}

impl SingleMatrix {
    /// The matrix has a `block` of rows for each unknown of a model.
    pub(crate) fn new(matrix: SparseMatrix, block: usize, distribution: Distribution) -> Self {
        let no_mass = SparseMatrix::zero(matrix.rows());
        Self { system: System::of(ModelOperator::pencil(no_mass, matrix, distribution)), block }
    }

    pub(crate) fn request(&self) -> Request<'_> {
        Request::new(&self.system, &[Shift::STATIC]).with_block(self.block)
    }
}
