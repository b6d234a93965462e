//! The ways to build a sparse matrix.

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use nalgebra::{Dim, Matrix, RawStorage};
use rayon::prelude::*;

use super::matrix::SparseMatrix;
use crate::error::{Error, Result};

/// Indices are stored in 32 bits, and handed to libraries that take them signed.
const MAX_SIZE: usize = i32::MAX as usize;

/// From this many entries on, several threads fill a matrix, each a band of rows. Every thread reads all the entries,
/// so more than `MAX_BANDS` threads gain nothing.
const ENTRIES_FOR_BANDS: usize = 100_000;
const MAX_BANDS: usize = 4;

/// A row, a column and a value.
type Entry = (u32, u32, f64);

fn invalid(reason: String) -> Error {
    Error::InvalidMatrix { reason }
}

fn check_size(rows: usize, cols: usize) -> Result<()> {
    if rows.max(cols) <= MAX_SIZE {
        return Ok(());
    }
    Err(invalid(format!("{rows} x {cols} is above the limit of {MAX_SIZE} rows and columns")))
}

#[inline]
fn check_entry([rows, cols]: [usize; 2], index: usize, i: usize, j: usize) -> Result<()> {
    if i < rows && j < cols {
        return Ok(());
    }
    Err(invalid(format!(
        "entry {index} has the indices ({i}, {j}), which count from 0, in a matrix of {rows} x {cols}"
    )))
}

/// Visits each entry and, unless `mirror` is 0, its image across the diagonal. As an iterator, this takes twice the
/// instructions.
fn for_each_mirrored(entries: impl Iterator<Item = Entry>, mirror: f64, mut visit: impl FnMut(Entry)) {
    for (i, j, value) in entries {
        visit((i, j, value));
        if mirror != 0.0 && i != j {
            visit((j, i, mirror * value));
        }
    }
}

impl SparseMatrix {
    /// From `(row, column, value)` in any order.
    pub fn from_triplets(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let narrow = |(index, (i, j, value))| {
            check_entry([rows, cols], index, i, j).map(|()| (i as u32, j as u32, value))
        };
        let entries = entries.into_iter().enumerate().map(narrow).collect::<Result<Vec<_>>>()?;
        check_size(rows, cols)?;
        // Use one thread. Integrators call this too, and in a forked process rayon's global threads no longer exist.
        Ok(Self::from_valid_entries([rows, cols], entries.iter().copied()))
    }

    /// From several lists of `(row, column, value)`, such as the threads of a parser leave. A large matrix is assembled
    /// on the current rayon pool. Unless `mirror` is 0, each entry off the diagonal is also stored at its transposed
    /// position, times `mirror`: 1 gives a symmetric matrix, and -1 a skew one.
    pub fn from_runs([rows, cols]: [usize; 2], runs: &[&[(u32, u32, f64)]], mirror: f64) -> Result<Self> {
        check_size(rows, cols)?;
        let entries = runs.iter().copied().flatten().copied();
        // The indices are checked while the rows are counted, which spares a pass over the memory.
        let mut counts = vec![0_usize; rows + 2];
        let mut outside = None;
        for_each_mirrored(entries.clone(), mirror, |(i, j, _)| match (i as usize, j as usize) {
            (i, j) if i < rows && j < cols => counts[i + 2] += 1,
            indices => outside = Some(indices),
        });
        match outside {
            Some(indices) => {
                Err(invalid(format!("the indices {indices:?} are outside a matrix of {rows} x {cols}")))
            }
            None => Ok(Self::from_counted_entries([rows, cols], counts, entries, mirror, true)),
        }
    }

    /// Assembles entries whose indices are in range, on this thread.
    fn from_valid_entries(shape: [usize; 2], entries: impl Iterator<Item = Entry> + Clone + Sync) -> Self {
        let mut counts = vec![0_usize; shape[0] + 2];
        entries.clone().for_each(|(i, _, _)| counts[i as usize + 2] += 1);
        Self::from_counted_entries(shape, counts, entries, 0.0, false)
    }

    /// Sorts entries into rows by a counting sort. On entry, `starts[i + 2]` is the number of entries in row `i`. Each
    /// thread fills a band of rows.
    fn from_counted_entries(
        [rows, cols]: [usize; 2],
        mut starts: Vec<usize>,
        entries: impl Iterator<Item = Entry> + Clone + Sync,
        mirror: f64,
        may_use_threads: bool,
    ) -> Self {
        for i in 0..rows {
            starts[i + 2] += starts[i + 1];
        }
        let total = starts.pop().unwrap_or_default();
        let mut columns = vec![0_u32; total];
        let mut values = vec![0.0; total];
        let is_shared = may_use_threads && total >= ENTRIES_FOR_BANDS;
        let count = if is_shared { rayon::current_num_threads().min(MAX_BANDS) } else { 1 };
        let height = rows.div_ceil(count).max(1);
        let ends: Vec<usize> = starts[1..].iter().step_by(height).skip(1).copied().chain([total]).collect();
        let mut later_columns = &mut columns[..];
        let mut later_values = &mut values[..];
        let mut bands = Vec::new();
        // `next` has the next free position of each row. Filling a row moves that to the start of the row after it.
        for (band, (next, end)) in starts[1..].chunks_mut(height).zip(ends).enumerate() {
            let offset = next[0];
            let (columns, values);
            (columns, later_columns) = later_columns.split_at_mut(end - offset);
            (values, later_values) = later_values.split_at_mut(end - offset);
            bands.push(move |(i, j, value): Entry| {
                if let Some(next) = next.get_mut((i as usize).wrapping_sub(band * height)) {
                    columns[*next - offset] = j;
                    values[*next - offset] = value;
                    *next += 1;
                }
            });
        }
        if count > 1 {
            bands.into_par_iter().for_each(|insert| for_each_mirrored(entries.clone(), mirror, insert));
        } else {
            bands.into_iter().for_each(|insert| for_each_mirrored(entries.clone(), mirror, insert));
        }
        Self::from_parts(cols, starts, columns, values).canonicalised()
    }

    /// A square matrix from the `(column, value)` of each row, best ascending. It needs no temporary list of the
    /// entries.
    pub fn from_rows<I: Iterator<Item = (usize, f64)>>(
        size: usize,
        mut row: impl FnMut(usize) -> I,
    ) -> Result<Self> {
        check_size(size, size)?;
        let mut matrix = Self::from_parts(size, vec![0], Vec::new(), Vec::new());
        for i in 0..size {
            for (j, value) in row(i).filter(|&(_, value)| value != 0.0) {
                check_entry([size; 2], matrix.columns.len(), i, j)?;
                matrix.columns.push(j as u32);
                matrix.values.push(value);
            }
            matrix.starts.push(matrix.columns.len());
        }
        Ok(matrix.canonicalised())
    }

    /// Sorts each row, sums repeated entries in the order given, and drops zeros.
    fn canonicalised(mut self) -> Self {
        let mut row: Vec<(u32, f64)> = Vec::new();
        let mut from = 0;
        let mut kept = 0;
        for i in 0..self.rows() {
            let to = self.starts[i + 1];
            let is_sorted = self.columns[from..to].is_sorted_by(|a, b| a < b);
            if is_sorted && !self.values[from..to].contains(&0.0) {
                if kept < from {
                    self.columns.copy_within(from..to, kept);
                    self.values.copy_within(from..to, kept);
                }
                kept += to - from;
            } else {
                row.clear();
                row.extend(self.columns[from..to].iter().copied().zip(self.values[from..to].iter().copied()));
                row.sort_by_key(|entry| entry.0);
                for same in row.chunk_by(|a, b| a.0 == b.0) {
                    let value: f64 = same.iter().map(|entry| entry.1).sum();
                    if value != 0.0 {
                        self.columns[kept] = same[0].0;
                        self.values[kept] = value;
                        kept += 1;
                    }
                }
            }
            from = to;
            self.starts[i + 1] = kept;
        }
        self.columns.truncate(kept);
        self.values.truncate(kept);
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();
        self
    }

    /// From compressed rows: row `i` has the entries `starts[i]..starts[i + 1]`.
    pub fn from_csr<I: Copy + TryInto<usize>>(
        rows: usize,
        cols: usize,
        starts: &[I],
        columns: &[I],
        values: &[f64],
    ) -> Result<Self> {
        let entries = compressed(rows, starts, columns, values)?;
        check_size(rows, cols)?;
        let index = |&index: &I| index.try_into().unwrap_or(usize::MAX);
        if columns.iter().any(|column| index(column) >= cols) {
            // The error of `from_triplets` names the entry that is out of range.
            return Self::from_triplets(rows, cols, entries);
        }
        let starts = starts.iter().map(index).collect();
        let columns = columns.iter().map(|column| index(column) as u32).collect();
        Ok(Self::from_parts(cols, starts, columns, values.to_vec()).canonicalised())
    }

    /// From compressed columns: column `j` has the entries `starts[j]..starts[j + 1]`.
    pub fn from_csc<I: Copy + TryInto<usize>>(
        rows: usize,
        cols: usize,
        starts: &[I],
        row_indices: &[I],
        values: &[f64],
    ) -> Result<Self> {
        Self::from_triplets(
            rows,
            cols,
            compressed(cols, starts, row_indices, values)?.map(|(j, i, x)| (i, j, x)),
        )
    }

    /// A diagonal matrix, such as a lumped mass.
    pub fn from_diagonal(diagonal: &[f64]) -> Result<Self> {
        Self::from_triplets(
            diagonal.len(),
            diagonal.len(),
            diagonal.iter().enumerate().map(|(i, &x)| (i, i, x)),
        )
    }

    /// The symmetric part `(X + X^T) / 2` of a square matrix.
    pub fn symmetric_part(&self) -> Result<Self> {
        let halves = self.entries().flat_map(|(i, j, value)| [(i, j, value / 2.0), (j, i, value / 2.0)]);
        Self::from_triplets(self.rows(), self.cols(), halves)
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        self.transpose_of(|_, _| true)
    }

    /// The transpose of the matrix that has only the entries `(i, j)` for which `is_taken(i, j)`.
    pub(crate) fn transpose_of(&self, is_taken: impl Fn(usize, usize) -> bool + Sync) -> Self {
        let taken = self.entries().filter(|&(i, j, _)| is_taken(i, j));
        Self::from_valid_entries(
            [self.cols, self.rows()],
            taken.map(|(i, j, value)| (j as u32, i as u32, value)),
        )
    }
}

/// The entries of a compressed form, as `(outer index, inner index, value)`.
fn compressed<'a, I: Copy + TryInto<usize>>(
    outer: usize,
    starts: &'a [I],
    indices: &'a [I],
    values: &'a [f64],
) -> Result<impl Iterator<Item = (usize, usize, f64)> + 'a> {
    let index = |array: &[I], k: usize| array[k].try_into().unwrap_or(usize::MAX);
    if starts.len().checked_sub(1) != Some(outer) {
        return Err(invalid(format!(
            "{} starts were given, but there must be one more than {outer}",
            starts.len()
        )));
    }
    if indices.len() != values.len() {
        return Err(invalid(format!("{} indices were given for {} values", indices.len(), values.len())));
    }
    if index(starts, 0) != 0 || index(starts, outer) != values.len() {
        return Err(invalid(format!("the starts must run from 0 to {}, the number of values", values.len())));
    }
    if let Some(k) = (0..outer).find(|&k| index(starts, k) > index(starts, k + 1)) {
        return Err(invalid(format!("start {k} is negative or above start {}", k + 1)));
    }
    if let Some(k) = (0..indices.len()).find(|&k| indices[k].try_into().is_err()) {
        return Err(invalid(format!("entry {k} has a negative index")));
    }
    Ok((0..outer).flat_map(move |i| {
        (index(starts, i)..index(starts, i + 1)).map(move |k| (i, index(indices, k), values[k]))
    }))
}

impl From<&SparseMatrix> for SparseMatrix {
    fn from(matrix: &SparseMatrix) -> Self {
        matrix.clone()
    }
}

macro_rules! from_faer {
    ($($source:ty),*) => {$(
        impl<I: faer::Index> TryFrom<$source> for SparseMatrix {
            type Error = Error;

            fn try_from(matrix: $source) -> Result<Self> {
                let entries = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
                Self::from_triplets(matrix.nrows(), matrix.ncols(), entries)
            }
        }
    )*};
}

from_faer!(SparseColMatRef<'_, I, f64>, SparseRowMatRef<'_, I, f64>, &SparseColMat<I, f64>, &SparseRowMat<I, f64>);

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> TryFrom<&Matrix<f64, R, C, S>> for SparseMatrix {
    type Error = Error;

    fn try_from(matrix: &Matrix<f64, R, C, S>) -> Result<Self> {
        let (rows, cols) = matrix.shape();
        let entries = (0..cols).flat_map(|j| (0..rows).map(move |i| (i, j, matrix[(i, j)])));
        Self::from_triplets(rows, cols, entries.filter(|entry| entry.2 != 0.0))
    }
}
