//! The memory that factoring needs beside the factors, and how much that is. All shifts and threads share it.

use super::layout::Part;
use super::memory::{Pool, zeroed};
use super::structure::Structure;
use super::tree::{Supernode, Tree};
use super::update::{Shape, Strip};
use crate::error::Result;

/// The columns of the tallest strip: enough for matrix products to run at full speed.
const STRIP: usize = 128;

/// Strips of fewer doubles come from the allocator, which keeps small blocks at hand.
const POOLED: usize = 1 << 14;

pub(super) struct Workspace {
    fronts: Pool,
    strips: Pool,
    /// The most entries in one side of a strip, and the doubles that all sides take for each.
    capacity: usize,
    doubles: usize,
}

impl Workspace {
    /// For numbers of up to `width` doubles.
    pub(super) fn new(Structure { tree, .. }: &Structure, sides: usize, width: usize) -> Self {
        let largest = |size: fn(&Supernode) -> usize| tree.supernodes.iter().map(size).fold(0, usize::max);
        let capacity = STRIP * largest(Supernode::depth);
        let doubles = sides * width;
        let fronts = Pool::new(2 * width * largest(|node| node.width() * node.height()));
        Self { fronts, strips: Pool::new(doubles * capacity), capacity, doubles }
    }

    pub(super) fn take_front(&self) -> Result<Vec<f64>> {
        self.fronts.take()
    }

    pub(super) fn give_front(&self, front: Vec<f64>) {
        self.fronts.give(front);
    }

    /// Those of an update with so many rows. They hold whatever they held before.
    pub(super) fn take_strips(&self, depth: usize) -> Result<Vec<Strip>> {
        let take = |shape: Shape| {
            let length = self.doubles * shape.entries();
            Ok(Strip { shape, doubles: if length < POOLED { zeroed(length) } else { self.strips.take() }? })
        };
        Shape::all(depth, self.capacity).map(take).collect()
    }

    pub(super) fn give_strip(&self, Strip { doubles, .. }: Strip) {
        if doubles.len() >= POOLED {
            self.strips.give(doubles);
        }
    }

    /// At its fullest, for one shift on this many threads.
    pub(super) fn most_bytes(&self, Structure { tree, root, .. }: &Structure, threads: usize) -> usize {
        let [updates, _] = self.doubles_of_updates(tree, root, threads);
        let places = threads * tree.order.len() * size_of::<u32>();
        (self.doubles_of_fronts(tree, root, threads) + updates) * size_of::<f64>() + places
    }

    /// Only as much of a front's buffer takes memory as has been used.
    fn doubles_of_fronts(&self, tree: &Tree, part: &Part, threads: usize) -> usize {
        let entries = |node: &Supernode| node.width() * node.height();
        let largest = tree.supernodes.iter().map(entries).fold(1, usize::max);
        let below = tree.supernodes[..part.supernodes.start].iter().map(entries).fold(0, usize::max);
        self.fronts.doubles() / largest * (largest + (threads - 1) * below)
    }

    /// The most that updates hold while a part is factored, and what they hold after it.
    fn doubles_of_updates(&self, tree: &Tree, part: &Part, threads: usize) -> [usize; 2] {
        let [mut most, mut held] = match part.children.as_deref() {
            Some(children) => {
                let [[first_most, first_held], [second_most, second_held]] = children
                    .each_ref()
                    .map(|child| self.doubles_of_updates(tree, child, threads.div_ceil(2)));
                let in_turn = first_most.max(first_held + second_most);
                [if threads > 1 { first_most + second_most } else { in_turn }, first_held + second_held]
            }
            None => [0, 0],
        };
        let of_strip = |shape: Shape| match self.doubles * shape.entries() {
            length if length < POOLED => length,
            _ => self.strips.doubles(),
        };
        let update =
            |s: usize| Shape::all(tree.supernodes[s].depth(), self.capacity).map(of_strip).sum::<usize>();
        for s in part.supernodes.clone() {
            held += update(s);
            most = most.max(held);
            held -= tree.roots(tree.supernodes[s].first..s).map(update).sum::<usize>();
        }
        [most, held]
    }
}
