//! Lines, and the numbers on them, as people and programs write them.

use crate::error::{Fault, Parsed};

/// A regular expression that is compiled when it is first used.
pub(crate) type Pattern = std::sync::LazyLock<regex_lite::Regex>;

/// Makes a [`Pattern`] that ignores case.
macro_rules! pattern {
    ($text:literal) => {
        std::sync::LazyLock::new(|| regex_lite::Regex::new(concat!("(?i)", $text)).expect("the tests use it"))
    };
}
pub(crate) use pattern;

/// The characters that can stand between two numbers on a line. For a table's separator, an earlier one is preferred.
pub(crate) const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];

/// A line of a text. Its line number is counted only when an error needs it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Line<'a> {
    pub(crate) whole: &'a str,
    pub(crate) start: usize,
    /// The line without its line break, but with its indentation, which fixed formats need.
    pub(crate) raw: &'a str,
}

/// The line that starts at an offset.
pub(crate) fn line_at(whole: &str, start: usize) -> Line<'_> {
    let rest = &whole[start..];
    Line { whole, start, raw: &rest[..memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len())] }
}

/// The lines from an offset on that are not blank. They end in LF, CRLF or CR.
pub(crate) fn lines(whole: &str, start: usize) -> impl Iterator<Item = Line<'_>> + Clone {
    let at = move |start: usize| (start < whole.len()).then(|| line_at(whole, start));
    std::iter::successors(at(start), move |line| at(line.next())).filter(|line| !line.text().is_empty())
}

/// The words of a line, between any runs of separators.
pub(crate) fn words(line: &str) -> impl DoubleEndedIterator<Item = &str> + Clone {
    line.split(SEPARATORS).filter(|word| !word.is_empty())
}

/// The number, from 1, of the line that holds an offset.
pub(crate) fn line_number(whole: &str, offset: usize) -> usize {
    let before = &whole[..offset];
    1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count()
}

pub(crate) fn fault_at(whole: &str, offset: usize, reason: impl Into<String>) -> Fault {
    Fault { line: Some(line_number(whole, offset)), ..Fault::new(reason) }
}

/// A finite number, also with Fortran's exponents (`1.0D+03`, `0.1-100`) or a typographic minus.
pub(crate) fn number(word: &str) -> Option<f64> {
    let unusual = || {
        let mut plain = word.replace(['d', 'D'], "e").replace('\u{2212}', "-");
        // Fortran drops the `E` of an exponent that has three digits.
        if let Some(sign) = plain
            .rfind(['+', '-'])
            .filter(|&k| k + 4 == plain.len() && plain[..k].contains('.') && !plain.contains(['e', 'E']))
        {
            plain.insert(sign, 'e');
        }
        plain.parse().ok()
    };
    fast_float2::parse(word).ok().or_else(unusual).filter(|value: &f64| value.is_finite())
}

/// A finite number in a fixed-width field, where any exponent may lack its letter, as in `2.5+3`.
pub(crate) fn field_number(word: &str) -> Option<f64> {
    number(word).or_else(|| {
        let (digits, exponent) = word.split_at(word.rfind(['+', '-'])?);
        number(&format!("{digits}e{exponent}")).filter(|_| digits.contains('.'))
    })
}

/// Splits a word such as `1.5-2.5` into its numbers. Full Fortran fields have no blank before a minus sign.
pub(crate) fn split_touching(word: &str) -> impl Iterator<Item = &str> + Clone {
    let mut rest = Some(word);
    std::iter::from_fn(move || {
        let word = rest?;
        let is_joint = |&at: &usize| {
            number(&word[..at]).is_some() && word[..at].contains('.') && word[at..].contains('.')
        };
        let joint = word.match_indices('-').map(|(at, _)| at).find(|at| *at > 0 && is_joint(at));
        rest = joint.map(|at| &word[at..]);
        Some(&word[..joint.unwrap_or(word.len())])
    })
}

impl<'a> Line<'a> {
    /// The line without outer blanks, trailing empty cells, or the character that ends a DOS file.
    pub(crate) fn text(&self) -> &'a str {
        self.raw.trim_start().trim_end_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '\x1a'))
    }

    /// The offset at which the next line starts.
    pub(crate) fn next(&self) -> usize {
        (self.start + self.raw.len() + 1).min(self.whole.len())
    }

    pub(crate) fn is_comment(&self) -> bool {
        let text = self.text();
        // Fortran writes stars for a number that does not fit its field.
        let after_stars = text.trim_start_matches('*');
        let overflow = text.starts_with("***") && words(after_stars).next().and_then(number).is_some();
        (text.starts_with(['%', '#', '!', '*']) || text.starts_with("```")) && !overflow
    }

    pub(crate) fn fault(&self, reason: impl Into<String>) -> Fault {
        fault_at(self.whole, self.start, reason)
    }

    pub(crate) fn not_a(&self, what: &str, word: &str) -> Fault {
        self.fault(format!("`{}` is not {what}", word.chars().take(40).collect::<String>().escape_debug()))
    }

    pub(crate) fn number(&self, word: &str) -> Parsed<f64> {
        number(word).ok_or_else(|| self.not_a("a finite number", word))
    }

    pub(crate) fn field_number(&self, word: &str) -> Parsed<f64> {
        field_number(word).ok_or_else(|| self.not_a("a finite number", word))
    }

    /// The line's fields of one width from the column `first` on, without their blanks.
    pub(crate) fn fields(&self, first: usize, width: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        let raw = self.raw.trim_end();
        (first..raw.len())
            .step_by(width)
            .map(move |at| raw.get(at..raw.len().min(at + width)).unwrap_or("?").trim())
    }

    /// Parses a count or an index. A value beyond `usize` saturates.
    pub(crate) fn count(&self, word: &str) -> Parsed<usize> {
        let whole = word
            .parse()
            .ok()
            .or_else(|| number(word).filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as usize));
        whole.ok_or_else(|| self.not_a("a whole number", word))
    }
}

/// Refuses a file that was cut off inside its last number, which would still parse. It is detected when that number
/// lacks all or part of the exponent that the numbers before it have.
pub(crate) fn check_ending(whole: &str) -> Parsed<()> {
    if !whole.ends_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Ok(());
    }
    let last_words = whole.rsplit(['\n', '\r']).filter_map(|line| words(line).next_back());
    let shape = |word: &str| {
        word.split_once(['e', 'E', 'd', 'D'])
            .map(|(digits, exponent)| (digits.trim_start_matches('-').len(), exponent.len()))
    };
    // Numbers with a mantissa up to this length may be written by hand, and then have no fixed form.
    const SHORT_MANTISSA: usize = 6;
    let shapes: Vec<_> = last_words.take(4).map(shape).collect();
    let [last, usual @ Some((mantissa, exponent)), second, third] = shapes[..] else { return Ok(()) };
    let has_fixed_form = second == usual && third == usual && mantissa > SHORT_MANTISSA;
    if has_fixed_form && last.is_none_or(|(_, length)| length < exponent) {
        let reason =
            "the file seems cut off inside its last number; if it is whole, end it with a line break";
        return Err(fault_at(whole, whole.len(), reason));
    }
    Ok(())
}
