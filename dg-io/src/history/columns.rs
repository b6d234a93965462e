//! The columns of a record, however its file has laid them out, with the text above them.

use std::borrow::Cow;

use dg_runtime::wording::Setting;

use super::headers::is_time;
use crate::clock::ClockTime;
use crate::doubt::Advice;
use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::table::Table;
use crate::table::cells::{BLANK, is_whole};
use crate::text::Line;

#[derive(Default)]
pub(super) struct Columns<'a> {
    /// The form of the file, such as "table", for the reader's log.
    pub(super) kind: &'a str,
    /// The numbers of each column, or the error of a bad cell, which matters only if that column is used.
    values: Vec<Parsed<Vec<f64>>>,
    pub(super) headers: Vec<Vec<String>>,
    pub(super) titles: Vec<Line<'a>>,
    /// The index of the first column of timestamps, if there is one.
    pub(super) clock: Option<usize>,
    /// The table, if each of its rows is a sample.
    pub(super) table: Option<&'a Table<'a>>,
}

/// A column of timestamps as seconds, in a record that starts at `first`.
fn seconds(table: &Table<'_>, column: usize, first: ClockTime) -> Parsed<Vec<f64>> {
    let time = |(row, cell): (usize, Cow<'_, str>)| {
        let time = ClockTime::parse(&cell).map(|time| time.seconds(first));
        time.ok_or_else(|| table.fault(row, format!("`{cell}` is no time")))
    };
    table.texts(column).enumerate().map(time).collect()
}

impl<'a> Columns<'a> {
    fn new(titles: &[Line<'a>], kind: &'a str, values: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let values = values.into_iter().map(Ok).collect();
        Self { kind, values, titles: titles.to_vec(), ..Self::default() }
    }

    /// A record in a matrix, whose samples run along its longer side.
    pub(super) fn from_matrix(entries: &'a Entries) -> Parsed<Self> {
        Ok(Self::new(&[], &entries.description, entries.along_longer_side()?))
    }

    pub(super) fn from_list(table: &Table<'a>, values: Vec<f64>) -> Self {
        Self::new(&table.titles, "list of values", [values])
    }

    pub(super) fn from_pairs(table: &Table<'a>, numbers: &[f64]) -> Self {
        let every_other = |first: usize| numbers.iter().skip(first).step_by(2).copied().collect();
        Self::new(&table.titles, "pairs of time and value", [0, 1].map(every_other))
    }

    /// A record whose samples run along the rows of a table, so that each row becomes a column.
    pub(super) fn from_rows(table: &Table<'a>) -> Self {
        let headers = [table.row_names.clone()].into_iter().filter(|names| !names.is_empty()).collect();
        Self { headers, ..Self::new(&table.titles, "table of rows", table.rows().map(<[f64]>::to_vec)) }
    }

    pub(super) fn from_table(table: &'a Table<'a>) -> Parsed<Self> {
        table.check_widths()?;
        let first_row = table.cells(0);
        let clock =
            first_row.iter().enumerate().find_map(|(place, cell)| Some((place, ClockTime::parse(cell)?)));
        let column = |place: usize| match clock {
            Some((clock, first)) if clock == place => seconds(table, place, first),
            _ => table.column(place),
        };
        let mut titles = table.titles.clone();
        // In a blank-separated table, a title may pass for a header by having one word for each column. So such a
        // header is also kept as a title, unless it names a time column.
        if table.separator != BLANK || table.headers.iter().flatten().any(|name| is_time(name)) {
            titles.drain(table.header_lines.clone());
        }
        Ok(Self {
            kind: "table",
            values: (0..table.width).map(column).collect(),
            headers: table.headers.clone(),
            titles,
            clock: clock.map(|(place, _)| place),
            table: Some(table),
        })
    }

    pub(super) fn width(&self) -> usize {
        self.values.len()
    }

    /// An error at a sample, which names its line in a table. In other files, sample 0 stands for the whole record.
    pub(super) fn fault(&self, sample: usize, reason: &str) -> Fault {
        match self.table {
            Some(table) => table.fault(sample, reason),
            None if sample == 0 => Fault::new(reason),
            None => Fault::new(format!("in sample {}, {reason}", sample + 1)),
        }
    }

    /// The header cells of a column.
    pub(super) fn names(&self, column: usize) -> Vec<&str> {
        self.headers.iter().map(|names| names[column].as_str()).collect()
    }

    pub(super) fn numbers(&self, column: usize) -> Parsed<&[f64]> {
        self.values[column].as_deref().map_err(Fault::clone)
    }

    /// Whether a table has written all of a column's numbers without a decimal mark.
    pub(super) fn is_written_whole(&self, column: usize) -> bool {
        self.table.is_some_and(|table| table.texts(column).all(|cell| is_whole(&cell)))
    }

    /// Whether a column has only notes or empty cells.
    pub(super) fn lacks_numbers(&self, column: usize) -> bool {
        self.table.is_some_and(|table| table.rows().all(|row| row[column].is_nan()))
    }

    /// A column's numbers, which must ascend. A time may stand twice, for a jump.
    pub(super) fn times(&self, column: usize) -> Parsed<&[f64]> {
        let times = self.numbers(column)?;
        let is_faulty = |&k: &usize| times[k] < times[k - 1] || (k > 1 && times[k] == times[k - 2]);
        let Some(late) = (1..times.len()).find(is_faulty) else { return Ok(times) };
        let [before, time] = [times[late - 1], times[late]];
        let cause =
            if time < before { "are out of order" } else { "stand still, and only a jump repeats one" };
        let spacing = Advice::pass(Setting::HistoryDt, &[]).when("the file has values alone");
        let commas = self.table.is_some_and(Table::may_be_one_column).then_some(Advice::DECIMAL_COMMA);
        let fault = self.fault(late, &format!("the times {cause}: {time} follows {before}"));
        Err(fault.advising([spacing]).advising(commas))
    }
}
