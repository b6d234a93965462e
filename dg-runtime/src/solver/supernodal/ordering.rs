//! The order of elimination: nested dissection or minimum degree, whichever fills less.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{
    prefactorize_symbolic_cholesky, prefactorize_symbolic_cholesky_scratch,
};

use super::graph::Graph;
use crate::error::{Error, Result};

/// Nested dissection is tried when, under minimum degree, the average entry of the factor lies in a
/// column longer than this. Below it the two fill alike, and METIS takes longer than factoring does.
const LONG_COLUMNS: f64 = 200.0;

/// An order, and the shape of the factor that it gives.
pub(super) struct Elimination {
    pub(super) name: &'static str,
    /// The unknown of each column.
    pub(super) order: Vec<usize>,
    /// Each column's parent in the elimination tree.
    pub(super) parents: Vec<Option<usize>>,
    /// The entries of each column, with the diagonal.
    pub(super) counts: Vec<usize>,
}

impl Elimination {
    pub(super) fn best(graph: &Graph) -> Result<Self> {
        let (order, cost) = minimum_degree(graph)?;
        let promising = 2.0 * cost.n_mult_subs_ldl > LONG_COLUMNS * cost.n_div;
        let fills_less = |candidate: &Self| {
            candidate.counts.iter().map(|count| count - 1).sum::<usize>() as f64 <= cost.n_div
        };
        let dissected = promising.then(|| dissection(graph)).flatten().filter(fills_less);
        Ok(dissected.unwrap_or_else(|| Self::new("AMD", graph, order)))
    }

    fn new(name: &'static str, graph: &Graph, order: Vec<usize>) -> Self {
        let n = graph.size();
        let (starts, rows) = graph.upper(&order);
        let mut tree = vec![0_isize; n];
        let mut counts = vec![0; n];
        let mut scratch = MemBuffer::new(prefactorize_symbolic_cholesky_scratch::<usize>(n, rows.len()));
        let pattern = SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, &rows);
        prefactorize_symbolic_cholesky(&mut tree, &mut counts, pattern, MemStack::new(&mut scratch));
        Self { name, order, parents: tree.into_iter().map(|parent| parent.try_into().ok()).collect(), counts }
    }
}

fn minimum_degree(graph: &Graph) -> Result<(Vec<usize>, amd::FlopCount)> {
    let n = graph.size();
    let mut order: Vec<usize> = (0..n).collect();
    let (starts, rows) = graph.upper(&order);
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let mut scratch =
        MemBuffer::try_new(amd::order_scratch::<usize>(n, rows.len())).map_err(Error::solver)?;
    let cost = amd::order(
        &mut order,
        &mut vec![0; n],
        pattern,
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .map_err(Error::solver)?;
    Ok((order, cost))
}

#[cfg(feature = "metis")]
fn dissection(graph: &Graph) -> Option<Elimination> {
    Some(Elimination::new("METIS", graph, super::metis::order(graph)?))
}

#[cfg(not(feature = "metis"))]
fn dissection(_: &Graph) -> Option<Elimination> {
    None
}
