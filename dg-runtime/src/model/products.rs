//! Products with `m M + d D + a A`. If the matrices are distributed, every process gets the whole result.

use std::num::NonZero;
use std::ops::{Add, Mul};

use faer::{MatMut, MatRef, c64};

use super::operator::Weights;
use super::system::System;
use crate::error::{Result, check_length};
use crate::sparse::SparseMatrix;
use crate::threads::{for_rows, join};
use crate::vectors::{StateRef, add_scaled, as_column, as_column_mut, column, columns_mut, dot};

pub(crate) const MASS: Weights = Weights::MASS;
pub(crate) const DAMPING: Weights = Weights::DAMPING;
pub(crate) const STIFFNESS: Weights = Weights::STIFFNESS;

/// A thread needs about this many matrix entries of its own to repay the time that waking it takes.
const ENTRIES_FOR_A_THREAD: usize = 40_000;

impl System {
    /// The number of threads worth using for this system, and at most `asked`; 0 asks for one for each core.
    pub fn worthwhile_threads(&self, asked: usize) -> usize {
        let worthwhile = (self.nonzeros() / ENTRIES_FOR_A_THREAD).max(1);
        match asked {
            0 if worthwhile > 1 => {
                std::thread::available_parallelism().map_or(1, NonZero::get).min(worthwhile)
            }
            threads => threads.clamp(1, worthwhile),
        }
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.counts.iter().sum()
    }

    /// This process's part of the mass, the damping matrix and the stiffness.
    pub(crate) fn stored(&self) -> [&SparseMatrix; 3] {
        [&self.mass, &self.damping, &self.stiffness]
    }

    /// The stored entries as `(row, column, matrix, value)`. `matrix` is 0, 1 or 2 for mass, damping or stiffness.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, usize, f64)> + Clone + '_ {
        let matrices = self.stored().into_iter().enumerate();
        matrices.flat_map(|(k, matrix)| matrix.entries().map(move |(i, j, value)| (i, j, k, value)))
    }

    /// Whether both systems point to the same matrices in memory. Equal copies do not count.
    pub(crate) fn shares_matrices(&self, other: &Self) -> bool {
        self.stored().into_iter().zip(other.stored()).all(|(a, b)| std::ptr::eq(a, b))
    }

    /// Whether both are clones of one system. Equal copies do not count.
    pub fn is_same(&self, other: &Self) -> bool {
        self.shares_matrices(other) && self.rayleigh == other.rayleigh
    }

    /// The weights of the [mass](Self::mass), the [damping matrix](Self::damping) and the [stiffness](Self::stiffness)
    /// in a sum of `M`, `D` and `A`. Rayleigh damping goes to the mass and the stiffness.
    pub fn stored_weights<T>(&self, weights: Weights<T>) -> [T; 3]
    where
        T: Copy + Add<Output = T> + Mul<f64, Output = T>,
    {
        let [a, b] = self.rayleigh;
        [weights.mass + weights.damping * a, weights.damping, weights.stiffness + weights.damping * b]
    }

    /// The sum of `M`, `D` and `A` that is one stored matrix alone: 0, 1 or 2 for the mass, damping matrix or stiffness.
    ///
    /// # Panics
    /// If `matrix` is above 2.
    pub fn weights_of_stored(&self, matrix: usize) -> Weights {
        let [a, b] = self.rayleigh;
        [MASS, Weights { mass: -a, damping: 1.0, stiffness: -b }, STIFFNESS][matrix]
    }

    /// Whether a product can be taken row by row from the stored matrices.
    pub(crate) fn multiplies_by_rows(&self) -> bool {
        !self.is_distributed() && self.user_operator.is_none()
    }

    /// The stored matrices that contribute to a weighted sum, each with its weight.
    pub(crate) fn parts(&self, weights: Weights) -> impl Iterator<Item = (&SparseMatrix, f64)> {
        let weighted = self.stored().into_iter().zip(self.stored_weights(weights));
        weighted.filter(|&(matrix, weight)| weight != 0.0 && matrix.nonzeros() > 0)
    }

    /// Whether the weighted sum of `M`, `D` and `A` has any entry, so that a product with it can be nonzero.
    pub(crate) fn acts(&self, weights: Weights) -> bool {
        let mut weighted = self.counts.into_iter().zip(self.stored_weights(weights));
        weighted.any(|(count, weight)| weight != 0.0 && count > 0)
    }

    /// The entries of this process's part of the weighted sum. Repeated ones add up.
    pub(crate) fn weighted_entries(&self, weights: Weights) -> impl Iterator<Item = (usize, usize, f64)> {
        let parts = self.parts(weights);
        parts.flat_map(|(matrix, weight)| matrix.entries().map(move |(i, j, value)| (i, j, weight * value)))
    }

    /// The diagonal of a weighted sum of the matrices. Its `D` includes the Rayleigh damping.
    pub fn diagonal(&self, weights: Weights) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.size()];
        for (matrix, weight) in self.parts(weights) {
            add_scaled(&mut diagonal, weight, &matrix.diagonal());
        }
        self.sum_over_processes(&mut diagonal);
        diagonal
    }

    /// Adds to `target` the sum over all processes of what `add_local` adds to a vector.
    fn accumulate(&self, target: &mut [f64], add_local: impl FnOnce(&mut [f64])) {
        if !self.is_distributed() {
            return add_local(target);
        }
        let mut change = vec![0.0; target.len()];
        add_local(&mut change);
        self.sum_over_processes(&mut change);
        add_scaled(target, 1.0, &change);
    }

    /// Adds the product with each column of `x` to that column of `y`.
    pub(crate) fn add_products(
        &self,
        threads: usize,
        weights: Weights,
        x: MatRef<'_, f64>,
        y: MatMut<'_, f64>,
    ) {
        for (index, y) in columns_mut(y).enumerate() {
            let x = column(x, index);
            if let Some(user) = &self.user_operator {
                let [mass, damping, stiffness] = self.stored_weights(weights);
                user.add_product(Weights { mass, damping, stiffness }, x, y);
                continue;
            }
            self.accumulate(y, |y| {
                for_rows(threads, as_column_mut(y), &|first, piece| {
                    for y in columns_mut(piece) {
                        self.parts(weights)
                            .for_each(|(matrix, weight)| matrix.add_product(weight, x, first, y));
                    }
                });
            });
        }
    }

    pub(crate) fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
        self.add_products(1, weights, as_column(x), as_column_mut(y));
    }

    /// The product of a weighted sum of the matrices with `x`. Its `D` includes the Rayleigh damping.
    pub fn product(&self, weights: Weights, x: &[f64]) -> Result<Vec<f64>> {
        check_length("vector", x.len(), self.size())?;
        Ok(self.times(weights, x))
    }

    /// The [`product`](Self::product) with a vector that is known to have the system's size.
    pub(crate) fn times(&self, weights: Weights, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.add_product(weights, x, &mut y);
        y
    }

    /// Subtracts a complex-weighted sum times `x` from `b`. In both vectors the real parts precede any imaginary parts.
    pub(crate) fn subtract_complex_product(&self, weights: Weights<c64>, x: &[f64], b: &mut [f64]) {
        let (x_re, x_im) = x.split_at(self.size());
        if self.user_operator.is_some() {
            let (real, imaginary) = (weights.map(|weight| weight.re), weights.map(|weight| weight.im));
            let (b_re, b_im) = b.split_at_mut(self.size());
            self.add_product(real * -1.0, x_re, b_re);
            if !b_im.is_empty() {
                self.add_product(imaginary, x_im, b_re);
                self.add_product(real * -1.0, x_im, b_im);
                self.add_product(imaginary * -1.0, x_re, b_im);
            }
            return;
        }
        self.accumulate(b, |b| {
            let (b_re, b_im) = b.split_at_mut(self.size());
            for (matrix, weight) in self.stored().into_iter().zip(self.stored_weights(weights)) {
                if b_im.is_empty() {
                    matrix.add_product(-weight.re, x_re, 0, b_re);
                } else if matrix.nonzeros() > 0 {
                    for (i, (re, im)) in b_re.iter_mut().zip(&mut *b_im).enumerate() {
                        let [of_re, of_im] = matrix.row_times(i, [x_re, x_im]);
                        let product = weight * c64::new(of_re, of_im);
                        *re -= product.re;
                        *im -= product.im;
                    }
                }
            }
        });
    }

    /// Writes `g = -h (D v + A u)` and `p = -h^2 A v` into the first columns of `forces`.
    pub(crate) fn write_forces(&self, h: f64, state: StateRef<'_>, forces: MatMut<'_, f64>) {
        let mut vectors = columns_mut(forces);
        let (g, p) = vectors.next().zip(vectors.next()).expect("forces start with g and p");
        g.fill(0.0);
        p.fill(0.0);
        self.add_product(DAMPING * -h, state.velocity, g);
        self.add_product(STIFFNESS * -h, state.displacement, g);
        self.add_product(STIFFNESS * (-h * h), state.velocity, p);
    }

    /// Writes the rows from `first` on of `g = -h (D v + A u)` and `p = -h^2 A v`, in one pass over the stiffness.
    pub(crate) fn write_rows_of_forces(
        &self,
        h: f64,
        state: StateRef<'_>,
        first: usize,
        forces: MatMut<'_, f64>,
    ) {
        let mut vectors = columns_mut(forces);
        let (g, p) = vectors.next().zip(vectors.next()).expect("forces start with g and p");
        let [a, b] = self.rayleigh;
        for (i, (g, p)) in (first..).zip(g.iter_mut().zip(p)) {
            let [au, av] = self.stiffness.row_times(i, [state.displacement, state.velocity]);
            *g = -h * (au + b * av);
            *p = -h * h * av;
        }
        self.mass.add_product(-h * a, state.velocity, first, g);
        self.damping.add_product(-h, state.velocity, first, g);
    }

    /// `x^T (m M + d D + a A) x`.
    pub(crate) fn form(&self, weights: Weights, x: &[f64]) -> f64 {
        self.forms(weights, [x])[0]
    }

    /// The quadratic form `x^T (m M + d D + a A) x` of several vectors, in one pass over the matrices.
    fn forms<const K: usize>(&self, weights: Weights, vectors: [&[f64]; K]) -> [f64; K] {
        if self.user_operator.is_some() {
            return vectors.map(|x| dot(x, &self.times(weights, x)));
        }
        let mut sums = [0.0; K];
        for (matrix, weight) in self.parts(weights) {
            for i in 0..self.size() {
                let products = matrix.row_times(i, vectors);
                for k in 0..K {
                    sums[k] += weight * vectors[k][i] * products[k];
                }
            }
        }
        self.sum_over_processes(&mut sums);
        sums
    }

    /// `(u^T A u + v^T M v) / 2` of several states.
    pub(crate) fn energies<const K: usize>(&self, states: [StateRef<'_>; K]) -> [f64; K] {
        let strain = self.forms(STIFFNESS, states.map(|state| state.displacement));
        let kinetic = self.forms(MASS, states.map(|state| state.velocity));
        std::array::from_fn(|k| (strain[k] + kinetic[k]) / 2.0)
    }

    /// `sqrt(|u^T A u| + |v^T M v|)`.
    pub(crate) fn energy_norm(&self, threads: usize, state: StateRef<'_>) -> f64 {
        let strain = || self.form(STIFFNESS, state.displacement);
        let kinetic = || self.form(MASS, state.velocity);
        let (strain, kinetic) = join(threads > 1 && self.has_all_entries(), strain, kinetic);
        (strain.abs() + kinetic.abs()).sqrt()
    }
}
