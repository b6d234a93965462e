//! ANSYS's binary `.full` file, as `fdfull.inc` in the Mechanical APDL Programmer's Reference describes it.
//!
//! The file has an equation for each degree of freedom of each node, and marks the constrained ones. Those are left
//! out, as HBMAT leaves them out. Their mass coupling to free unknowns is kept for ground motions.

use super::Variables;
use super::binary::{cut_off, numbers, take, take_u32};
use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::labels::Label;

/// The start of a file: the standard header's length of 100 words, the flag for integers, and the file type 4.
const SIGNATURE: &[u8] = b"\x64\0\0\0\0\0\0\x80\x04\0\0\0";

const WORD: usize = 4;

/// The flags of an uncompressed record of integers, and of doubles.
const INTEGERS: u32 = 1 << 31;
const DOUBLES: u32 = 0;

/// Indices, from 0, of items in the second header. A pointer counts words, and has its upper half in the next item.
const ASSEMBLY: usize = 0;
const FREE_EQUATIONS: usize = 2;
const IS_LUMPED: usize = 10;
const IS_UNSYMMETRIC: usize = 13;
const CONSTRAINT_EQUATIONS: usize = 20;
const DEGREES_OF_FREEDOM: usize = 35;
const IS_DISTRIBUTED: usize = 62;
const MATRICES: [(&str, usize); 3] = [("K", 18), (MASS, 26), ("C", 28)];

const MASS: &str = "M";

/// The degrees of freedom that ANSYS numbers differently from [`Label`], with ANSYS's number and name.
const RENUMBERED: [(u32, &str); 3] = [(19, "PRES"), (20, "TEMP"), (21, "VOLT")];

fn unsupported(what: &str) -> Fault {
    Fault::new(format!("this .full file of ANSYS {what}: export its matrices with HBMAT, as ASCII"))
}

/// The unread records of the file. Each is its length in words, its flag, its data, and its length again.
struct Records<'a>(&'a [u8]);

impl Records<'_> {
    fn next(&mut self, wanted: u32) -> Parsed<Vec<f64>> {
        let length = take_u32(&mut self.0, false)?;
        let mark = take_u32(&mut self.0, false)?;
        let data = take(&mut self.0, length as usize * WORD)?;
        match mark {
            _ if take_u32(&mut self.0, false)? != length => Err(cut_off()),
            _ if mark != wanted => Err(unsupported("has records that are compressed, or of an unknown kind")),
            INTEGERS => numbers(data, 'i', WORD, false),
            _ => numbers(data, 'f', 2 * WORD, false),
        }
    }
}

#[derive(Clone, Copy)]
struct Equation {
    label: Label,
    is_fixed: bool,
}

struct File<'a> {
    bytes: &'a [u8],
    header: Vec<f64>,
}

impl<'a> File<'a> {
    /// An item of the second header; 0 if it is beyond the shorter header of an older version.
    fn item(&self, place: usize) -> i64 {
        self.header.get(place).map_or(0, |&item| item as i64)
    }

    /// The records at the file position that header item `pointer` holds; `None` if that position is zero.
    fn at(&self, pointer: usize) -> Option<Records<'a>> {
        let [low, high] = [pointer, pointer + 1].map(|place| u64::from(self.item(place) as u32));
        let offset = usize::try_from(high << u32::BITS | low).unwrap_or(usize::MAX).saturating_mul(WORD);
        (offset > 0).then(|| Records(self.bytes.get(offset..).unwrap_or_default()))
    }

    fn equations(&self, nodes: &[f64]) -> Parsed<Vec<Equation>> {
        let mut records = self.at(DEGREES_OF_FREEDOM).ok_or_else(cut_off)?;
        let counts = records.next(INTEGERS)?;
        let dofs = records.next(INTEGERS)?;
        if counts.len() != nodes.len()
            || counts.iter().map(|count| count.abs()).sum::<f64>() != dofs.len() as f64
        {
            return Err(cut_off());
        }
        let node_of_each =
            nodes.iter().zip(counts).flat_map(|(&node, count)| vec![node as i64; count.abs() as usize]);
        let equation = |(node, dof): (i64, f64)| {
            let number = dof.abs() as u32;
            let name = RENUMBERED.iter().find(|&&(listed, _)| listed == number);
            let named = name.and_then(|(_, name)| Label::parse(&format!("{node}:{name}")));
            Equation { label: named.unwrap_or(Label::new(node, number)), is_fixed: dof < 0.0 }
        };
        let equations: Vec<Equation> = node_of_each.zip(dofs).map(equation).collect();
        let free = equations.iter().filter(|equation| !equation.is_fixed).count();
        if free as i64 != self.item(FREE_EQUATIONS) {
            return Err(unsupported("eliminates other unknowns than its supports"));
        }
        Ok(equations)
    }

    /// Reads one triangle, stored as a record of indices and one of values for each equation. A lumped mass is one
    /// record.
    fn matrix(&self, mut records: Records<'_>, equations: &[Equation], is_mass: bool) -> Parsed<Entries> {
        let diagonal = (is_mass && self.item(IS_LUMPED) != 0).then(|| records.next(DOUBLES)).transpose()?;
        let mut free = Vec::new();
        let mut support_mass = Vec::new();
        for (row, equation) in equations.iter().enumerate() {
            let (indices, values) = match &diagonal {
                Some(masses) => (vec![row as f64 + 1.0], masses.get(row).into_iter().copied().collect()),
                None => (records.next(INTEGERS)?, records.next(DOUBLES)?),
            };
            if indices.len() != values.len() || !values.iter().all(|value| value.is_finite()) {
                return Err(cut_off());
            }
            for (index, value) in indices.into_iter().zip(values) {
                let other = equations.get((index as usize).wrapping_sub(1)).ok_or_else(cut_off)?;
                match (equation.is_fixed, other.is_fixed) {
                    (false, false) => free.push(([equation.label, other.label], value)),
                    (false, true) if is_mass => support_mass.push((equation.label, other.label.dof(), value)),
                    (true, false) if is_mass => support_mass.push((other.label, equation.label.dof(), value)),
                    _ => {}
                }
            }
        }
        // Every matrix has every free unknown, also where its row is empty.
        free.extend(
            equations.iter().filter(|equation| !equation.is_fixed).map(|equation| ([equation.label; 2], 0.0)),
        );
        Ok(Entries { mirror: 1.0, support_mass, ..Entries::labelled("ANSYS .full", &free) })
    }
}

fn read(bytes: &[u8]) -> Parsed<Variables> {
    let mut records = Records(bytes);
    let _standard_header = records.next(INTEGERS)?;
    let file = File { bytes, header: records.next(INTEGERS)? };
    let obstacles = [
        (file.item(ASSEMBLY) > 0, "is of the frontal solver"),
        (file.item(IS_UNSYMMETRIC) != 0, "is unsymmetric"),
        (file.item(CONSTRAINT_EQUATIONS) != 0, "has constraint equations"),
        (file.item(IS_DISTRIBUTED) != 0, "is one part of a distributed run, and must be combined"),
    ];
    if let Some((_, what)) = obstacles.into_iter().find(|&(is_there, _)| is_there) {
        return Err(unsupported(what));
    }
    let _dofs_of_a_node = records.next(INTEGERS)?;
    let equations = file.equations(&records.next(INTEGERS)?)?;
    let matrix = |(name, pointer): (&str, usize)| {
        Some((name.to_owned(), file.matrix(file.at(pointer)?, &equations, name == MASS)))
    };
    Ok(MATRICES.into_iter().filter_map(matrix).collect())
}

/// Reads the matrices `K`, `M` and `C`. `None` if the bytes are not a `.full` file.
pub(super) fn parse(bytes: &[u8]) -> Option<Parsed<Variables>> {
    bytes.starts_with(SIGNATURE).then(|| read(bytes))
}
