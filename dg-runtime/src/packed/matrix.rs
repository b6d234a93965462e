//! A sparse matrix in the fewest bytes: square blocks with one index each, and one triangle if it is symmetric.
//!
//! A thread writes only to its own band of rows. So a symmetric matrix keeps one triangle of each band's own square,
//! and all blocks that couple the band to others. Rows are taken in order and the upper triangle is kept, so a tile's
//! result is final as soon as its rows are done.

use std::ops::Range;

use rayon::prelude::*;

use super::bands::{Bands, TILE, added, sum_rows};
use super::kernel::{Product, Rows};
use super::lanes::{Lanes, Scale, run_on_lanes};
use crate::sparse::SparseMatrix;

/// The sizes of blocks: the unknowns of a node in a scalar, a plane and a solid model. A shell's six are four blocks.
const BLOCK_SIZES: [usize; 3] = [1, 2, 3];

/// About this many rows are read to choose the size of the blocks.
const SAMPLE: usize = 256;

/// Mirrored entries that differ by no more than this share of their rows' largest are stored once. Summing the
/// elements in another order leaves a few roundings, and a product rounds by as much.
const MIRRORED: f64 = 16.0 * f64::EPSILON;

/// A weighted sum of square matrices of one size.
type Sum<'a> = &'a [(&'a SparseMatrix, f64)];

/// Rows of blocks, tile after tile.
#[derive(Default)]
struct Blocks {
    lengths: Vec<u32>,
    columns: Vec<u32>,
    /// The first, second and third rows of the blocks.
    values: [Vec<f64>; 3],
    /// The number of blocks up to the end of each tile.
    tile_ends: Vec<usize>,
}

/// The blocks in one band of rows.
struct Band {
    /// The upper triangle of the band's own square, with its diagonal blocks halved. Columns count from the band's start.
    mirrored: Blocks,
    others: Blocks,
}

enum Form {
    Zero,
    Diagonal(Vec<f64>),
    Blocked { block: usize, bands: Vec<Band> },
}

pub(crate) struct PackedMatrix(Form);

/// The number of blocks of this size in about [`SAMPLE`] rows, over the number of entries in those.
fn blocks_for_an_entry(matrix: &SparseMatrix, block: usize) -> f64 {
    let [mut blocks, mut entries] = [0, 0];
    // The same rows serve every size.
    let group = BLOCK_SIZES.iter().product::<usize>();
    for start in (0..matrix.rows()).step_by(group * (1 + matrix.rows() / SAMPLE)) {
        for first in (start..matrix.rows().min(start + group)).step_by(block) {
            let rows = (first..first + block).flat_map(|i| matrix.row_slices(i).0);
            let mut columns: Vec<u32> = rows.map(|j| j / block as u32).collect();
            entries += columns.len();
            columns.sort_unstable();
            columns.dedup();
            blocks += columns.len();
        }
    }
    blocks as f64 / entries.max(1) as f64
}

/// About the bytes for each entry of a matrix, in blocks of this size.
fn bytes_for_an_entry(matrix: &SparseMatrix, block: usize) -> f64 {
    (size_of::<u32>() + block * block * size_of::<f64>()) as f64 * blocks_for_an_entry(matrix, block)
}

/// The size of blocks in which a sum's fullest matrix takes the fewest bytes.
fn best_block(sum: Sum<'_>) -> usize {
    let Some((fullest, _)) = sum.iter().max_by_key(|(matrix, _)| matrix.nonzeros()) else { return 1 };
    let fitting = BLOCK_SIZES.into_iter().filter(|&block| fullest.rows().is_multiple_of(block));
    let all = fitting.map(|block| (block, bytes_for_an_entry(fullest, block)));
    all.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(block, _)| block)
}

fn is_mirrored(sum: Sum<'_>) -> bool {
    sum.iter().all(|(matrix, _)| matrix.asymmetry() <= MIRRORED)
}

impl Blocks {
    /// The blocks in some `rows`. The row of blocks that starts at row `first` has the entries in the ranges `taken(first)`
    /// of columns, which count from `origin`.
    fn new<const B: usize>(
        sum: Sum<'_>,
        rows: Range<usize>,
        origin: usize,
        taken: impl Fn(usize) -> [Range<usize>; 2],
    ) -> Self {
        let entries = |term: usize, row: usize| {
            let (columns, values) = sum[term].0.row_slices(row);
            let place = |column: usize| match (columns.first(), columns.last()) {
                (Some(&first), _) if column <= first as usize => 0,
                (_, Some(&last)) if column > last as usize => columns.len(),
                _ => columns.partition_point(|&j| (j as usize) < column),
            };
            taken(row / B * B)
                .map(|range| place(range.start)..place(range.end))
                .map(|own| (&columns[own.clone()], &values[own]))
        };
        let block_of = |column: u32| (column - origin as u32) / B as u32;

        // Sets `merged` to the columns of the blocks in the row of blocks that starts at row `first`.
        let merge_columns = |first: usize, merged: &mut Vec<u32>| {
            merged.clear();
            for (term, (matrix, _)) in sum.iter().enumerate() {
                let is_new =
                    |&row: &usize| row == first || matrix.row_slices(row).0 != matrix.row_slices(first).0;
                for row in (first..first + B).filter(is_new) {
                    for (columns, _) in entries(term, row) {
                        merged.extend(columns.iter().map(|&j| block_of(j)));
                    }
                    merged.dedup();
                }
            }
            merged.sort_unstable();
            merged.dedup();
        };
        // Writes one row of the sum into `target`, which holds that row of the blocks in `block_columns`.
        let write_row = |row: usize, block_columns: &[u32], target: &mut [f64]| {
            for (term, (_, weight)) in sum.iter().enumerate() {
                let mut block = 0;
                for (&j, value) in
                    entries(term, row).into_iter().flat_map(|(columns, values)| columns.iter().zip(values))
                {
                    while block_columns[block] < block_of(j) {
                        block += 1;
                    }
                    // The first term only writes, since reading a fresh page would fault it in twice.
                    let entry = &mut target[B * block + j as usize % B];
                    if term == 0 { *entry = weight * value } else { *entry += weight * value }
                }
            }
        };

        let mut blocks = Self::default();
        let mut merged = Vec::new();
        for tile in rows.clone().step_by(TILE) {
            for first in (tile..rows.end.min(tile + TILE)).step_by(B) {
                merge_columns(first, &mut merged);
                blocks.lengths.push(merged.len() as u32);
                blocks.columns.extend(&merged);
            }
            blocks.tile_ends.push(blocks.columns.len());
        }

        // Each array is filled on its own. That leaves its pages consecutive in memory, where they are read much faster.
        for (offset, target) in
            blocks.values[..B].iter_mut().enumerate().filter(|_| !blocks.columns.is_empty())
        {
            // The kernel reads past the end of the last block.
            *target = vec![0.0; B * (blocks.columns.len() + 1)];
            let mut start = 0;
            for (first, &length) in
                rows.clone().step_by(B).zip(&blocks.lengths).filter(|(_, length)| **length > 0)
            {
                write_row(first + offset, &blocks.columns[start..], &mut target[B * start..]);
                start += length as usize;
            }
        }
        blocks
    }

    /// Halves the blocks on the diagonal, each of which is the first of its row if it exists.
    fn halve_diagonal<const B: usize>(&mut self) {
        let mut start = 0;
        for (row, &length) in (0..).zip(&self.lengths) {
            if length > 0 && self.columns[start] == row {
                let entries = self.values[..B].iter_mut().flat_map(|values| &mut values[B * start..][..B]);
                entries.for_each(|value| *value /= 2.0);
            }
            start += length as usize;
        }
    }

    fn add_tile<const B: usize, const L: usize, const MIRRORED: bool>(
        &self,
        tile: usize,
        scale: Scale<L>,
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
    ) {
        let end_of = |tile: usize| self.tile_ends.get(tile).copied().unwrap_or(0);
        let blocks = tile.checked_sub(1).map_or(0, end_of)..end_of(tile);
        if blocks.is_empty() {
            return;
        }
        let first = tile * TILE / B;
        let rows = Rows {
            lengths: &self.lengths[first..self.lengths.len().min(first + TILE / B)],
            values: std::array::from_fn(|row| &self.values[row][B * blocks.start..]),
            columns: &self.columns[blocks],
        };
        run_on_lanes::<L, _>(Product::<B, L, MIRRORED> { rows, scale, first, x, y });
    }

    fn bytes(&self) -> usize {
        let of_rows = if self.columns.is_empty() { 0 } else { size_of_val(&self.lengths[..]) };
        of_rows
            + size_of_val(&self.columns[..])
            + self.values.iter().map(|values| size_of_val(&values[..])).sum::<usize>()
    }
}

impl Band {
    fn new<const B: usize>(sum: Sum<'_>, rows: Range<usize>, is_mirrored: bool) -> Self {
        let size = sum[0].0.cols();
        let square = if is_mirrored { rows.clone() } else { 0..0 };
        let mut mirrored = Blocks::new::<B>(sum, rows.clone(), rows.start, |first| {
            [first.min(square.end)..square.end, 0..0]
        });
        mirrored.halve_diagonal::<B>();
        let has_others = square.len() < size;
        let outside = |_| [0..square.start, square.end..size];
        let others = if has_others { Blocks::new::<B>(sum, rows, 0, outside) } else { Blocks::default() };
        Self { mirrored, others }
    }

    /// Adds the product of one tile's rows. `y` has the band's rows, which start at `first`.
    fn add_tile<const B: usize, const L: usize>(
        &self,
        [first, tile]: [usize; 2],
        scale: Scale<L>,
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
    ) {
        self.mirrored.add_tile::<B, L, true>(tile, scale, &x[first..], y);
        self.others.add_tile::<B, L, false>(tile, scale, x, y);
    }
}

impl PackedMatrix {
    /// Packs a square matrix. With several bands, this runs on the current rayon pool.
    pub(crate) fn new(matrix: &SparseMatrix, bands: Bands) -> Self {
        if matrix.nonzeros() == 0 {
            return Self(Form::Zero);
        }
        if matrix.is_diagonal() {
            return Self::from_diagonal(matrix.diagonal());
        }
        Self::from_sum(&[(matrix, 1.0)], bands)
    }

    /// Packs a sum of matrices, in the blocks that suit the one with the most entries.
    pub(super) fn from_sum(sum: Sum<'_>, bands: Bands) -> Self {
        if sum.is_empty() {
            return Self(Form::Zero);
        }
        let block = best_block(sum);
        let is_mirrored = is_mirrored(sum);
        let pack = |band: usize| match block {
            1 => Band::new::<1>(sum, bands.rows(band), is_mirrored),
            2 => Band::new::<2>(sum, bands.rows(band), is_mirrored),
            _ => Band::new::<3>(sum, bands.rows(band), is_mirrored),
        };
        let bands = match bands.count() {
            1 => vec![pack(0)],
            count => (0..count).into_par_iter().map(pack).collect(),
        };
        Self(Form::Blocked { block, bands })
    }

    pub(crate) fn from_diagonal(diagonal: Vec<f64>) -> Self {
        Self(Form::Diagonal(diagonal))
    }

    /// About the [`bytes`](Self::bytes) of a sum once it is packed for one thread, if its terms share no block.
    pub(super) fn expected_bytes(sum: Sum<'_>) -> usize {
        let share = if is_mirrored(sum) { 0.5 } else { 1.0 };
        let block = best_block(sum);
        let of_term = |(matrix, _): &(&SparseMatrix, f64)| {
            let entries = matrix.nonzeros() + matrix.rows().min(matrix.nonzeros());
            (share * bytes_for_an_entry(matrix, block) * entries as f64) as usize
        };
        sum.iter().map(of_term).sum()
    }

    /// The entries, if the matrix is diagonal.
    pub(crate) fn diagonal(&self) -> Option<&[f64]> {
        if let Form::Diagonal(diagonal) = &self.0 { Some(diagonal) } else { None }
    }

    /// The bytes that a product reads.
    pub(crate) fn bytes(&self) -> usize {
        match &self.0 {
            Form::Zero => 0,
            Form::Diagonal(diagonal) => size_of_val(&diagonal[..]),
            Form::Blocked { bands, .. } => {
                bands.iter().map(|band| band.mirrored.bytes() + band.others.bytes()).sum()
            }
        }
    }

    /// Adds the product of one tile's rows. `y` has the rows of the tile's band, which start at `first`.
    fn add_tile<const L: usize>(
        &self,
        [band, first, tile]: [usize; 3],
        scale: Scale<L>,
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
    ) {
        match &self.0 {
            Form::Zero => {}
            Form::Diagonal(diagonal) => {
                let rows = tile * TILE..y.len().min((tile + 1) * TILE);
                sum_rows(
                    first + rows.start,
                    [&mut y[rows]],
                    #[inline(always)]
                    |i, [y]| {
                        *y += scale * x[i] * diagonal[i];
                        []
                    },
                );
            }
            Form::Blocked { block: 1, bands } => bands[band].add_tile::<1, L>([first, tile], scale, x, y),
            Form::Blocked { block: 2, bands } => bands[band].add_tile::<2, L>([first, tile], scale, x, y),
            Form::Blocked { bands, .. } => bands[band].add_tile::<3, L>([first, tile], scale, x, y),
        }
    }
}

/// Adds to `y` the product of each matrix with `x`, times its scale. While a row of `y` is final and still in the cache,
/// `then` is called with it, as in [`sum_rows`]. Returns the sums of what that returns.
pub(crate) fn add_products<const L: usize, const S: usize>(
    bands: Bands,
    terms: &[(&PackedMatrix, Scale<L>)],
    x: &[Lanes<L>],
    y: &mut [Lanes<L>],
    then: impl Fn(usize, &mut [Lanes<L>; 1]) -> [Lanes<L>; S] + Sync,
) -> [Lanes<L>; S] {
    bands.each([y], &|band, [y]| {
        let first = bands.rows(band).start;
        let mut sums = [Lanes::ZERO; S];
        for tile in 0..y.len().div_ceil(TILE) {
            for (matrix, scale) in terms.iter().filter(|(_, scale)| !scale.is_zero()) {
                matrix.add_tile([band, first, tile], *scale, x, y);
            }
            let rows = tile * TILE..y.len().min((tile + 1) * TILE);
            sums = added(
                sums,
                sum_rows(
                    first + rows.start,
                    [&mut y[rows]],
                    #[inline(always)]
                    |i, entries| then(i, entries),
                ),
            );
        }
        sums
    })
}
