//! Reads the title lines above a plain record for a unit, or for the spacing of the samples.
//!
//! A title counts if it is understood as a whole, as `Units: g` or `dt = 5 ms` are. Any other mention is ambiguous.

use dg_runtime::Field;

use super::headers::{TIME_HEADER_ADVICE, mentions, quantity, words};
use super::record::Metadata;
use crate::error::Parsed;
use crate::table::cells::number;
use crate::text::{Line, Pattern, pattern};
use crate::units::{TimeUnit, Unit, time_unit};

/// Captures the unit in `Units: g` and in `Ground acceleration time history in units of cm/s2`.
static UNIT: Pattern = pattern!(
    r"^\W*(?:units?|(?:ground )?(?:acc|vel|disp)\w*(?: time \w+)?)(?: in(?: units of)? |\s*[:=(\[,])\s*(.+?)[)\]\s,]*$"
);
/// Captures the unit in `time in ms`, `Time (ms)` and `Time unit: ms`.
static TIME_UNIT: Pattern =
    pattern!(r"(?:^|\W)times?(?: in |\s*[(\[]| units?\s*[:=]\s*)([a-zµμ]+)\s*(?:$|[,;)\]])");
/// Matches `ms` and the like, unless a number stands before it; and `us` or `min` as a cell, bracket or ending.
static OTHER_TIME_UNIT: Pattern = pattern!(
    r"(^|[^\d\s]\s+|[(\[,;=_])((?-i:ms)|[µμ\x{fffd}]s|msec|milliseconds)\b|(^|[(\[_])(?-i:us|ns|min)([)\]]|[,;\s]+[a-z])"
);
/// Matches a time step, as in `DT= .01 SEC` or `time step (ms): 10`. Captures any unit, the number and the rest.
static SPACING: Pattern = pattern!(
    r"(?:^|[^a-z])(?:dt|time ?step|(?:time|sampl\w+)[ _](?:interval|increment))(?:\s*[(\[_]([^\s:=)\]]+)[)\]]?)?[\s:=,;]+((?:\d*[.,]\d+|\d+\.?)(?:[de][-+]?\d+)?)(.*)"
);
/// Captures the unit, if any, after a time step's number. Only the line's end, a new phrase or `key =` may follow.
static AFTER_SPACING: Pattern =
    pattern!(r"^(?:\s*[(\[]?([^\s\d,;:=(\[)\].]+)[)\].]*)??(\s*$|\s*[,;)]|\s+[a-z_]+\s*[:=]|\s+\(\d)");

/// Adds the title lines' unit to what the column's header has `stated`, or an error if they leave it unclear.
pub(super) fn add_to(mut stated: Metadata, titles: &[Line<'_>], wanted: Option<Field>) -> Metadata {
    let mut phrases = titles.iter().flat_map(|line| line.text().split(';').map(move |phrase| (line, phrase)));
    let unit_in = |phrase: &str| Unit::parse(&UNIT.captures(phrase)?[1]);
    let in_header = stated.unit;
    let unit = in_header.or_else(|| phrases.clone().find_map(|(_, phrase)| unit_in(phrase)));
    let has_other_unit = |phrase: &str| match (unit_in(phrase), in_header) {
        (Some(in_title), Some(in_header)) => in_title != in_header && in_title.field == in_header.field,
        (None, Some(_)) => false,
        (Some(in_title), None) => Some(in_title) != unit,
        (None, None) => mentions(phrase, wanted).any(|word| unit.is_none() || Unit::parse(word) != unit),
    };
    let has_other_quantity = |phrase: &str| {
        let named: Vec<Field> = words(phrase).filter_map(quantity).collect();
        let is_open = unit.is_none() && stated.field.is_none() && !named.is_empty();
        is_open && wanted.is_some_and(|wanted| !named.contains(&wanted))
    };
    let doubtful = phrases.find(|(_, phrase)| has_other_unit(phrase) || has_other_quantity(phrase));
    let reason = "this title speaks of a unit or a quantity, which may not be that of the values";
    stated.doubt = stated.doubt.or(doubtful.map(|(line, _)| line.fault(reason)));
    Metadata { unit, ..stated }
}

pub(super) fn unit_of_times(titles: &[Line<'_>]) -> Parsed<Option<TimeUnit>> {
    let stated = titles.iter().find_map(|line| time_unit(&TIME_UNIT.captures(line.text())?[1]));
    match titles.iter().find(|line| stated.is_none() && OTHER_TIME_UNIT.is_match(line.text())) {
        Some(line) => Err(line.fault(format!(
            "this title speaks of a unit that may be that of the times: {TIME_HEADER_ADVICE}"
        ))),
        None => Ok(stated),
    }
}

/// The seconds from sample to sample, if the titles that state them agree.
pub(super) fn spacing(titles: &[Line<'_>]) -> Option<f64> {
    let mut stated = titles.iter().filter_map(|line| spacing_in(line.text()));
    stated.next().filter(|&first| stated.all(|other| other == first))
}

fn spacing_in(title: &str) -> Option<f64> {
    let found = SPACING.captures(title)?;
    let after = AFTER_SPACING.captures(&found[3])?;
    let beside = found.get(1).or(after.get(1)).map(|unit| unit.as_str().trim_end_matches('.'));
    // A spreadsheet has the unit in the next cell.
    let next_cell = found[3].split([',', ';']).nth(1).filter(|cell| time_unit(cell).is_some());
    let unit = time_unit(beside.or(next_cell).unwrap_or("s"))?;
    Some(number(&found[2]).filter(|&spacing| spacing > 0.0)? / unit.per_second)
}
