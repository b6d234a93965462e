//! The multifrontal factorisation: each supernode gathers its columns of the matrix and the updates
//! of its children, eliminates, packs its panels, and leaves an update for its parent.

use bytemuck::cast_slice_mut;
use faer::{Accum, MatMut};
use rayon::prelude::*;

use super::assembly::Matrix;
use super::front::Front;
use super::layout::{PANEL, Part, Swap, on_both, shares_mut};
use super::memory::zeroed;
use super::product::Product;
use super::structure::Structure;
use super::update::{Shape, Strip, Update};
use super::workspace::Workspace;
use crate::error::Result;
use crate::solver::scalar::Scalar;
use crate::threads::join;

/// For a front with more entries than this, one thread copies it into the factor while others compute its update
/// matrix. The copy is slow, since it touches fresh pages.
const PARALLEL_PACKING_ENTRIES: usize = 1 << 15;

/// The factorisation of one matrix.
pub(super) struct Numeric<'a> {
    pub(super) structure: &'a Structure,
    pub(super) matrix: &'a Matrix<'a>,
    pub(super) workspace: &'a Workspace,
}

/// What factoring a part of the elimination tree yields, besides the factor's entries.
#[derive(Default)]
pub(super) struct Outcome {
    /// The update matrices of the part's root supernodes, which their parents have yet to add.
    updates: Vec<Update>,
    pub(super) swaps: Vec<Swap>,
}

impl Numeric<'_> {
    fn is_parallel(&self) -> bool {
        self.structure.threads > 1
    }

    /// Factors a part of the elimination tree and its descendants into `sides`: their entries of `L`, and of any `U^T`.
    pub(super) fn factor<T: Scalar>(&self, part: &Part, sides: Vec<&mut [T]>) -> Result<Outcome> {
        let (mut outcome, mut sides) = self.factor_children(part, sides)?;
        let tree = &self.structure.tree;
        let mut scratch = self.workspace.fronts.take()?;
        let mut places: Vec<u32> = zeroed(self.structure.size())?;
        for s in part.supernodes.clone() {
            let node = &tree.supernodes[s];
            let rows = node.columns.clone().chain(tree.below(s).iter().map(|&row| row as usize));
            rows.zip(0..).for_each(|(row, place)| places[row] = place);
            let Outcome { updates, swaps } = &mut outcome;
            let first_child = updates.len() - node.children;
            for child in &mut updates[first_child..] {
                child.locate(tree.below(child.supernode).iter().map(|&row| places[row as usize] as usize));
            }

            let entries = node.height() * node.width();
            let (lower, upper) = cast_slice_mut(&mut scratch[..2 * entries * T::WIDTH]).split_at_mut(entries);
            let instructions = self.structure.instructions;
            let mut front =
                Front { height: node.height(), lower, upper, parallel: self.is_parallel(), instructions };
            self.matrix.assemble(self.structure, node, &places, &mut front);
            self.eliminate(&mut front, &updates[first_child..], node.columns.start, swaps);

            let mut packed = sides.iter_mut().filter_map(|side| side.split_off_mut(..node.entries()));
            let [of_lower, of_upper] = [packed.next(), packed.next()];
            let update = || self.update(&front, &updates[first_child..]);
            let pack_lower = || of_lower.map(|packed| pack(front.lower, front.height, packed));
            let (strips, _) =
                join(self.is_parallel() && entries > PARALLEL_PACKING_ENTRIES, update, pack_lower);
            if let Some(packed) = of_upper {
                front.divide_upper_by_pivots();
                pack(front.upper, front.height, packed);
            }
            let used = updates.drain(first_child..).flat_map(|child| child.strips);
            used.for_each(|strip| self.workspace.give_strip(strip));
            updates.push(Update::new(s, strips?));
        }
        self.workspace.fronts.give(scratch);
        Ok(outcome)
    }

    /// Factors a tree part's two children, if any. Also returns what is left of `sides` for the part's own entries.
    fn factor_children<'v, T: Scalar>(
        &self,
        part: &Part,
        sides: Vec<&'v mut [T]>,
    ) -> Result<(Outcome, Vec<&'v mut [T]>)> {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            return Ok((Outcome::default(), sides));
        };
        let shares = sides.into_iter().map(|side| shares_mut(side, first.entries, second.entries).into());
        let (of_first, of_second, own): (Vec<_>, Vec<_>, Vec<_>) = shares.collect();
        let [outcome, later] =
            on_both(self.is_parallel(), children, [of_first, of_second], |child, sides| {
                self.factor(child, sides)
            });
        let (mut outcome, later) = (outcome?, later?);
        outcome.updates.extend(later.updates);
        outcome.swaps.extend(later.swaps);
        Ok((outcome, own))
    }

    /// Adds the children's updates to the front, whose first column is `first`, and factors it.
    fn eliminate<T: Scalar>(
        &self,
        front: &mut Front<'_, T>,
        children: &[Update],
        first: usize,
        swaps: &mut Vec<Swap>,
    ) {
        let shape = Shape { first: 0, rows: front.height, cols: front.width() };
        children.iter().for_each(|child| child.add_to(0, front.lower, shape));
        if self.matrix.kind.sides() == 1 {
            return front.factor_symmetric(0..shape.cols);
        }
        children.iter().for_each(|child| child.add_to(1, front.upper, shape));
        let earlier = swaps.len();
        front.factor_with_pivoting(swaps);
        swaps[earlier..].iter_mut().for_each(|swap| swap.first_column = first as u32);
    }

    /// The update matrix of a factored front: `-L D U` on the rows below its columns, plus its children's updates
    /// there.
    fn update<T: Scalar>(&self, front: &Front<'_, T>, children: &[Update]) -> Result<Vec<Strip>> {
        let mut strips = self.workspace.take_strips(front.height - front.width())?;
        let product = Product { accum: Accum::Replace, parallel: self.is_parallel() };
        let fill = |strip: &mut Strip| {
            let shape = Shape { first: front.width() + strip.shape.first, ..strip.shape };
            let below = front.sides().map(|side| side.subrows(shape.first, shape.rows));
            for side in 0..self.matrix.kind.sides() {
                let block = strip.side_mut::<T>(side);
                let target = MatMut::from_column_major_slice_mut(block, shape.rows, shape.cols);
                product.subtract_trapezoid(target, below[side], below[1 - side].subrows(0, shape.cols));
                children.iter().for_each(|child| child.add_to(side, block, shape));
            }
        };
        if self.is_parallel() && strips.len() > 1 {
            strips.par_iter_mut().for_each(fill);
        } else {
            strips.iter_mut().for_each(fill);
        }
        Ok(strips)
    }
}

/// Copies the columns of a factored front into the factor, as panels that are stored row after row.
fn pack<T: Scalar>(side: &[T], height: usize, mut packed: &mut [T]) {
    for (columns, first) in side.chunks(PANEL * height).zip((0..).step_by(PANEL)) {
        let width = columns.len() / height;
        for row in first..height {
            let (target, rest) = packed.split_at_mut(width.min(row - first + 1));
            target.iter_mut().enumerate().for_each(|(k, target)| *target = columns[k * height + row]);
            packed = rest;
        }
    }
}
