//! The forms of a record in a plain table: columns, long rows, or numbers that run on from line to line.

use dg_runtime::Field;

use super::columns::{Columns, could_be_times};
use super::record::Record;
use super::titles;
use crate::error::Parsed;
use crate::table::Table;
use crate::table::cells::is_whole;

/// The part of a file whose values run on from line to line.
const ALL: &str = "all";

/// The numbers of the rows from the `first` on, of which only the last may be shorter than the others.
fn running_on(table: &Table<'_>, first: usize) -> Parsed<Vec<f64>> {
    let length =
        |row: usize| table.cells(row).iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let width = length(first);
    let is_faulty = |&row: &usize| length(row) > width || (length(row) < width && row + 1 < table.height());
    if let Some(row) = (first..table.height()).find(is_faulty) {
        return Err(
            table.fault(row, format!("this row has {} numbers, but the first has {width}", length(row)))
        );
    }
    let places = (first..table.height()).flat_map(|row| (0..length(row)).map(move |column| (row, column)));
    places.map(|(row, column)| table.number(row, column)).collect()
}

/// If every other number rises, as the times of an amplitude in Abaqus do.
fn as_pairs(values: &[f64]) -> Option<Vec<(f64, f64)>> {
    let (pairs, []) = values.as_chunks() else { return None };
    pairs
        .is_sorted_by(|[a, _], [b, _]| a < b)
        .then(|| pairs.iter().map(|&[time, value]| (time, value)).collect())
}

fn list(
    table: &Table<'_>,
    part: Option<&str>,
    spacing: Option<f64>,
    field: Option<Field>,
) -> Parsed<Option<Record>> {
    let statement = || titles::statement(&[], &table.titles, field, false);
    let even = |kind: &str, values: Vec<f64>, spacing: Option<f64>| {
        let spacing =
            spacing.ok_or_else(|| table.fault(0, "it has values without times: pass --history-dt"))?;
        Ok(Some(Record::even(kind.to_owned(), values, spacing, statement())))
    };
    let paired = |samples: Vec<(f64, f64)>| {
        let time_unit = titles::unit_of_times(&[], &table.titles)?;
        Ok(Some(Record {
            kind: "pairs of time and value".to_owned(),
            samples,
            time_unit,
            statement: statement(),
        }))
    };
    let firsts: Vec<f64> = table.rows().map(|row| row[0]).collect();
    let is_even = table.check_widths().is_ok();
    let has_times = table.width > 1 && could_be_times(&firsts) && (is_even || table.height() > 2);
    let names_times = table.headers.iter().flatten().any(|name| titles::is_time(name));
    if part == Some(ALL) {
        return even("values from line to line", running_on(table, 0)?, spacing);
    }
    if part.is_some() || names_times || table.height() < 2 {
        return Ok(None);
    }
    if let Some(samples) =
        running_on(table, 0).ok().and_then(|all| as_pairs(&all)).filter(|_| table.width > 2)
    {
        return paired(samples);
    }
    let top: Vec<f64> = table.row(0).iter().copied().filter(|value| !value.is_nan()).collect();
    if let (1..=2, false, Ok(rest)) = (top.len(), has_times && is_even, running_on(table, 1)) {
        let counts = |count: usize| top.iter().position(|&own| own == count as f64);
        match (
            counts(rest.len()),
            as_pairs(&rest).filter(|pairs| top.len() == 2 && counts(pairs.len()).is_some()),
        ) {
            (Some(place), _) if top.len() == 2 => {
                return even("values under their count and spacing", rest, Some(top[1 - place]));
            }
            (Some(_), _) if table.has_reals_below() => {
                return even("values under their count", rest, spacing);
            }
            (None, Some(samples)) => return paired(samples),
            _ if !is_even && top.len() == 2 && is_whole(&table.cells(0)[0]) && top[0] > rest.len() as f64 => {
                let reason =
                    format!("this line seems to state {} samples, but {} follow", top[0], rest.len());
                return Err(table.fault(0, reason));
            }
            _ => {}
        }
    }
    let ends_short = table.row(table.height() - 1).len() < table.row(0).len() && table.headers.is_empty();
    if !is_even
        && !has_times
        && spacing.is_some()
        && (ends_short || table.separator == ' ')
        && !table.may_be_one_column()
    {
        return even("values from line to line", running_on(table, 0)?, spacing);
    }
    Ok(None)
}

pub(super) fn parse(
    mut table: Table<'_>,
    part: Option<&str>,
    history_dt: Option<f64>,
    field: Option<Field>,
) -> Parsed<Record> {
    let spacing = titles::spacing(&table.titles).or(history_dt);
    let is_wide = table.width > table.height().max(2);
    // Before another sample at the time 0, a first one would have no effect.
    let restarts = table.height() > 1 && table.row(1)[0] == 0.0;
    let could_be_of_pandas = table.has_reals_below() || (restarts && table.width > 1);
    if table.starts_with_count(0) && could_be_of_pandas && !is_wide && part != Some(ALL) {
        // Whoever writes the next 0 as `0.0` would have written this one so.
        if !restarts {
            let remedy =
                if table.width == 1 { "give FILE:all" } else { "put a header such as `t,acc` above it" };
            let reason =
                format!("this line could be the header of pandas or a sample: take it out, or {remedy}");
            return Err(table.fault(0, reason));
        }
        table = table.under_first_row();
    }
    let has_names =
        table.headers.iter().any(|names| !table.has_index() || !names[1..].iter().all(|name| is_whole(name)));
    if is_wide
        && !has_names
        && part != Some(ALL)
        && table.check_widths().is_ok()
        && (table.height() == 1 || table.has_index() || could_be_times(table.row(0)))
    {
        return Columns::of_rows(&table.of_numbers()?).record("table of rows", part, spacing, field);
    }
    match list(&table, part, spacing, field)? {
        Some(record) => Ok(record),
        None if is_wide && table.headers.is_empty() && spacing.is_some() => Err(table.fault(
            0,
            "its samples could run down the columns or along the rows: give it a header, or give FILE:all",
        )),
        None => Columns::of_table(&table)?.record("table", part, spacing, field),
    }
}
