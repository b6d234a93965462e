//! The dense work on one supernode: `L D L^T` of its columns, and the update of the rows below.
//! Nothing is conjugated, and there is no pivoting: a zero pivot leaves numbers that are not finite.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ext::ComplexFieldExt;
use faer::{Accum, MatMut, MatRef, Par, c64};
use pulp::{Arch, Simd, WithSimd};

use crate::solver::scalar::Scalar;
use crate::threads::join;

/// Below this many columns, loops beat the set-up of a matrix product.
const UNBLOCKED: usize = 4;

/// Products with more multiplications than this are shared among threads.
const SHARED: usize = 1 << 22;

/// Halves of a smaller block would be too thin for a product to run at full speed.
const NARROWEST_SHARED: usize = 256;

/// In a smaller triangle, skipping the upper half saves less than the second call costs.
const NARROWEST_TRIANGLE: usize = 16;

/// The columns of a supernode, each with `height` rows.
pub(super) struct Front<'a, T> {
    pub(super) height: usize,
    /// The matrix; afterwards `L`, with the inverse pivots on its diagonal.
    pub(super) lower: &'a mut [T],
    /// Receives `L D`.
    pub(super) scaled: &'a mut [T],
    pub(super) parallel: bool,
}

impl<T: Scalar> Front<'_, T> {
    pub(super) fn eliminate(&mut self) {
        self.factor(0, self.lower.len() / self.height);
    }

    /// Subtracts the columns' product from a strip of the update, which has the front's last `rows` rows.
    pub(super) fn update(&self, strip: &mut [T], rows: usize) {
        let width = self.lower.len() / self.height;
        let cols = strip.len() / rows;
        let last =
            |all| MatRef::from_column_major_slice(all, self.height, width).subrows(self.height - rows, rows);
        let target = MatMut::from_column_major_slice_mut(strip, rows, cols);
        subtract_trapezoid(target, last(self.lower), last(self.scaled).subrows(0, cols), self.parallel);
    }

    fn factor(&mut self, from: usize, to: usize) {
        if to - from <= UNBLOCKED {
            return Arch::new().dispatch(Unblocked(self, from, to));
        }
        let height = self.height;
        let middle = from + ((to - from) / 2).next_multiple_of(UNBLOCKED);
        self.factor(from, middle);
        let (done, rest) = self.lower.split_at_mut(middle * height);
        let lower = MatRef::from_column_major_slice(done, height, middle).get(middle.., from..);
        let scaled = MatRef::from_column_major_slice(&self.scaled[..middle * height], height, middle)
            .get(middle..to, from..);
        let target =
            MatMut::from_column_major_slice_mut(&mut rest[..(to - middle) * height], height, to - middle)
                .get_mut(middle.., ..);
        subtract_trapezoid(target, lower, scaled, self.parallel);
        self.factor(middle, to);
    }

    #[inline(always)]
    fn factor_unblocked(&mut self, from: usize, to: usize) {
        let height = self.height;
        for j in from..to {
            let (done, rest) = self.lower.split_at_mut(j * height);
            let column = &mut rest[j..height];
            for k in from..j {
                let factor = self.scaled[k * height + j];
                for (x, &l) in column.iter_mut().zip(&done[k * height + j..]) {
                    *x -= l * factor;
                }
            }
            let inverse = column[0].recip();
            for (x, copy) in column.iter_mut().zip(&mut self.scaled[j * height + j..]) {
                (*copy, *x) = (*x, *x * inverse);
            }
            column[0] = inverse;
        }
    }
}

/// Has the compiler vectorise those loops for each instruction set.
struct Unblocked<'a, 'b, T>(&'a mut Front<'b, T>, usize, usize);

impl<T: Scalar> WithSimd for Unblocked<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.factor_unblocked(self.1, self.2);
    }
}

/// `target -= a b^T`.
fn subtract<T: Scalar>(target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, parallel: bool) {
    let (rows, cols) = target.shape();
    if !parallel || rows * cols * a.ncols() <= SHARED || rows.max(cols) < NARROWEST_SHARED {
        matmul(target, Accum::Add, a, b.transpose(), T::narrow(-c64::ONE), Par::Seq);
    } else if rows >= cols {
        let (top, bottom) = target.split_at_row_mut(rows / 2);
        let (a_top, a_bottom) = a.split_at_row(rows / 2);
        join(true, || subtract(top, a_top, b, true), || subtract(bottom, a_bottom, b, true));
    } else {
        let (left, right) = target.split_at_col_mut(cols / 2);
        let (b_top, b_bottom) = b.split_at_row(cols / 2);
        join(true, || subtract(left, a, b_top, true), || subtract(right, a, b_bottom, true));
    }
}

/// The same on and below the diagonal; above it, the target is left undefined.
fn subtract_trapezoid<T: Scalar>(target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, parallel: bool) {
    let (rows, cols) = target.shape();
    if cols < NARROWEST_TRIANGLE {
        return subtract(target, a, b, parallel);
    }
    let (square, below) = target.split_at_row_mut(cols);
    let (beside, under) = a.split_at_row(cols);
    let shared = parallel && rows * cols * a.ncols() > SHARED;
    join(shared, || subtract_lower(square, beside, b, parallel), || subtract(below, under, b, parallel));
}

/// The same for the lower triangle of a square.
fn subtract_lower<T: Scalar>(mut target: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>, parallel: bool) {
    use BlockStructure::{Rectangular, TriangularLower};
    let size = target.nrows();
    if !parallel || size * size * a.ncols() <= 2 * SHARED || size < NARROWEST_SHARED {
        let minus = T::narrow(-c64::ONE);
        return triangular::matmul(
            target.rb_mut(),
            TriangularLower,
            Accum::Add,
            a.rb(),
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
            || subtract_lower(top, a_top, b_top, true),
            || subtract_lower(bottom, a_bottom, b_bottom, true),
        )
    };
    join(true, triangles, || subtract(corner, a_bottom, b_top, true));
}
