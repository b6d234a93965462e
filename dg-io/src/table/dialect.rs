//! The separators and the decimal mark of a table.

use crate::error::Parsed;
use crate::text::{Line, number};

/// What stands between two numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Comma,
    Semicolon,
    Tab,
    Space,
}

/// Splits lines into numbers, and holds a file to one decimal mark.
#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    pub(super) separator: Separator,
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
        Self::with(separator, decimal_comma)
    }

    pub(super) fn with(separator: Separator, decimal_comma: bool) -> Self {
        Self { separator, decimal_comma: decimal_comma.then_some(true) }
    }

    pub(crate) fn words<'a>(&self, line: &'a str) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let separator = self.separator;
        let mut quoted = false;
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
