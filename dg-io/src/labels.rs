//! Unknowns by node and degree of freedom.

use std::fmt;

use crate::error::{Fault, Parsed};
use crate::text::lines;

/// ANSYS's names, with the numbers that Abaqus and CalculiX use.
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

/// A node and one of its degrees of freedom. Labels sort by node, then by degree of freedom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    node: i64,
    dof: u32,
}

impl Label {
    /// Degrees of freedom 1 to 3 are translations, and 4 to 6 rotations.
    pub fn new(node: i64, dof: u32) -> Self {
        Self { node, dof }
    }

    /// From `12:3` or `12:UZ`, also with a point for the colon.
    pub fn parse(text: &str) -> Option<Self> {
        let (node, dof) = text.split_once([':', '.'])?;
        let named =
            NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(dof.trim())).map(|&(_, number)| number);
        Some(Self::new(node.trim().parse().ok()?, named.or_else(|| dof.trim().parse().ok())?))
    }

    /// The node. Abaqus gives its internal nodes negative numbers.
    pub fn node(&self) -> i64 {
        self.node
    }

    /// The degree of freedom.
    pub fn dof(&self) -> u32 {
        self.dof
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.node, self.dof)
    }
}

/// CalculiX's `.dof` lines, `node.dof`; or ANSYS's `.mapping` lines, `equation node dof`.
pub(crate) fn parse(text: &str) -> Parsed<Vec<Label>> {
    let rows = lines(text, 0)
        .filter(|line| !line.is_comment())
        .skip_while(|line| line.text().starts_with(char::is_alphabetic));
    let mut seen = std::collections::HashSet::new();
    let labels = rows.zip(1_usize..).map(|(line, equation)| {
        let label = match line
            .text()
            .split([' ', '\t', ',', ';'])
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()[..]
        {
            [both] => Label::parse(both),
            [node, dof] => Label::parse(&format!("{node}:{dof}")),
            [stated, node, dof] if stated.parse() == Ok(equation) => Label::parse(&format!("{node}:{dof}")),
            _ => None,
        };
        let label = label.ok_or_else(|| {
            line.not_a(&format!("the node and degree of freedom of unknown {equation}"), line.text())
        })?;
        if seen.insert(label) { Ok(label) } else { Err(line.fault(format!("{label} is listed twice"))) }
    });
    Some(labels.collect::<Parsed<Vec<Label>>>()?)
        .filter(|labels| !labels.is_empty())
        .ok_or_else(|| Fault::new("it lists no unknowns"))
}
