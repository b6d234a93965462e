//! The multifrontal factorisation: each supernode gathers its columns of the matrix and the updates
//! of its children, eliminates, packs its panels, and leaves an update for its parent.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::c64;
use rayon::prelude::*;

use super::analysis::Analysis;
use super::front::Front;
use super::layout::{PANEL, Part, thirds};
use super::memory::{Pool, zeroed};
use super::tree::Supernode;
use crate::error::Result;
use crate::solver::scalar::Scalar;
use crate::threads::join;

/// The columns of a strip: enough for matrix products to run at full speed.
const STRIP: usize = 128;

/// Strips of fewer doubles come from the allocator, which keeps small blocks at hand.
const POOLED: usize = 1 << 14;

/// The memory that factoring needs beside the factors. All shifts and threads share it.
pub(super) struct Workspace {
    fronts: Pool,
    strips: Pool,
}

/// What a supernode subtracts from the rows below it: a lower triangle, held as strips of `STRIP`
/// columns that each reach from their diagonal to the last row.
pub(super) struct Update {
    supernode: usize,
    strips: Vec<Vec<f64>>,
}

/// The rows and columns of each strip.
fn strip_shapes(depth: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..depth).step_by(STRIP).map(move |first| (depth - first, STRIP.min(depth - first)))
}

impl Analysis {
    fn largest(&self, size: impl Fn(&Supernode) -> usize) -> usize {
        self.tree.supernodes.iter().map(size).fold(0, usize::max)
    }

    /// The entries of the largest front, with its scaled copy, and of the largest strip.
    fn block_entries(&self) -> [usize; 2] {
        [
            self.largest(|node| 2 * node.width() * (node.width() + node.depth())),
            STRIP * self.largest(Supernode::depth),
        ]
    }

    /// For numbers of up to `doubles` doubles.
    pub(super) fn workspace(&self, doubles: usize) -> Workspace {
        let [fronts, strips] = self.block_entries().map(|entries| Pool::new(doubles * entries));
        Workspace { fronts, strips }
    }

    /// The entries in the workspace at its fullest, for one shift on this many threads.
    pub(super) fn workspace_entries(&self, threads: usize) -> usize {
        let [front, strip] = self.block_entries();
        threads * front + self.update_entries(&self.root, threads, strip)[0]
    }

    /// The most entries that updates hold while a part is factored, and those left after it.
    fn update_entries(&self, part: &Part, threads: usize, strip: usize) -> [usize; 2] {
        let [mut most, mut held] = match part.children.as_deref() {
            Some(children) => {
                let [first, second] =
                    children.each_ref().map(|child| self.update_entries(child, threads.div_ceil(2), strip));
                [
                    if threads > 1 { first[0] + second[0] } else { first[0].max(first[1] + second[0]) },
                    first[1] + second[1],
                ]
            }
            None => [0, 0],
        };
        let taken = |(rows, cols): (usize, usize)| if 2 * rows * cols < POOLED { rows * cols } else { strip };
        let update = |s: usize| strip_shapes(self.tree.supernodes[s].depth()).map(taken).sum::<usize>();
        for s in part.supernodes.clone() {
            held += update(s);
            most = most.max(held);
            held -= self.tree.roots(self.tree.supernodes[s].first..s).map(update).sum::<usize>();
        }
        [most, held]
    }

    /// Fills `values`, and returns the updates of the part's roots.
    pub(super) fn factor_part<T: Scalar>(
        &self,
        part: &Part,
        weights: [c64; 3],
        workspace: &Workspace,
        mut values: &mut [T],
    ) -> Result<Vec<Update>> {
        let mut updates = Vec::new();
        let parallel = self.threads > 1;
        if let Some([first, second]) = part.children.as_deref() {
            let [of_first, of_second, own] = thirds(values, first.entries, second.entries);
            let both = join(
                parallel,
                || self.factor_part(first, weights, workspace, of_first),
                || self.factor_part(second, weights, workspace, of_second),
            );
            updates = both.0?;
            updates.extend(both.1?);
            values = own;
        }
        let mut scratch = workspace.fronts.take()?;
        let mut places = Vec::new();
        for s in part.supernodes.clone() {
            let node = &self.tree.supernodes[s];
            let width = node.width();
            let depth = node.depth();
            let height = width + depth;
            let (lower, scaled) =
                cast_slice_mut(&mut scratch[..2 * height * width * T::WIDTH]).split_at_mut(height * width);
            lower.fill(T::zeroed());
            for (j, column) in node.columns.clone().zip(lower.chunks_exact_mut(height)) {
                let mut place = self.places_in(s);
                self.pencil.column(j, weights).for_each(|(row, value)| column[place(row)] = T::narrow(value));
            }
            let mut strips = workspace.zeroed_strips(depth, T::WIDTH)?;
            for child in updates.drain(updates.len() - node.children..) {
                places.clear();
                places.extend(
                    self.tree.below(child.supernode).iter().map(|&row| row as usize).map(self.places_in(s)),
                );
                extend_add(&child.strips, &places, [width, depth], lower, &mut strips);
                child.strips.into_iter().for_each(|strip| workspace.give(strip));
            }
            let mut front = Front { height, lower, scaled, parallel };
            front.eliminate();
            let update = |(k, strip): (usize, &mut Vec<f64>)| {
                let rows = depth - k * STRIP;
                front.update(cast_slice_mut(&mut strip[..rows * rows.min(STRIP) * T::WIDTH]), rows);
            };
            if parallel && strips.len() > 1 {
                strips.par_iter_mut().enumerate().for_each(update);
            } else {
                strips.iter_mut().enumerate().for_each(update);
            }
            let (packed, rest) = values.split_at_mut(node.entries());
            pack(lower, height, packed);
            values = rest;
            updates.push(Update { supernode: s, strips });
        }
        workspace.fronts.give(scratch);
        Ok(updates)
    }

    /// Maps ascending rows to their places in a supernode's front.
    fn places_in(&self, s: usize) -> impl FnMut(usize) -> usize + '_ {
        let columns = &self.tree.supernodes[s].columns;
        let below = self.tree.below(s);
        let mut next = 0;
        move |row| {
            if row < columns.end {
                return row - columns.start;
            }
            while below[next] as usize != row {
                next += 1;
            }
            columns.len() + next
        }
    }
}

impl Workspace {
    fn zeroed_strips(&self, depth: usize, doubles: usize) -> Result<Vec<Vec<f64>>> {
        let strip = |len: usize| {
            if len < POOLED {
                return zeroed(len);
            }
            let mut strip = self.strips.take()?;
            strip[..len].fill(0.0);
            Ok(strip)
        };
        strip_shapes(depth).map(|(rows, cols)| strip(rows * cols * doubles)).collect()
    }

    fn give(&self, strip: Vec<f64>) {
        if strip.len() >= POOLED {
            self.strips.give(strip);
        }
    }
}

/// Where column `j` of an update lies in strip `j / STRIP`, from its diagonal down.
fn column_in_strip<T: Scalar>(depth: usize, j: usize) -> std::ops::Range<usize> {
    let k = j % STRIP;
    let rows = depth - j / STRIP * STRIP;
    (k * rows + k) * T::WIDTH..(k + 1) * rows * T::WIDTH
}

/// Adds a child's update, whose rows have these places in the front.
fn extend_add<T: Scalar>(
    from: &[Vec<f64>],
    places: &[usize],
    [width, depth]: [usize; 2],
    lower: &mut [T],
    strips: &mut [Vec<f64>],
) {
    let height = width + depth;
    for (k, &place) in places.iter().enumerate() {
        let column: &[T] = cast_slice(&from[k / STRIP][column_in_strip::<T>(places.len(), k)]);
        let target: &mut [T] = match place.checked_sub(width) {
            None => &mut lower[place * height + place..(place + 1) * height],
            Some(j) => cast_slice_mut(&mut strips[j / STRIP][column_in_strip::<T>(depth, j)]),
        };
        for (&row, &value) in places[k..].iter().zip(column) {
            target[row - place] += value;
        }
    }
}

/// Copies the columns into panels.
fn pack<T: Scalar>(lower: &[T], height: usize, packed: &mut [T]) {
    let mut packed = packed.iter_mut();
    for (columns, first) in lower.chunks(PANEL * height).zip((0..).step_by(PANEL)) {
        let width = columns.len() / height;
        for row in first..height {
            for (k, target) in (0..width.min(row - first + 1)).zip(&mut packed) {
                *target = columns[k * height + row];
            }
        }
    }
}
