//! One series of a record, and the blocks of numbers in which the formats write it.

use crate::error::Parsed;
use crate::text::{Line, lines, number, split_touching, words};
use crate::units::Unit;

/// The number of lines that are searched for a signature, which leaves room for a note above it.
const TOP_LINES: usize = 12;

pub(crate) struct Channel {
    /// The name of its component, if the file gives one.
    pub(crate) name: String,
    pub(crate) unit: Unit,
    /// If `unit` is only a default, the byte offset where the title lines end, which may state another unit. Else 0.
    pub(crate) end_of_titles: usize,
    /// The seconds from sample to sample.
    pub(crate) spacing: f64,
    pub(crate) values: Vec<f64>,
}

impl Channel {
    pub(super) fn new(name: &str, unit: Unit, spacing: f64, values: Vec<f64>) -> Self {
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        Self { name, unit, end_of_titles: 0, spacing, values }
    }
}

/// The first line, among the first `TOP_LINES`, that passes the test `has_signature`.
pub(super) fn top_line(text: &str, has_signature: impl Fn(&str) -> bool) -> Option<Line<'_>> {
    lines(text, 0).take(TOP_LINES).find(|line| has_signature(line.text()))
}

pub(super) fn unit(line: &Line<'_>, text: &str) -> Parsed<Unit> {
    Unit::parse(text).ok_or_else(|| line.not_a("a unit of acceleration, velocity or displacement", text))
}

/// The numbers on a line, split at blanks. If that leaves a word that is no number, fixed fields of `width` are used.
pub(super) fn numbers_on(line: &Line<'_>, width: Option<usize>) -> Parsed<Vec<f64>> {
    let words = words(line.text()).flat_map(split_touching);
    match width.filter(|_| words.clone().any(|word| number(word).is_none())) {
        Some(width) => line.fields(0, width).map(|field| line.number(field)).collect(),
        None => words.map(|word| line.number(word)).collect(),
    }
}

/// Reads the `count` numbers that the `header` line has announced. The last must end its line.
pub(super) fn block<'a>(
    lines: &mut impl Iterator<Item = Line<'a>>,
    header: &Line<'a>,
    count: usize,
    width: Option<usize>,
) -> Parsed<Vec<f64>> {
    let mut values = Vec::new();
    let mut last = *header;
    while values.len() < count
        && let Some(line) = lines.next()
    {
        values.extend(numbers_on(&line, width)?);
        last = line;
    }
    if values.len() != count {
        return Err(
            last.fault(format!("the header states {count} numbers, but the file has {}", values.len()))
        );
    }
    Ok(values)
}

/// Refuses numbers after the last that the header states.
pub(super) fn check_end(next: Option<Line<'_>>) -> Parsed<()> {
    match next.filter(|line| numbers_on(line, None).is_ok()) {
        Some(line) => Err(line.fault("there are more numbers here than the header states")),
        None => Ok(()),
    }
}
