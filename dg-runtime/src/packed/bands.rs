//! How rows are shared among threads, and passes over vectors that follow that division.
//!
//! Each thread has one *band* of rows, and works through it in *tiles*.

use std::ops::Range;

use super::lanes::{Lanes, run_on_lanes};
use crate::simd::{Instructions, Work};
use crate::threads::join;

/// The rows in a tile. It is a multiple of every block size, and a tile of eight lanes fits the first-level cache.
pub(super) const TILE: usize = 384;

/// The division of the rows into a band for each thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bands {
    size: usize,
    height: usize,
}

impl Bands {
    pub(crate) fn new(size: usize, threads: usize) -> Self {
        Self { size, height: size.div_ceil(threads.max(1)).max(1).next_multiple_of(TILE) }
    }

    pub(super) fn count(self) -> usize {
        self.size.div_ceil(self.height)
    }

    pub(super) fn rows(self, band: usize) -> Range<usize> {
        band * self.height..self.size.min((band + 1) * self.height)
    }

    /// Calls `work` with each band's index and its rows of the vectors, and adds up the results.
    pub(super) fn each<const L: usize, const K: usize, const S: usize>(
        self,
        vectors: [&mut [Lanes<L>]; K],
        work: &(impl Fn(usize, [&mut [Lanes<L>]; K]) -> [Lanes<L>; S] + Sync),
    ) -> [Lanes<L>; S] {
        self.each_of(0..self.count(), vectors, work)
    }

    fn each_of<const L: usize, const K: usize, const S: usize>(
        self,
        bands: Range<usize>,
        mut vectors: [&mut [Lanes<L>]; K],
        work: &(impl Fn(usize, [&mut [Lanes<L>]; K]) -> [Lanes<L>; S] + Sync),
    ) -> [Lanes<L>; S] {
        match bands.len() {
            0 => [Lanes::ZERO; S],
            1 => work(bands.start, vectors),
            count => {
                let middle = bands.start + count / 2;
                let rows = count / 2 * self.height;
                let upper = vectors.each_mut().map(|rest| rest.split_off_mut(..rows).unwrap_or_default());
                let (first, second) = join(
                    true,
                    || self.each_of(bands.start..middle, upper, work),
                    || self.each_of(middle..bands.end, vectors, work),
                );
                added(first, second)
            }
        }
    }
}

#[inline(always)]
pub(super) fn added<const L: usize, const S: usize>(
    mut sums: [Lanes<L>; S],
    terms: [Lanes<L>; S],
) -> [Lanes<L>; S] {
    for k in 0..S {
        sums[k] += terms[k];
    }
    sums
}

struct RowSums<'a, F, const L: usize, const K: usize> {
    first: usize,
    vectors: [&'a mut [Lanes<L>]; K],
    of_row: F,
}

impl<F, const L: usize, const K: usize, const S: usize> Work for RowSums<'_, F, L, K>
where
    F: Fn(usize, &mut [Lanes<L>; K]) -> [Lanes<L>; S],
{
    type Output = [Lanes<L>; S];

    #[inline(always)]
    fn run<I: Instructions>(self, _: I) -> [Lanes<L>; S] {
        let rows = self.vectors[0].len();
        let vectors = self.vectors.map(|vector| &mut vector[..rows]);
        let mut sums = [Lanes::ZERO; S];
        #[expect(clippy::needless_range_loop, reason = "the row indexes each vector, not the array of them")]
        for row in 0..rows {
            let mut entries = [Lanes::ZERO; K];
            for k in 0..K {
                entries[k] = vectors[k][row];
            }
            sums = added(sums, (self.of_row)(self.first + row, &mut entries));
            for k in 0..K {
                vectors[k][row] = entries[k];
            }
        }
        sums
    }
}

/// Calls `of_row` with the index of each row from `first` on and with its entries, which it may change, and adds up the
/// results. The closure gets vector instructions only if it is marked `#[inline(always)]`.
#[inline]
pub(super) fn sum_rows<const L: usize, const K: usize, const S: usize>(
    first: usize,
    vectors: [&mut [Lanes<L>]; K],
    of_row: impl Fn(usize, &mut [Lanes<L>; K]) -> [Lanes<L>; S],
) -> [Lanes<L>; S] {
    run_on_lanes::<L, _>(RowSums { first, vectors, of_row })
}

/// [`sum_rows`] over whole vectors, with a thread for each band.
pub(crate) fn sweep<const L: usize, const K: usize, const S: usize>(
    bands: Bands,
    vectors: [&mut [Lanes<L>]; K],
    of_row: impl Fn(usize, &mut [Lanes<L>; K]) -> [Lanes<L>; S] + Sync,
) -> [Lanes<L>; S] {
    bands.each(vectors, &|band, vectors| {
        // Summing tile by tile keeps the rounding of a long sum small.
        let mut rest = vectors;
        let of_tile = |first: usize| {
            let tile =
                rest.each_mut().map(|rest| rest.split_off_mut(..TILE.min(rest.len())).unwrap_or_default());
            sum_rows(
                first,
                tile,
                #[inline(always)]
                |i, entries| of_row(i, entries),
            )
        };
        bands.rows(band).step_by(TILE).map(of_tile).fold([Lanes::ZERO; S], added)
    })
}
