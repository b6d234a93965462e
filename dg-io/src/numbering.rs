//! Lists of unknowns as users write them, and the load and influence vectors that they stand for.

use std::collections::{BTreeSet, HashMap};

use dg_runtime::System;
use dg_runtime::wording::Setting;

use crate::calculix::{self, Nodes};
use crate::doubt::Advice;
use crate::error::{Error, Result};
use crate::labels::{Label, SupportMass};
use crate::reader::Reader;
use crate::unknowns::no_unknown;

const ALL: &str = "all";

/// The numbers that Abaqus, OpenSees and others give to the axes of translation and of rotation.
const AXES: std::ops::RangeInclusive<usize> = 1..=6;

/// The unknowns of a model, by number and by label.
///
/// A list counts from 1, as in `1,5,9-12`, or is `all`. If the files have given labels, it may also hold `40:2`,
/// `40:UY`, `40:*` for a whole node, and `*:2` for one degree of freedom of every node.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("m");
/// std::fs::write(&path, "7,1, 7,1, 3.0\n7,2, 7,2, 3.0\n9,1, 9,1, 3.0\n")?;
/// let mut reader = dg_io::Reader::new();
/// let matrix = &reader.matrices(&[path])?[0];
/// let system = dg_runtime::System::new(matrix, matrix)?;
/// let numbering = dg_io::Numbering::new(&reader, &system)?;
/// assert_eq!(numbering.unknowns("3,7:*")?, [2, 0, 1]);
/// assert_eq!(numbering.direction("*:1")?, [1.0, 0.0, 1.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Numbering {
    system: System,
    /// The label of each unknown; empty if the files give none.
    labels: Vec<Label>,
    /// In a CalculiX model, whether each unknown is an incompatible mode of an element.
    modes: Option<Vec<bool>>,
    support_mass: Vec<SupportMass>,
}

impl Numbering {
    /// The numbering of a system whose files the reader has read.
    pub fn new(reader: &Reader, system: &System) -> Result<Self> {
        let labels = reader.labels().unwrap_or_default().to_vec();
        if !labels.is_empty() && labels.len() != system.size() {
            return Err(Error::list(format!(
                "the model has {} unknowns, but nodes are given for {}",
                system.size(),
                labels.len()
            )));
        }
        let modes = reader.unknowns.is_calculix.then(|| calculix::incompatible_modes(&labels, system.mass()));
        Ok(Self { system: system.clone(), labels, modes, support_mass: reader.unknowns.support_mass.clone() })
    }

    /// The unknowns that one item of a list stands for.
    fn item(&self, text: &str) -> Result<Vec<usize>> {
        let size = self.system.size();
        if text == ALL {
            return Ok((0..size).collect());
        }
        if let Some((node, dof)) = text.split_once(':') {
            return self.labelled(text, node, dof);
        }
        let index = |word: &str| match word.trim().parse::<usize>() {
            Ok(number) if (1..=size).contains(&number) => Ok(number - 1),
            Ok(number) => {
                Err(Error::list(format!("there is no unknown {number}: they count from 1 to {size}")))
            }
            Err(_) => Err(Error::list(format!("`{text}` is no number, range (9-12) or node and dof (40:2)"))),
        };
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let numbers = index(first)?..=index(last)?;
        if numbers.is_empty() {
            return Err(Error::list(format!("the range `{text}` runs backwards")));
        }
        Ok(numbers.collect())
    }

    fn is_mode(&self, unknown: usize) -> bool {
        self.modes.as_ref().is_some_and(|modes| modes[unknown])
    }

    /// The unknowns that match the item `text`, which is `node:dof` with `*` for any.
    fn labelled(&self, text: &str, node: &str, dof: &str) -> Result<Vec<usize>> {
        if self.labels.is_empty() {
            let reason = format!("`{text}` names a node, but the files give none");
            return Err(Error::List { reason, advice: vec![Advice::pass(Setting::DofMap, &[])] });
        }
        let [any_node, any_dof] = [node, dof].map(|part| part.trim() == "*");
        let filled = format!("{}:{}", if any_node { "1" } else { node }, if any_dof { "1" } else { dof });
        let wanted = Label::parse(&filled)
            .ok_or_else(|| Error::list(format!("`{text}` is no node and dof, such as 40:2 or 40:UY")))?;
        let fits = |label: Label| {
            (any_node || label.node() == wanted.node()) && (any_dof || label.dof() == wanted.dof())
        };
        let mut found: Vec<usize> = (0..self.labels.len()).filter(|&i| fits(self.labels[i])).collect();
        if !any_node && found.iter().any(|&i| !self.is_mode(i)) {
            found.retain(|&i| !self.is_mode(i));
        }
        if found.is_empty() {
            return Err(Error::list(no_unknown(text)));
        }
        Ok(found)
    }

    /// The indices, from 0, of a list's unknowns, in its order. A label that CalculiX repeats gives all its unknowns.
    pub fn unknowns(&self, list: &str) -> Result<Vec<usize>> {
        let found: Vec<_> = list.split(',').map(|text| self.item(text.trim())).collect::<Result<_>>()?;
        Ok(found.concat())
    }

    /// The unknowns that a list gives by number, and those that it gives by label. The second set leaves out unknowns
    /// that are fixed by a support or internal to an element.
    fn moving(&self, list: &str) -> Result<[BTreeSet<usize>; 2]> {
        let nodes = self.modes.as_ref().map(|modes| Nodes::new(&self.labels, self.system.mass(), modes));
        let supported = nodes.as_ref().map(Nodes::supported).unwrap_or_default();
        let [mut numbered, mut labelled] = [BTreeSet::new(), BTreeSet::new()];
        for text in list.split(',').map(str::trim) {
            let mut found = self.item(text)?;
            let Some((node, _)) = text.split_once(':') else {
                numbered.extend(found);
                continue;
            };
            if node.trim() == "*" {
                let knots = nodes.as_ref().map(Nodes::knots).transpose()?.unwrap_or_default();
                // Abaqus gives its internal nodes negative numbers.
                found.retain(|&i| self.labels[i].node() >= 0 && !knots.contains(&self.labels[i].node()));
            }
            found.retain(|&i| !self.is_mode(i) && !supported.contains(&self.labels[i]));
            if found.is_empty() {
                return Err(Error::list(format!(
                    "{text} does not move freely: it is supported, or internal to an element"
                )));
            }
            labelled.extend(found);
        }
        Ok([numbered, labelled])
    }

    /// The influence vector of a ground motion that moves the listed unknowns by 1. With `*:1` that is a translation of
    /// the whole model, in which the internal unknowns of elements take no part. If the model has labels, a list such
    /// as `1` or `1,2` is refused, since it could mean axes or unknowns.
    pub fn direction(&self, list: &str) -> Result<Vec<f64>> {
        let axes: Option<Vec<usize>> =
            list.split(',').map(|item| item.trim().parse().ok().filter(|axis| AXES.contains(axis))).collect();
        if let Some(&[axis, ..]) = axes.as_deref().filter(|axes| self.labels.len() > axes.len()) {
            return Err(Error::list(format!(
                "`{axis}` could be an axis or one unknown: give '*:{axis}' for the axis, or {axis}-{axis} for the unknown"
            )));
        }
        let mut vector = vec![0.0; self.system.size()];
        self.moving(list)?.into_iter().flatten().for_each(|unknown| vector[unknown] = 1.0);
        Ok(vector)
    }

    /// For each unknown, its mass coupling to the supports times their motion, when the ground moves along `influence`.
    /// `None` unless the files have kept that mass, as ANSYS's `.full` does, and the ground motion is a translation.
    pub fn support_inertia(&self, influence: &[f64]) -> Option<Vec<f64>> {
        if self.support_mass.is_empty() {
            return None;
        }
        let mut motions: HashMap<u32, f64> = HashMap::new();
        let mut moved = self.labels.iter().zip(influence);
        if !moved.all(|(label, &motion)| *motions.entry(label.dof()).or_insert(motion) == motion) {
            return None;
        }
        let places: HashMap<&Label, usize> = self.labels.iter().zip(0..).collect();
        let mut inertia = vec![0.0; self.labels.len()];
        for (label, dof, mass) in &self.support_mass {
            inertia[*places.get(label)?] += mass * motions.get(dof).unwrap_or(&0.0);
        }
        Some(inertia)
    }

    /// The entries of a [point load](Self::point_load) that are not zero. If an unknown has two, the later one holds.
    pub(crate) fn shares(&self, list: &str) -> Result<Vec<(usize, f64)>> {
        let [numbered, labelled] = self.moving(list)?;
        let mut copies: HashMap<Label, f64> = HashMap::new();
        labelled.iter().for_each(|&unknown| *copies.entry(self.labels[unknown]).or_default() += 1.0);
        let shared = labelled.into_iter().map(|unknown| (unknown, copies[&self.labels[unknown]].recip()));
        Ok(shared.chain(numbered.into_iter().map(|unknown| (unknown, 1.0))).collect())
    }

    /// The load vector with a force of 1 on each listed unknown. The unknowns that share a label share its force.
    pub fn point_load(&self, list: &str) -> Result<Vec<f64>> {
        let mut vector = vec![0.0; self.system.size()];
        self.shares(list)?.into_iter().for_each(|(unknown, share)| vector[unknown] = share);
        Ok(vector)
    }

    /// The label of each unknown, such as `40:2`, if there are labels. Repeats of a label get `_2`, `_3`, ..
    pub fn names(&self) -> Option<Vec<String>> {
        let mut seen: HashMap<Label, usize> = HashMap::new();
        let name = |&label: &Label| match *seen.entry(label).and_modify(|count| *count += 1).or_insert(1) {
            1 => label.to_string(),
            count => format!("{label}_{count}"),
        };
        (!self.labels.is_empty()).then(|| self.labels.iter().map(name).collect())
    }
}
