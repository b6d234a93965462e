//! Units of time, and of the values of records: `g`, a length, or a length over seconds or their square.

use std::fmt;
use std::str::FromStr;

use dg_runtime::Field;

use crate::error::Error;
use crate::text::number;

const G: &str = "g";
const LENGTHS: [&str; 8] = ["m", "cm", "mm", "µm", "nm", "in", "ft", "km"];

/// Other spellings of units, in lower case and without blanks. They are replaced in this order.
const SPELLINGS: [(&str, &str); 28] = [
    ("²", "2"),
    ("⁻", "-"),
    ("³", "3"),
    ("μ", "µ"),
    ("10^-", "1e-"),
    ("10-", "1e-"),
    ("^", ""),
    ("**", ""),
    ("sec", "s"),
    ("/s/s", "/s2"),
    (".s-", "s-"),
    ("·s-", "s-"),
    ("*s-", "s-"),
    ("s-2", "/s2"),
    ("s-1", "/s"),
    ("gals", "gal"),
    ("gal", "cm/s2"),
    ("g's", G),
    ("milli", "m"),
    ("micro", "µ"),
    ("m-g", "mg"),
    ("m/g", "mg"),
    ("µ-g", "µg"),
    ("µ/g", "µg"),
    ("ug", "µg"),
    ("inches", "in"),
    ("inch", "in"),
    ("um", "µm"),
];

/// The units that are fractions of g, and how many of each make one g.
const FRACTIONS_OF_G: [(&str, f64); 5] = [(G, 1.0), ("gs", 1.0), ("%g", 1e2), ("mg", 1e3), ("µg", 1e6)];

/// The largest number in a header that is read as part of the unit, as in `0.01 g`. `0.1 g` may be a test's amplitude.
const LARGEST_FACTOR: f64 = 0.01;

pub(crate) const SECONDS_IN_A_DAY: f64 = 86_400.0;

/// The names of each unit of time, and how many of it make a second.
const TIMES: [(&[&str], f64); 7] = [
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"], 1e3),
    (&["µs", "μs", "us", "µsec", "usec", "micros", "microsec", "microsecond", "microseconds"], 1e6),
    (&["ns", "nsec", "nanos", "nanosec", "nanoseconds"], 1e9),
    (&["min", "mins", "minutes"], 1.0 / 60.0),
    (&["h", "hr", "hrs", "hours"], 1.0 / 3600.0),
    (&["days"], 1.0 / SECONDS_IN_A_DAY),
];

#[derive(Clone, Copy)]
pub(crate) struct TimeUnit {
    pub(crate) name: &'static str,
    pub(crate) per_second: f64,
}

pub(crate) fn time_unit(text: &str) -> Option<TimeUnit> {
    let text = text.trim().to_lowercase().replace([' ', '_', '-'], "");
    let &(names, per_second) = TIMES.iter().find(|(names, _)| names.contains(&text.as_str()))?;
    Some(TimeUnit { name: names[0], per_second })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// `g`, or a length.
    base: &'static str,
    pub(crate) field: Field,
    /// Dividing a file's values by this gives them in the base unit: 1000 for `mg`.
    pub(crate) divisor: f64,
}

impl Unit {
    /// The unit of a field in a format that counts in cm.
    pub(crate) fn in_cm(field: Field) -> Self {
        Self { base: "cm", field, divisor: 1.0 }
    }

    /// Parses a text that is one unit, as `cm/s²`. A small fraction of a unit is written as `g/100` or `0.001 g`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace(char::is_whitespace, "");
        let text = SPELLINGS.iter().fold(text, |text, (other, usual)| text.replace(other, usual));
        let (factor, rest) = text.split_at(text.find(|c| !"0123456789.e-".contains(c))?);
        let (name, divisor) =
            rest.rsplit_once('/').and_then(|(name, by)| Some((name, number(by)?))).unwrap_or((rest, 1.0));
        let is_clear = |&factor: &f64| factor <= LARGEST_FACTOR && factor.log10().fract() == 0.0;
        let factor = if factor.is_empty() { 1.0 } else { number(factor).filter(is_clear)? };
        let divisor = Some(divisor / factor).filter(|&divisor| divisor >= 1.0)?;
        if let Some(&(_, in_g)) = FRACTIONS_OF_G.iter().find(|(known, _)| *known == name) {
            return Some(Self { base: G, field: Field::Acceleration, divisor: divisor * in_g });
        }
        let (length, field) = match name.split_once('/') {
            None => (name, Field::Displacement),
            Some((length, "s")) => (length, Field::Velocity),
            Some((length, "s2")) => (length, Field::Acceleration),
            Some(_) => return None,
        };
        Some(Self { base: LENGTHS.into_iter().find(|&known| known == length)?, field, divisor })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rate = match self.field {
            Field::Velocity => "/s",
            Field::Acceleration if self.base != G => "/s2",
            _ => "",
        };
        write!(f, "{}{rate}", self.base)
    }
}

/// The unit of a record's values, in place of any that its file states.
///
/// A unit is parsed from `g`, `mg`, `gal`, `m/s2`, `cm/s`, `mm` and the like, or from a fraction of one, as `g/100`.
/// With `none` the values are taken as they stand, and have no unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecordUnit(pub(crate) Option<Unit>);

impl FromStr for RecordUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match Unit::parse(text) {
            None if text != "none" => Err(Error::Unit { text: text.to_owned() }),
            unit => Ok(Self(unit)),
        }
    }
}
