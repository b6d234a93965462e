//! Supernodal `L D L^T` without pivoting, for real and complex symmetric matrices.
//!
//! For semidefinite `M`, `D`, `A` and `Re mu > 0`, `(M + mu D + mu^2 A) / mu` has a positive
//! definite real part, so the factorisation exists in every order of the unknowns.

mod factor;
mod front;
mod layout;
mod memory;
#[cfg(feature = "metis")]
mod metis;
mod numeric;
mod ordering;
mod quad;
mod sweep;
mod symmetry;
mod tree;

use std::sync::Arc;

use faer::c64;
use layout::Part;
use ordering::{Elimination, Graph, inverse};
pub(crate) use quad::Instructions;
pub(crate) use symmetry::{is_symmetric, row_signs};
use tree::Tree;

use super::group::{Group, Solve};
use super::pencil::Pencil;
use super::{Request, Shift};
use crate::team::join;
use crate::{Result, System};

/// Subtrees for each thread, so that those that finish early find more work.
const PARTS_FOR_A_THREAD: usize = 4;

/// What tests vary to reach every path on small matrices.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub(super) instructions: Instructions,
    /// A subtree with fewer entries is not worth handing to another thread.
    pub(super) smallest_part: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { instructions: Instructions::best(), smallest_part: 50_000 }
    }
}

/// What all shifts and step sizes of a system share.
pub(super) struct Analysis {
    /// The lower triangle, in the order of the tree and with the row signs applied.
    pencil: Pencil,
    tree: Tree,
    root: Part,
    /// The sign of each column's row; empty if all are 1.
    signs: Vec<f64>,
    /// The place of each unknown in the vector of all parts.
    slots: Vec<u32>,
    ordering: &'static str,
    pub(super) threads: usize,
    instructions: Instructions,
}

impl Analysis {
    pub(super) fn new(system: &System, signs: &[f64], threads: usize, tuning: Tuning) -> Result<Self> {
        let graph = Graph::new(system);
        let elimination = Elimination::best(&graph)?;
        let tree = Tree::new(&graph, &elimination);
        let entries: usize = elimination.counts.iter().sum();
        let grain = if threads > 1 {
            (entries / (PARTS_FOR_A_THREAD * threads)).max(tuning.smallest_part)
        } else {
            usize::MAX
        };
        let place = inverse(&tree.order);
        let lower = system.entries().filter(|&(i, j, _, _)| i >= j);
        let lower = lower
            .map(|(i, j, matrix, x)| (place[i].max(place[j]), place[i].min(place[j]), matrix, signs[i] * x));
        let (pencil, root) =
            join(threads > 1, || Pencil::new(system.size(), lower), || Part::new(&tree, grain));
        let mut slots = vec![0; system.size()];
        root.locate(0, &mut |column, slot| slots[tree.order[column]] = slot as u32);
        let signs =
            if signs.contains(&-1.0) { tree.order.iter().map(|&i| signs[i]).collect() } else { Vec::new() };
        Ok(Self {
            pencil,
            tree,
            root,
            signs,
            slots,
            ordering: elimination.name,
            threads,
            instructions: tuning.instructions,
        })
    }

    pub(super) fn description(&self) -> String {
        let signs = if self.signs.is_empty() { "" } else { " after negating rows" };
        format!("symmetric LDL^T{signs}, {} ordering", self.ordering)
    }

    /// The memory of the factors.
    pub(super) fn bytes(&self, request: &Request<'_>) -> usize {
        request.width() * size_of::<f64>() * (self.root.entries + self.root.slots)
    }

    /// The further memory that factoring them takes.
    pub(super) fn workspace_bytes(&self, request: &Request<'_>) -> usize {
        let at_once = request.shifts().len().clamp(1, self.threads);
        at_once * self.workspace_entries(self.threads.div_ceil(at_once)) * widest(request) * size_of::<f64>()
    }

    pub(super) fn factor(self: &Arc<Self>, request: &Request<'_>) -> Result<Group> {
        let workspace = self.workspace(widest(request));
        Group::new(request, self.description(), self.bytes(request), |_, shift| -> Result<Box<dyn Solve>> {
            let weights = request.system().shift_weights(shift);
            Ok(if shift.is_real() {
                Box::new(factor::Factor::<f64>::new(self, weights, &workspace)?)
            } else {
                Box::new(factor::Factor::<c64>::new(self, weights, &workspace)?)
            })
        })
    }
}

fn widest(request: &Request<'_>) -> usize {
    request.shifts().iter().map(Shift::width).fold(1, usize::max)
}

/// For each `t`, the rows of the negative pivots of the symmetric `M + t A`. By Sylvester's law
/// there are as many as it has negative eigenvalues.
pub(crate) fn negative_pivots<const K: usize>(system: &System, factors: [f64; K]) -> Result<[Vec<usize>; K]> {
    let analysis = Arc::new(Analysis::new(system, &vec![1.0; system.size()], 1, Tuning::default())?);
    let (workspace, mut rows) = (analysis.workspace(1), [const { Vec::new() }; K]);
    for (t, rows) in factors.into_iter().zip(&mut rows) {
        let factor = factor::Factor::<f64>::new(&analysis, [c64::ONE, c64::ZERO, t.into()], &workspace)?;
        let pivots = factor.inverse_pivots().zip(&analysis.tree.order);
        *rows = pivots.filter(|&(pivot, _)| pivot < 0.0 || !pivot.is_finite()).map(|(_, &row)| row).collect();
    }
    Ok(rows)
}
