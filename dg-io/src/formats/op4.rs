//! Nastran's OUTPUT4 files, as text and as Fortran records in either byte order.
//!
//! A matrix has a header, then each column that is not zero, then a dummy column that ends it. A column starts with its
//! number, a row and a count of words. If the row is not 0, the values from that row on follow. Otherwise the column is
//! sparse, and holds *strings*: runs of consecutive values, each after its count of words plus one and its first row.
//! Those two are packed as `65536 count + row`, unless the header's row count is negative or too large for that.

use super::Variables;
use super::binary::{cut_off, numbers, take, take_u32};
use crate::entries::{COMPLEX, Entries, check_size};
use crate::error::{Fault, Parsed};
use crate::text::{Line, lines};

/// In a sparse column, a run of values starts with one number: this factor times its count of words, plus its row.
const PACKED_ROWS: usize = 65536;

/// The matrix forms whose storage differs from that of a general matrix.
const DIAGONAL: i64 = 3;
const SYMMETRIC: i64 = 6;

/// The width of a value's field in a text file, unless the header has a format.
const WIDTH: usize = 16;

struct Matrix {
    name: String,
    shape: [usize; 2],
    form: i64,
    is_double: bool,
    is_complex: bool,
    has_packed_rows: bool,
    entries: Vec<(f64, f64, f64)>,
}

impl Matrix {
    /// An empty matrix from the numbers of its header. `None` if they are not a valid header.
    fn new([columns, rows, form, kind]: [i64; 4], name: &str) -> Option<Self> {
        let shape = [usize::try_from(rows.unsigned_abs()).ok()?, usize::try_from(columns).ok()?];
        let is_header =
            (1..=4).contains(&kind) && (1..=15).contains(&form) && name.starts_with(char::is_alphabetic);
        is_header.then(|| Self {
            name: name.to_owned(),
            shape,
            form,
            is_double: kind % 2 == 0,
            is_complex: kind > 2,
            has_packed_rows: rows > 0 && shape[0] < PACKED_ROWS,
            entries: Vec::new(),
        })
    }

    /// Adds consecutive values of a column, starting at `row`. The column and the row count from 1.
    fn add(&mut self, column: usize, row: usize, values: &[f64]) -> Result<(), String> {
        let count = if self.is_complex { values.len() / 2 } else { values.len() };
        if column == 0 || row == 0 || row.saturating_add(count) > self.shape[0] + 1 {
            return Err(format!(
                "column {column} of {} has values outside its {} rows",
                self.name, self.shape[0]
            ));
        }
        let real = (row - 1..).zip(values).filter(|&(_, &value)| value != 0.0 && !self.is_complex);
        self.entries.extend(real.map(|(row, &value)| (row as f64, (column - 1) as f64, value)));
        Ok(())
    }

    fn finish(mut self, description: &str) -> (String, Parsed<Entries>) {
        if self.is_complex {
            return (self.name, Err(Fault::new(COMPLEX)));
        }
        if self.form == DIAGONAL && self.shape[1] == 1 {
            self.shape[1] = self.shape[0];
            self.entries.iter_mut().for_each(|(row, column, _)| *column = *row);
        }
        let entries = Entries::checked(description, self.shape, self.entries.into_iter()).map(|entries| {
            let [below, above] = entries.sides();
            Entries { mirror: f64::from(self.form == SYMMETRIC && below != above), ..entries }
        });
        (self.name, entries)
    }
}

/// The count of words and the first row of a run of values in a sparse column, from the one or two numbers before it.
fn string_of(numbers: &[usize]) -> Option<(usize, usize)> {
    match *numbers {
        [packed] => Some(((packed / PACKED_ROWS).checked_sub(1)?, packed % PACKED_ROWS)),
        [count, row] => Some((count.checked_sub(1)?, row)),
        _ => None,
    }
}

/// The matrix of a header line, and the width of its values.
fn text_header(line: &Line<'_>) -> Option<(Matrix, usize)> {
    let (text, size_width) =
        line.raw.trim_end().strip_suffix("|I16").map_or((line.raw, 8), |text| (text, 16));
    let ends = [0, size_width, 2 * size_width, 2 * size_width + 8, 2 * size_width + 16];
    let integer = |k: usize| text.get(ends[k]..ends[k + 1])?.trim().parse().ok();
    let rest = text.get(ends[4]..)?;
    let (name, format) = rest.split_at_checked(8).unwrap_or((rest, ""));
    let width = format
        .split_once(['E', 'D', 'e', 'd'])
        .and_then(|(_, rest)| rest.split('.').next()?.parse::<u8>().ok());
    let matrix = Matrix::new([integer(0)?, integer(1)?, integer(2)?, integer(3)?], name.trim())?;
    Some((matrix, width.filter(|&width| width > 0).map_or(WIDTH, usize::from)))
}

struct Text<'a, I: Iterator<Item = Line<'a>>> {
    lines: std::iter::Peekable<I>,
    latest: Line<'a>,
}

impl<'a, I: Iterator<Item = Line<'a>>> Text<'a, I> {
    fn line(&mut self) -> Parsed<Line<'a>> {
        self.latest = self.lines.next().ok_or_else(|| self.latest.fault("the file ends inside a matrix"))?;
        Ok(self.latest)
    }

    fn counts(&mut self) -> Parsed<Vec<usize>> {
        let line = self.line()?;
        let count = |word: &str| word.parse().map_err(|_| line.not_a("a whole number", word));
        line.text().split_whitespace().map(count).collect()
    }

    fn values(&mut self, width: usize, count: usize) -> Parsed<Vec<f64>> {
        let mut values = Vec::new();
        // Nastran versions count a dense column in words or in values, so stop at a line of integers too.
        while values.len() < count && self.lines.peek().is_none_or(|line| line.raw.contains('.')) {
            let line = self.line()?;
            if line.raw.trim_end().len() % width != 0 {
                return Err(line.fault(format!("this line does not fill its fields of {width} characters")));
            }
            line.fields(0, width)
                .try_for_each(|word| line.field_number(word).map(|value| values.push(value)))?;
        }
        Ok(values)
    }

    /// Reads one column into the matrix. Returns false for the closing column, which ends the matrix.
    fn column(&mut self, matrix: &mut Matrix, width: usize) -> Parsed<bool> {
        let [column, row, mut words] = self.counts()?[..] else {
            return Err(self.latest.fault("expected a column, a row and a count"));
        };
        let start = self.latest;
        let miscounted = || start.fault("this column has other values than it states");
        if column > matrix.shape[1] {
            self.line()?;
            return if column == matrix.shape[1] + 1 {
                Ok(false)
            } else {
                Err(start.fault("there is no such column"))
            };
        }
        let words_in_a_value = if matrix.is_double { 2 } else { 1 };
        if row > 0 {
            let values = self.values(width, words)?;
            if values.len() != words && values.len() * words_in_a_value != words {
                return Err(miscounted());
            }
            return matrix.add(column, row, &values).map(|()| true).map_err(|reason| start.fault(reason));
        }
        while words > 0 {
            let counts = self.counts()?;
            let (length, row) = string_of(&counts).ok_or_else(miscounted)?;
            let values = self.values(width, length / words_in_a_value)?;
            let left = words.checked_sub(length.saturating_add(counts.len()));
            words = left.filter(|_| values.len() * words_in_a_value == length).ok_or_else(miscounted)?;
            matrix.add(column, row, &values).map_err(|reason| start.fault(reason))?;
        }
        Ok(true)
    }
}

/// Reads an OUTPUT4 file of text. `None` unless its first line is the header of a matrix.
pub(super) fn text(text: &str) -> Option<Parsed<Variables>> {
    let first = lines(text, 0)
        .find(|line| !line.text().starts_with('$'))
        .filter(|line| text_header(line).is_some())?;
    let mut text = Text { lines: lines(text, first.start).peekable(), latest: first };
    let mut read = || {
        let mut variables = Variables::new();
        while text.lines.peek().is_some() {
            let line = text.line()?;
            let (mut matrix, width) =
                text_header(&line).ok_or_else(|| line.fault("expected the header of a matrix"))?;
            check_size(matrix.shape[0], matrix.shape[1], 0).map_err(|reason| line.fault(reason))?;
            while text.column(&mut matrix, width)? {}
            variables.push(matrix.finish("Nastran OP4 text"));
        }
        Ok(variables)
    };
    Some(read())
}

struct Records<'a> {
    bytes: &'a [u8],
    is_big_endian: bool,
    /// The bytes of an integer, and of a value in single precision.
    word: usize,
}

/// A header has four integers, and two words for the name.
const HEADER_WORDS: usize = 6;

impl<'a> Records<'a> {
    /// The next Fortran record, which stands between two copies of its length.
    fn record(&mut self) -> Parsed<&'a [u8]> {
        let length = take_u32(&mut self.bytes, self.is_big_endian)?;
        let record = take(&mut self.bytes, length as usize)?;
        if take_u32(&mut self.bytes, self.is_big_endian)? == length { Ok(record) } else { Err(cut_off()) }
    }

    fn take(&self, record: &mut &[u8], words: usize, kind: char, size: usize) -> Parsed<Vec<f64>> {
        let bytes = take(record, words.saturating_mul(self.word))?;
        if bytes.len() % size == 0 { numbers(bytes, kind, size, self.is_big_endian) } else { Err(cut_off()) }
    }

    fn counts(&self, record: &mut &[u8], words: usize) -> Parsed<Vec<usize>> {
        Ok(self.take(record, words, 'u', self.word)?.into_iter().map(|count| count as usize).collect())
    }

    fn header(&mut self) -> Parsed<Matrix> {
        let mut record = self.record()?;
        let integers = self.take(&mut record, 4, 'i', self.word)?;
        let name: String = String::from_utf8_lossy(record).chars().filter(char::is_ascii_graphic).collect();
        let matrix = Matrix::new([0, 1, 2, 3].map(|k| integers[k] as i64), &name).ok_or_else(cut_off)?;
        check_size(matrix.shape[0], matrix.shape[1], 0).map_err(Fault::new)?;
        Ok(matrix)
    }

    /// Reads one column into the matrix. Returns false for the closing column, which ends the matrix.
    fn column(&mut self, matrix: &mut Matrix) -> Parsed<bool> {
        let record = &mut self.record()?;
        let [column, row, words] = self.counts(record, 3)?[..] else { return Err(cut_off()) };
        if column == matrix.shape[1] + 1 {
            return Ok(false);
        }
        if column > matrix.shape[1] || record.len() != words.saturating_mul(self.word) {
            return Err(cut_off());
        }
        let size = if matrix.is_double { 8 } else { self.word };
        while !record.is_empty() {
            let (length, row) = match row {
                0 => string_of(&self.counts(record, if matrix.has_packed_rows { 1 } else { 2 })?)
                    .ok_or_else(cut_off)?,
                _ => (words, row),
            };
            matrix.add(column, row, &self.take(record, length, 'f', size)?).map_err(Fault::new)?;
        }
        Ok(true)
    }
}

/// Reads a binary OUTPUT4 file. `None` unless its first record has the length of a header.
pub(super) fn binary(bytes: &[u8]) -> Option<Parsed<Variables>> {
    let mark = *bytes.first_chunk()?;
    let mut orders = [(u32::from_le_bytes(mark), false), (u32::from_be_bytes(mark), true)].into_iter();
    let (length, is_big_endian) =
        orders.find(|&(length, _)| [4, 8].map(|word| word * HEADER_WORDS).contains(&(length as usize)))?;
    let mut records = Records { bytes, is_big_endian, word: length as usize / HEADER_WORDS };
    let mut read = || {
        let mut variables = Variables::new();
        while !records.bytes.is_empty() {
            let mut matrix = records.header()?;
            while records.column(&mut matrix)? {}
            variables.push(matrix.finish("Nastran OP4 binary"));
        }
        Ok(variables)
    };
    Some(read())
}
