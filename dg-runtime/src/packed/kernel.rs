//! The innermost loop of a packed product: some rows of square blocks times several vectors.

#![expect(clippy::needless_range_loop, reason = "each index serves several arrays, as in the formula")]

use std::ops::Range;

use super::lanes::{Lanes, Scale};
use crate::simd::{Instructions, Work};

/// Consecutive rows of blocks, as compressed rows.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, const B: usize> {
    /// The number of blocks in each row.
    pub(super) lengths: &'a [u32],
    pub(super) columns: &'a [u32],
    /// Each of the blocks' rows in an array of its own, since one core reads several streams faster than one. Each array
    /// goes on for one more block than there are.
    pub(super) values: [&'a [f64]; B],
}

/// Adds `scale` times the product of `rows` with `x` to `y`, from its row of blocks `first` on. The blocks have `B` rows.
/// If they are `MIRRORED`, each also stands for its transpose across the diagonal, and `x` and `y` start at one row.
pub(super) struct Product<'a, const B: usize, const L: usize, const MIRRORED: bool> {
    pub(super) rows: Rows<'a, B>,
    pub(super) scale: Scale<L>,
    pub(super) first: usize,
    pub(super) x: &'a [Lanes<L>],
    pub(super) y: &'a mut [Lanes<L>],
}

/// One row of blocks.
struct Row<'a, const B: usize, const L: usize, const MIRRORED: bool> {
    /// The columns and the values of all blocks, and the range of this row's.
    columns: &'a [u32],
    values: [&'a [[f64; B]]; B],
    blocks: Range<usize>,
    /// The row's own entries of `x`, scaled, which the mirror images multiply.
    own: [Lanes<L>; B],
}

impl<const B: usize, const L: usize, const MIRRORED: bool> Row<'_, B, L, MIRRORED> {
    /// Returns the row times `x`, and adds its mirror images' products to `y`. A register holds one entry of each vector.
    #[inline(always)]
    fn across_vectors<S: Instructions>(
        self,
        simd: S,
        x: &[[Lanes<L>; B]],
        y: &mut [[Lanes<L>; B]],
    ) -> [Lanes<L>; B] {
        let Self { columns, values, .. } = self;
        let mut sums = [Lanes::ZERO; B];
        for k in self.blocks {
            let j = columns[k];
            for column in 0..B {
                let other = x[j as usize][column];
                for row in 0..B {
                    sums[row] = sums[row].plus(simd, Lanes([values[row][k][column]; L]), other);
                }
                if MIRRORED {
                    let mut sum = y[j as usize][column];
                    for row in 0..B {
                        sum = sum.plus(simd, Lanes([values[row][k][column]; L]), self.own[row]);
                    }
                    y[j as usize][column] = sum;
                }
            }
        }
        sums
    }

    /// The same for one vector and blocks of three, where a register holds a block's row and one number that is ignored.
    #[inline(always)]
    fn along_rows<S: Instructions>(
        self,
        simd: S,
        x: &[[Lanes<L>; B]],
        y: &mut [[Lanes<L>; B]],
    ) -> [Lanes<L>; B] {
        let Self { columns, values, .. } = self;
        let mut sums = [Lanes::<4>::ZERO; B];
        for k in self.blocks {
            let j = columns[k];
            let mut other = Lanes::ZERO;
            for column in 0..B {
                other.0[column] = x[j as usize][column].0[0];
            }
            let mut mirrored = Lanes::ZERO;
            for row in 0..B {
                let entries = Lanes(*values[row][k..k + 2].as_flattened().first_chunk().unwrap_or(&[0.0; 4]));
                sums[row] = sums[row].plus(simd, entries, other);
                mirrored = mirrored.plus(simd, entries, Lanes([self.own[row].0[0]; 4]));
            }
            if MIRRORED {
                for column in 0..B {
                    y[j as usize][column].0[0] += mirrored.0[column];
                }
            }
        }
        sums.map(|Lanes([first, second, third, _])| Lanes([first + second + third; L]))
    }
}

impl<const B: usize, const L: usize, const MIRRORED: bool> Work for Product<'_, B, L, MIRRORED> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(self, simd: S) {
        let Rows { lengths, columns, values } = self.rows;
        let values = values.map(|values| &values.as_chunks::<B>().0[..columns.len() + 1]);
        let mut start = 0;
        let y = self.y.as_chunks_mut::<B>().0;
        let x = self.x.as_chunks::<B>().0;
        // With equal lengths, one check of an index serves both vectors.
        let x = if MIRRORED { &x[..y.len()] } else { x };
        for (i, &length) in (self.first..).zip(lengths) {
            if length == 0 {
                continue;
            }
            let blocks = start..columns.len().min(start + length as usize);
            start = blocks.end;
            let mut row = Row::<B, L, MIRRORED> { columns, values, blocks, own: [Lanes::ZERO; B] };
            if MIRRORED {
                for k in 0..B {
                    row.own[k] = self.scale * x[i][k];
                }
            }
            let sums =
                if (B, L) == (3, 1) { row.along_rows(simd, x, y) } else { row.across_vectors(simd, x, y) };
            for k in 0..B {
                y[i][k] += self.scale * sums[k];
            }
        }
    }
}
