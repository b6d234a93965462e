//! What all factors of a system share: the order of its unknowns, the tree, and the layout.

use super::graph::{Graph, inverse};
use super::layout::Part;
use super::ordering::Elimination;
use super::quad::Instructions;
use super::tree::Tree;
use crate::error::Result;
use crate::model::Operator;
use crate::solver::pencil::Pencil;
use crate::threads::join;

/// Subtrees for each thread, so that those that finish early find more work.
const PARTS_FOR_A_THREAD: usize = 4;

/// What tests vary to reach every path on small matrices.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Tuning {
    pub(in crate::solver) instructions: Instructions,
    /// A subtree with fewer entries is not worth handing to another thread.
    pub(in crate::solver) smallest_part: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { instructions: Instructions::best(), smallest_part: 50_000 }
    }
}

/// What all shifts and step sizes of a system share.
pub(in crate::solver) struct Analysis {
    /// The lower triangle, in the order of the tree and with the row signs applied.
    pub(super) pencil: Pencil,
    pub(super) tree: Tree,
    pub(super) root: Part,
    /// The sign of each column's row; empty if all are 1.
    pub(super) signs: Vec<f64>,
    /// The place of each unknown in the vector of all parts.
    pub(super) slots: Vec<u32>,
    ordering: &'static str,
    pub(in crate::solver) threads: usize,
    pub(super) instructions: Instructions,
}

impl Analysis {
    pub(in crate::solver) fn new(
        operator: &Operator,
        signs: &[f64],
        threads: usize,
        tuning: Tuning,
    ) -> Result<Self> {
        let graph = Graph::new(operator);
        let elimination = Elimination::best(&graph)?;
        let tree = Tree::new(&graph, &elimination);
        let entries: usize = elimination.counts.iter().sum();
        let grain = if threads > 1 {
            (entries / (PARTS_FOR_A_THREAD * threads)).max(tuning.smallest_part)
        } else {
            usize::MAX
        };
        let place = inverse(&tree.order);
        let lower = operator.entries().filter(|&(i, j, _, _)| i >= j);
        let permuted = lower.map(|(i, j, matrix, value)| {
            (place[i].max(place[j]), place[i].min(place[j]), matrix, signs[i] * value)
        });
        let assemble = || Pencil::new(operator.size(), permuted);
        let (pencil, root) = join(threads > 1, assemble, || Part::new(&tree, grain));
        let mut slots = vec![0; operator.size()];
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

    pub(in crate::solver) fn description(&self) -> String {
        let signs = if self.signs.is_empty() { "" } else { " after negating rows" };
        format!("symmetric LDL^T{signs}, {} ordering", self.ordering)
    }
}
