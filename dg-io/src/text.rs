//! Numbered lines, and the numbers on them.

use crate::error::{Fault, Parsed};

#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) number: usize,
    pub(crate) text: &'a str,
}

/// The lines that are neither blank nor comments.
pub(crate) fn data_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let lines = text.lines().zip(1..).map(|(text, number)| Line { number, text: text.trim() });
    lines.filter(|line| !line.text.is_empty() && !line.text.starts_with(['%', '#']))
}

impl Line<'_> {
    pub(crate) fn fault(&self, reason: impl Into<String>) -> Fault {
        Fault { line: Some(self.number), reason: reason.into() }
    }

    pub(crate) fn number(&self, word: &str) -> Parsed<f64> {
        word.parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| self.fault(format!("`{word}` is not a finite number")))
    }

    pub(crate) fn count(&self, word: &str) -> Parsed<usize> {
        word.parse().map_err(|_| self.fault(format!("`{word}` is not a whole number")))
    }
}
