//! `M`, `D` and `A` on one pattern, which every shift shares.

use faer::c64;
use faer::sparse::SymbolicSparseColMatRef;

use crate::model::ModelOperator;

/// Compressed columns with ascending rows. Each entry holds its value in all three matrices.
pub(super) struct Pencil {
    starts: Vec<usize>,
    pub(super) rows: Vec<usize>,
    pub(super) values: Vec<[f64; 3]>,
}

impl Pencil {
    pub(super) fn new(operator: &ModelOperator) -> Self {
        let size = operator.size();
        let entries = operator.entries();
        let mut ends = vec![0_usize; size + 1];
        entries.clone().for_each(|(_, j, _, _)| ends[j + 1] += 1);
        for j in 0..size {
            ends[j + 1] += ends[j];
        }
        let mut listed = vec![(0_u32, 0_u32, 0.0); ends[size]];
        entries.for_each(|(i, j, matrix, value)| {
            listed[ends[j]] = (i as u32, matrix as u32, value);
            ends[j] += 1;
        });
        let mut pencil = Self { starts: vec![0], rows: Vec::new(), values: Vec::new() };
        let mut from = 0;
        for &to in &ends[..size] {
            listed[from..to].sort_by_key(|entry| entry.0);
            for same in listed[from..to].chunk_by(|a, b| a.0 == b.0) {
                let mut values = [0.0; 3];
                same.iter().for_each(|&(_, matrix, value)| values[matrix as usize] += value);
                pencil.rows.push(same[0].0 as usize);
                pencil.values.push(values);
            }
            pencil.starts.push(pencil.rows.len());
            from = to;
        }
        pencil
    }

    pub(super) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
    }

    /// Column `j` of the matrices' weighted sum, as `(row, value)`.
    #[inline(always)]
    pub(super) fn column(&self, j: usize, weights: [c64; 3]) -> impl Iterator<Item = (usize, c64)> + '_ {
        let range = self.starts[j]..self.starts[j + 1];
        let sum = move |[m, d, a]: [f64; 3]| weights[0] * m + weights[1] * d + weights[2] * a;
        self.rows[range.clone()].iter().zip(&self.values[range]).map(move |(&i, &values)| (i, sum(values)))
    }
}
