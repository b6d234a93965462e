//! The layout of a factor in memory, and its division into parts that threads work on independently.
//!
//! The elimination tree is cut into *parts*. A part has two children, whose subtrees share no column, and its own
//! supernodes above them. In a solve it has a work vector of its own: its columns, then its *boundary*, the later
//! columns that it or its children touch. So no two threads write to one place, and the order of all sums is fixed.
//! Everything is stored in the order first child, second child, own.

use std::ops::Range;

use super::tree::Tree;
use crate::threads::join;

/// The most columns of a supernode stored together as a panel. Eight complex numbers fill 4 of AVX's 16 registers.
pub(super) const PANEL: usize = 8;

/// Padding entries after the factor values of each tree part, since the solves read whole registers past a row's end.
const PADDING: usize = 4;

/// A split of the tree must give each half at least `1 / MOST_UNEVEN` of the entries, or that half's thread would idle.
const MOST_UNEVEN: usize = 5;

/// Up to [`PANEL`] columns of a supernode. They are stored row after row: their triangle, and then the rows below it.
/// The triangle's diagonal holds the inverse pivots.
#[derive(Clone, Copy)]
struct Panel {
    /// The start and the number of the panel's rows in `Part::rows`. The triangle's rows come first.
    first: u32,
    rows: u32,
    width: u8,
}

impl Panel {
    #[inline(always)]
    fn entries(&self) -> usize {
        let width = usize::from(self.width);
        self.rows as usize * width - width * (width - 1) / 2
    }
}

/// A panel (a few columns of a supernode) with its values in one triangle of a factor.
pub(super) struct PanelRef<'a, T> {
    pub(super) width: usize,
    /// The position of each row in the solve's work vector. The rows of the panel's diagonal block come first.
    pub(super) rows: &'a [u32],
    /// The panel's values, followed by the rest of its tree part's, so that a load may overrun the panel's end.
    pub(super) values: &'a [T],
}

/// Two rows of a supernode that pivoting has swapped. Forward substitution swaps them when it reaches the supernode.
#[derive(Clone, Copy)]
pub(super) struct Swap {
    /// The supernode's first column, from which `rows` are counted.
    pub(super) first_column: u32,
    pub(super) rows: [u32; 2],
}

/// A part of the elimination tree, made of consecutive whole subtrees. It has two child parts, which threads work on in
/// parallel, or none, and owns the supernodes above them.
pub(super) struct Part {
    pub(super) children: Option<Box<[Part; 2]>>,
    pub(super) supernodes: Range<usize>,
    pub(super) columns: Range<usize>,
    /// For each later column that this part or its children touch, its position in the parent's work vector.
    pub(super) boundary: Vec<u32>,
    /// The rows of all own supernodes, as positions in this part's work vector.
    rows: Vec<u32>,
    panels: Vec<Panel>,
    /// This part's number of entries in one triangle of the factor, and in the work vectors, with its children's.
    pub(super) entries: usize,
    pub(super) slots: usize,
}

struct Partitioner<'a> {
    tree: &'a Tree,
    /// For each supernode, the number of factor entries in all supernodes before it.
    before: Vec<usize>,
    grain: usize,
    /// The position of each column in the work vector of the part that is being built.
    place: Vec<u32>,
}

impl Part {
    /// Cuts the elimination tree into parts for threads, until each has at most `grain` entries or does not branch.
    pub(super) fn new(tree: &Tree, grain: usize) -> Self {
        let mut before = vec![0];
        for (s, node) in tree.supernodes.iter().enumerate() {
            before.push(before[s] + node.entries());
        }
        Partitioner { tree, before, grain, place: vec![0; tree.order.len()] }.part(0..tree.supernodes.len())
    }

    /// The panels of the part's own supernodes, forward or backward. `values` holds their entries in `L` or `U^T`.
    #[inline(always)]
    pub(super) fn panels<'a, T, const FORWARD: bool>(
        &'a self,
        values: &'a [T],
    ) -> impl Iterator<Item = PanelRef<'a, T>> {
        let mut at = if FORWARD { 0 } else { values.len() - PADDING };
        (0..self.panels.len()).map(
            #[inline(always)]
            move |k| {
                let panel = self.panels[if FORWARD { k } else { self.panels.len() - 1 - k }];
                let start = if FORWARD { at } else { at - panel.entries() };
                at = if FORWARD { at + panel.entries() } else { start };
                let rows = &self.rows[panel.first as usize..][..panel.rows as usize];
                PanelRef { width: panel.width.into(), rows, values: &values[start..] }
            },
        )
    }

    /// The memory of the part's indices, with those of its children.
    pub(super) fn bytes(&self) -> usize {
        let of_children: usize = self.children.iter().flat_map(|pair| pair.iter()).map(Self::bytes).sum();
        of_children
            + size_of_val(&self.boundary[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.panels[..])
    }

    /// Calls `visit(column, slot)` with each column's position in the concatenated work vectors, counted from `first`.
    pub(super) fn locate(&self, mut first: usize, visit: &mut impl FnMut(usize, usize)) {
        for child in self.children.iter().flat_map(|pair| pair.iter()) {
            child.locate(first, visit);
            first += child.slots;
        }
        self.columns.clone().zip(first..).for_each(|(column, slot)| visit(column, slot));
    }
}

impl Partitioner<'_> {
    /// Splits consecutive subtrees into two halves of similar size. Their roots are set aside until that is possible.
    fn halves(&self, forest: Range<usize>) -> Option<[Range<usize>; 2]> {
        let weight = |range: Range<usize>| self.before[range.end] - self.before[range.start];
        let Range { start, mut end } = forest;
        while weight(start..end) > self.grain {
            let total = weight(start..end);
            let first = |root: usize| self.tree.supernodes[root].first;
            let central = self.tree.roots(start..end).find(|&root| 2 * weight(first(root)..end) >= total)?;
            let lighter = |cut: usize| weight(start..cut).min(weight(cut..end));
            let cut = std::cmp::max_by_key(first(central), central + 1, |&cut| lighter(cut));
            if MOST_UNEVEN * lighter(cut) >= total {
                return Some([start..cut, cut..end]);
            }
            end = central;
        }
        None
    }

    /// Builds the `Part` for consecutive subtrees. Its `boundary` holds columns, which the parent turns into positions.
    fn part(&mut self, forest: Range<usize>) -> Part {
        let tree = self.tree;
        let halves = self.halves(forest.clone());
        let supernodes = halves.as_ref().map_or(forest.start, |[_, second]| second.end)..forest.end;
        let mut children = halves.map(|halves| Box::new(halves.map(|half| self.part(half))));
        let end = tree.supernodes[forest.end - 1].columns.end;
        let columns = tree.supernodes[supernodes.clone()].first().map_or(end, |node| node.columns.start)..end;
        let mut boundary: Vec<u32> = tree.roots(forest).flat_map(|root| tree.below(root)).copied().collect();
        boundary.sort_unstable();
        boundary.dedup();
        for (column, place) in columns.clone().chain(boundary.iter().map(|&column| column as usize)).zip(0..)
        {
            self.place[column] = place;
        }
        let mut entries = self.before[supernodes.end] - self.before[supernodes.start] + PADDING;
        let mut slots = columns.len() + boundary.len();
        for child in children.iter_mut().flat_map(|pair| pair.iter_mut()) {
            child.boundary.iter_mut().for_each(|column| *column = self.place[*column as usize]);
            entries += child.entries;
            slots += child.slots;
        }
        let mut rows = Vec::new();
        let mut panels = Vec::new();
        for s in supernodes.clone() {
            let node = &tree.supernodes[s];
            let first = rows.len();
            rows.extend(&self.place[node.columns.clone()]);
            rows.extend(tree.below(s).iter().map(|&row| self.place[row as usize]));
            panels.extend((0..node.width()).step_by(PANEL).map(|done| Panel {
                first: (first + done) as u32,
                rows: (rows.len() - first - done) as u32,
                width: PANEL.min(node.width() - done) as u8,
            }));
        }
        Part { children, supernodes, columns, boundary, rows, panels, entries, slots }
    }
}

/// Calls `work` on two sibling parts, each with its own argument. The larger one is begun first, so that the small
/// parts even out the threads' loads at the end.
pub(super) fn on_both<S: Send, R: Send>(
    parallel: bool,
    [first, second]: &[Part; 2],
    [of_first, of_second]: [S; 2],
    work: impl Fn(&Part, S) -> R + Sync,
) -> [R; 2] {
    let on_first = || work(first, of_first);
    let on_second = || work(second, of_second);
    if first.entries >= second.entries {
        return join(parallel, on_first, on_second).into();
    }
    let (second, first) = join(parallel, on_second, on_first);
    [first, second]
}

/// Splits a part's slice into those of its first child, of its second child, and its own, given the children's lengths.
pub(super) fn shares_mut<T>(all: &mut [T], first: usize, second: usize) -> [&mut [T]; 3] {
    let (first, rest) = all.split_at_mut(first);
    let (second, own) = rest.split_at_mut(second);
    [first, second, own]
}
