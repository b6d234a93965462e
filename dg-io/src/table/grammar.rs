//! The grammar of plain tables, as docs/files.md states it: titles, a header, and rows to the end of the file.
//!
//! The last line is a row, so it shows the separator and what a row looks like. A title or a comment that could be a
//! row is refused.

use std::borrow::Cow;

use super::cells::{self, BLANK, is_value, is_whole, is_word};
use super::grid::{Table, filled};
use crate::error::{Fault, Parsed};
use crate::text::{Line, SEPARATORS, check_ending};
use crate::units::{Unit, time_unit};

fn is_comment(line: &Line<'_>) -> bool {
    line.is_comment() && !is_value(line.text().split(SEPARATORS).next().unwrap_or_default())
}

/// Whether a line's cells are a data row rather than a title, judged against the `last` row. A row may have notes
/// beside its values, or one damaged cell.
fn is_row(texts: &[Cow<'_, str>], last: &[Cow<'_, str>]) -> bool {
    let is_date = cells::number(&texts[0]).is_none() && texts[0].parse::<jiff::civil::Date>().is_ok();
    let is_rule = texts[0].len() > 1 && texts[0].chars().all(|c| "-=_~".contains(c));
    if texts[0].is_empty() || is_rule || (is_date && cells::number(&last[0]).is_some()) {
        return false;
    }
    let has_its_value = |(place, cell): (usize, &Cow<'_, str>)| {
        !is_value(cell) || texts.get(place).is_some_and(|cell| is_value(cell))
    };
    let has_all_values = is_value(&last[0]) && last.len() > 1 && last.iter().enumerate().all(has_its_value);
    let words = |cells: &[Cow<'_, str>]| cells[1..].iter().filter(|cell| is_word(cell)).count();
    let has_values = texts[1..].iter().any(|cell| is_value(cell));
    let starts_alike = if is_value(&last[0]) { !is_word(&texts[0]) } else { has_values };
    has_all_values || (starts_alike && words(texts) <= words(last) + usize::from(has_values))
}

/// The cells of a title line, if it has one for each column. NumPy writes a header as a comment, with any separator.
fn names(line: &Line<'_>, table: &Table<'_>) -> Option<Vec<String>> {
    let text = table.without_margin(line).trim_start_matches(['#', '%', '!']);
    let may_separate =
        |&separator: &char| separator == table.separator || separator == BLANK || line.is_comment();
    let splits = SEPARATORS
        .into_iter()
        .filter(may_separate)
        .map(|separator| (separator, cells::split(text, separator)));
    // Also try splitting at double blanks, since a name above aligned columns may contain single ones.
    let aligned = text.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(Cow::from).collect();
    splits.chain([('\t', aligned)]).find_map(|(separator, cells)| {
        let mut names: Vec<String> = Vec::new();
        for cell in cells {
            match names.last_mut().filter(|name| separator == BLANK && !name.starts_with(['(', '['])) {
                Some(name) if cell.starts_with(['(', '[']) => *name += &format!(" {cell}"),
                _ => names.push(cell.into_owned()),
            }
        }
        let filled = filled(&names);
        let widest = table.width.max(table.cells(0).len());
        let fits = names.len() >= table.width && (table.width.min(2)..=widest).contains(&filled);
        fits.then(|| names[..filled.max(table.width)].to_vec())
    })
}

/// Takes the last title line as the header, together with the line before if the last holds units. Comments may stand
/// between the header and the rows.
fn take_header(table: &mut Table<'_>) {
    let titles = &table.titles;
    let mut places = [titles.len().checked_sub(1), titles.iter().rposition(|line| !line.is_comment())];
    places.sort_by_key(|place| place.is_none_or(|place| !titles[place].raw.contains([',', ';', '\t'])));
    let fitting = |place: usize| Some((place, names(&titles[place], table)?));
    let Some((place, lowest)) = places.into_iter().flatten().find_map(fitting) else { return };
    let is_unit = |cell: &str| Unit::parse(cell).is_some() || time_unit(cell).is_some();
    let has_units = lowest.iter().any(|cell| is_unit(cell.trim_matches(['(', ')', '[', ']'])));
    // A cell that is merged over several columns leaves all but the first empty.
    let names_each = |names: &[String]| {
        names.len() == lowest.len()
            && names.iter().zip(&lowest).skip(1).all(|(name, unit)| !name.is_empty() || unit.is_empty())
    };
    let above = place.checked_sub(1).and_then(fitting).filter(|(_, names)| has_units && names_each(names));
    table.width = lowest.len();
    table.header_lines = above.as_ref().map_or(place, |&(first, _)| first)..place + 1;
    table.headers = above.map(|(_, names)| names).into_iter().chain([lowest]).collect();
}

/// Whether a line that was taken for a title or the header could be a data row. A header of whole numbers is accepted
/// above an index column or above times from 0, since pandas writes those.
fn could_be_a_row(table: &Table<'_>, place: usize) -> bool {
    let texts = table.split(&table.titles[place]);
    let rest: Vec<_> = texts[1..].iter().filter(|cell| !cell.is_empty()).collect();
    let has_values = !rest.is_empty() && rest.iter().all(|cell| is_value(cell));
    if table.header_lines.contains(&place) {
        let is_from_pandas =
            table.row(0)[0] == 0.0 || (table.has_index() && !table.cells(0)[0].contains(['.', ',']));
        return has_values && table.width > 1 && !(is_from_pandas && rest.iter().all(|cell| is_whole(cell)));
    }
    let is_last = place + 1 == table.titles.len() && table.width + table.margin > 1;
    (texts[0].is_empty() && (has_values || rest.len() > 1))
        || (is_last && has_values && texts.len() >= table.width)
}

/// Whether a comment could really be a data row: one whose name starts with a comment mark, or whose first number
/// Fortran wrote as `***`. A row of numbers that is commented out does not count.
fn could_hide_a_row(table: &Table<'_>, comment: &Line<'_>) -> bool {
    let texts = table.split(comment);
    let first = texts[0].trim_start_matches(['#', '%', '!', '*', BLANK]);
    let fits = texts.len() == table.width && texts[1..].iter().all(|cell| is_value(cell));
    let is_overflow = first.is_empty() && texts[0].starts_with("***");
    fits && (is_word(first) || is_overflow)
        && (comment.start > table.line(0).start || !is_value(&table.cells(0)[0]))
}

fn with_separator<'a>(
    all: impl Iterator<Item = Line<'a>>,
    last: Line<'a>,
    separator: char,
    decimal_comma: bool,
) -> Parsed<Table<'a>> {
    let mut table = Table::ending_in(last, separator);
    let last_cells = table.split(&last);
    if !last_cells.iter().any(|cell| is_value(cell)) {
        return Err(last.not_a("a row of numbers", last.text()));
    }
    let mut comments = Vec::new();
    for line in all {
        let texts = table.split(&line);
        if !is_comment(&line)
            && (table.height() > 0 || line.start == last.start || is_row(&texts, &last_cells))
        {
            table.add_row(line, &texts)?;
            continue;
        }
        comments.extend(line.is_comment().then_some(line));
        table
            .titles
            .extend((table.height() == 0 && line.text().contains(char::is_alphanumeric)).then_some(line));
    }
    table.check_commas(decimal_comma)?;
    take_header(&mut table);
    let titles = table.titles.iter().enumerate().filter(|(_, line)| !line.is_comment());
    let mut doubtful = titles.filter(|&(place, _)| could_be_a_row(&table, place)).map(|(_, line)| line);
    match doubtful.next().or_else(|| comments.iter().find(|line| could_hide_a_row(&table, line))) {
        Some(line) => {
            Err(line.fault("this line could be a title, a header or a row: mend it, or take it out"))
        }
        None => Ok(table),
    }
}

/// Parses the table in a text, from an offset on.
pub(crate) fn parse(whole: &str, start: usize, decimal_comma: bool) -> Parsed<Table<'_>> {
    check_ending(whole)?;
    let all = cells::records(whole, start)
        .filter(|line| !line.text().trim_matches(['"', ',', ';', ' ']).is_empty());
    let content = all.clone().filter(|line| !is_comment(line));
    let [before, last] = content.fold([None; 2], |[_, before], line| [before, Some(line)]);
    let last = last.ok_or_else(|| Fault::new("it holds no rows of numbers"))?;
    let separator = cells::separator_of(&[last.raw, before.unwrap_or(last).raw], decimal_comma);
    let table = with_separator(all.clone(), last, separator, decimal_comma)?;
    let has_gap = table.headers.is_empty() && last.text().contains("\t\t");
    let only_align = separator == '\t' && (has_gap || table.check_widths().is_err());
    if only_align { with_separator(all, last, BLANK, decimal_comma) } else { Ok(table) }
}
