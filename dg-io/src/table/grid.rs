//! The cells of a table, and the errors that name a faulty one.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::{self, BLANK, is_whole};
use crate::doubt::Advice;
use crate::error::{Fault, Parsed};
use crate::text::{Line, line_at, line_number};

#[derive(Default)]
pub(crate) struct Table<'a> {
    last: Line<'a>,
    pub(crate) separator: char,
    /// The number of empty columns on the left, which are left out.
    pub(super) margin: usize,
    /// The lines above the rows.
    pub(crate) titles: Vec<Line<'a>>,
    /// The indices of the `titles` that are the header.
    pub(crate) header_lines: Range<usize>,
    /// The header's line of names, and any line of units, each with a cell for each column.
    pub(crate) headers: Vec<Vec<String>>,
    /// The first cell of each row, after `with_row_names`; empty before.
    pub(crate) row_names: Vec<String>,
    pub(crate) width: usize,
    /// For each row, the offset of its line and the range of its cells in `values`.
    rows: Vec<(usize, Range<usize>)>,
    /// The cells of all rows, with NaN for a cell that is not a number.
    values: Vec<f64>,
    /// Whether some number has a decimal point, and whether one has a decimal comma.
    marks: [bool; 2],
}

/// The number of cells up to the last that is not empty.
pub(super) fn filled(cells: &[impl AsRef<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)
}

impl<'a> Table<'a> {
    pub(super) fn ending_in(last: Line<'a>, separator: char) -> Self {
        let margin = last.raw.chars().take_while(|&c| c == separator && c != BLANK).count();
        Self { last, separator, margin, ..Self::default() }
    }

    pub(super) fn without_margin(&self, line: &Line<'a>) -> &'a str {
        line.raw.strip_prefix(&self.last.raw[..self.margin]).unwrap_or(line.raw).trim_end_matches('\x1a')
    }

    /// A line's cells, of which there is at least one.
    pub(super) fn split(&self, line: &Line<'a>) -> Vec<Cow<'a, str>> {
        let cells = cells::split(self.without_margin(line), self.separator);
        if cells.is_empty() { vec![Cow::default()] } else { cells }
    }

    pub(super) fn add_row(&mut self, line: Line<'a>, written: &[Cow<'_, str>]) -> Parsed<()> {
        let first = self.values.len();
        for cell in written {
            let value = cells::number(cell);
            if let Some(mark) = value.and(cell.bytes().find(|byte| matches!(byte, b'.' | b','))) {
                self.marks[usize::from(mark == b',')] = true;
            }
            if self.marks == [true; 2] {
                let advice = "save the file with one decimal mark and no thousands separator";
                return Err(
                    line.fault(format!("at `{cell}`, both points and commas are used in numbers: {advice}"))
                );
            }
            self.values.push(value.unwrap_or(f64::NAN));
        }
        self.width = self.width.max(filled(written));
        self.rows.push((line.start, first..self.values.len()));
        Ok(())
    }

    /// Refuses commas that could be decimal marks, but could also separate thousands, as in `1,250`, or two cells.
    pub(super) fn check_commas(&self, decimal_comma: bool) -> Parsed<()> {
        let [_, has_commas] = self.marks;
        if !has_commas || decimal_comma || self.separator == ';' {
            return Ok(());
        }
        let is_decimal = |cell: &str| {
            let parts = cell.trim_start_matches('-').split_once(',');
            parts.is_some_and(|(whole, rest)| whole.starts_with('0') || whole.len() > 3 || rest.len() != 3)
        };
        let is_separated = |row: usize| self.width > 1 || self.line(row).raw.contains('"');
        if (0..self.height())
            .any(|row| is_separated(row) && self.cells(row).iter().any(|cell| is_decimal(cell)))
        {
            return Ok(());
        }
        Err(Fault::new("its commas could part thousands or cells").advising([Advice::DECIMAL_COMMA]))
    }

    pub(crate) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn line(&self, row: usize) -> Line<'a> {
        line_at(self.last.whole, self.rows[row].0)
    }

    pub(crate) fn line_number(&self, row: usize) -> usize {
        line_number(self.last.whole, self.rows[row].0)
    }

    pub(crate) fn fault(&self, row: usize, reason: impl Into<String>) -> Fault {
        self.line(row).fault(reason)
    }

    /// A row's cells as they are written, without its name.
    pub(crate) fn cells(&self, row: usize) -> Vec<Cow<'a, str>> {
        self.split(&self.line(row)).split_off((!self.row_names.is_empty()).into())
    }

    /// A column's cells as they are written.
    pub(crate) fn texts(&self, column: usize) -> impl Iterator<Item = Cow<'a, str>> {
        (0..self.height()).map(move |row| self.cells(row).into_iter().nth(column).unwrap_or_default())
    }

    pub(crate) fn row(&self, row: usize) -> &[f64] {
        let all = &self.values[self.rows[row].1.clone()];
        &all[..self.width.min(all.len())]
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        (0..self.height()).map(|row| self.row(row))
    }

    /// Whether each line could also be one number with a decimal comma.
    pub(crate) fn may_be_one_column(&self) -> bool {
        self.separator == ',' && self.width == 2 && self.marks == [false; 2]
    }

    pub(crate) fn check_widths(&self) -> Parsed<()> {
        let length = |row: usize| self.row(row).len();
        let Some(short) = (0..self.height()).find(|&row| length(row) < self.width) else { return Ok(()) };
        let row = (0..self.height()).find(|&row| length(row) != length(0)).unwrap_or(short);
        let expected = if row == 0 { self.width } else { length(0) };
        let reason = format!("this row has {} cells, but the first has {expected}", length(row));
        Err(self.fault(row, reason).advising(self.may_be_one_column().then_some(Advice::DECIMAL_COMMA)))
    }

    /// The number in a cell, or an error that quotes the cell.
    pub(crate) fn number(&self, row: usize, column: usize) -> Parsed<f64> {
        self.row(row).get(column).copied().filter(|value| !value.is_nan()).ok_or_else(|| {
            match self.cells(row).get(column).filter(|cell| !cell.is_empty()) {
                Some(cell) if cell.contains(':') => {
                    self.line(row).not_a("a number, or a time such as 2024-03-01T09:00:00.01", cell)
                }
                Some(cell) => self.line(row).not_a("a finite number", cell),
                None => self.fault(row, "a cell is empty"),
            }
        })
    }

    pub(crate) fn column(&self, column: usize) -> Parsed<Vec<f64>> {
        self.check_widths()?;
        (0..self.height()).map(|row| self.number(row, column)).collect()
    }

    /// The numbers of the rows from the `first` on, of which only the last may be shorter than the others.
    pub(crate) fn flattened_from(&self, first: usize) -> Parsed<Vec<f64>> {
        let width = filled(&self.cells(first));
        let mut numbers = Vec::new();
        for row in first..self.height() {
            let length = filled(&self.cells(row));
            if length > width || (length < width && row + 1 < self.height()) {
                return Err(
                    self.fault(row, format!("this row has {length} numbers, but the first has {width}"))
                );
            }
            for column in 0..length {
                numbers.push(self.number(row, column)?);
            }
        }
        Ok(numbers)
    }

    /// Whether the table has more columns than rows, and more than two columns.
    pub(crate) fn is_wide(&self) -> bool {
        self.width > self.height().max(2)
    }

    /// The number of empty columns on the left, which count in a user's column numbers. Leading tabs do not count.
    pub(crate) fn columns_before(&self) -> usize {
        if self.separator == '\t' { 0 } else { self.margin }
    }

    /// Whether the first column names the rows: its last cell is text, its header is empty, or the header repeats it.
    pub(crate) fn has_index(&self) -> bool {
        let marks_index = |names: &Vec<String>| {
            names[0].is_empty() || (names.len() > 2 && self.texts(0).eq(names[1..].iter().map(Cow::from)))
        };
        let is_named = self.row(self.height() - 1)[0].is_nan();
        self.row_names.is_empty()
            && self.width > 1
            && (is_named || self.headers.last().is_some_and(marks_index))
    }

    /// Takes the first cell of each row as its name.
    pub(crate) fn with_row_names(mut self) -> Self {
        self.row_names = self.texts(0).map(Cow::into_owned).collect();
        self.rows.iter_mut().for_each(|(_, cells)| cells.start += 1);
        self.headers.iter_mut().for_each(|names| drop(names.remove(0)));
        self.width -= 1;
        self
    }

    /// Takes any index column as the names of the rows, and checks that all other cells are numbers.
    pub(crate) fn into_numeric(self) -> Parsed<Self> {
        self.check_widths()?;
        let table = if self.has_index() { self.with_row_names() } else { self };
        for row in 0..table.height() {
            (0..table.width).try_for_each(|column| table.number(row, column).map(drop))?;
        }
        Ok(table)
    }

    /// Whether the first row is written as `from`, `from + 1`, .., as pandas names the columns that have no names.
    pub(crate) fn starts_with_count(&self, from: usize) -> bool {
        let counts = |(cell, number): (&Cow<'_, str>, usize)| *cell == number.to_string();
        self.headers.is_empty() && self.height() > 1 && self.cells(0).iter().zip(from..).all(counts)
    }

    /// Whether no cell below the first row is written as a whole number.
    pub(crate) fn has_reals_below(&self) -> bool {
        (1..self.height()).all(|row| !self.cells(row).iter().any(|cell| is_whole(cell)))
    }

    /// Takes the first row as the header.
    pub(crate) fn promote_first_row(mut self) -> Self {
        self.headers = vec![self.cells(0).into_iter().take(self.width).map(Cow::into_owned).collect()];
        self.headers[0].resize(self.width, String::new());
        self.rows.remove(0);
        self.row_names.drain(..self.row_names.len().min(1));
        self
    }
}
