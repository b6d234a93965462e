//! The dense products of the factorisation, which threads share. They are faer's, which takes the widest
//! instructions that the processor has.
//!
//! A complex product takes four real ones. Forming it from three makes the factorisation no faster.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par, c64};

use crate::solver::scalar::Scalar;
use crate::threads::join;

/// Products with more multiplications than this are shared among threads.
const SHARED: usize = 1 << 22;

/// Halves of a smaller block would be too thin for a product to run at full speed.
const NARROWEST_SHARED: usize = 256;

/// In a smaller triangle, skipping the upper half saves less than the second call costs.
const NARROWEST_TRIANGLE: usize = 16;

/// How `-a b^T` goes into a target.
#[derive(Clone, Copy)]
pub(super) struct Product {
    pub(super) accum: Accum,
    pub(super) parallel: bool,
}

impl Product {
    pub(super) fn subtract<T: Scalar>(self, target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
        let (rows, cols) = target.shape();
        if !self.parallel || rows * cols * a.ncols() <= SHARED || rows.max(cols) < NARROWEST_SHARED {
            matmul(target, self.accum, a, b.transpose(), T::narrow(-c64::ONE), Par::Seq);
        } else if rows >= cols {
            let (top, bottom) = target.split_at_row_mut(rows / 2);
            let (a_top, a_bottom) = a.split_at_row(rows / 2);
            join(true, || self.subtract(top, a_top, b), || self.subtract(bottom, a_bottom, b));
        } else {
            let (left, right) = target.split_at_col_mut(cols / 2);
            let (b_top, b_bottom) = b.split_at_row(cols / 2);
            join(true, || self.subtract(left, a, b_top), || self.subtract(right, a, b_bottom));
        }
    }

    /// The same on and below the diagonal; above it, the target is left undefined.
    pub(super) fn subtract_trapezoid<T: Scalar>(
        self,
        target: MatMut<'_, T>,
        a: MatRef<'_, T>,
        b: MatRef<'_, T>,
    ) {
        let (rows, cols) = target.shape();
        if cols < NARROWEST_TRIANGLE {
            return self.subtract(target, a, b);
        }
        let (square, below) = target.split_at_row_mut(cols);
        let (beside, under) = a.split_at_row(cols);
        let shared = self.parallel && rows * cols * a.ncols() > SHARED;
        join(shared, || self.subtract_lower(square, beside, b), || self.subtract(below, under, b));
    }

    /// The same for the lower triangle of a square.
    fn subtract_lower<T: Scalar>(self, target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
        use BlockStructure::{Rectangular, TriangularLower};
        let size = target.nrows();
        if !self.parallel || size * size * a.ncols() <= 2 * SHARED || size < NARROWEST_SHARED {
            let minus = T::narrow(-c64::ONE);
            return triangular::matmul(
                target,
                TriangularLower,
                self.accum,
                a,
                Rectangular,
                b.transpose(),
                Rectangular,
                minus,
                Par::Seq,
            );
        }
        let (top, _, corner, bottom) = target.split_at_mut(size / 2, size / 2);
        let (a_top, a_bottom) = a.split_at_row(size / 2);
        let (b_top, b_bottom) = b.split_at_row(size / 2);
        let triangles = || {
            join(
                true,
                || self.subtract_lower(top, a_top, b_top),
                || self.subtract_lower(bottom, a_bottom, b_bottom),
            )
        };
        join(true, triangles, || self.subtract(corner, a_bottom, b_top));
    }
}
