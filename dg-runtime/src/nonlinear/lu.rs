//! A dense LU with partial pivoting, in memory that is used again.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use crate::vectors::add_scaled;

/// Up to this size plain loops beat faer's blocks, and need no workspace.
const SMALL: usize = 48;

#[derive(Default)]
pub(super) struct Lu {
    /// Column after column.
    entries: Vec<f64>,
    /// The row of the matrix in each row of the factors.
    rows: Vec<usize>,
    permuted: Vec<f64>,
}

impl Lu {
    /// Makes room for a matrix, and returns its columns to be written.
    pub(super) fn columns(&mut self, size: usize) -> impl Iterator<Item = &mut [f64]> {
        self.entries.resize(size * size, 0.0);
        self.rows.clear();
        self.rows.extend(0..size);
        self.entries.chunks_exact_mut(size)
    }

    /// A singular matrix gives solutions that are not finite.
    pub(super) fn factor(&mut self) {
        let size = self.rows.len();
        if size > SMALL {
            let matrix = MatMut::from_column_major_slice_mut(&mut self.entries, size, size);
            let mut scratch =
                MemBuffer::new(lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default()));
            let stack = MemStack::new(&mut scratch);
            lu_in_place(matrix, &mut self.rows, &mut vec![0; size], Par::Seq, stack, Default::default());
            return;
        }
        for k in 0..size {
            let column = &self.entries[k * size..][..size];
            let pivot =
                (k + 1..size).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
            if pivot != k {
                self.rows.swap(k, pivot);
                self.entries.chunks_exact_mut(size).for_each(|column| column.swap(k, pivot));
            }
            let (column, later) = self.entries[k * size..].split_at_mut(size);
            let inverse = column[k].recip();
            column[k + 1..].iter_mut().for_each(|entry| *entry *= inverse);
            for other in later.chunks_exact_mut(size) {
                let factor = -other[k];
                add_scaled(&mut other[k + 1..], factor, &column[k + 1..]);
            }
        }
    }

    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let size = self.rows.len();
        self.permuted.clear();
        self.permuted.extend(self.rows.iter().map(|&row| x[row]));
        let y = &mut self.permuted[..];
        for (k, column) in self.entries.chunks_exact(size).enumerate() {
            let factor = -y[k];
            add_scaled(&mut y[k + 1..], factor, &column[k + 1..]);
        }
        for (k, column) in self.entries.chunks_exact(size).enumerate().rev() {
            x[k] = y[k] / column[k];
            add_scaled(&mut y[..k], -x[k], column);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_and_large_systems_are_solved() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [1, 2, 7, SMALL, SMALL + 1] {
            let mut lu = Lu::default();
            let mut x = vec![0.0; size];
            for (j, column) in lu.columns(size).enumerate() {
                column.iter_mut().for_each(|entry| *entry = random.f64() - 0.5);
                add_scaled(&mut x, j as f64 + 1.0, column);
            }
            lu.factor();
            lu.solve(&mut x);
            assert!(x.iter().zip(1..).all(|(x, j)| (x - f64::from(j)).abs() < 1e-9), "{x:?}");
        }
    }
}
