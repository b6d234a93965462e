//! The triangular solve of one part, for one vector or for several. It reads a side of the factor once, as one
//! stream: forward from its first byte, backward from its last.
//!
//! Each shift has a sweep of its own. The values are nine tenths of the bytes, so two shifts gain nothing from
//! sharing one reading of the indices.

use bytemuck::Pod;

use super::layout::{Part, Swap};
use crate::simd::InstructionSet;

pub(super) const CACHE_LINE: usize = 64;

/// The sweeps request the next block of the factor while they read the current one.
const BLOCK: usize = 1 << 16;

/// The address to request on reaching `address`. Consecutive cache lines map in turn to the four
/// quarters of the next block: memory serves four streams about a tenth faster than one.
#[inline(always)]
pub(super) fn ahead<const FORWARD: bool>(address: usize) -> usize {
    let next = if FORWARD { address.wrapping_add(BLOCK) } else { address.wrapping_sub(BLOCK) };
    (next & !(BLOCK - 1)) | (next / CACHE_LINE % 4 * (BLOCK / 4)) | (next % BLOCK / 4)
}

/// What the vectors have in one row, for a factor whose numbers are `T`.
pub(super) trait Entry<T>: Pod + Send + Sync {
    /// Row `i` of the vectors in `b`, times a scale. Each has `size` real parts, and then any imaginary ones.
    fn gather(b: &[f64], size: usize, i: usize, scale: f64) -> Self;

    /// What it has of the real vector with this index in `b`.
    fn component(&self, index: usize) -> f64;

    fn add(&mut self, other: &Self);

    fn sweep<const FORWARD: bool>(sweep: Sweep<'_, T, Self>);
}

pub(super) struct Sweep<'a, T, E> {
    pub(super) instructions: InstructionSet,
    pub(super) part: &'a Part,
    pub(super) values: &'a [T],
    /// Those that are still to come.
    pub(super) swaps: &'a [Swap],
    pub(super) x: &'a mut [E],
}

impl<T, E> Sweep<'_, T, E> {
    /// Before the panel whose first column is at this place of `x`.
    #[inline(always)]
    pub(super) fn swap_rows(&mut self, first: usize) {
        while let [Swap { first_column, rows }, later @ ..] = self.swaps
            && *first_column as usize == self.part.columns.start + first
        {
            self.x.swap(first + rows[0] as usize, first + rows[1] as usize);
            self.swaps = later;
        }
    }

    /// Takes the swaps back after that panel, in the backward sweep of a transposed solve.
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
