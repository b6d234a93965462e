//! Rows of numbers without a header that describes their form. They may have titles, and names for their columns
//! and rows, as spreadsheets and pandas write them.

mod dialect;
mod titles;

pub(crate) use dialect::Dialect;
use dialect::Separator;
pub(crate) use titles::numbers_in;
use titles::{is_title, spreadsheet_error};

use crate::error::{Fault, Parsed};
use crate::text::{Line, check_ending, fault_at, line_at, line_number, lines};

/// The lines above the numbers that may name the columns: one of names, and one of units.
const HEADER_LINES: usize = 2;

#[derive(Clone)]
pub(crate) struct Table<'a> {
    whole: &'a str,
    /// What stands above the numbers.
    pub(crate) title: &'a str,
    /// The last lines of that which have a cell for each column, from the top down.
    pub(crate) headers: Vec<Vec<String>>,
    /// For each row, or none.
    pub(crate) row_names: Vec<String>,
    pub(crate) width: usize,
    values: Vec<f64>,
    /// Where each row is in the text.
    starts: Vec<usize>,
    /// Whether each line could also be one number with a decimal comma.
    pub(crate) maybe_one_column: bool,
}

fn is_content(line: &Line<'_>) -> bool {
    !line.text().is_empty() && (!line.is_comment() || spreadsheet_error(line))
}

fn content(whole: &str, start: usize) -> impl Iterator<Item = Line<'_>> + Clone {
    lines(whole, start).filter(is_content)
}

/// The lines from the first that starts with a number on.
pub(crate) fn rows_of_numbers(whole: &str, start: usize) -> impl Iterator<Item = Line<'_>> + Clone {
    content(whole, start).skip_while(move |line| {
        is_title(line) || titles::is_header_of_index(line, content(whole, line.next()))
    })
}

/// If the rows start with names: the first of them, their dialect and their width.
fn named_rows(whole: &str, start: usize, decimal_comma: bool) -> Option<(Line<'_>, Dialect, usize)> {
    let starts = whole.rmatch_indices(['\n', '\r']).map(|(end, _)| end + 1).take_while(|&own| own > start);
    let last = starts.chain([start]).map(|own| line_at(whole, own)).find(is_content)?;
    let (dialect, width) = titles::named_row(&last, decimal_comma)?;
    let is_row = |line: &Line<'_>| titles::is_meant_as_row(line, dialect, width);
    let first = content(whole, start).find(is_row)?;
    let is_header = |line: &Line<'_>| is_title(line) || line.raw.starts_with([',', ';', '\t']);
    let mut above = content(whole, start).take_while(|line| line.start < first.start);
    above.all(|line| is_header(&line)).then_some((first, dialect, width))
}

impl<'a> Table<'a> {
    /// From an offset in the text on.
    pub(crate) fn parse(whole: &'a str, start: usize, decimal_comma: bool) -> Parsed<Self> {
        check_ending(whole)?;
        match named_rows(whole, start, decimal_comma) {
            Some((first, dialect, width)) => Self::with_names(whole, start, first, dialect, width),
            None => Self::of_numbers(whole, start, decimal_comma),
        }
    }

    /// Without rows yet. `names` is 1 if they start with one, and otherwise 0.
    fn under_title(whole: &'a str, start: usize, first: Line<'_>, width: usize, names: usize) -> Self {
        let above: Vec<Line<'_>> = lines(&whole[..first.start], start).collect();
        let header = |line: &Line<'_>| {
            let with_corner = titles::cells(line, names + width).map(|cells| cells[names..].to_vec());
            // A corner of blanks or a tab is no cell.
            let without_corner = titles::cells(line, width.saturating_sub(1)).filter(|_| {
                names == 0
                    && (width > 2 || line.raw.starts_with('\t'))
                    && line.raw.starts_with(char::is_whitespace)
                    && !first.raw.starts_with(char::is_whitespace)
            });
            let with_blank_corner = without_corner.map(|cells| [vec![String::new()], cells].concat());
            with_corner.or_else(|| titles::cells(line, width)).or(with_blank_corner)
        };
        // Rules, and comments under a header that is none itself, do not part it from the numbers.
        let upwards = above.iter().rev().filter(|line| line.text().contains(char::is_alphanumeric));
        let past_comments = upwards.clone().skip_while(|line| line.is_comment());
        let mut headers: Vec<_> = upwards.take(HEADER_LINES).map_while(header).collect();
        if headers.is_empty() {
            headers = past_comments.take(HEADER_LINES).map_while(header).collect();
        }
        headers.reverse();
        Self {
            whole,
            title: &whole[start..first.start],
            headers,
            row_names: Vec::new(),
            width,
            values: Vec::new(),
            starts: Vec::new(),
            maybe_one_column: false,
        }
    }

    fn with_names(
        whole: &'a str,
        start: usize,
        first: Line<'_>,
        mut dialect: Dialect,
        width: usize,
    ) -> Parsed<Self> {
        let mut above = content(whole, start).take_while(|line| line.start < first.start);
        if let Some(line) = above.find(|line| titles::is_misnamed_row(line, dialect, width)) {
            return Err(line
                .fault("this line could be a title or a row: take it out, or start its name with a letter"));
        }
        let mut table = Self::under_title(whole, start, first, width, 1);
        for line in content(whole, first.start) {
            let mut cells = dialect.words(line.text());
            table.row_names.push(cells.next().unwrap_or_default().to_owned());
            table.add_row(&line, cells, &mut dialect)?;
        }
        Ok(table)
    }

    fn of_numbers(whole: &'a str, start: usize, decimal_comma: bool) -> Parsed<Self> {
        let rows = rows_of_numbers(whole, start);
        let first = rows.clone().next().ok_or_else(|| Fault::new("it holds no rows of numbers"))?;
        let mut dialect = Dialect::of(first.text(), decimal_comma);
        let width = dialect.words(first.text()).count();
        let mut table = Self::under_title(whole, start, first, width, 0);
        let above = content(whole, start).take_while(|line| line.start < first.start).last();
        let one_comma = |line: Line<'_>| {
            !line.text().contains(['.', ' ', '\t', ';']) && line.text().matches(',').count() <= 1
        };
        table.maybe_one_column =
            !decimal_comma && rows.clone().all(one_comma) && whole[first.start..].contains(',');
        for line in rows {
            let is_split = line.text().contains(',') && !line.text().starts_with('"');
            if width == 1 && dialect.separator == Separator::Space && table.maybe_one_column && is_split {
                return Err(table.uneven(&line, 2));
            }
            table.add_row(&line, dialect.words(line.text()), &mut dialect)?;
        }
        // A line of the table's width that is half numbers is a damaged row, not a title.
        if let Some(above) = above.filter(|_| !table.has_index()) {
            let cells: Vec<_> =
                dialect.words(above.text()).map(|word| dialect.number(&above, word)).collect();
            if cells.len() == width && 2 * cells.iter().flatten().count() >= width {
                cells.into_iter().collect::<Parsed<Vec<_>>>()?;
            }
        }
        Ok(table)
    }

    fn uneven(&self, line: &Line<'_>, found: usize) -> Fault {
        let hint = if self.maybe_one_column {
            "; if the commas are decimal marks, pass --decimal-comma"
        } else {
            ""
        };
        let model = if self.row_names.is_empty() { "first" } else { "last" };
        line.fault(format!("this row has {found} numbers, but the {model} has {}{hint}", self.width))
    }

    fn add_row<'b>(
        &mut self,
        line: &Line<'_>,
        cells: impl Iterator<Item = &'b str>,
        dialect: &mut Dialect,
    ) -> Parsed<()> {
        for cell in cells {
            self.values.push(dialect.number(line, cell)?);
        }
        let found = self.values.len() - self.width * self.starts.len();
        self.starts.push(line.start);
        if found == self.width { Ok(()) } else { Err(self.uneven(line, found)) }
    }

    /// As they are written.
    pub(crate) fn cells(&self, row: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        let text = line_at(self.whole, self.starts[row]).text();
        Dialect::of(text, false).words(text).skip((!self.row_names.is_empty()).into())
    }

    /// Whether the first column only names the rows: its header is empty, or the other headers repeat it.
    pub(crate) fn has_index(&self) -> bool {
        let Some([corner, names @ ..]) = self.headers.last().map(Vec::as_slice) else { return false };
        let index = (0..self.height()).filter_map(|row| self.cells(row).next());
        self.row_names.is_empty()
            && !names.is_empty()
            && (corner.is_empty() || (names.len() > 1 && index.eq(names)))
    }

    /// Whether the first column is written as `0, 1, 2, ..` or as `1, 2, 3, ..`.
    pub(crate) fn counts_its_rows(&self) -> bool {
        [0, 1]
            .into_iter()
            .any(|first| titles::is_count((0..self.height()).filter_map(|row| self.cells(row).next()), first))
    }

    /// With any index as the names of its rows.
    pub(crate) fn without_index(self) -> Self {
        if self.has_index() { self.with_first_column_as_names() } else { self }
    }

    pub(crate) fn with_first_column_as_names(mut self) -> Self {
        self.row_names =
            (0..self.height()).filter_map(|row| self.cells(row).next()).map(str::to_owned).collect();
        self.values = self.rows().flat_map(|row| &row[1..]).copied().collect();
        self.headers.iter_mut().for_each(|header| drop(header.remove(0)));
        self.width -= 1;
        self
    }

    /// Whether the first row is `0, 1, 2, ..`, and so may be the header that pandas gives columns without names.
    pub(crate) fn starts_with_count(&self) -> bool {
        self.headers.is_empty() && self.height() > 1 && titles::is_count(self.cells(0), 0)
    }

    /// Whether the first row could be the numbers of unknowns: `1, 2, 3, ..`, or any that rise above rows of reals.
    pub(crate) fn starts_with_numbering(&self) -> bool {
        self.headers.is_empty()
            && self.height() > 1
            && (titles::is_count(self.cells(0), 1)
                || (titles::are_numbers_of_unknowns(self.cells(0)) && self.has_reals_below()))
    }

    /// Whether no cell below the first row is written as a whole number.
    pub(crate) fn has_reals_below(&self) -> bool {
        (1..self.height()).all(|row| self.cells(row).all(|cell| cell.parse::<i64>().is_err()))
    }

    /// With the first row as the header.
    pub(crate) fn under_first_row(mut self) -> Self {
        self.headers = vec![self.cells(0).map(str::to_owned).collect()];
        self.values.drain(..self.width);
        self.starts.remove(0);
        self.row_names.drain(..self.row_names.len().min(1));
        self
    }

    /// Whether each row is written as whole numbers and then one real number.
    pub(crate) fn looks_indexed(&self) -> bool {
        (0..self.height()).all(|row| {
            let whole = self.cells(row).map(|word| word.parse::<i64>().is_ok());
            whole.enumerate().all(|(k, whole)| whole == (k + 1 < self.width))
        })
    }

    pub(crate) fn height(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.width)
    }

    pub(crate) fn line_number(&self, row: usize) -> usize {
        line_number(self.whole, self.starts[row])
    }

    pub(crate) fn fault(&self, row: usize, reason: impl Into<String>) -> Fault {
        fault_at(self.whole, self.starts[row], reason)
    }
}

/// The place of the column that is wanted: by its number from 1, or by its name, with or without its unit.
pub(crate) fn column(headers: &[Vec<String>], width: usize, wanted: &str) -> Parsed<usize> {
    if let Ok(number) = wanted.parse::<usize>() {
        let place = number.checked_sub(1).filter(|&place| place < width);
        return place
            .ok_or_else(|| Fault::new(format!("it has no column {number}: they count from 1 to {width}")));
    }
    let is_exact = |name: &str| name == wanted;
    let is_alike = |name: &str| {
        [name, name.split(['(', '[']).next().unwrap_or_default()]
            .iter()
            .any(|name| name.trim().eq_ignore_ascii_case(wanted))
    };
    for fits in [&is_exact as &dyn Fn(&str) -> bool, &is_alike] {
        let places: Vec<usize> =
            (0..width).filter(|&place| headers.iter().any(|names| fits(&names[place]))).collect();
        match places[..] {
            [] => {}
            [place] => return Ok(place),
            _ => {
                return Err(Fault::new(format!(
                    "several columns are named `{wanted}`: give the number of one"
                )));
            }
        }
    }
    Err(Fault::new(format!("it has no column `{wanted}`: {}", choices(headers, width))))
}

/// How a column can be named, for a message.
pub(crate) fn choices(headers: &[Vec<String>], width: usize) -> String {
    const MOST_NAMED: usize = 12;
    let Some(names) = headers.first() else { return format!("name one as FILE:NUMBER, from 1 to {width}") };
    let more = if width > MOST_NAMED { ", .." } else { "" };
    format!("name one as FILE:NAME or FILE:NUMBER ({}{more})", names[..width.min(MOST_NAMED)].join(", "))
}
