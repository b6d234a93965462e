//! The products that turn a slab's vectors into outputs. Most are so small that faer takes longer to choose a
//! kernel than to run it.

use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};

use crate::simd::{InstructionSet, Instructions, Work};
use crate::vectors::{column, columns_mut};

/// The most rows for which this file's kernel is used. With more, faer's larger tiles repay the cost of its dispatch.
const FEW_ROWS: usize = 48;

/// Number of columns of a tile, whose sums stay in registers.
const COLUMNS: usize = 5;

/// `target = left right`. The columns of all three are contiguous.
pub(super) fn multiply(target: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    if left.nrows() > FEW_ROWS {
        return matmul(target, Accum::Replace, left, right, 1.0, Par::Seq);
    }
    InstructionSet::widest().run_narrow(Product { target, left, right });
}

struct Product<'a, 'b> {
    target: MatMut<'a, f64>,
    left: MatRef<'b, f64>,
    right: MatRef<'b, f64>,
}

impl Product<'_, '_> {
    /// Fills the rows from `first` on with tiles that are `R` registers high, and returns the first row that is left.
    #[inline(always)]
    fn fill<S: Instructions, const R: usize>(&mut self, simd: S, mut first: usize) -> usize {
        let height = R * S::WIDTH;
        while first + height <= self.left.nrows() {
            for start in (0..self.right.ncols()).step_by(COLUMNS) {
                let sums = self.tile::<S, R>(simd, first, start);
                let width = COLUMNS.min(self.right.ncols() - start);
                for (target, sums) in columns_mut(self.target.rb_mut().subcols_mut(start, width)).zip(&sums) {
                    target[first..][..height].copy_from_slice(bytemuck::cast_slice(sums));
                }
            }
            first += height;
        }
        first
    }

    /// The tile of the product at row `first` and column `start`. Columns past the matrix's edge repeat its last one.
    #[inline(always)]
    fn tile<S: Instructions, const R: usize>(
        &self,
        simd: S,
        first: usize,
        start: usize,
    ) -> [[S::Register; R]; COLUMNS] {
        let depth = self.left.ncols();
        let mut weights: [&[f64]; COLUMNS] = [&[]; COLUMNS];
        for (offset, weights) in weights.iter_mut().enumerate() {
            *weights = &column(self.right, (start + offset).min(self.right.ncols() - 1))[..depth];
        }
        let mut sums = [[simd.splat(0.0); R]; COLUMNS];
        for k in 0..depth {
            let values: &[S::Register] = bytemuck::cast_slice(&column(self.left, k)[first..][..R * S::WIDTH]);
            for (sums, weights) in sums.iter_mut().zip(&weights) {
                let weight = simd.splat(weights[k]);
                for (sum, &value) in sums.iter_mut().zip(values) {
                    *sum = simd.mul_add(value, weight, *sum);
                }
            }
        }
        sums
    }
}

impl Work for Product<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(mut self, simd: S) {
        let first = self.fill::<S, 2>(simd, 0);
        let first = self.fill::<S, 1>(simd, first);
        self.fill::<pulp::Scalar, 1>(pulp::Scalar, first);
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn each_shape_of_whole_numbers_gets_its_exact_product_on_each_instruction_set() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut matrix = |rows, cols| Mat::from_fn(rows, cols, |_, _| f64::from(random.i8(..)));
        for set in InstructionSet::available() {
            for (rows, cols) in (0..20).flat_map(|rows| (1..12).map(move |cols| (rows, cols))) {
                let depth = (rows + cols) % 7;
                let [left, right, mut found] = [matrix(rows, depth), matrix(depth, cols), matrix(rows, cols)];
                set.run_narrow(Product {
                    target: found.as_mut(),
                    left: left.as_ref(),
                    right: right.as_ref(),
                });
                assert_eq!(found, &left * &right);
            }
        }
    }
}
