//! A request to factor one real matrix that is no shift of a system, such as a coupled slab's.

use faer::c64;

use super::seam::{Request, Shift};
use crate::model::{Distribution, Operator, System};
use crate::sparse::SparseMatrix;

/// Solvers read a request through [`Request::system`], which promises them such a matrix in the
/// place of the mass. That system is made here, and nothing but the request sees it.
pub(crate) struct SingleMatrix {
    system: System,
    shifts: [Shift; 1],
    block: usize,
}

impl SingleMatrix {
    /// It has a `block` of rows for each unknown.
    pub(crate) fn new(matrix: SparseMatrix, block: usize, distribution: Distribution) -> Self {
        let zero = SparseMatrix::zero(matrix.rows());
        let system = System::of(Operator::pencil(matrix, zero, distribution));
        Self { system, shifts: [Shift::new(c64::ZERO, c64::ZERO)], block }
    }

    pub(crate) fn request(&self) -> Request<'_> {
        Request::new(&self.system, &self.shifts).with_block(self.block)
    }
}
