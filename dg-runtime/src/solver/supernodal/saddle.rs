//! Saddle points: unknowns whose diagonal entry is no pivot, such as multipliers and the pressures of mixed elements.
//!
//! Such a *weak* unknown is eliminated after all the others that it is coupled to. Each leading block of the matrix is
//! then `[K B'; B -C]` with whole rows of `B`, which is regular if `K` is definite and the constraints are independent.

use super::graph::{Graph, inverse};
use crate::model::ModelOperator;
use crate::sparse::SparseMatrix;
use crate::vectors::positive_median;

/// A pivot is weak if eliminating it would grow a neighbour's diagonal entry by this factor, and so lose three digits.
const GROWTH: f64 = 1e3;

/// A *hub*, such as the master node of a rigid spider, has more than `HUB` neighbours with a weak pivot, and more than
/// `HUB_RATIO` times as many as another unknown in the same constraint.
const HUB: usize = 64;
const HUB_RATIO: usize = 4;

/// The sizes of the entries in the slab matrix of a typical step. They depend on the stored matrices alone, since every
/// step must get the same order.
struct Magnitudes<'a> {
    weighted: [(&'a SparseMatrix, f64); 3],
    mass: &'a [f64],
    diagonal: Vec<f64>,
}

impl<'a> Magnitudes<'a> {
    fn new(operator: &'a ModelOperator, mass: &'a [f64]) -> Self {
        let [.., stiffness] = operator.stored();
        let periods: Vec<f64> = mass
            .iter()
            .zip(stiffness.diagonal())
            .map(|(m, a)| (m / a).abs().sqrt())
            .filter(|period| period.is_normal())
            .collect();
        let h = positive_median(&periods).unwrap_or(1.0);
        let weighted = std::array::from_fn(|k| (operator.stored()[k], h.powi(k as i32)));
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
            // No entry of a definite matrix is above the root of its diagonals, which spares looking up its mirror image.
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

/// Whether each unknown has a weak pivot. The unknowns of a `block` are weak only if all are, since they can pivot
/// among themselves.
pub(super) fn weak_unknowns(operator: &ModelOperator, block: usize) -> Vec<bool> {
    let [mass, ..] = operator.stored().map(SparseMatrix::diagonal);
    let mut is_weak: Vec<bool> = mass.iter().map(|&mass| mass == 0.0).collect();
    if is_weak.contains(&true) {
        let magnitudes = Magnitudes::new(operator, &mass);
        is_weak.iter_mut().enumerate().for_each(|(i, is_weak)| *is_weak = *is_weak && magnitudes.is_weak(i));
        for own in is_weak.chunks_mut(block) {
            own.fill(!own.contains(&false));
        }
    }
    is_weak
}

/// Moves each weak node behind its neighbours that are not weak. A weak node without such neighbours, such as the
/// multiplier of a mean pressure, goes behind the weak ones that have some. No node waits for a [hub](HUB), which would
/// tie all the hub's multipliers into one dense block; each of them also constrains an unknown of its own.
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
