//! What an iterative solver is told of a slab: a guess of its increments, and the accuracy that they need.

use dg_exact::tables::{Table, Tables};
use faer::MatMut;
use faer::reborrow::ReborrowMut;
use nalgebra::DMatrix;

use super::output::{Field, Output};
use crate::legendre;
use crate::scheme::combine;
use crate::threads::for_rows;
use crate::vectors::{LEADING, MAX_BLOCKS, column, columns_mut, largest};

/// The rows that are extrapolated at a time, in a buffer on the stack.
const PIECE: usize = 256;

pub(super) struct Extrapolation {
    /// The matrix from a slab's increments to the next slab's, if the velocity stays one polynomial.
    table: Table,
    /// The factor by which the change of basis magnifies relative errors of the increments.
    pub(super) magnification: f64,
}

impl Extrapolation {
    pub(super) fn new(tables: &Tables, output: &Output) -> Option<Self> {
        let blocks = tables.blocks();
        let transform = &tables.transform;
        let velocity = output.series(Field::Velocity);
        let mut next = DMatrix::zeros(blocks, blocks);
        for (degree, series) in legendre::restricted(1.0, 2.0).take(velocity.rows()).enumerate() {
            for (k, weight) in velocity.row(degree)[LEADING..].iter().enumerate() {
                // The scheme's polynomial has the highest coefficient of the continuous one in its own highest.
                series.iter().enumerate().for_each(|(l, term)| next[(l.min(blocks - 1), k)] += weight * term);
                next[(0, k)] -= weight;
            }
        }
        let basis = DMatrix::from_row_slice(blocks, blocks, &transform.vectors.values);
        let table = basis.clone().lu().solve(&next)?;
        // In a slow motion, each increment is its share of `g = -h (D v + A u)`, which is the change of the momentum.
        let term = |k: usize| largest(basis.column(k).as_slice()) * transform.start.row(k)[0].abs();
        let magnification = (0..blocks).map(term).sum::<f64>().max(1.0);
        Some(Self { table: Table::from_fn(blocks, blocks, |i, j| table[(i, j)]), magnification })
    }

    /// Replaces the increments of the slab before by a guess of the next ones.
    pub(super) fn apply(&self, threads: usize, increments: MatMut<'_, f64>) {
        for_rows(threads, increments, &|_, mut increments| {
            let mut buffer = [0.0; PIECE * MAX_BLOCKS];
            for first in (0..increments.nrows()).step_by(PIECE) {
                let rows = PIECE.min(increments.nrows() - first);
                let piece = increments.rb_mut().subrows_mut(first, rows);
                let mut guess = MatMut::from_column_major_slice_mut(
                    &mut buffer[..rows * piece.ncols()],
                    rows,
                    piece.ncols(),
                );
                combine(piece.as_ref(), guess.rb_mut(), |k, j| self.table.row(k)[j]);
                columns_mut(piece)
                    .enumerate()
                    .for_each(|(k, own)| own.copy_from_slice(column(guess.as_ref(), k)));
            }
        });
    }
}
