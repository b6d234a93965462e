//! The sparse matrix that a system is made of, and its products.

use std::sync::OnceLock;

use crate::error::{Result, check_length};
use crate::vectors::positive_median;

/// A diagonal entry within this share of a typical one counts as zero: it can be the rounding of entries a million
/// times as large.
const NEGLIGIBLE: f64 = 1e6 * f64::EPSILON;

/// A real sparse matrix. Indices count from 0, repeated entries add up, and a symmetric matrix
/// holds both triangles.
///
/// Besides the constructors, `try_from` takes faer's sparse matrices and nalgebra's dense ones.
///
/// ```
/// use dg_runtime::SparseMatrix;
///
/// let a = SparseMatrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 0, -1.0)])?;
/// assert_eq!(a, SparseMatrix::from_csr(2, 2, &[0, 1, 2], &[0, 0], &[2.0, -1.0])?);
/// assert_eq!(a, SparseMatrix::try_from(&dg_runtime::nalgebra::Matrix2::new(2.0, 0.0, -1.0, 0.0))?);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseMatrix {
    pub(super) cols: usize,
    /// Compressed rows, with ascending columns and no zeros.
    pub(super) starts: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
    /// The cached [asymmetry](Self::asymmetry), which the diagnostics, the error bound and the solvers all ask for.
    pub(super) asymmetry: OnceLock<f64>,
    /// The cached diagonal. Finding it reads as much memory as a product does.
    diagonal: OnceLock<Vec<f64>>,
}

impl PartialEq for SparseMatrix {
    fn eq(&self, other: &Self) -> bool {
        (self.cols, &self.starts, &self.columns, &self.values)
            == (other.cols, &other.starts, &other.columns, &other.values)
    }
}

impl SparseMatrix {
    pub(super) fn from_parts(cols: usize, starts: Vec<usize>, columns: Vec<u32>, values: Vec<f64>) -> Self {
        Self { cols, starts, columns, values, asymmetry: OnceLock::new(), diagonal: OnceLock::new() }
    }

    pub(crate) fn zero(size: usize) -> Self {
        Self::from_parts(size, vec![0; size + 1], Vec::new(), Vec::new())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of entries that are not zero.
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// The nonzero entries as `(row, column, value)`, row after row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// The product with a vector.
    pub fn multiply(&self, x: &[f64]) -> Result<Vec<f64>> {
        check_length("multiplied vector", x.len(), self.cols)?;
        Ok((0..self.rows()).map(|i| self.row_times(i, [x])[0]).collect())
    }

    /// Whether all entries are on the diagonal.
    pub fn is_diagonal(&self) -> bool {
        let is_on_diagonal = |i: usize| self.row_slices(i).0.iter().all(|&j| j as usize == i);
        self.nonzeros() == 0 || (self.nonzeros() <= self.rows() && (0..self.rows()).all(is_on_diagonal))
    }

    pub(crate) fn empty_rows(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.rows()).filter(|&i| self.starts[i] == self.starts[i + 1])
    }

    /// The entry `(i, i)` of each row `i`.
    pub fn diagonal(&self) -> Vec<f64> {
        let find = || (0..self.rows()).map(|i| self.entry(i, i)).collect();
        if self.nonzeros() <= self.rows() { find() } else { self.diagonal.get_or_init(find).clone() }
    }

    /// The first row whose diagonal entry is negative beyond rounding, measured against the median diagonal entry. The
    /// largest entry would be a poor scale, since it may be a penalty spring.
    pub(crate) fn negative_diagonal(&self) -> Option<usize> {
        let diagonal = self.diagonal();
        let typical = positive_median(&diagonal).unwrap_or(0.0);
        diagonal.iter().position(|&entry| entry < -NEGLIGIBLE * typical)
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        let (columns, values) = self.row_slices(i);
        columns.binary_search(&(j as u32)).map_or(0.0, |k| values[k])
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.values[..])
    }

    /// Adds `weight` times the product with `x` to `y`, which holds the rows from `first` on.
    pub(crate) fn add_product(&self, weight: f64, x: &[f64], first: usize, y: &mut [f64]) {
        if weight != 0.0 && self.nonzeros() > 0 {
            for (i, y) in (first..).zip(y) {
                *y += weight * self.row_times(i, [x])[0];
            }
        }
    }

    /// The ascending columns of the nonzero entries in row `i`, and their values.
    ///
    /// # Panics
    /// If the matrix has no such row.
    #[inline(always)]
    pub fn row_slices(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    /// The entries of [`row_slices`](Self::row_slices), as `(column, value)`.
    #[inline(always)]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.row_slices(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// The columns that any of three matrices has in row `i`, ascending, each with its value in all three.
    pub fn merged_row(matrices: [&Self; 3], i: usize) -> impl Iterator<Item = (usize, [f64; 3])> {
        let mut rows = matrices.map(|matrix| matrix.row(i).peekable());
        std::iter::from_fn(move || {
            let j = rows.iter_mut().filter_map(|row| Some(row.peek()?.0)).min()?;
            let entries = rows.each_mut().map(|row| row.next_if(|entry| entry.0 == j));
            Some((j, entries.map(|entry| entry.map_or(0.0, |entry| entry.1))))
        })
    }

    /// Row `i` times several vectors, in one pass over the row.
    #[inline(always)]
    pub(crate) fn row_times<const K: usize>(&self, i: usize, vectors: [&[f64]; K]) -> [f64; K] {
        let mut sums = [0.0; K];
        for (j, value) in self.row(i) {
            for (sum, vector) in sums.iter_mut().zip(vectors) {
                *sum += value * vector[j];
            }
        }
        sums
    }
}
