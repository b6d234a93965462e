//! Where a factor's entries lie in memory, and which of them threads can work on apart.
//!
//! The tree is cut into parts. A part has two children, whose subtrees share no column, and its own
//! supernodes above them. It sweeps over a vector of its own: its columns, then its boundary, which
//! are the later columns that it or its children touch. So no two threads write to one place, and
//! the order of all sums is fixed. Everything is stored as first child, second child, own.

use std::ops::Range;

use super::tree::Tree;
use crate::threads::join;

/// The most columns in a panel: eight complex numbers fill four of AVX's sixteen registers.
pub(super) const PANEL: usize = 8;

/// Spare entries after a part's own, since rows are read in whole registers.
const PADDING: usize = 4;

/// The lighter of two parts has at least one in this many entries; a smaller one would leave its thread idle.
const MOST_UNEVEN: usize = 5;

/// Some columns of a supernode: their triangle and then the rows below it, row after row. The
/// triangle's diagonal holds the inverse pivots.
#[derive(Clone, Copy)]
struct Panel {
    /// Its rows in `Part::rows`, starting with those of the triangle.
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

/// A panel of one side of a factor.
pub(super) struct PanelRef<'a, T> {
    pub(super) width: usize,
    /// Places in its part's vector, starting with those of the triangle.
    pub(super) rows: &'a [u32],
    /// Its own, and all that follow in its part.
    pub(super) values: &'a [T],
}

/// Two rows of a supernode, which pivoting has swapped. The sweep with `L` does so too, when it comes to that supernode.
#[derive(Clone, Copy)]
pub(super) struct Swap {
    /// That of the supernode, from which the rows are counted.
    pub(super) first_column: u32,
    pub(super) rows: [u32; 2],
}

pub(super) struct Part {
    pub(super) children: Option<Box<[Part; 2]>>,
    pub(super) supernodes: Range<usize>,
    pub(super) columns: Range<usize>,
    /// The place of each boundary column in the parent's vector.
    pub(super) boundary: Vec<u32>,
    /// Places in this part's vector.
    rows: Vec<u32>,
    panels: Vec<Panel>,
    /// The entries of the factor, and of the vector, with those of the children.
    pub(super) entries: usize,
    pub(super) slots: usize,
}

struct Partitioner<'a> {
    tree: &'a Tree,
    /// The entries of all supernodes before each.
    before: Vec<usize>,
    grain: usize,
    /// The place of each column in the vector of the part that is being built.
    place: Vec<u32>,
}

impl Part {
    /// Cuts until the subtrees have at most `grain` entries, or do not branch.
    pub(super) fn new(tree: &Tree, grain: usize) -> Self {
        let mut before = vec![0];
        for (s, node) in tree.supernodes.iter().enumerate() {
            before.push(before[s] + node.entries());
        }
        Partitioner { tree, before, grain, place: vec![0; tree.order.len()] }.part(0..tree.supernodes.len())
    }

    /// Its own panels, in the order of a sweep. `values` is their share of one side of a factor.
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

    /// The memory of its indices, with those of its children.
    pub(super) fn bytes(&self) -> usize {
        let of_children: usize = self.children.iter().flat_map(|pair| pair.iter()).map(Self::bytes).sum();
        of_children
            + size_of_val(&self.boundary[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.panels[..])
    }

    /// Records where in the vector of all parts each column is.
    pub(super) fn locate(&self, mut first: usize, visit: &mut impl FnMut(usize, usize)) {
        for child in self.children.iter().flat_map(|pair| pair.iter()) {
            child.locate(first, visit);
            first += child.slots;
        }
        self.columns.clone().zip(first..).for_each(|(column, slot)| visit(column, slot));
    }
}

impl Partitioner<'_> {
    /// Sets supernodes aside from the end until the rest falls into two fair halves.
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

    /// Leaves the boundary as columns; the parent turns them into places.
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

/// Works on two children, each with its share of the work. The heavier one is begun first, so that it is the light
/// parts that even out the threads' loads at the end.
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

/// The shares of the first child, the second child and the part itself.
pub(super) fn shares_mut<T>(all: &mut [T], first: usize, second: usize) -> [&mut [T]; 3] {
    let (first, rest) = all.split_at_mut(first);
    let (second, own) = rest.split_at_mut(second);
    [first, second, own]
}
