//! A force on the free unknowns, stored without most of its zeros.

use faer::MatMut;

use crate::scheme::add_combinations;
use crate::vectors::{as_column, as_column_mut, columns_mut, dot, norm};

enum Rows {
    /// Consecutive rows, starting at this one.
    From(usize),
    /// The listed rows, ascending.
    Listed(Vec<usize>),
}

pub(crate) struct LoadVector {
    rows: Rows,
    values: Vec<f64>,
    norm: f64,
}

impl LoadVector {
    /// Stores a dense vector without its leading and trailing zeros, which makes a point load cheap.
    pub(crate) fn dense(vector: &[f64]) -> Self {
        let first = vector.iter().position(|&value| value != 0.0).unwrap_or(0);
        let end = vector.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        Self { rows: Rows::From(first), values: vector[first..end].to_vec(), norm: norm(vector) }
    }

    /// The vector with these `(row, value)` entries, in any order. Entries in the same row add up.
    pub(crate) fn summed(mut entries: Vec<(usize, f64)>) -> Self {
        entries.sort_by_key(|&(row, _)| row);
        let sum = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|&(_, value)| value).sum::<f64>());
        let (rows, values): (Vec<usize>, Vec<f64>) = entries.chunk_by(|a, b| a.0 == b.0).map(sum).unzip();
        let first = rows.first().copied().unwrap_or(0);
        let has_gaps = rows.last().is_some_and(|last| last - first >= rows.len());
        Self {
            rows: if has_gaps { Rows::Listed(rows) } else { Rows::From(first) },
            norm: norm(&values),
            values,
        }
    }

    /// The vector's Euclidean length.
    pub(super) fn norm(&self) -> f64 {
        self.norm
    }

    pub(super) fn first_row(&self) -> usize {
        match &self.rows {
            Rows::From(first) => *first,
            Rows::Listed(rows) => rows[0],
        }
    }

    /// The vector as a dense slice, if all of its `size` rows are stored.
    pub(crate) fn whole(&self, size: usize) -> Option<&[f64]> {
        (self.values.len() == size).then_some(&self.values)
    }

    /// Adds the vector times a weight to each column of `target`, which holds the rows from `first` on.
    pub(crate) fn add_weighted(&self, weights: &[f64], first: usize, target: MatMut<'_, f64>) {
        let end = first + target.nrows();
        match &self.rows {
            Rows::From(own) => {
                let from = first.max(*own);
                let to = end.min(own + self.values.len());
                if from < to {
                    let vector = as_column(&self.values[from - own..to - own]);
                    add_combinations(vector, target.subrows_mut(from - first, to - from), |k, _| weights[k]);
                }
            }
            Rows::Listed(rows) => {
                let range = rows.partition_point(|&row| row < first)..rows.partition_point(|&row| row < end);
                for (column, weight) in columns_mut(target).zip(weights) {
                    range.clone().for_each(|k| column[rows[k] - first] += weight * self.values[k]);
                }
            }
        }
    }

    pub(crate) fn add_to(&self, factor: f64, target: &mut [f64]) {
        self.add_weighted(&[factor], 0, as_column_mut(target));
    }

    pub(crate) fn dot(&self, other: &[f64]) -> f64 {
        match &self.rows {
            Rows::From(first) => dot(&self.values, &other[*first..]),
            Rows::Listed(rows) => rows.iter().zip(&self.values).map(|(&row, value)| value * other[row]).sum(),
        }
    }

    /// Adds the vector, scaled to this length and with the sign that makes `target` longer, so that sums cannot cancel.
    pub(crate) fn add_aligned(&self, length: f64, target: &mut [f64]) {
        let overlap = self.dot(target);
        if self.norm > 0.0 {
            self.add_to((length / self.norm).copysign(overlap), target);
        }
    }
}
