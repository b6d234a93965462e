//! Saddle points: unknowns whose diagonal entry is no pivot, such as multipliers and the pressures of mixed elements.
//!
//! Such a *weak* unknown is eliminated after all the others that it is coupled to. Each leading block of the matrix is
//! then `[K B'; B -C]` with whole rows of `B`, which is regular if `K` is definite and the constraints are independent.

use faer::c64;

use super::graph::{Graph, inverse};
use crate::model::{Operator, Weights};
use crate::sparse::SparseMatrix;

/// A pivot is weak if it would add this many times their size to its neighbours' diagonal, and so lose three digits.
const GROWTH: f64 = 1e3;

/// Of a row without mass, in the slab matrix of a typical step. Every step must get the same order.
struct Judge<'a> {
    weighted: [(&'a SparseMatrix, f64); 3],
    mass: &'a [f64],
    diagonal: Vec<f64>,
}

impl<'a> Judge<'a> {
    fn new(operator: &'a Operator, mass: &'a [f64]) -> Self {
        let h = c64::from(operator.balanced_step().unwrap_or(1.0));
        let weights = operator.stored_weights(Weights { mass: c64::ONE, damping: h, stiffness: h * h });
        let weighted = std::array::from_fn(|k| (operator.stored()[k], weights[k].norm()));
        let mut judge = Self { weighted, mass, diagonal: Vec::new() };
        judge.diagonal = (0..mass.len()).map(|i| judge.entry(i, i)).collect();
        judge
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.weighted.iter().map(|(matrix, weight)| weight * matrix.entry(i, j).abs()).sum()
    }

    fn is_weak(&self, i: usize) -> bool {
        let dwarfs = |j: usize, entry: f64| {
            let diagonals = self.diagonal[i] * self.diagonal[j];
            // No entry of a definite matrix passes the second test, which spares looking up its mirror image.
            self.mass[j] != 0.0 && entry * entry > diagonals && entry * self.entry(j, i) > GROWTH * diagonals
        };
        let any_dwarfs = |&(matrix, weight): &(&SparseMatrix, f64)| {
            matrix.row(i).any(|(j, value)| dwarfs(j, weight * value.abs()))
        };
        self.diagonal[i] == 0.0 || self.weighted.iter().any(any_dwarfs)
    }
}

/// Whether each unknown is weak. Those of a `block` are so only together, since they can pivot among themselves.
pub(super) fn weak_unknowns(operator: &Operator, block: usize) -> Vec<bool> {
    let [mass, ..] = operator.stored().map(SparseMatrix::diagonal);
    let mut is_weak: Vec<bool> = mass.iter().map(|&mass| mass == 0.0).collect();
    if is_weak.contains(&true) {
        let judge = Judge::new(operator, &mass);
        is_weak.iter_mut().enumerate().for_each(|(i, is_weak)| *is_weak = *is_weak && judge.is_weak(i));
        for own in is_weak.chunks_mut(block) {
            own.fill(!own.contains(&false));
        }
    }
    is_weak
}

/// Moves each weak node behind its neighbours that are not weak. One that has none, such as the multiplier of a mean
/// pressure, goes behind the weak ones that have.
pub(super) fn postpone(graph: &Graph, is_weak: &[bool], order: &mut [usize]) {
    if !is_weak.contains(&true) {
        return;
    }
    let is_weak = |node: usize| is_weak[graph.unknowns(node).start];
    let neighbours = |node: usize| graph.of(node).iter().map(|&other| other as usize);
    let rank =
        |node: usize| u8::from(is_weak(node)) + u8::from(is_weak(node) && neighbours(node).all(is_weak));
    let ranks: Vec<u8> = (0..graph.size()).map(rank).collect();
    let mut places = inverse(order);
    for rank in [1, 2] {
        for node in (0..graph.size()).filter(|&node| ranks[node] == rank) {
            let earlier = neighbours(node).filter(|&other| ranks[other] < rank);
            places[node] = earlier.map(|other| places[other]).fold(places[node], usize::max);
        }
    }
    order.sort_by_key(|&node| (places[node], ranks[node]));
}
