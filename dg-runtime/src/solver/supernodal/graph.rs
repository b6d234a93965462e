//! The pattern of a system, made symmetric, as the graph that orderings work on.
//!
//! Consecutive unknowns whose rows have about the same pattern, such as the three displacements of a point, are one
//! *node* (a supervariable). That makes the graph of a solid nine times smaller, and those rows fill in alike in any
//! case.

use std::ops::Range;

use crate::model::System;

/// Rows are merged into one graph node if the union of their patterns exceeds the shortest by at most one entry in this
/// many. Such patterns differ only where entries have cancelled to zero.
const ENTRIES_PER_MISMATCH: usize = 10;

/// The neighbours of each node, as compressed rows without the diagonal.
pub(super) struct Graph {
    pub(super) starts: Vec<usize>,
    pub(super) neighbours: Vec<u32>,
    /// The first unknown of each node, and at the end the number of unknowns.
    firsts: Vec<usize>,
}

/// A list of sets of column indices, stored end to end. Only the last set can be added to.
struct ColumnSets {
    columns: Vec<u32>,
    starts: Vec<usize>,
    /// For each column, the latest set that has it, counted from 1.
    marks: Vec<u32>,
}

impl ColumnSets {
    fn new(size: usize) -> Self {
        Self { columns: Vec::new(), starts: Vec::new(), marks: vec![0; size] }
    }

    fn begin(&mut self) {
        self.starts.push(self.columns.len());
    }

    fn has(&self, column: u32) -> bool {
        self.marks[column as usize] as usize == self.starts.len()
    }

    fn add(&mut self, columns: impl IntoIterator<Item = u32>) {
        let set = self.starts.len() as u32;
        for column in columns {
            if std::mem::replace(&mut self.marks[column as usize], set) != set {
                self.columns.push(column);
            }
        }
    }

    fn of(&self, set: usize) -> &[u32] {
        &self.columns[self.starts[set]..self.starts.get(set + 1).copied().unwrap_or(self.columns.len())]
    }

    fn latest(&self) -> &[u32] {
        &self.columns[self.starts.last().copied().unwrap_or(0)..]
    }
}

/// Groups the unknowns into nodes. Returns the first unknown of each node, and the set of columns in each node's rows.
fn find_nodes(system: &System, block: usize, is_weak: &[bool]) -> (Vec<usize>, ColumnSets) {
    let size = system.size();
    let mut firsts: Vec<usize> = Vec::new();
    let mut nodes = ColumnSets::new(size);
    let mut rows = ColumnSets::new(size);
    let mut fewest = 0;
    for first in (0..size).step_by(block) {
        rows.columns.clear();
        rows.begin();
        for i in first..first + block {
            rows.add([i as u32]);
            system.stored().into_iter().for_each(|matrix| rows.add(matrix.row_slices(i).0.iter().copied()));
        }
        let own = rows.latest();
        fewest = own.len().min(fewest);
        let joins = firsts.last().is_some_and(|&before| is_weak[before] == is_weak[first]) && {
            let together = nodes.latest().len() + own.iter().filter(|&&column| !nodes.has(column)).count();
            together <= fewest + fewest / ENTRIES_PER_MISMATCH
        };
        if !joins {
            firsts.push(first);
            nodes.begin();
            fewest = own.len();
        }
        nodes.add(own.iter().copied());
    }
    firsts.push(size);
    (firsts, nodes)
}

impl Graph {
    /// Builds the graph. Each `block` of consecutive unknowns stays within a node. Unknowns whose diagonal is too small
    /// for a pivot (`is_weak`) share nodes only with each other.
    pub(super) fn new(system: &System, block: usize, is_weak: &[bool]) -> Self {
        let (firsts, rows) = find_nodes(system, block, is_weak);
        let count = firsts.len() - 1;
        let mut node_of = vec![0; system.size()];
        (0..count).for_each(|node| node_of[firsts[node]..firsts[node + 1]].fill(node as u32));
        let mut directed = ColumnSets::new(count);
        for node in 0..count {
            directed.begin();
            directed.add(rows.of(node).iter().map(|&column| node_of[column as usize]));
        }
        drop(rows);
        let edges = (0..count).flat_map(|node| directed.of(node).iter().map(move |&to| (node, to as usize)));
        let mut reversed = Groups::new(count, edges);
        let mut both = ColumnSets::new(count);
        for node in 0..count {
            both.begin();
            let all = reversed.of(node).iter().chain(directed.of(node));
            both.add(all.copied().filter(|&other| other as usize != node));
        }
        both.begin();
        Self { starts: both.starts, neighbours: both.columns, firsts }
    }

    pub(super) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn of(&self, node: usize) -> &[u32] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }

    pub(super) fn unknowns(&self, node: usize) -> Range<usize> {
        self.firsts[node]..self.firsts[node + 1]
    }
}

/// Indices bucketed by group, in compressed storage. Within a group they keep the order in which they were given.
pub(super) struct Groups {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Groups {
    /// Sorts pairs of `(item, group)` into their groups, by counting.
    pub(super) fn new(groups: usize, members: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; groups + 2];
        members.clone().for_each(|(_, group)| starts[group + 2] += 1);
        for group in 0..groups {
            starts[group + 2] += starts[group + 1];
        }
        let mut items = vec![0; starts[groups + 1]];
        members.for_each(|(item, group)| {
            items[starts[group + 1]] = item as u32;
            starts[group + 1] += 1;
        });
        Self { starts, items }
    }

    pub(super) fn of(&mut self, group: usize) -> &mut [u32] {
        &mut self.items[self.starts[group]..self.starts[group + 1]]
    }
}

/// The inverse of a permutation.
pub(super) fn inverse(order: &[usize]) -> Vec<usize> {
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    place
}
