//! One component of a record in a plain table or a matrix.

use dg_runtime::Field;
use dg_runtime::wording::Setting;

use super::columns::Columns;
use super::layout::Axes;
use super::record::Record;
use super::{headers, layout, titles};
use crate::doubt::Advice;
use crate::error::{Fault, Parsed};
use crate::table::{self, Table};
use crate::units::{SECONDS_IN_A_DAY, TimeUnit};

/// The name in `FILE:all`, which reads every number as one series that wraps from line to line.
const ALL: &str = "all";

/// What is known of a record before its cells are read.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    /// The name or the number of a column.
    pub(super) part: Option<&'a str>,
    pub(super) spacing: Option<f64>,
    pub(super) field: Option<Field>,
    /// Whether the file is a workbook.
    pub(super) is_sheet: bool,
}

/// The column that `part` names, or else the only one with values. `others` lists all but the time and index columns.
fn component(columns: &Columns<'_>, others: &[usize], part: Option<&str>) -> Parsed<usize> {
    let before = columns.table.map_or(0, Table::columns_before);
    let width = columns.width();
    if let Some(part) = part {
        let place = table::column(&columns.headers, [before, width], part)?;
        let refusal =
            || Fault::new(format!("column {} holds the times, or counts the samples", before + place + 1));
        return others.contains(&place).then_some(place).ok_or_else(refusal);
    }
    let filled: Vec<usize> = others.iter().copied().filter(|&place| !columns.lacks_numbers(place)).collect();
    if let (&[place], _) | (_, &[place]) = (others, &filled[..]) {
        return Ok(place);
    }
    let or_all =
        if others.len() == width { "; for values that run on from line to line, give FILE:all" } else { "" };
    Err(Fault::new(format!("it has {width} columns: {}{or_all}", table::choices(&columns.headers))))
}

/// The field of a column named like `u7` or `v40:2`, as in this project's tables of results.
fn field_in_results(name: &str) -> Option<Field> {
    match name.as_bytes() {
        [b'u', b'0'..=b'9', ..] => Some(Field::Displacement),
        [b'v', b'0'..=b'9', ..] => Some(Field::Velocity),
        _ => None,
    }
}

/// The time column nearest on the left of column `component`, or else the first. Adjacent time columns must be equal.
fn times_of(columns: &Columns<'_>, times: &[usize], component: usize) -> Parsed<Option<usize>> {
    let Some(&time) = times.iter().rfind(|&&time| time < component).or(times.first()) else {
        return Ok(None);
    };
    let differs =
        |&other: &usize| other + 1 == time && columns.numbers(other).ok() != columns.numbers(time).ok();
    if times.iter().any(differs) {
        let [left, right] = [time - 1, time].map(|place| columns.names(place).join(" "));
        return Err(Fault::new(format!(
            "both `{left}` and `{right}` could be the times: rename one, or take it out"
        )));
    }
    Ok(Some(time))
}

/// Whether samples would be about a second apart, or less, if their times were days.
fn could_be_days(times: &[f64]) -> bool {
    let [first, .., last] = times else { return false };
    ((last - first) / (times.len() - 1) as f64 * SECONDS_IN_A_DAY).round() <= 1.0
}

fn unit_of_times(columns: &Columns<'_>, time: usize, is_sheet: bool) -> Parsed<Option<TimeUnit>> {
    if columns.clock == Some(time) {
        return Ok(None);
    }
    let unit = match headers::unit_of_times(&columns.names(time))? {
        None => titles::unit_of_times(&columns.titles)?,
        in_header => in_header,
    };
    if unit.is_none() && is_sheet && could_be_days(columns.numbers(time)?) {
        let reason =
            "the times could be days, as a workbook keeps timedeltas: head them as `t (days)` or `t (s)`";
        return Err(columns.fault(0, reason));
    }
    Ok(unit)
}

pub(super) fn from_columns(columns: &Columns<'_>, request: Request<'_>) -> Parsed<Record> {
    let Axes { has_index, times } = layout::axes(columns, request.spacing.is_some())?;
    // Check the times first: an error in them tells the user more than a request to name a column.
    times.first().map(|&first| columns.times(first)).transpose()?;
    let others: Vec<usize> =
        (has_index.into()..columns.width()).filter(|place| Some(place) != times.first()).collect();
    let place = component(columns, &others, request.part)?;
    let time = times_of(columns, &times, place)?;
    let values = columns.numbers(place)?.to_vec();
    let names = columns.names(place);
    let is_of_results = time.is_some_and(|time| columns.names(time) == ["t"]);
    let field = names.first().filter(|_| is_of_results).and_then(|name| field_in_results(name));
    let metadata =
        titles::add_to(headers::metadata(&names, field, request.field), &columns.titles, request.field);
    let mut kind = columns.kind.to_owned();
    if others.len() > 1 {
        kind += &format!(", column {}", columns.table.map_or(0, Table::columns_before) + place + 1);
    }
    let Some(time) = time else {
        let spacing = request.spacing.ok_or_else(|| {
            columns.fault(0, "it has values without times").advising([Advice::pass(Setting::HistoryDt, &[])])
        })?;
        return Ok(Record::evenly_spaced(format!("{kind} without times"), values, spacing, metadata));
    };
    let samples = columns.times(time)?.iter().copied().zip(values).collect();
    Ok(Record { kind, samples, time_unit: unit_of_times(columns, time, request.is_sheet)?, metadata })
}

pub(super) fn from_table(table: Table<'_>, request: Request<'_>) -> Parsed<Record> {
    let request = Request { spacing: titles::spacing(&table.titles).or(request.spacing), ..request };
    if request.part == Some(ALL) {
        return from_columns(
            &Columns::from_list(&table, table.flattened_from(0)?),
            Request { part: None, ..request },
        );
    }
    let table = layout::without_default_header(table, request.is_sheet)?;
    if layout::is_in_rows(&table) {
        return from_columns(&Columns::from_rows(&table.into_numeric()?), request);
    }
    if request.part.is_none()
        && let Some((list, spacing)) = layout::wrapped_values(&table, request.spacing.is_some())?
    {
        return from_columns(&list, Request { spacing: spacing.or(request.spacing), ..request });
    }
    if table.is_wide() && table.headers.is_empty() && request.spacing.is_some() {
        let reason =
            "its samples could run down the columns or along the rows: give it a header, or give FILE:all";
        return Err(table.fault(0, reason));
    }
    from_columns(&Columns::from_table(&table)?, request)
}
