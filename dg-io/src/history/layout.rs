//! Where the samples of a plain record stand: down its columns, along its rows, or running on from line to line; and
//! which column holds the times. What could be read in two ways is refused.

use super::columns::Columns;
use super::headers::{INDEX, is_time};
use crate::error::Parsed;
use crate::table::Table;
use crate::table::cells::{BLANK, is_whole};

fn could_be_times(numbers: &[f64]) -> bool {
    numbers.is_sorted() && numbers.first() < numbers.last()
}

/// Whether every other number rises, as the times of an amplitude in Abaqus do.
fn are_pairs(numbers: &[f64]) -> bool {
    matches!(numbers.as_chunks(), (pairs, []) if pairs.is_sorted_by(|[a, _], [b, _]| a < b))
}

/// Takes off the `0, 1, ..` with which pandas heads columns that have no names. Text shows that line by its lack of
/// decimal points, and a second sample at the time 0 would undo a first.
pub(super) fn without_default_header(table: Table<'_>, is_sheet: bool) -> Parsed<Table<'_>> {
    if !table.starts_with_count(0) || table.is_wide() {
        return Ok(table);
    }
    let stands_out = table.has_reals_below() && !is_sheet;
    if table.row(1)[0] == 0.0 && (stands_out || table.width > 1) {
        return Ok(table.under_first_row());
    }
    let remedy = if table.width == 1 { "give FILE:all" } else { "put a header such as `t,acc` above it" };
    let reason = format!("this line could be the header of pandas or a sample: take it out, or {remedy}");
    if stands_out || is_sheet { Err(table.fault(0, reason)) } else { Ok(table) }
}

pub(super) fn is_in_rows(table: &Table<'_>) -> bool {
    let numbers_the_samples =
        |names: &Vec<String>| table.has_index() && names[1..].iter().all(|name| is_whole(name));
    let has_a_start = table.height() == 1 || table.has_index() || could_be_times(table.row(0));
    table.is_wide()
        && has_a_start
        && table.headers.iter().all(numbers_the_samples)
        && table.check_widths().is_ok()
}

/// The numbers of a record that runs on from line to line, and any spacing that stands beside their count.
pub(super) fn list<'a>(table: &Table<'a>, has_spacing: bool) -> Parsed<Option<(Columns<'a>, Option<f64>)>> {
    if table.height() < 2 || table.headers.iter().flatten().any(|name| is_time(name)) {
        return Ok(None);
    }
    if let Some(pairs) = table.running_on(0).ok().filter(|numbers| table.width > 2 && are_pairs(numbers)) {
        return Ok(Some((Columns::of_pairs(table, &pairs), None)));
    }
    let is_ragged = table.check_widths().is_err();
    let firsts: Vec<f64> = table.rows().map(|row| row[0]).collect();
    let has_times = table.width > 1 && could_be_times(&firsts) && (!is_ragged || table.height() > 2);
    let top: Vec<f64> = table.row(0).iter().copied().filter(|number| !number.is_nan()).collect();
    if let (true, Ok(rest)) = (is_ragged || !has_times, table.running_on(1)) {
        let count = rest.len() as f64;
        match top[..] {
            [stated, spacing] | [spacing, stated] if stated == count => {
                return Ok(Some((Columns::of_list(table, rest), Some(spacing))));
            }
            [stated] if stated == count && table.has_reals_below() => {
                return Ok(Some((Columns::of_list(table, rest), None)));
            }
            [stated, _] | [_, stated] if 2.0 * stated == count && are_pairs(&rest) => {
                return Ok(Some((Columns::of_pairs(table, &rest), None)));
            }
            [stated, _] if is_ragged && stated > count && is_whole(&table.cells(0)[0]) => {
                return Err(
                    table.fault(0, format!("this line seems to state {stated} samples, but {count} follow"))
                );
            }
            _ => {}
        }
    }
    let has_columns =
        has_times || table.may_be_one_column() || (!table.headers.is_empty() && table.separator != BLANK);
    let runs_on = is_ragged && has_spacing && !has_columns;
    runs_on.then(|| Ok((Columns::of_list(table, table.running_on(0)?), None))).transpose()
}

/// Whether the first column only numbers the samples, and which column holds the times.
pub(super) fn index_and_times(columns: &Columns<'_>, has_spacing: bool) -> Parsed<(bool, Option<usize>)> {
    let width = columns.width();
    let whole_numbers: Vec<i64> = columns.whole_numbers(0).filter(|_| width > 1).unwrap_or_default();
    let counts = whole_numbers.is_sorted_by(|a, b| a.checked_add(1) == Some(*b));
    let start = whole_numbers.first().filter(|&&start| counts && start >= 0);
    let is_index = |place: usize| columns.names(place).first().is_some_and(|name| INDEX.is_match(name));
    let has_index = start.is_some() && is_index(0);
    let first = usize::from(has_index);
    let is_named =
        |&place: &usize| columns.numbers(place).is_ok() && columns.names(place).into_iter().any(is_time);
    let named = (first..width).filter(is_named).chain(columns.clock).filter(|_| width > 1);
    if let Some(time) = named.min_by_key(|&place| (is_index(place), Some(place) == columns.clock)) {
        return Ok((time > 0 && !whole_numbers.is_empty(), Some(time)));
    }
    let rises = |place: usize| place + 1 < width && columns.numbers(place).is_ok_and(could_be_times);
    if !has_index && start.is_some_and(|&start| start <= 1) && (has_spacing || rises(1)) {
        let reason = "the first column could be the times or an index: name it `t` or `index` in a header";
        return Err(columns.fault(0, reason));
    }
    Ok((has_index, (rises(first) || (first + 1 < width && !has_spacing)).then_some(first)))
}
