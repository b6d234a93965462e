//! Records whose times and components are the columns of a table or a matrix, or its long rows.

use dg_runtime::Field;

use super::record::Record;
use super::titles;
use crate::clock::ClockTime;
use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::table::cells::{BLANK, is_whole};
use crate::table::{self, DECIMAL_COMMAS, Table};
use crate::text::Line;
use crate::units::SECONDS_IN_A_DAY;

pub(super) fn could_be_times(numbers: &[f64]) -> bool {
    numbers.is_sorted() && numbers.first() < numbers.last()
}

/// In Hz. Far above it, any number would be whole to those digits.
const FASTEST_RECORDER: f64 = 1e5;

/// Whether the rate of the samples is a whole number for each second of a day, to the digits of single precision.
fn could_be_days(times: &[f64]) -> bool {
    let [first, second, ..] = times else { return false };
    let rate = ((second - first) * SECONDS_IN_A_DAY).recip();
    (rate / rate.round() - 1.0).abs() < f64::from(f32::EPSILON) && rate < FASTEST_RECORDER
}

#[derive(Default)]
pub(super) struct Columns<'a> {
    /// A column with a cell that is no number matters only if it is used.
    values: Vec<Parsed<Vec<f64>>>,
    headers: Vec<Vec<String>>,
    titles: Vec<Line<'a>>,
    /// The first column of timestamps.
    clock: Option<usize>,
    /// If the samples are its rows.
    table: Option<&'a Table<'a>>,
}

fn seconds(table: &Table<'_>, column: usize, first: ClockTime) -> Parsed<Vec<f64>> {
    let time = |(row, cell): (usize, std::borrow::Cow<'_, str>)| {
        let time = ClockTime::parse(&cell).map(|time| time.seconds(first));
        time.ok_or_else(|| table.fault(row, format!("`{cell}` is no time")))
    };
    table.texts(column).enumerate().map(time).collect()
}

impl<'a> Columns<'a> {
    /// The samples run along its longer side.
    pub(super) fn of_matrix(entries: &Entries) -> Parsed<Self> {
        Ok(Self { values: entries.along_longer_side()?.into_iter().map(Ok).collect(), ..Self::default() })
    }

    /// Of a table of numbers with the samples in its rows.
    pub(super) fn of_rows(table: &Table<'a>) -> Self {
        let headers = [table.row_names.clone()].into_iter().filter(|names| !names.is_empty()).collect();
        let values = table.rows().map(|row| Ok(row.to_vec())).collect();
        Self { values, headers, titles: table.titles.clone(), ..Self::default() }
    }

    pub(super) fn of_table(table: &'a Table<'a>) -> Parsed<Self> {
        table.check_widths()?;
        let clock = table
            .cells(0)
            .iter()
            .enumerate()
            .find_map(|(place, cell)| Some((place, ClockTime::parse(cell)?)));
        let column = |place: usize| match clock {
            Some((own, first)) if own == place => seconds(table, place, first),
            _ => table.column(place),
        };
        // Between blanks, a title can have a word for each column by chance.
        let is_header =
            table.separator != BLANK || table.headers.iter().flatten().any(|name| titles::is_time(name));
        let lines = table
            .titles
            .iter()
            .enumerate()
            .filter(|(place, _)| !is_header || !table.header_lines.contains(place));
        Ok(Self {
            values: (0..table.width).map(column).collect(),
            headers: table.headers.clone(),
            titles: lines.map(|(_, line)| *line).collect(),
            clock: clock.map(|(place, _)| place),
            table: Some(table),
        })
    }

    fn fault(&self, sample: usize, reason: String) -> Fault {
        self.table.map_or_else(
            || Fault::new(format!("in sample {}, {reason}", sample + 1)),
            |own| own.fault(sample, &*reason),
        )
    }

    fn names(&self, column: usize) -> Vec<&str> {
        self.headers.iter().map(|names| names[column].as_str()).collect()
    }

    /// Where the first column starts, if it is written as `0, 1, 2, ..` or the like. Whole seconds look the same.
    fn counts_from(&self) -> Option<usize> {
        let table = self.table.filter(|_| self.values.len() > 1)?;
        let from: usize = table.cells(0)[0].parse::<u32>().ok()? as usize;
        table.texts(0).zip(from..).all(|(cell, k)| cell == k.to_string()).then_some(from)
    }

    /// Whether the first column only numbers the samples, and which column holds the times.
    fn index_and_times(&self, has_spacing: bool) -> Parsed<(bool, Option<usize>)> {
        let is_whole = self.values.len() > 1
            && self.table.is_some_and(|table| table.texts(0).all(|cell| is_whole(&cell)));
        let has_index = is_whole
            && self.names(0).first().is_some_and(|name| titles::is_index(name))
            && self.counts_from().is_some();
        let is_named =
            |&place: &usize| self.values[place].is_ok() && self.names(place).into_iter().any(titles::is_time);
        let mut named: Vec<usize> = (has_index.into()..self.values.len()).filter(is_named).collect();
        named.extend(self.clock);
        named.sort_by_key(|&place| {
            (self.names(place).first().is_some_and(|name| titles::is_index(name)), Some(place) == self.clock)
        });
        if let Some(time) = named.first().copied().filter(|_| self.values.len() > 1) {
            return Ok((has_index || (time > 0 && is_whole), Some(time)));
        }
        let rises =
            |place: usize| self.values.get(place).is_some_and(|own| own.as_deref().is_ok_and(could_be_times));
        if !has_index
            && self.counts_from().is_some_and(|from| from <= 1)
            && (has_spacing || (self.values.len() > 2 && rises(1)))
        {
            let reason =
                "the first column could be the times or an index: name it `t` or `index` in a header";
            return Err(self.fault(0, reason.to_owned()));
        }
        let first = usize::from(has_index);
        Ok((has_index, (self.values.len() > first + 1 && (rises(first) || !has_spacing)).then_some(first)))
    }

    fn times(&self, place: usize) -> Parsed<Vec<f64>> {
        let times = self.values[place].clone()?;
        let is_faulty = |&k: &usize| times[k] < times[k - 1] || (k > 1 && times[k] == times[k - 2]);
        let Some(late) = (1..times.len()).find(is_faulty) else { return Ok(times) };
        let cause = if times[late] < times[late - 1] {
            "are out of order"
        } else {
            "stand still, and only a jump repeats one"
        };
        let commas =
            self.table.filter(|table| table.may_be_one_column()).map(|_| format!("; {DECIMAL_COMMAS}"));
        let advice = format!("if the file has values alone, pass --history-dt{}", commas.unwrap_or_default());
        Err(self
            .fault(late, format!("the times {cause}: {} follows {}; {advice}", times[late], times[late - 1])))
    }

    pub(super) fn record(
        &self,
        kind: &str,
        part: Option<&str>,
        spacing: Option<f64>,
        field: Option<Field>,
    ) -> Parsed<Record> {
        let (has_index, time) = self.index_and_times(spacing.is_some())?;
        let times = time.map(|place| self.times(place)).transpose()?;
        let [before, width] = [self.table.map_or(0, Table::columns_before), self.values.len()];
        let others: Vec<usize> = (has_index.into()..width).filter(|&place| Some(place) != time).collect();
        let is_blank =
            |place: usize| self.table.is_some_and(|table| table.texts(place).all(|cell| cell.is_empty()));
        let components: Vec<usize> =
            others.iter().copied().filter(|&place| others.len() == 1 || !is_blank(place)).collect();
        let place = match (part, &components[..]) {
            (Some(wanted), _) => table::column(&self.headers, [before, width], wanted)?,
            (None, &[place]) => place,
            (None, _) => {
                let or_all = if time.is_none() {
                    "; for values that run on from line to line, give FILE:all"
                } else {
                    ""
                };
                return Err(Fault::new(format!(
                    "it has {width} columns: {}{or_all}",
                    table::choices(&self.headers)
                )));
            }
        };
        let number = before + place + 1;
        if !others.contains(&place) {
            return Err(Fault::new(format!("column {number} holds the times, or counts the samples")));
        }
        let values = self.values[place].clone()?;
        // Only in our own tables is `u1` a displacement.
        let is_own = time.is_some_and(|time| self.names(time) == ["t"]);
        let statement = titles::statement(&self.names(place), &self.titles, field, is_own);
        let kind = if components.len() > 1 { format!("{kind}, column {number}") } else { kind.to_owned() };
        let Some((time, times)) = time.zip(times) else {
            let spacing = spacing
                .ok_or_else(|| self.fault(0, "it has values without times: pass --history-dt".to_owned()))?;
            return Ok(Record::even(format!("{kind} without times"), values, spacing, statement));
        };
        let time_unit = if self.clock == Some(time) {
            None
        } else {
            titles::unit_of_times(&self.names(time), &self.titles)?
        };
        if time_unit.is_none() && could_be_days(&times) {
            let reason =
                "the times could be days, as a workbook keeps timedeltas: head them as `t (days)` or `t (s)`";
            return Err(self.fault(0, reason.to_owned()));
        }
        Ok(Record { kind, samples: times.into_iter().zip(values).collect(), time_unit, statement })
    }
}
