//! Supernodes: runs of columns that are stored with the same rows below them, in postorder.

use std::ops::Range;

use super::graph::{Graph, Groups, inverse};
use super::ordering::Elimination;

/// The most explicit zeros that merging two supernodes may add. Reading that many costs a solve about as much as the
/// fixed overhead of one supernode.
const MOST_ADDED_ZEROS: usize = 8;

pub(super) struct Supernode {
    pub(super) columns: Range<usize>,
    /// The range in `Tree::rows` of the supernode's rows below its diagonal block.
    below: Range<usize>,
    pub(super) children: usize,
    /// The index of the first supernode in this one's subtree.
    pub(super) first: usize,
}

impl Supernode {
    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn depth(&self) -> usize {
        self.below.len()
    }

    pub(super) fn height(&self) -> usize {
        self.width() + self.depth()
    }

    pub(super) fn entries(&self) -> usize {
        self.width() * (self.width() + 1) / 2 + self.width() * self.depth()
    }
}

pub(super) struct Tree {
    /// The unknown of each column.
    pub(super) order: Vec<usize>,
    pub(super) supernodes: Vec<Supernode>,
    rows: Vec<u32>,
}

/// Merges nodes into supernodes. Returns the last node of each node's supernode, by position in the order.
fn amalgamate(Elimination { parents, widths, depths, .. }: &Elimination) -> Vec<usize> {
    let n = parents.len();
    let mut children =
        Groups::new(n, parents.iter().enumerate().filter_map(|(j, parent)| Some((j, (*parent)?))));
    let mut width = widths.clone();
    let mut last: Vec<usize> = (0..n).collect();
    for parent in 0..n {
        children.of(parent).sort_by_key(|&child| std::cmp::Reverse(depths[child as usize]));
        for child in children.of(parent).iter().map(|&child| child as usize) {
            if width[child] * (width[parent] + depths[parent] - depths[child]) <= MOST_ADDED_ZEROS {
                width[parent] += width[child];
                last[child] = parent;
            }
        }
    }
    for j in (0..n).rev() {
        last[j] = last[last[j]];
    }
    last
}

impl Tree {
    pub(super) fn new(graph: &Graph, elimination: &Elimination) -> Self {
        let mut tree = Self::of_nodes(graph.size(), elimination);
        tree.find_rows(graph);
        tree.of_unknowns(graph)
    }

    /// The tree of supernodes in postorder, with one column for each node of the graph, and no rows yet.
    fn of_nodes(n: usize, elimination: &Elimination) -> Self {
        let last = amalgamate(elimination);
        let mut columns = Groups::new(n, last.iter().copied().enumerate());
        // A supernode is identified by its last column, and `n` stands for the parent of the roots.
        let parent = |j: usize| elimination.parents[j].map_or(n, |parent| last[parent]);
        let mut children = Groups::new(n + 1, (0..n).filter(|&j| last[j] == j).map(|j| (j, parent(j))));
        let mut tree = Self { order: Vec::with_capacity(n), supernodes: Vec::new(), rows: Vec::new() };
        let mut path = vec![(n, 0, 0)];
        while let Some((node, visited, first)) = path.pop() {
            if let Some(&child) = children.of(node).get(visited) {
                path.extend([(node, visited + 1, first), (child as usize, 0, tree.supernodes.len())]);
            } else if node < n {
                let start = tree.order.len();
                tree.order.extend(columns.of(node).iter().map(|&j| elimination.order[j as usize]));
                tree.supernodes.push(Supernode {
                    columns: start..tree.order.len(),
                    below: 0..0,
                    children: visited,
                    first,
                });
            }
        }
        tree
    }

    /// Expands each node of the graph into its unknowns, in the columns and in the rows.
    fn of_unknowns(mut self, graph: &Graph) -> Self {
        let mut order = Vec::new();
        let mut firsts = vec![0];
        for &node in &self.order {
            order.extend(graph.unknowns(node));
            firsts.push(order.len());
        }
        let mut rows = Vec::new();
        for supernode in &mut self.supernodes {
            let start = rows.len();
            for &row in &self.rows[supernode.below.clone()] {
                rows.extend(firsts[row as usize] as u32..firsts[row as usize + 1] as u32);
            }
            supernode.below = start..rows.len();
            supernode.columns = firsts[supernode.columns.start]..firsts[supernode.columns.end];
        }
        Self { order, supernodes: self.supernodes, rows }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.order[..]) + size_of_val(&self.supernodes[..]) + size_of_val(&self.rows[..])
    }

    /// Finds the rows below each supernode: those of its own columns of the matrix, and those of its children.
    fn find_rows(&mut self, graph: &Graph) {
        let place = inverse(&self.order);
        let mut seen = vec![usize::MAX; graph.size()];
        let mut below = Vec::new();
        for s in 0..self.supernodes.len() {
            let node = &self.supernodes[s];
            let own = self.order[node.columns.clone()]
                .iter()
                .flat_map(|&i| graph.of(i))
                .map(|&i| place[i as usize] as u32);
            let inherited = self.roots(node.first..s).flat_map(|child| self.below(child)).copied();
            inherited.chain(own).for_each(|row| {
                if row as usize >= node.columns.end && std::mem::replace(&mut seen[row as usize], s) != s {
                    below.push(row);
                }
            });
            below.sort_unstable();
            self.supernodes[s].below = self.rows.len()..self.rows.len() + below.len();
            self.rows.append(&mut below);
        }
    }

    /// The rows below a supernode's columns, ascending.
    pub(super) fn below(&self, s: usize) -> &[u32] {
        &self.rows[self.supernodes[s].below.clone()]
    }

    /// The root supernodes of the consecutive whole subtrees in `forest`, from the last to the first.
    pub(super) fn roots(&self, forest: Range<usize>) -> impl Iterator<Item = usize> + '_ {
        let before = move |end: usize| (end > forest.start).then(|| end - 1);
        std::iter::successors(before(forest.end), move |&root| before(self.supernodes[root].first))
    }
}
