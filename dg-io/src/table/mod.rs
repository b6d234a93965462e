//! Plain tables: rows of numbers without a format that describes them.

pub(crate) mod cells;
mod grammar;
mod grid;

pub(crate) use grammar::parse;
pub(crate) use grid::Table;

use crate::error::{Fault, Parsed};

/// The index of the `wanted` column, given by its name, with or without its unit, or by its number. Numbers count from
/// 1, and include the `before` empty columns on the left.
pub(crate) fn column(headers: &[Vec<String>], [before, width]: [usize; 2], wanted: &str) -> Parsed<usize> {
    if let Ok(number) = wanted.parse::<usize>() {
        let [first, last] = [before + 1, before + width];
        let missing = || Fault::new(format!("it has no column {number}: they count from {first} to {last}"));
        return (first..=last).contains(&number).then(|| number - first).ok_or_else(missing);
    }
    // An apostrophe keeps a spreadsheet from running a name as a formula.
    let is_exact = |name: &str| name == wanted || name.strip_prefix('\'') == Some(wanted);
    let is_alike = |name: &str| {
        [name, name.split(['(', '[']).next().unwrap_or_default()]
            .iter()
            .any(|name| name.trim().eq_ignore_ascii_case(wanted))
    };
    for fits in [&is_exact as &dyn Fn(&str) -> bool, &is_alike] {
        let mut places = (0..width).filter(|&place| headers.iter().any(|names| fits(&names[place])));
        match (places.next(), places.next()) {
            (None, _) => {}
            (Some(place), None) => return Ok(place),
            _ => {
                return Err(Fault::new(format!(
                    "several columns are named `{wanted}`: give the number of one"
                )));
            }
        }
    }
    Err(Fault::new(format!("it has no column `{wanted}`: {}", choices(headers))))
}

/// The advice on how to name a column, with the header's names, for an error message.
pub(crate) fn choices(headers: &[Vec<String>]) -> String {
    const MAX_LISTED: usize = 12;
    let Some(names) = headers.first() else { return "name one as FILE:NUMBER, counted from 1".to_owned() };
    let more = if names.len() > MAX_LISTED { ", .." } else { "" };
    format!(
        "name one as FILE:NAME or FILE:NUMBER ({}{more})",
        names[..names.len().min(MAX_LISTED)].join(", ")
    )
}
