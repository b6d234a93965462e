//! Dense factorisation of a front: the columns of one supernode.
//!
//! Complex matrices are transposed, never conjugated. A zero pivot leaves infinities or NaN, which the test solve
//! finds.

use std::ops::Range;

use faer::traits::ext::ComplexFieldExt;
use faer::{Accum, MatMut, MatRef};

use super::layout::Swap;
use super::product::Product;
use crate::simd::{InstructionSet, Instructions, Work};
use crate::solver::scalar::Scalar;

/// Below this many columns, loops beat the set-up of a matrix product.
const UNBLOCKED: usize = 4;

/// A diagonal entry stays the pivot if it is at least this fraction of the largest candidate. Swaps slow every solve.
const THRESHOLD: f64 = 0.1;

/// Entries of the factor below this are flushed to zero. Where the mass dominates they decay until they underflow, and
/// denormal numbers are slow on many processors. The scaled matrix has entries of about 1, and no product of two
/// entries above this is denormal.
const NEGLIGIBLE: f64 = 1e-100;

/// The columns of a supernode, each with `height` rows.
pub(super) struct Front<'a, T> {
    pub(super) height: usize,
    /// The matrix on and below the diagonal; afterwards `L`, with the inverse pivots on its diagonal.
    pub(super) lower: &'a mut [T],
    /// Receives `(D U)^T`. For an LU it starts as the matrix's transposed upper triangle, with the true diagonal.
    pub(super) upper: &'a mut [T],
    pub(super) parallel: bool,
    pub(super) instructions: InstructionSet,
}

#[inline(always)]
fn flushed<T: Scalar>(x: T) -> T {
    x.map_parts(|part| if part.abs() < NEGLIGIBLE { 0.0 } else { part })
}

#[inline(always)]
fn subtract_multiple<T: Scalar>(target: &mut [T], factor: T, column: &[T]) {
    for (x, &entry) in target.iter_mut().zip(column) {
        *x -= entry * factor;
    }
}

/// The column at which a range is split for recursion; `None` if the range is short enough for the unblocked loops.
fn middle(&Range { start, end }: &Range<usize>) -> Option<usize> {
    (end - start > UNBLOCKED).then(|| start + ((end - start) / 2).next_multiple_of(UNBLOCKED))
}

impl<T: Scalar> Front<'_, T> {
    pub(super) fn width(&self) -> usize {
        self.lower.len() / self.height
    }

    /// `L` and `(D U)^T`.
    pub(super) fn sides(&self) -> [MatRef<'_, T>; 2] {
        [&*self.lower, &*self.upper]
            .map(|side| MatRef::from_column_major_slice(side, self.height, self.width()))
    }

    fn sides_mut(&mut self) -> [MatMut<'_, T>; 2] {
        let (height, width) = (self.height, self.width());
        [&mut *self.lower, &mut *self.upper]
            .map(|side| MatMut::from_column_major_slice_mut(side, height, width))
    }

    fn product(&self) -> Product {
        Product { accum: Accum::Add, parallel: self.parallel }
    }

    /// Factors a range of columns as `L D L^T`, recursively and without pivoting.
    pub(super) fn factor_symmetric(&mut self, columns: Range<usize>) {
        let Some(middle) = middle(&columns) else {
            return self.instructions.run(Loops(Unblocked::Symmetric, self, columns));
        };
        let Range { start, end } = columns;
        self.factor_symmetric(start..middle);
        let product = self.product();
        let [lower, upper] = self.sides_mut();
        let (done, target) = lower.get_mut(middle.., start..end).split_at_col_mut(middle - start);
        product.subtract_trapezoid(target, done.as_ref(), upper.as_ref().get(middle..end, start..middle));
        self.factor_symmetric(middle..end);
    }

    /// Factors the front as `L D U`, with row swaps within its diagonal block. `swaps` gets them, as rows of the front.
    pub(super) fn factor_with_pivoting(&mut self, swaps: &mut Vec<Swap>) {
        let (height, width) = (self.height, self.width());
        // The whole diagonal block is kept in `lower` until its pivots are chosen.
        for j in 0..width {
            (0..=j).for_each(|i| self.lower[j * height + i] = self.upper[i * height + j]);
        }
        self.pivot(0..width, swaps);
        self.solve_upper(width..height, 0..width);
    }

    fn pivot(&mut self, columns: Range<usize>, swaps: &mut Vec<Swap>) {
        let Some(middle) = middle(&columns) else {
            return self.instructions.run(Loops(Unblocked::Pivoted(swaps), self, columns));
        };
        let Range { start, end } = columns;
        self.pivot(start..middle, swaps);
        let [lower, upper] = self.sides_mut();
        upper
            .get_mut(middle..end, start..middle)
            .copy_from(lower.get(start..middle, middle..end).transpose());
        self.solve_upper(middle..end, start..middle);
        let product = self.product();
        let [lower, upper] = self.sides_mut();
        let (done, target) = lower.get_mut(middle.., start..end).split_at_col_mut(middle - start);
        product.subtract(target, done.as_ref(), upper.as_ref().get(middle..end, start..middle));
        self.pivot(middle..end, swaps);
    }

    /// Multiplies a block of `upper` from the right by `L^-T`, where `L` is the factor's diagonal block in `columns`.
    fn solve_upper(&mut self, rows: Range<usize>, columns: Range<usize>) {
        let Some(middle) = middle(&columns) else {
            return self.instructions.run(Loops(Unblocked::Upper(rows), self, columns));
        };
        let Range { start, end } = columns;
        self.solve_upper(rows.clone(), start..middle);
        let product = self.product();
        let [lower, upper] = self.sides_mut();
        let (done, target) = upper.get_mut(rows.clone(), start..end).split_at_col_mut(middle - start);
        product.subtract(target, done.as_ref(), lower.as_ref().get(middle..end, start..middle));
        self.solve_upper(rows, middle..end);
    }

    #[inline(always)]
    fn factor_few_symmetric(&mut self, columns: Range<usize>) {
        let height = self.height;
        for j in columns.clone() {
            let (done, rest) = self.lower.split_at_mut(j * height);
            let column = &mut rest[j..height];
            for k in columns.start..j {
                subtract_multiple(column, self.upper[k * height + j], &done[k * height + j..]);
            }
            let inverse = column[0].recip();
            for (x, copy) in column.iter_mut().zip(&mut self.upper[j * height + j..]) {
                *copy = flushed(*x);
                *x = flushed(*copy * inverse);
            }
            column[0] = inverse;
        }
    }

    #[inline(always)]
    fn pivot_few(&mut self, columns: Range<usize>, swaps: &mut Vec<Swap>) {
        let height = self.height;
        for j in columns.clone() {
            if let Some(row) = self.better_pivot(j) {
                self.swap_rows(j, row);
                swaps.push(Swap { first_column: 0, rows: [j as u32, row as u32] });
            }
            let (column, later) = self.lower[j * height..].split_at_mut(height);
            let inverse = column[j].recip();
            column[j] = inverse;
            for x in &mut column[j + 1..] {
                *x = flushed(flushed(*x) * inverse);
            }
            for (k, target) in (j + 1..columns.end).zip(later.chunks_exact_mut(height)) {
                let entry = flushed(target[j]);
                self.upper[j * height + k] = entry;
                subtract_multiple(&mut target[j + 1..], entry, &column[j + 1..]);
            }
        }
    }

    fn better_pivot(&self, j: usize) -> Option<usize> {
        let sizes = self.lower[j * self.height..][j..self.width()].iter().map(|x| x.abs1());
        let (best, largest) = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (self.lower[j * self.height + j].abs1() < THRESHOLD * largest).then_some(j + best)
    }

    #[cold]
    fn swap_rows(&mut self, first: usize, second: usize) {
        let (height, width) = (self.height, self.width());
        self.lower.chunks_exact_mut(height).for_each(|column| column.swap(first, second));
        (width..height).for_each(|k| self.upper.swap(first * height + k, second * height + k));
    }

    #[inline(always)]
    fn solve_few_upper(&mut self, rows: Range<usize>, columns: Range<usize>) {
        let height = self.height;
        for j in columns.clone() {
            let (done, rest) = self.upper.split_at_mut(j * height);
            let column = &mut rest[rows.clone()];
            for k in columns.start..j {
                subtract_multiple(column, self.lower[k * height + j], &done[k * height + rows.start..]);
            }
            for x in column {
                *x = flushed(*x);
            }
        }
    }

    /// Turns `(D U)^T` into `U^T`, once no product needs it. Its diagonal gets the inverse pivots, for transposed solves.
    pub(super) fn divide_upper_by_pivots(&mut self) {
        let columns = self.lower.chunks_exact(self.height).zip(self.upper.chunks_exact_mut(self.height));
        for (j, (lower, upper)) in columns.enumerate() {
            let inverse = lower[j];
            upper[j] = inverse;
            upper[j + 1..].iter_mut().for_each(|x| *x = flushed(*x * inverse));
        }
    }
}

/// The kernels for at most [`UNBLOCKED`] columns, which the compiler vectorises for each instruction set.
enum Unblocked<'s> {
    Symmetric,
    Pivoted(&'s mut Vec<Swap>),
    Upper(Range<usize>),
}

/// One unblocked kernel, applied to these columns of a front.
struct Loops<'s, 'f, 'a, T>(Unblocked<'s>, &'f mut Front<'a, T>, Range<usize>);

impl<T: Scalar> Work for Loops<'_, '_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<I: Instructions>(self, _: I) {
        let Self(kernel, front, columns) = self;
        match kernel {
            Unblocked::Symmetric => front.factor_few_symmetric(columns),
            Unblocked::Pivoted(swaps) => front.pivot_few(columns, swaps),
            Unblocked::Upper(rows) => front.solve_few_upper(rows, columns),
        }
    }
}
