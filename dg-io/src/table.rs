//! Rows of numbers without a header that describes them. Titles above them are passed over.

use crate::error::{Fault, Parsed};
use crate::text::{Line, check_ending, fault_at, line_at, lines, number};

/// What stands between two numbers.
#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Comma,
    Semicolon,
    Tab,
    Space,
}

/// Splits lines into numbers, and holds a file to one decimal mark.
#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    separator: Separator,
    decimal_comma: Option<bool>,
}

impl Dialect {
    pub(crate) fn of(line: &str, decimal_comma: bool) -> Self {
        let between_words = line.split_whitespace().any(|word| word.starts_with(',') || word.ends_with(','))
            || line.contains("\",");
        let separator = match () {
            () if line.contains(';') => Separator::Semicolon,
            () if between_words => Separator::Comma,
            () if line.contains('\t') && !line.contains(' ') && !line.contains("\t\t") => Separator::Tab,
            () if decimal_comma
                || line.contains(char::is_whitespace)
                || !line.contains(',')
                || line.starts_with('"') =>
            {
                Separator::Space
            }
            () => Separator::Comma,
        };
        Self { separator, decimal_comma: decimal_comma.then_some(true) }
    }

    pub(crate) fn words<'a>(&self, line: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let (separator, mut quoted) = (self.separator, false);
        let splits = move |c: char| {
            quoted ^= c == '"';
            !quoted
                && match separator {
                    Separator::Comma => c == ',',
                    Separator::Semicolon => c == ';',
                    Separator::Tab | Separator::Space => c.is_whitespace(),
                }
        };
        let blank_is_a_cell = matches!(separator, Separator::Comma | Separator::Semicolon);
        line.split(splits)
            .filter(move |word| blank_is_a_cell || !word.is_empty())
            .map(|word| word.trim().trim_matches('"').trim())
    }

    pub(crate) fn number(&mut self, line: &Line<'_>, word: &str) -> Parsed<f64> {
        let comma = word.contains(',');
        if (comma || word.contains('.'))
            && (*self.decimal_comma.get_or_insert(comma) != comma || (comma && word.contains('.')))
        {
            return Err(line.fault(format!("at `{word}`, both points and commas are used in numbers: save the file with one decimal mark and no thousands separator")));
        }
        match word {
            "" => Err(line.fault("a cell is empty")),
            _ if comma => number(&word.replace(',', ".")).ok_or_else(|| line.not_a("a finite number", word)),
            _ => line.number(word),
        }
    }
}

fn spreadsheet_error(line: &Line<'_>) -> bool {
    ["#N/A", "#DIV/", "#VALUE!", "#NUM!", "#REF!"].iter().any(|error| line.text().starts_with(error))
}

/// Words, where a damaged first row would have mostly numbers.
fn is_title(line: &Line<'_>) -> bool {
    let words = || {
        line.text()
            .split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
            .filter(|word| !word.is_empty())
    };
    let no_value = ["nan", "inf", "infinity", "n/a", "na", "null", "none"];
    let is_text = |word: &&str| {
        let bare = word.trim_start_matches(['+', '-', '\u{2212}', '.']);
        !bare.starts_with(|c: char| c.is_numeric())
            && !no_value.iter().any(|name| bare.eq_ignore_ascii_case(name))
    };
    !spreadsheet_error(line)
        && (words().next().is_none_or(|word| is_text(&word)) || words().filter(is_text).count() >= 2)
}

pub(crate) struct Table<'a> {
    whole: &'a str,
    /// What stands above the numbers.
    pub(crate) title: &'a str,
    pub(crate) width: usize,
    values: Vec<f64>,
    /// Where each row is in the text.
    starts: Vec<usize>,
    /// Whether each line could also be one number with a decimal comma.
    pub(crate) maybe_one_column: bool,
}

impl<'a> Table<'a> {
    pub(crate) fn parse(whole: &'a str, decimal_comma: bool) -> Parsed<Self> {
        check_ending(whole)?;
        let all = lines(whole, 0).filter(|line| !line.is_comment() || spreadsheet_error(line));
        let rows = all.clone().skip_while(is_title);
        let first = rows.clone().next().ok_or_else(|| Fault::new("it holds no rows of numbers"))?;
        let mut dialect = Dialect::of(first.text(), decimal_comma);
        let width = dialect.words(first.text()).count();
        // A line of the table's width that is half numbers is a damaged row, not a title.
        if let Some(above) = all.take_while(is_title).last() {
            let mut reading = dialect;
            let cells: Vec<_> =
                dialect.words(above.text()).map(|word| reading.number(&above, word)).collect();
            if cells.len() == width && 2 * cells.iter().flatten().count() >= width {
                cells.into_iter().collect::<Parsed<Vec<_>>>()?;
            }
        }
        let one_comma = |line: Line<'_>| {
            !line.text().contains(['.', ' ', '\t', ';']) && line.text().matches(',').count() <= 1
        };
        let maybe_one_column =
            !decimal_comma && rows.clone().all(one_comma) && whole[first.start..].contains(',');
        let hint =
            if maybe_one_column { "; if the commas are decimal marks, pass --decimal-comma" } else { "" };
        let mut table = Self {
            whole,
            title: &whole[..first.start],
            width,
            values: Vec::new(),
            starts: Vec::new(),
            maybe_one_column,
        };
        for line in rows {
            for word in dialect.words(line.text()) {
                if width == 1
                    && dialect.separator == Separator::Space
                    && maybe_one_column
                    && word.contains(',')
                    && !line.text().starts_with('"')
                {
                    return Err(line.fault(format!("this row has 2 numbers, but the first has 1{hint}")));
                }
                table.values.push(dialect.number(&line, word)?);
            }
            let found = table.values.len() - width * table.starts.len();
            if found != width {
                return Err(
                    line.fault(format!("this row has {found} numbers, but the first has {width}{hint}"))
                );
            }
            table.starts.push(line.start);
        }
        Ok(table)
    }

    /// Whether each row is written as whole numbers and then one real number.
    pub(crate) fn looks_indexed(&self) -> bool {
        self.starts.iter().map(|&start| line_at(self.whole, start).text()).all(|text| {
            let whole = Dialect::of(text, false).words(text).map(|word| word.parse::<i64>().is_ok());
            whole.enumerate().all(|(k, whole)| whole == (k + 1 < self.width))
        })
    }

    pub(crate) fn height(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.width)
    }

    pub(crate) fn fault(&self, row: usize, reason: impl Into<String>) -> Fault {
        fault_at(self.whole, self.starts[row], reason)
    }
}
