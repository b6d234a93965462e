//! The baseline: faer's sparse LU on the paper's coupled slab matrix.

use dg_runtime::faer::MatMut;
use dg_runtime::faer::linalg::solvers::Solve;
use dg_runtime::faer::sparse::linalg::solvers::Lu;
use dg_runtime::faer::sparse::{SparseColMat, Triplet};
use dg_runtime::solver::{Factors, Request, Solver};
use dg_runtime::{Error, Result};

pub(crate) struct FaerLu;

struct Factored(Lu<usize, f64>);

impl Solver for FaerLu {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let size = request.system().size();
        let entries = request.entries(request.shifts()[0]);
        let entries: Vec<_> = entries.map(|(i, j, value)| Triplet::new(i, j, value.re)).collect();
        let matrix = SparseColMat::try_new_from_triplets(size, size, &entries)
            .map_err(|error| Error::Solver(error.into()))?;
        drop(entries);
        Ok(Box::new(Factored(matrix.sp_lu().map_err(|error| Error::Solver(error.into()))?)))
    }
}

impl Factors for Factored {
    fn solve(&mut self, _: usize, x: &mut [f64]) -> Result<()> {
        let size = x.len();
        self.0.solve_in_place(MatMut::from_column_major_slice_mut(x, size, 1));
        Ok(())
    }
}
