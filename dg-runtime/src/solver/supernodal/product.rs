//! The dense matrix products of the factorisation, split among threads. faer computes each piece, with the widest
//! instructions that the processor has.
//!
//! A complex product takes four real ones. Forming it from three makes the factorisation no faster.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par, c64};

use crate::solver::scalar::Scalar;
use crate::threads::join;

/// Products with more multiplications than this are shared among threads.
const PARALLEL_MULTIPLICATIONS: usize = 1 << 22;

/// The smallest dimension that is split between threads. Thinner halves would not run at full speed.
const NARROWEST_SHARED: usize = 256;

/// The smallest target of which only the lower triangle is computed. Below it, the extra call costs more than it saves.
const NARROWEST_TRIANGLE: usize = 16;

/// How `-a b^T` is computed: whether it is added to its target or replaces it, and whether threads share the work.
#[derive(Clone, Copy)]
pub(super) struct Product {
    pub(super) accum: Accum,
    pub(super) parallel: bool,
}

impl Product {
    pub(super) fn subtract<T: Scalar>(self, target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
        let (rows, cols) = target.shape();
        if !self.parallel
            || rows * cols * a.ncols() <= PARALLEL_MULTIPLICATIONS
            || rows.max(cols) < NARROWEST_SHARED
        {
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

    /// Puts `-a b^T` into the target on and below its diagonal. Above the diagonal, the target is left undefined.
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
        let shared = self.parallel && rows * cols * a.ncols() > PARALLEL_MULTIPLICATIONS;
        join(shared, || self.subtract_lower(square, beside, b), || self.subtract(below, under, b));
    }

    /// Puts `-a b^T` into the lower triangle of a square target.
    fn subtract_lower<T: Scalar>(self, target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
        use BlockStructure::{Rectangular, TriangularLower};
        let size = target.nrows();
        if !self.parallel
            || size * size * a.ncols() <= 2 * PARALLEL_MULTIPLICATIONS
            || size < NARROWEST_SHARED
        {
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
