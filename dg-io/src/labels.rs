//! Unknowns by node and degree of freedom.

use std::fmt;

use crate::error::{Fault, Parsed};
use crate::text::{lines, number, words};

/// ANSYS's names for degrees of freedom, with the numbers that Abaqus and CalculiX use.
const NAMES: [(&str, u32); 10] = [
    ("UX", 1),
    ("UY", 2),
    ("UZ", 3),
    ("ROTX", 4),
    ("ROTY", 5),
    ("ROTZ", 6),
    ("WARP", 7),
    ("PRES", 8),
    ("VOLT", 9),
    ("TEMP", 11),
];

/// A degree of freedom whose name is not in `NAMES`, such as `HDSP`, is numbered as this plus the name read in base 36.
const NAMED_DOF_OFFSET: u32 = 1 << 30;
const BASE: u32 = 36;

fn dof_of(name: &str) -> Option<u32> {
    let known = NAMES.iter().find(|(listed, _)| listed.eq_ignore_ascii_case(name)).map(|&(_, number)| number);
    let is_name = (2..=4).contains(&name.len()) && name.starts_with(|c: char| c.is_ascii_alphabetic());
    match known {
        None if is_name => u32::from_str_radix(name, BASE).ok().map(|value| NAMED_DOF_OFFSET + value),
        None => name.parse().ok(),
        known => known,
    }
}

/// A node and one of its degrees of freedom. Labels sort by node, then by degree of freedom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    node: i64,
    dof: u32,
}

impl Label {
    /// The label `node:dof`. Degrees of freedom 1 to 3 are translations, and 4 to 6 rotations.
    pub fn new(node: i64, dof: u32) -> Self {
        Self { node, dof }
    }

    /// Parses `12:3` or `12:UZ`, also with a point for the colon.
    pub fn parse(text: &str) -> Option<Self> {
        let (node, dof) = text.split_once([':', '.'])?;
        Some(Self::new(node.trim().parse().ok()?, dof_of(dof.trim())?))
    }

    /// The node. Abaqus gives its internal nodes negative numbers.
    pub fn node(&self) -> i64 {
        self.node
    }

    /// The degree of freedom. One that has only a name, as ANSYS's `HDSP`, gets a large number of its own.
    pub fn dof(&self) -> u32 {
        self.dof
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(value) = self.dof.checked_sub(NAMED_DOF_OFFSET) else {
            return write!(f, "{}:{}", self.node, self.dof);
        };
        let rests = std::iter::successors(Some(value), |rest| Some(rest / BASE).filter(|&rest| rest > 0));
        let backwards: String = rests.filter_map(|rest| char::from_digit(rest % BASE, BASE)).collect();
        write!(f, "{}:{}", self.node, backwards.chars().rev().collect::<String>().to_uppercase())
    }
}

/// The labels of a model's unknowns, in their order.
pub(crate) struct Map {
    pub(crate) labels: Vec<Label>,
    /// Whether the map is CalculiX's, which repeats a label for the nodes of an expanded shell, beam or plane element.
    pub(crate) is_calculix: bool,
    pub(crate) support_mass: Vec<SupportMass>,
}

/// An unknown, the degree of freedom of a support, and the mass between the two.
pub(crate) type SupportMass = (Label, u32, f64);

/// The word that starts a line with a support's mass, in a file of labels.
pub(crate) const SUPPORT: &str = "support ";

fn support_mass(text: &str) -> Option<SupportMass> {
    let [label, dof, mass] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    Some((Label::parse(label)?, dof.parse().ok()?, number(mass)?))
}

/// Parses a file of labels, whose lines are CalculiX's `node.dof`, ANSYS's `equation node dof`, or `node dof`.
pub(crate) fn parse(text: &str) -> Parsed<Map> {
    let rows = lines(text, 0)
        .filter(|line| !line.is_comment())
        .skip_while(|line| line.text().starts_with(char::is_alphabetic));
    let mut map = Map { labels: Vec::new(), is_calculix: true, support_mass: Vec::new() };
    let mut seen = std::collections::HashSet::new();
    for (line, equation) in rows.zip(1_usize..) {
        if let Some(text) = line.text().strip_prefix(SUPPORT) {
            let mass = support_mass(text).filter(|(label, ..)| seen.contains(label));
            map.support_mass
                .push(mass.ok_or_else(|| line.not_a("a listed unknown, an axis and a mass", text))?);
            continue;
        }
        let words: Vec<&str> = words(line.text()).collect();
        let label = match words[..] {
            [both] => Label::parse(both),
            [node, dof] => Label::parse(&format!("{node}:{dof}")),
            [stated, node, dof] if stated.parse() == Ok(equation) => Label::parse(&format!("{node}:{dof}")),
            _ => None,
        };
        let label = label.ok_or_else(|| {
            line.not_a(&format!("the node and degree of freedom of unknown {equation}"), line.text())
        })?;
        map.is_calculix &= words.len() == 1 && words[0].contains('.');
        if !seen.insert(label) && !map.is_calculix {
            return Err(line.fault(format!("{label} is listed twice")));
        }
        map.labels.push(label);
    }
    if map.labels.is_empty() { Err(Fault::new("it lists no unknowns")) } else { Ok(map) }
}
