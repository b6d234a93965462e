//! A *sweep* is the forward or backward substitution in one part of the tree, for one right-hand side or for several. A
//! sweep reads a triangle of the factor once, as one stream: forward from its first byte, backward from its last.
//!
//! Each shifted matrix is swept separately. The values are nine tenths of the bytes read, so sweeping two together to
//! share the indices would gain nothing.

use bytemuck::Pod;

use super::layout::{Part, Swap};
use crate::simd::InstructionSet;

pub(super) const CACHE_LINE: usize = 64;

/// The distance of prefetching in bytes: a sweep requests the factor's next block while it reads the current one.
const BLOCK: usize = 1 << 16;

/// The address to prefetch on reaching `address`. Consecutive cache lines map in turn to the four quarters of the next
/// block: memory serves four streams about a tenth faster than one.
#[inline(always)]
pub(super) fn ahead<const FORWARD: bool>(address: usize) -> usize {
    let next = if FORWARD { address.wrapping_add(BLOCK) } else { address.wrapping_sub(BLOCK) };
    (next & !(BLOCK - 1)) | (next / CACHE_LINE % 4 * (BLOCK / 4)) | (next % BLOCK / 4)
}

/// One row of the right-hand sides that a sweep solves together, for a factor whose numbers are `T`.
pub(super) trait Entry<T>: Pod + Send + Sync {
    /// Row `i` of the vectors in `b`, times a scale. Each has `size` real parts, and then any imaginary ones.
    fn gather(b: &[f64], size: usize, i: usize, scale: f64) -> Self;

    /// This row's value in column `index` of the right-hand sides, where a complex right-hand side counts as two
    /// columns: its real part, then its imaginary part.
    fn component(&self, index: usize) -> f64;

    fn add(&mut self, other: &Self);

    fn sweep<const FORWARD: bool>(sweep: Sweep<'_, T, Self>);
}

/// The operands of substitution in one part of the elimination tree: its `values` in `L` or `U^T`, and work vector `x`.
pub(super) struct Sweep<'a, T, E> {
    pub(super) instructions: InstructionSet,
    pub(super) part: &'a Part,
    pub(super) values: &'a [T],
    /// The row swaps that the sweep has not yet applied.
    pub(super) swaps: &'a [Swap],
    pub(super) x: &'a mut [E],
}

impl<T, E> Sweep<'_, T, E> {
    /// Applies the row swaps that precede the panel whose first column is at position `first` of `x`.
    #[inline(always)]
    pub(super) fn swap_rows(&mut self, first: usize) {
        while let [Swap { first_column, rows }, later @ ..] = self.swaps
            && *first_column as usize == self.part.columns.start + first
        {
            self.x.swap(first + rows[0] as usize, first + rows[1] as usize);
            self.swaps = later;
        }
    }

    /// Undoes the row swaps of the panel at position `first` of `x`. The backward sweep of a transposed solve does so
    /// after the panel.
    #[inline(always)]
    pub(super) fn unswap_rows(&mut self, first: usize) {
        while let [earlier @ .., Swap { first_column, rows }] = self.swaps
            && *first_column as usize == self.part.columns.start + first
        {
            self.x.swap(first + rows[0] as usize, first + rows[1] as usize);
            self.swaps = earlier;
        }
    }
}
