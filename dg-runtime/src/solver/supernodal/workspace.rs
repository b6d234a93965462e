//! The memory that factoring needs beside the factors, and how much that is. All shifts and threads share it.

use super::layout::Part;
use super::memory::{Pool, zeroed};
use super::structure::Structure;
use super::tree::{Supernode, Tree};
use super::update::{Shape, Strip};
use crate::error::Result;

/// Update matrices are stored in strips of columns. The tallest strip has this many: enough for products at full speed.
const STRIP: usize = 128;

/// A strip of an update matrix with fewer doubles than this bypasses the pool: the allocator is fast for small blocks.
const POOLED: usize = 1 << 14;

pub(super) struct Workspace {
    pub(super) fronts: Pool,
    strips: Pool,
    sides: usize,
    /// The most entries that a strip of an update matrix holds per triangle, and the doubles per entry (2 if complex).
    capacity: usize,
    width: usize,
}

/// The number of entries in the largest front, with both its triangles.
fn front_entries(supernodes: &[Supernode]) -> usize {
    supernodes.iter().map(|node| 2 * node.width() * node.height()).fold(0, usize::max)
}

/// Appends the number of entries in the largest front of a part of the elimination tree, and of each descendant part.
fn list_fronts(tree: &Tree, part: &Part, fronts: &mut Vec<usize>) {
    fronts.push(front_entries(&tree.supernodes[part.supernodes.clone()]));
    part.children.iter().flat_map(|pair| pair.iter()).for_each(|child| list_fronts(tree, child, fronts));
}

impl Workspace {
    pub(super) fn new(Structure { tree, .. }: &Structure, sides: usize, width: usize) -> Self {
        let capacity = STRIP * tree.supernodes.iter().map(Supernode::depth).fold(0, usize::max);
        let fronts = Pool::new(width * front_entries(&tree.supernodes));
        Self { fronts, strips: Pool::new(sides * width * capacity), sides, capacity, width }
    }

    /// The strips of an update matrix with `depth` rows. Their contents are unspecified.
    pub(super) fn take_strips(&self, depth: usize) -> Result<Vec<Strip>> {
        let take = |shape: Shape| {
            let length = self.sides * self.width * shape.entries();
            Ok(Strip { shape, doubles: if length < POOLED { zeroed(length) } else { self.strips.take() }? })
        };
        Shape::all(depth, self.capacity).map(take).collect()
    }

    pub(super) fn give_strip(&self, Strip { doubles, .. }: Strip) {
        if doubles.len() >= POOLED {
            self.strips.give(doubles);
        }
    }

    /// The workspace's peak memory, for one real shift on this many threads. A buffer counts only as far as it is used.
    pub(super) fn most_bytes(&self, Structure { tree, root, .. }: &Structure, threads: usize) -> usize {
        let mut of_parts = Vec::new();
        list_fronts(tree, root, &mut of_parts);
        of_parts.sort_unstable();
        let fronts: usize = of_parts.iter().rev().take(threads).sum();
        let [updates, _] = self.entries_of_updates(tree, root, threads);
        (fronts + updates) * size_of::<f64>()
    }

    /// The number of entries in update matrices: at the peak while a part is factored, and afterwards.
    fn entries_of_updates(&self, tree: &Tree, part: &Part, threads: usize) -> [usize; 2] {
        let [mut most, mut held] = match part.children.as_deref() {
            Some(children) => {
                let [[first_most, first_held], [second_most, second_held]] = children
                    .each_ref()
                    .map(|child| self.entries_of_updates(tree, child, threads.div_ceil(2)));
                let in_turn = first_most.max(first_held + second_most);
                [if threads > 1 { first_most + second_most } else { in_turn }, first_held + second_held]
            }
            None => [0, 0],
        };
        let entries = |s: usize| {
            Shape::all(tree.supernodes[s].depth(), self.capacity).map(Shape::entries).sum::<usize>()
        };
        let update = |s: usize| self.sides * entries(s);
        for s in part.supernodes.clone() {
            held += update(s);
            most = most.max(held);
            held -= tree.roots(tree.supernodes[s].first..s).map(update).sum::<usize>();
        }
        [most, held]
    }
}
