//! How a line of a table splits into cells, and what each cell is.

use std::borrow::Cow;

use crate::clock::ClockTime;
use crate::text::{self, Line, SEPARATORS, line_at, split_touching};

/// The separator that stands for any run of blanks and tabs.
pub(crate) const BLANK: char = ' ';

/// Words that programs write for a missing number. A spreadsheet's `#REF!` and Fortran's `***` are handled apart.
const NO_VALUE: [&str; 8] = ["nan", "inf", "infinity", "n/a", "na", "null", "none", "#n/a"];

/// The lines from an offset on. A line continues over a line break in a quoted cell, as spreadsheets write it.
pub(super) fn records(whole: &str, start: usize) -> impl Iterator<Item = Line<'_>> + Clone {
    let is_edge = |c: Option<char>| c.is_none_or(|c| ",;\t\r\n".contains(c));
    let at = move |start: usize| {
        let mut line = (start < whole.len()).then(|| line_at(whole, start))?;
        while let Some((before, _)) = line.raw.rsplit_once('"')
            && before.matches('"').count() % 2 == 0
            && is_edge(before.chars().next_back())
            && let Some((inside, after)) = whole[start + line.raw.len()..].split_once('"')
            && is_edge(after.chars().next())
        {
            let closing = start + line.raw.len() + inside.len();
            line.raw = &whole[start..closing + line_at(whole, closing).raw.len()];
        }
        Some(line)
    };
    std::iter::successors(at(start), move |line| at(line.next()))
}

pub(crate) fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    if line.contains('"') {
        let line = if separator == BLANK { line.replace('\t', " ") } else { line.to_owned() };
        let mut format = csv::ReaderBuilder::new();
        format.has_headers(false).delimiter(separator as u8).buffer_capacity(line.len());
        let record = format.from_reader(line.as_bytes()).records().flatten().next().unwrap_or_default();
        let cells = record.iter().filter(|cell| separator != BLANK || !cell.is_empty());
        return cells
            .map(|cell| cell.trim().trim_matches('"').replace(char::is_control, " ").into())
            .collect();
    }
    match separator {
        BLANK => line.split_whitespace().flat_map(split_touching).map(Cow::from).collect(),
        _ => line.split(separator).map(|cell| cell.trim().into()).collect(),
    }
}

/// A cell's number, with a point or a comma as its decimal mark.
pub(crate) fn number(cell: &str) -> Option<f64> {
    text::number(cell).or_else(|| text::number(&cell.replace(',', ".")))
}

pub(crate) fn is_whole(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

/// Whether a cell is a number, a timestamp, or the mark of a missing number.
pub(super) fn is_value(cell: &str) -> bool {
    let is_missing = NO_VALUE.iter().any(|name| cell.trim_start_matches('-').eq_ignore_ascii_case(name))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(BLANK));
    is_missing || number(cell).is_some() || ClockTime::parse(cell).is_some()
}

/// Whether a cell is text. A damaged number such as `1.O` or `****` is not, so it never turns its row into a title.
pub(super) fn is_word(cell: &str) -> bool {
    let is_letter = |c: char| c.is_alphabetic() || c == char::REPLACEMENT_CHARACTER;
    let has_two_letters = cell.split(|c| !is_letter(c)).any(|run| run.chars().nth(1).is_some());
    (cell.starts_with(char::is_alphabetic) || has_two_letters || cell.contains(':')) && !is_value(cell)
}

/// The separator that gives one of these lines the most values and the fewest other cells.
pub(crate) fn separator_of(lines: &[&str], decimal_comma: bool) -> char {
    let score = |separator: char, line: &str| {
        let cells = split(line, separator);
        let values = cells.iter().filter(|cell| is_value(cell)).count() as isize;
        let others = cells.iter().filter(|cell| !cell.is_empty()).count() as isize - values;
        let cuts_a_number = decimal_comma && number(line.trim()).is_some();
        (cells.len() > 1 && values > 0 && !cuts_a_number).then_some(values - others)
    };
    let best = |&separator: &char| lines.iter().map(|line| score(separator, line)).max().flatten();
    SEPARATORS
        .into_iter()
        .rev()
        .filter(|separator| best(separator).is_some())
        .max_by_key(best)
        .unwrap_or(BLANK)
}
