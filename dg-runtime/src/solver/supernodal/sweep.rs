//! The triangular solve of one part, for one vector or for several. It reads a side of the factor once, as one
//! stream: forward from its first byte, backward from its last.

use bytemuck::Pod;

use super::layout::{Part, Swap};
use crate::simd::InstructionSet;

/// The sweeps request the next block of the factor while they read the current one.
const BLOCK: usize = 1 << 16;

const CACHE_LINE: usize = 64;

/// What the vectors have in one row, for a factor whose numbers are `T`.
pub(super) trait Entry<T>: Pod + Send + Sync {
    /// Row `i` of the vectors in `b`, times a scale. Each has `size` real parts, and then any imaginary ones.
    fn gather(b: &[f64], size: usize, i: usize, scale: f64) -> Self;

    /// What it has of the real vector with this index in `b`.
    fn double(&self, index: usize) -> f64;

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
        while let [Swap { before, rows }, later @ ..] = self.swaps
            && *before as usize == self.part.columns.start + first
        {
            self.x.swap(first + rows[0] as usize, first + rows[1] as usize);
            self.swaps = later;
        }
    }
}

/// The address to request on reaching `address`. Consecutive cache lines map in turn to the four
/// quarters of the next block: memory serves four streams about a tenth faster than one.
#[inline(always)]
fn ahead<const FORWARD: bool>(address: usize) -> usize {
    let next = if FORWARD { address.wrapping_add(BLOCK) } else { address.wrapping_sub(BLOCK) };
    (next & !(BLOCK - 1)) | (next / CACHE_LINE % 4 * (BLOCK / 4)) | (next % BLOCK / 4)
}

/// Gives `request` an address to prefetch for each cache line of the values that a sweep has reached.
#[inline(always)]
pub(super) fn prefetch<T, const FORWARD: bool>(values: &[T], request: impl Fn(*const f64)) {
    for line in 0..size_of_val(values).div_ceil(CACHE_LINE) {
        request(
            values.as_ptr().cast::<f64>().wrapping_byte_add(CACHE_LINE * line).map_addr(ahead::<FORWARD>),
        );
    }
}
