//! Finds the unknowns of a CalculiX model that are labelled as translations but are not translations.
//!
//! CalculiX expands shells and beams into solids, whose nodes take the label of the node that they come from. It also
//! adds internal nodes. Its `.dof` file does not tell these apart, so they are recognised from the mass matrix.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use dg_runtime::SparseMatrix;

use crate::error::{Error, Result};
use crate::labels::Label;

/// The relative tolerance within which entries of the mass count as equal, or as zero, given the file's digits.
const ROUNDING: f64 = 1e-9;

/// A sum of mass entries has cancelled if it is below this fraction of the sum of their magnitudes.
const CANCELLED: f64 = 0.05;

/// The number of unknowns in an element's three incompatible modes.
const MODE_UNKNOWNS: usize = 9;

fn row(mass: &SparseMatrix, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let (columns, values) = mass.row_slices(i);
    columns.iter().zip(values).filter(|(_, value)| **value != 0.0).map(|(&j, &value)| (j as usize, value))
}

/// For each unknown, whether it is an incompatible mode of a C3D8I solid, to which CalculiX expands S4 and B31.
///
/// The modes are three consecutive nodes. Their shape functions are equal at all integration points, so in the row of
/// each of their unknowns the diagonal mass appears at exactly these three nodes. No corner node has that pattern.
pub(crate) fn incompatible_modes(labels: &[Label], mass: &SparseMatrix) -> Vec<bool> {
    let diagonal = mass.diagonal();
    let is_mode = |first: usize, i: usize| {
        let is_equal = |&(_, value): &(usize, f64)| (value - diagonal[i]).abs() <= ROUNDING * diagonal[i];
        let expected = (first + (i - first) % 3..first + MODE_UNKNOWNS).step_by(3);
        labels[i].dof() as usize == 1 + (i - first) % 3
            && row(mass, i).filter(is_equal).map(|(j, _)| j).eq(expected)
    };
    let mut modes = vec![false; labels.len()];
    for first in 0..(labels.len() + 1).saturating_sub(MODE_UNKNOWNS) {
        let unknowns = first..first + MODE_UNKNOWNS;
        if unknowns.clone().all(|i| is_mode(first, i)) {
            modes[unknowns].fill(true);
        }
    }
    modes
}

/// The nodes of a CalculiX model, without the incompatible modes.
pub(crate) struct Nodes<'a> {
    labels: &'a [Label],
    mass: &'a SparseMatrix,
    modes: &'a [bool],
    diagonal: Vec<f64>,
    /// For each node, the number of its unknowns in each of the three directions.
    counts: BTreeMap<i64, [usize; 3]>,
}

impl<'a> Nodes<'a> {
    pub(crate) fn new(labels: &'a [Label], mass: &'a SparseMatrix, modes: &'a [bool]) -> Self {
        let mut counts: BTreeMap<i64, [usize; 3]> = BTreeMap::new();
        for (label, _) in
            labels.iter().zip(modes).filter(|(label, mode)| !**mode && (1..=3).contains(&label.dof()))
        {
            counts.entry(label.node()).or_default()[label.dof() as usize - 1] += 1;
        }
        Self { labels, mass, modes, diagonal: mass.diagonal(), counts }
    }

    /// The number of solid nodes into which CalculiX has expanded an unknown's node. 0 for an incompatible mode, or if
    /// a support has left the node with unequal numbers of unknowns in the three directions.
    fn copies(&self, unknown: usize) -> usize {
        match self.counts.get(&self.labels[unknown].node()) {
            Some(&[x, y, z]) if x == y && y == z && !self.modes[unknown] => x,
            _ => 0,
        }
    }

    /// The labels of expanded nodes whose mean motion is fixed by a support. Their remaining unknowns are differences
    /// across the section, and are recognised because their mass entries with fully expanded nodes nearly sum to zero.
    pub(crate) fn supported(&self) -> HashSet<Label> {
        // For each label, the sum of its mass entries with fully expanded nodes, and the sum of their magnitudes.
        let mut sums: HashMap<Label, [f64; 2]> = HashMap::new();
        for (i, j, mass) in self.mass.entries().filter(|&(i, ..)| !self.modes[i]) {
            let [label, other] = [self.labels[i], self.labels[j]];
            if other.node() != label.node() && other.dof() == label.dof() && self.copies(j) > 1 {
                let [sum, magnitudes] = sums.entry(label).or_default();
                *sum += mass;
                *magnitudes += mass.abs();
            }
        }
        sums.into_iter()
            .filter(|(_, [sum, magnitudes])| sum.abs() < CANCELLED * magnitudes)
            .map(|(label, _)| label)
            .collect()
    }

    /// Whether the mass couples an unknown to another direction of a lower-numbered node. A translation's never does.
    fn couples_directions(&self, unknown: usize) -> bool {
        let label = self.labels[unknown];
        row(self.mass, unknown).any(|(j, mass)| {
            let other = self.labels[j];
            let counts = mass * mass > ROUNDING * self.diagonal[unknown] * self.diagonal[j];
            other.node() < label.node() && other.dof() != label.dof() && self.copies(j) > 0 && counts
        })
    }

    /// Whether `node - 1` has no label. A node that CalculiX adds is numbered after expanded nodes, which have none.
    fn follows_a_gap(&self, node: i64) -> bool {
        !self.counts.contains_key(&(node - 1))
    }

    /// The nodes whose mass differs from direction to direction, as a rotary inertia does.
    fn anisotropic(&self) -> HashSet<i64> {
        let mut firsts: HashMap<i64, f64> = HashMap::new();
        let differs = |&(label, &mass): &(&Label, &f64)| {
            (mass - *firsts.entry(label.node()).or_insert(mass)).abs() > ROUNDING * mass
        };
        self.labels.iter().zip(&self.diagonal).filter(differs).map(|(label, _)| label.node()).collect()
    }

    /// The nodes of rotation and of expansion that CalculiX adds for a knot, where shells or beams meet at an angle.
    /// They are numbered after all of the user's.
    pub(crate) fn knots(&self) -> Result<BTreeSet<i64>> {
        let last_expanded = self
            .counts
            .iter()
            .rfind(|(_, counts)| counts.iter().any(|&count| count > 1))
            .map(|(&node, _)| node);
        let mut knots = BTreeSet::new();
        for (unknown, label) in self.labels.iter().enumerate().filter(|&(unknown, _)| !self.modes[unknown]) {
            let could_be_added = Some(label.node()) > last_expanded && self.follows_a_gap(label.node());
            if (self.copies(unknown) == 1 || could_be_added) && self.couples_directions(unknown) {
                knots.insert(label.node());
            }
        }
        // A knot whose neighbours are all knots is coupled to no translation. It is recognised by its expansion node,
        // which has one unknown and follows its rotation node.
        if last_expanded.is_some() || self.modes.contains(&true) || !knots.is_empty() {
            let anisotropic = self.anisotropic();
            for (&expansion, &counts) in self.counts.iter().filter(|&(&node, _)| Some(node) > last_expanded) {
                let rotation = expansion - 1;
                let rotates = knots.contains(&rotation)
                    || (anisotropic.contains(&rotation) && self.follows_a_gap(rotation));
                if counts == [1, 0, 0] && rotates {
                    knots.extend([rotation, expansion]);
                }
            }
        }
        let last_of_user =
            self.counts.iter().rfind(|(node, counts)| !knots.contains(node) && !counts.contains(&0));
        match knots.first().zip(last_of_user).filter(|(first, (last, _))| first < last) {
            Some((node, _)) => Err(Error::list(format!(
                "the mass of node {node} couples different directions, as that of a rigid body or of an equation does, \
                 so its unknowns may not be translations: list the nodes that move, or give the vector in a file"
            ))),
            None => Ok(knots),
        }
    }
}
