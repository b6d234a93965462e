//! What stands above the numbers of a table, and to their left: titles, the names of columns, and those of rows.

use super::dialect::{Dialect, Separator};
use crate::text::{Line, number};

/// What programs write for a number that is missing.
const NO_VALUE: [&str; 7] = ["nan", "inf", "infinity", "n/a", "na", "null", "none"];

pub(super) fn spreadsheet_error(line: &Line<'_>) -> bool {
    ["#N/A", "#DIV/", "#VALUE!", "#NUM!", "#REF!"].iter().any(|error| line.text().starts_with(error))
}

fn is_text(word: &str) -> bool {
    let bare = word.trim_start_matches(['+', '-', '\u{2212}', '.']);
    !bare.starts_with(|c: char| c.is_numeric())
        && !NO_VALUE.iter().any(|name| bare.eq_ignore_ascii_case(name))
}

fn is_number(word: &str) -> bool {
    number(&word.replace(',', ".")).is_some()
}

/// A word, or a label such as `40:2`.
fn is_name(word: &str) -> bool {
    let is_mark = word.is_empty() || word.starts_with(['*', '#']);
    !is_mark && (is_text(word) || word.contains([':', '_']))
}

fn words<'a>(line: &Line<'a>) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
    line.text()
        .split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
        .filter(|word| !word.is_empty())
}

/// Words, where a damaged first row would have mostly numbers.
pub(super) fn is_title(line: &Line<'_>) -> bool {
    let is_worded =
        words(line).next().is_none_or(is_text) || words(line).filter(|word| is_text(word)).count() >= 2;
    !spreadsheet_error(line) && (is_worded || words(line).all(is_name))
}

/// Whether cells count up from a number. From 0, that is how pandas names what has no names.
pub(super) fn is_count<'a>(cells: impl Iterator<Item = &'a str>, first: usize) -> bool {
    cells.zip(first..).all(|(cell, number)| cell == number.to_string())
}

/// Whether cells are whole numbers that rise.
pub(super) fn are_numbers_of_unknowns<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
    numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
}

/// The numbers in names that differ by nothing else, as `1, 2`, `floor1, floor2` or `u1 (m), u2 (m)` do.
pub(crate) fn numbers_in(names: &[String]) -> Option<Vec<u64>> {
    let is_digit = |c: char| c.is_ascii_digit();
    let first = names.first()?;
    let (stem, rest) = first.split_at(first.find(is_digit)?);
    let ending = rest.trim_start_matches(is_digit);
    // A label such as `40:2` does not count unknowns.
    if ending.starts_with(':') {
        return None;
    }
    names.iter().map(|name| name.strip_prefix(stem)?.strip_suffix(ending)?.parse().ok()).collect()
}

/// Whether a line is the header of a table with an index, whose corner pandas leaves empty. `rows` are those below.
pub(super) fn is_header_of_index<'a>(line: &Line<'_>, rows: impl Iterator<Item = Line<'a>> + Clone) -> bool {
    let has_corner = |line: &Line<'_>| line.raw.trim_start_matches('"').starts_with([',', ';', '\t']);
    let Some(row) = rows.clone().next().filter(|row| has_corner(line) && !has_corner(row)) else {
        return false;
    };
    let is_counted = are_numbers_of_unknowns(words(line)) && words(line).count() + 1 == words(&row).count();
    is_counted || words(line).all(is_name) || words(line).eq(rows.filter_map(|row| words(&row).next()))
}

/// At the start of a row, a word such as `1F` is a name too.
fn is_name_of_row(word: &str) -> bool {
    is_name(word)
        || (word.chars().all(char::is_alphanumeric) && !is_number(word) && word.starts_with(char::is_numeric))
}

/// The dialect in which a line is a name and then numbers, and the count of those.
pub(super) fn named_row(line: &Line<'_>, decimal_comma: bool) -> Option<(Dialect, usize)> {
    [Separator::Semicolon, Separator::Comma, Separator::Space].into_iter().find_map(|separator| {
        let dialect = Dialect::with(separator, decimal_comma);
        let mut cells = dialect.words(line.text());
        let name = cells.next().filter(|name| is_name_of_row(name))?;
        let numbers = cells.map(|cell| is_number(cell).then_some(1)).sum::<Option<usize>>()?;
        let is_whole = separator != Separator::Comma
            || !name
                .split_whitespace()
                .next_back()
                .is_some_and(|word| name.contains(char::is_whitespace) && is_number(word) && numbers == 1);
        (numbers > 0 && is_whole).then_some((dialect, numbers))
    })
}

/// Whether a line has so many numbers after a name, or nearly so, that it is meant as a row.
pub(super) fn is_meant_as_row(line: &Line<'_>, dialect: Dialect, width: usize) -> bool {
    let mut cells = dialect.words(line.text());
    let has_name = cells.next().is_some_and(is_name_of_row);
    let numbers = cells.clone().filter(|cell| is_number(cell)).count();
    has_name && 2 * numbers >= width && numbers + 1 >= cells.count()
}

/// Whether a line has a row's numbers after a cell that is no name, such as `"1st floor, east"`. A title may end in one number.
pub(super) fn is_misnamed_row(line: &Line<'_>, dialect: Dialect, width: usize) -> bool {
    let cells: Vec<&str> = dialect.words(line.text()).collect();
    let [first, rest @ ..] = &cells[..] else { return false };
    let has_words = first.contains(char::is_alphabetic) && !is_number(first);
    has_words && width > 1 && rest.len() == width && rest.iter().all(|cell| is_number(cell))
}

/// Words in brackets stay with the word before them, as units do.
fn spaced_cells(text: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in Dialect::with(Separator::Space, false).words(text) {
        match cells.last_mut() {
            Some(cell) if word.starts_with(['(', '[']) && !cell.starts_with(['(', '[']) => {
                *cell += &format!(" {word}")
            }
            _ => cells.push(word.to_owned()),
        }
    }
    cells
}

/// The cells of a title, if it has so many. It may be a comment, as NumPy writes it.
pub(super) fn cells(line: &Line<'_>, count: usize) -> Option<Vec<String>> {
    let text = line.text().trim_start_matches(['#', '%', '!']).trim_start();
    let by = |separator: Separator| Dialect::with(separator, false).words(text).map(str::to_owned).collect();
    let parted = |gap: &str| {
        let cells = text.split(gap).map(|cell| cell.trim().trim_matches('"').to_owned());
        cells.filter(|cell| !cell.is_empty()).collect()
    };
    let ways: [Vec<String>; 5] =
        [by(Separator::Semicolon), by(Separator::Comma), parted("\t"), parted("  "), spaced_cells(text)];
    ways.into_iter().find(|cells| cells.len() == count)
}
