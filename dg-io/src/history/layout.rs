//! Finds how the samples of a plain record are laid out: down its columns, along its rows, or wrapped from line to
//! line; and which column holds the times. A table that could be read in two ways is refused.

use super::columns::Columns;
use super::headers::{INDEX, is_time};
use crate::error::Parsed;
use crate::table::Table;
use crate::table::cells::{BLANK, is_whole};

fn could_be_times(numbers: &[f64]) -> bool {
    numbers.is_sorted() && numbers.first() < numbers.last()
}

/// Whether numbers could be pairs of an ascending time and a value, as in an Abaqus amplitude.
fn are_pairs(numbers: &[f64]) -> bool {
    matches!(numbers.as_chunks(), (pairs, []) if pairs.is_sorted_by(|[a, _], [b, _]| a < b))
}

/// Removes the header `0, 1, ..` that pandas gives to unnamed columns. It is recognised when the next line starts at 0
/// again, as a time or as `0.0`. If the only sign is that it lacks the other lines' decimal points, it is refused.
pub(super) fn without_default_header(table: Table<'_>, is_sheet: bool) -> Parsed<Table<'_>> {
    if !table.starts_with_count(0) || table.is_wide() {
        return Ok(table);
    }
    let stands_out = table.has_reals_below() && !is_sheet;
    if table.row(1)[0] == 0.0 && (stands_out || table.width > 1) {
        return Ok(table.promote_first_row());
    }
    let remedy = if table.width == 1 { "give FILE:all" } else { "put a header such as `t,acc` above it" };
    let reason = format!("this line could be the header of pandas or a sample: take it out, or {remedy}");
    if stands_out || is_sheet { Err(table.fault(0, reason)) } else { Ok(table) }
}

/// Whether the samples run along the rows of a table, rather than down its columns.
pub(super) fn is_in_rows(table: &Table<'_>) -> bool {
    let numbers_the_samples =
        |names: &Vec<String>| table.has_index() && names[1..].iter().all(|name| is_whole(name));
    let has_a_start = table.height() == 1 || table.has_index() || could_be_times(table.row(0));
    table.is_wide()
        && has_a_start
        && table.headers.iter().all(numbers_the_samples)
        && table.check_widths().is_ok()
}

/// The values of a record that wraps from line to line, and the time step if the first line has one. Else `None`.
pub(super) fn wrapped_values<'a>(
    table: &Table<'a>,
    has_spacing: bool,
) -> Parsed<Option<(Columns<'a>, Option<f64>)>> {
    if table.height() < 2 || table.headers.iter().flatten().any(|name| is_time(name)) {
        return Ok(None);
    }
    if let Some(pairs) = table.flattened_from(0).ok().filter(|numbers| table.width > 2 && are_pairs(numbers))
    {
        return Ok(Some((Columns::from_pairs(table, &pairs), None)));
    }
    let is_ragged = table.check_widths().is_err();
    let firsts: Vec<f64> = table.rows().map(|row| row[0]).collect();
    let has_times = table.width > 1 && could_be_times(&firsts) && (!is_ragged || table.height() > 2);
    let top: Vec<f64> = table.row(0).iter().copied().filter(|number| !number.is_nan()).collect();
    if let (true, Ok(rest)) = (is_ragged || !has_times, table.flattened_from(1)) {
        let count = rest.len() as f64;
        match top[..] {
            [stated, spacing] | [spacing, stated] if stated == count => {
                return Ok(Some((Columns::from_list(table, rest), Some(spacing))));
            }
            [stated] if stated == count && table.has_reals_below() => {
                return Ok(Some((Columns::from_list(table, rest), None)));
            }
            [stated, _] | [_, stated] if 2.0 * stated == count && are_pairs(&rest) => {
                return Ok(Some((Columns::from_pairs(table, &rest), None)));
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
    let wraps = is_ragged && has_spacing && !has_columns;
    wraps.then(|| Ok((Columns::from_list(table, table.flattened_from(0)?), None))).transpose()
}

/// The columns of a record that hold an index or times, rather than values.
pub(super) struct Axes {
    /// Whether the first column only numbers the samples.
    pub(super) has_index: bool,
    /// The columns of times. Records that stand side by side have one each.
    pub(super) times: Vec<usize>,
}

pub(super) fn axes(columns: &Columns<'_>, has_spacing: bool) -> Parsed<Axes> {
    let width = columns.width();
    let names_an_index = |place: usize| columns.names(place).first().is_some_and(|name| INDEX.is_match(name));
    let is_whole = width > 1 && columns.is_written_whole(0);
    let counting = columns.numbers(0).ok().filter(|numbers| numbers.is_sorted_by(|a, b| a + 1.0 == *b));
    let has_index = is_whole && counting.is_some() && names_an_index(0);
    let first = usize::from(has_index);

    let is_named =
        |&place: &usize| columns.numbers(place).is_ok() && columns.names(place).into_iter().any(is_time);
    let mut times: Vec<usize> =
        (first..width).filter(is_named).chain(columns.clock).filter(|_| width > 1).collect();
    // Prefer a column of seconds: a `Time step` is only a count, and a logger's timestamps are coarser.
    let rank = |place: usize| (names_an_index(place), Some(place) == columns.clock);
    if let Some(best) = times.iter().map(|&place| rank(place)).min() {
        times.retain(|&place| rank(place) == best);
        return Ok(Axes { has_index: is_whole && times[0] > 0, times });
    }

    let rises = |place: usize| place + 1 < width && columns.numbers(place).is_ok_and(could_be_times);
    let counts_samples = counting.is_some_and(|numbers| matches!(numbers, [0.0 | 1.0, ..]));
    // Times mostly start at 0, so a column `1, 2, ..` under a header that names no time may be an index.
    let is_named_from_one =
        !columns.headers.is_empty() && counting.is_some_and(|numbers| numbers.starts_with(&[1.0]));
    let could_be_an_index = if rises(1) {
        counts_samples || (is_whole && names_an_index(0))
    } else {
        counts_samples && is_whole && (has_spacing || is_named_from_one)
    };
    if could_be_an_index && !has_index {
        let reason = "the first column could be the times or an index: name it `t` or `index` in a header";
        return Err(columns.fault(0, reason));
    }
    let has_times = rises(first) || (first + 1 < width && !has_spacing);
    Ok(Axes { has_index, times: has_times.then_some(first).into_iter().collect() })
}
