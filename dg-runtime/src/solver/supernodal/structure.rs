//! The symbolic factorisation of a system: the order of its unknowns, the tree of supernodes, and the factor's layout.

use super::graph::Graph;
use super::layout::Part;
use super::ordering::Elimination;
use super::saddle::weak_unknowns;
use super::tree::{Supernode, Tree};
use crate::error::Result;
use crate::model::System;
use crate::simd::InstructionSet;

/// The elimination tree is cut into about this many parts per thread, so that one that finishes early finds more work.
const PARTS_FOR_A_THREAD: usize = 8;

/// The settings that tests vary to reach every path on small matrices.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Tuning {
    pub(in crate::solver) instructions: InstructionSet,
    /// A subtree with fewer entries is not worth handing to another thread.
    pub(in crate::solver) smallest_part: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { instructions: InstructionSet::widest(), smallest_part: 50_000 }
    }
}

pub(super) struct Structure {
    pub(super) tree: Tree,
    pub(super) root: Part,
    /// For each unknown: its column in the factor, and its position in the solves' concatenated work vectors.
    pub(super) columns: Vec<u32>,
    pub(super) slots: Vec<u32>,
    pub(super) ordering: &'static str,
    pub(super) threads: usize,
    pub(super) instructions: InstructionSet,
}

impl Structure {
    /// Analyses a system's pattern. Each `block` of consecutive unknowns stays within one supernode.
    pub(super) fn new(system: &System, block: usize, threads: usize, tuning: Tuning) -> Result<Self> {
        let is_weak = weak_unknowns(system, block);
        let graph = Graph::new(system, block, &is_weak);
        let elimination = Elimination::best(&graph, &is_weak)?;
        let tree = Tree::new(&graph, &elimination);
        let entries: usize = tree.supernodes.iter().map(Supernode::entries).sum();
        let grain = if threads > 1 {
            (entries / (PARTS_FOR_A_THREAD * threads)).max(tuning.smallest_part)
        } else {
            usize::MAX
        };
        let root = Part::new(&tree, grain);
        let mut columns = vec![0; system.size()];
        let mut slots = vec![0; system.size()];
        root.locate(0, &mut |column, slot| {
            columns[tree.order[column]] = column as u32;
            slots[tree.order[column]] = slot as u32;
        });
        let ordering = elimination.name;
        Ok(Self { tree, root, columns, slots, ordering, threads, instructions: tuning.instructions })
    }

    pub(super) fn size(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.tree.bytes() + self.root.bytes() + size_of_val(&self.columns[..]) + size_of_val(&self.slots[..])
    }
}
