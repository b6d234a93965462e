//! Saddle points: unknowns whose diagonal is too small for a pivot, such as multipliers and mixed elements' pressures.
//!
//! Such a *weak* unknown is eliminated after all the others that it is coupled to. Each leading block of the matrix is
//! then `[K B'; B -C]` with whole rows of `B`, which is regular if `K` is definite and the constraints are independent.

use super::graph::{Graph, inverse};
use crate::model::System;
use crate::sparse::SparseMatrix;
use crate::vectors::positive_median;

/// A pivot is weak if eliminating it would grow a neighbour's diagonal entry by this factor, and so lose three digits.
const GROWTH: f64 = 1e3;

/// A *hub*, such as the master node of a rigid spider, is coupled to more than `HUB` multipliers (unknowns too weak to
/// be pivots), and to more than `HUB_RATIO` times as many as another unknown in the same constraint.
const HUB: usize = 64;
const HUB_RATIO: usize = 4;

/// The magnitudes `|M| + h |D| + h^2 |A|` of the entries at a typical step `h`. That step depends on the matrices
/// alone, since all step sizes must share one elimination order.
struct Magnitudes<'a> {
    weighted: [(&'a SparseMatrix, f64); 3],
    mass: &'a [f64],
    diagonal: Vec<f64>,
}

impl<'a> Magnitudes<'a> {
    fn new(system: &'a System, mass: &'a [f64]) -> Self {
        let [.., stiffness] = system.stored();
        let periods: Vec<f64> = mass
            .iter()
            .zip(stiffness.diagonal())
            .map(|(m, a)| (m / a).abs().sqrt())
            .filter(|period| period.is_normal())
            .collect();
        let h = positive_median(&periods).unwrap_or(1.0);
        let weighted = std::array::from_fn(|k| (system.stored()[k], h.powi(k as i32)));
        let mut magnitudes = Self { weighted, mass, diagonal: Vec::new() };
        magnitudes.diagonal = (0..mass.len()).map(|i| magnitudes.entry(i, i)).collect();
        magnitudes
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        self.weighted.iter().map(|(matrix, weight)| weight * matrix.entry(i, j).abs()).sum()
    }

    /// Whether the diagonal entry of a massless row is too weak to be a pivot.
    fn is_weak(&self, i: usize) -> bool {
        let dwarfs = |j: usize, entry: f64| {
            let diagonals = self.diagonal[i] * self.diagonal[j];
            // In a definite matrix `x_ij^2 <= x_ii x_jj`, so this test usually spares looking up `x_ji`.
            let may_dwarf = self.mass[j] != 0.0 && entry * entry > diagonals;
            // The double Lagrange multipliers of one constraint form a singular pair, `[-b b; b -b]`.
            let cancels =
                j != i && self.mass[j] == 0.0 && entry == self.diagonal[i] && entry == self.diagonal[j];
            cancels || (may_dwarf && entry * self.entry(j, i) > GROWTH * diagonals)
        };
        let any_dwarfs = |&(matrix, weight): &(&SparseMatrix, f64)| {
            matrix.row(i).any(|(j, value)| dwarfs(j, weight * value.abs()))
        };
        self.diagonal[i] == 0.0 || self.weighted.iter().any(any_dwarfs)
    }
}

/// For each unknown, whether it is massless with a diagonal too small for a pivot (weak). The unknowns of a `block` are
/// weak only if all are, since they can pivot among themselves.
pub(super) fn weak_unknowns(system: &System, block: usize) -> Vec<bool> {
    let [mass, ..] = system.stored().map(SparseMatrix::diagonal);
    let mut is_weak: Vec<bool> = mass.iter().map(|&mass| mass == 0.0).collect();
    if is_weak.contains(&true) {
        let magnitudes = Magnitudes::new(system, &mass);
        is_weak.iter_mut().enumerate().for_each(|(i, is_weak)| *is_weak = *is_weak && magnitudes.is_weak(i));
        for own in is_weak.chunks_mut(block) {
            own.fill(!own.contains(&false));
        }
    }
    is_weak
}

/// Reorders so that each node with too small a diagonal (weak), such as a multiplier, is eliminated after its
/// neighbours that are not weak. One without such neighbours, such as the multiplier of a mean pressure, follows the
/// weak ones that have some. Nodes of very high degree ([hubs](HUB)) are not waited for, since that would tie all their
/// multipliers into one dense block; each of those multipliers also constrains an unknown of its own.
pub(super) fn postpone(graph: &Graph, is_weak: &[bool], order: &mut [usize]) {
    if !is_weak.contains(&true) {
        return;
    }
    let is_weak = |node: usize| is_weak[graph.unknowns(node).start];
    let neighbours = |node: usize| graph.of(node).iter().map(|&other| other as usize);
    let rank =
        |node: usize| u8::from(is_weak(node)) + u8::from(is_weak(node) && neighbours(node).all(is_weak));
    let ranks: Vec<u8> = (0..graph.size()).map(rank).collect();
    let weak_neighbours = |node: usize| {
        neighbours(node).filter(|&other| is_weak(other)).map(|other| graph.unknowns(other).len()).sum()
    };
    let degrees: Vec<usize> = (0..graph.size()).map(weak_neighbours).collect();
    let mut places = inverse(order);
    for rank in [1, 2] {
        for node in (0..graph.size()).filter(|&node| ranks[node] == rank) {
            let earlier = neighbours(node).filter(|&other| ranks[other] < rank);
            let least = earlier.clone().map(|other| degrees[other]).min().unwrap_or(0);
            let awaited = earlier.filter(|&other| degrees[other] <= HUB.max(HUB_RATIO * least));
            places[node] = awaited.map(|other| places[other]).fold(places[node], usize::max);
        }
    }
    order.sort_by_key(|&node| (places[node], ranks[node]));
}
