//! The order of elimination: nested dissection or minimum degree, whichever fills less.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::graph::{Graph, inverse};
use super::saddle::postpone;
use crate::error::{Error, Result};

/// Nested dissection is tried when, under minimum degree, the average entry of the factor lies in a
/// column longer than this. Below it the two fill alike, and METIS takes longer than factoring does.
const LONG_COLUMNS: f64 = 200.0;

/// An elimination order of the graph's nodes, and the shape of its factor. All vectors are indexed as `order` is.
pub(super) struct Elimination {
    pub(super) name: &'static str,
    pub(super) order: Vec<usize>,
    /// Each node's parent in the elimination tree.
    pub(super) parents: Vec<Option<usize>>,
    /// For each node, the number of its columns in the factor, and the number of rows below them.
    pub(super) widths: Vec<usize>,
    pub(super) depths: Vec<usize>,
}

impl Elimination {
    pub(super) fn best(graph: &Graph, is_weak: &[bool]) -> Result<Self> {
        let eliminate = |name: &'static str, mut order: Vec<usize>| {
            postpone(graph, is_weak, &mut order);
            Self::new(name, graph, order)
        };
        let first = eliminate("AMD", minimum_degree(graph)?);
        let is_promising = first.sum_of_depths(2) > LONG_COLUMNS * first.sum_of_depths(1);
        let dissected =
            is_promising.then(|| dissection(graph)).flatten().map(|order| eliminate("METIS", order));
        Ok(dissected.filter(|second| second.sum_of_depths(1) <= first.sum_of_depths(1)).unwrap_or(first))
    }

    /// The sum over the factor's columns of `(entries below the diagonal)^power`. Power 1 measures its size, and power
    /// 2 the work of factoring.
    fn sum_of_depths(&self, power: i32) -> f64 {
        let depths = self.widths.iter().zip(&self.depths).flat_map(|(width, &depth)| depth..depth + width);
        depths.map(|depth| (depth as f64).powi(power)).sum()
    }

    /// Finds the elimination tree and the column counts. A node's rows have entries on the paths of the tree that lead
    /// up to it from its earlier neighbours.
    fn new(name: &'static str, graph: &Graph, order: Vec<usize>) -> Self {
        let count = graph.size();
        let places = inverse(&order);
        let widths: Vec<usize> = order.iter().map(|&node| graph.unknowns(node).len()).collect();
        let mut parents = vec![None; count];
        let mut depths = vec![0; count];
        let mut latest_row = vec![0; count];
        for (row, &node) in order.iter().enumerate() {
            latest_row[row] = row;
            for &neighbour in graph.of(node) {
                let mut column = places[neighbour as usize];
                while column < row && latest_row[column] != row {
                    latest_row[column] = row;
                    depths[column] += widths[row];
                    column = *parents[column].get_or_insert(row);
                }
            }
        }
        Self { name, order, parents, widths, depths }
    }
}

fn minimum_degree(graph: &Graph) -> Result<Vec<usize>> {
    let n = graph.size();
    let mut starts = vec![0_u32];
    let mut rows = Vec::with_capacity(graph.neighbours.len() / 2);
    for node in 0..n {
        let first = rows.len();
        rows.extend(graph.of(node).iter().filter(|&&other| (other as usize) < node));
        rows[first..].sort_unstable();
        starts.push(u32::try_from(rows.len()).map_err(Error::solver)?);
    }
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(n, rows.len())).map_err(Error::solver)?;
    let mut order = vec![0; n];
    amd::order(&mut order, &mut vec![0; n], pattern, amd::Control::default(), MemStack::new(&mut scratch))
        .map_err(Error::solver)?;
    Ok(order.into_iter().map(|node| node as usize).collect())
}

#[cfg(feature = "metis")]
fn dissection(graph: &Graph) -> Option<Vec<usize>> {
    super::metis::order(graph)
}

#[cfg(not(feature = "metis"))]
fn dissection(_: &Graph) -> Option<Vec<usize>> {
    None
}
