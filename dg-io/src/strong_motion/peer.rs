//! The `.AT2`, `.VT2` and `.DT2` records of the PEER database: titles, a line with the count and the spacing, and
//! the values.

use dg_runtime::Field;

use super::channel::{Channel, numbers_on, top_line, unit};
use crate::error::{Fault, Parsed};
use crate::text::{Line, Pattern, check_ending, lines, pattern};
use crate::units::{Unit, time_unit};

static COUNT: Pattern = pattern!(r"NPTS\s*[=:]\s*(\d+)|^(\d+)[\s,]+\S+\s+NPTS");
static SPACING: Pattern = pattern!(r"DT\s*[=:]\s*([\d.]+(?:e-?\d+)?)\s*([a-z]*)|^\d+[\s,]+(\S+)\s+NPTS");
static KIND: Pattern = pattern!(r"(VELOCITY|DISPLACEMENT) TIME");
static UNIT: Pattern = pattern!(r"UNITS OF\s+([^\s,;]+)");

/// The most zeros after the last sample. Old records pad their last line to eight values.
const MAX_PADDING: usize = 7;

/// The line with the count and the spacing, by which the format is recognised.
pub(super) fn header(text: &str) -> Option<Line<'_>> {
    top_line(text, |line| !line.starts_with(['#', '%']) && COUNT.is_match(line) && SPACING.is_match(line))
}

/// The channel, in the unit after `UNITS OF`. Otherwise PEER's default unit holds, unless the titles state another.
fn channel(header: &Line<'_>, spacing: f64, values: Vec<f64>) -> Parsed<Channel> {
    let titles = &header.whole[..header.next()];
    if let Some(found) = UNIT.captures(titles) {
        return Ok(Channel::new("", unit(header, found[1].trim_end_matches('.'))?, spacing, values));
    }
    let usual = match KIND.captures(titles) {
        Some(found) if found[1].eq_ignore_ascii_case("velocity") => Unit::in_cm(Field::Velocity),
        Some(_) => Unit::in_cm(Field::Displacement),
        None => unit(header, "g")?,
    };
    Ok(Channel { end_of_titles: titles.len(), ..Channel::new("", usual, spacing, values) })
}

pub(super) fn channels(text: &str) -> Parsed<Vec<Channel>> {
    let expected = "expected the number of samples, NPTS, and their spacing, DT";
    let header = header(text).ok_or_else(|| Fault::new(expected))?;
    let found = COUNT.captures(header.text()).zip(SPACING.captures(header.text()));
    let (count, spacing) = found.ok_or_else(|| header.fault(expected))?;
    let count = header.count(count.get(1).or(count.get(2)).map_or("", |digits| digits.as_str()))?;
    let per_second =
        spacing.get(2).and_then(|unit| time_unit(unit.as_str())).map_or(1.0, |unit| unit.per_second);
    let spacing = spacing.get(1).or(spacing.get(3)).map_or("", |digits| digits.as_str());
    let spacing = header.number(spacing)? / per_second;
    let mut values = Vec::new();
    let mut last = header;
    for line in lines(text, header.next()).take_while(|line| !line.text().starts_with("***")) {
        values.extend(numbers_on(&line, None)?);
        last = line;
    }
    let padding = values.get(count..).filter(|rest| rest.len() <= MAX_PADDING);
    if padding.is_none_or(|padding| padding.iter().any(|&value| value != 0.0)) {
        return Err(
            last.fault(format!("the header states {count} samples, but the file has {}", values.len()))
        );
    }
    check_ending(text)?;
    values.truncate(count);
    Ok(vec![channel(&header, spacing, values)?])
}
