//! Units as the headers and titles of records write them.

use dg_runtime::Field;

use super::words::{Word, with_factors};
use crate::text::number;

/// A word that follows one of these stands where a unit does. Elsewhere `g`, `m` or `in` may be anything.
const BEFORE_A_UNIT: [&str; 12] = [
    "of",
    "in",
    "unit",
    "units",
    "acc",
    "accel",
    "acceleration",
    "accelerations",
    "vel",
    "velocity",
    "disp",
    "displacement",
];

const LENGTHS: [&str; 10] = ["m", "cm", "mm", "µm", "um", "nm", "in", "inch", "inches", "ft"];

/// Each with how many of it make one g.
const PARTS_OF_G: [(&str, f64); 5] = [("g", 1.0), ("g's", 1.0), ("%g", 100.0), ("mg", 1e3), ("µg", 1e6)];

/// The ways to write a unit of time, and how many of it make a second.
const TIMES: [(&[&str], f64); 3] = [
    (&["ms", "millis", "millisec", "milliseconds", "millisecond"], 1e3),
    (&["µs", "us", "usec", "µsec", "microsec", "microseconds", "microsecond"], 1e6),
    (&["min", "minutes"], 1.0 / 60.0),
];

/// The acceleration of gravity in m, cm, mm, in and ft.
const GRAVITY: [f64; 5] = [9.80665, 980.665, 9806.65, 386.089, 32.174];

/// A scale within this share of one of those is taken for it, as 9.8 is, and 1000 is not.
const ROUNDED: f64 = 5e-3;

#[derive(Clone)]
pub(super) struct Unit {
    pub(super) name: String,
    /// The values are divided by this to be in that unit. None beside a factor that could be read in two ways.
    pub(super) parts: Option<f64>,
    pub(super) field: Field,
}

/// Its name, and how many of it make a second.
pub(super) type TimeUnit = (&'static str, f64);

pub(super) fn unit_named(word: &str) -> Option<Unit> {
    // As in `g/10`.
    if let Some((whole, divisor)) = word.rsplit_once('/').and_then(|(whole, by)| Some((whole, number(by)?))) {
        let unit = unit_named(whole).filter(|_| divisor >= 1.0)?;
        return Some(Unit { parts: unit.parts.map(|parts| parts * divisor), ..unit });
    }
    if let Some(&(_, parts)) = PARTS_OF_G.iter().find(|(name, _)| *name == word) {
        return Some(Unit { name: "g".to_owned(), parts: Some(parts), field: Field::Acceleration });
    }
    let name = if word == "gal" { "cm/s2" } else { word };
    let (length, rate) = name.split_once('/').unwrap_or((name, ""));
    let field = match rate {
        "" => Field::Displacement,
        "s" => Field::Velocity,
        "s2" => Field::Acceleration,
        _ => return None,
    };
    LENGTHS.contains(&length).then(|| Unit { name: name.to_owned(), parts: Some(1.0), field })
}

/// For dg-cli and dg-python. What follows a record's name in a warning, if it is scaled as if its unit were g.
#[doc(hidden)]
pub fn doubt_about_scale(unit: &str, scale: f64) -> Option<String> {
    let is_gravity = GRAVITY.iter().any(|gravity| (scale.abs() / gravity - 1.0).abs() < ROUNDED);
    (is_gravity && unit != "g")
        .then(|| format!("is in {unit}, but its scale {scale} is that of a record in g"))
}

/// The words of a text that may state the unit of a record's values.
pub(super) fn words_of_values(text: &str) -> Vec<Word> {
    with_factors(text, |word| unit_named(word).is_some())
}

pub(super) fn unit_of(word: &Word) -> Option<Unit> {
    let unit = unit_named(&word.text)?;
    Some(Unit { parts: unit.parts.zip(word.factor).map(|(parts, factor)| parts / factor), ..unit })
}

pub(super) fn time_unit_named(word: &str) -> Option<TimeUnit> {
    TIMES.iter().find(|(names, _)| names.contains(&word)).map(|&(names, in_a_second)| (names[0], in_a_second))
}

/// Those that stand in brackets or after a word that announces one, and those that can be nothing else.
pub(super) fn units_among(words: &[Word]) -> impl Iterator<Item = Unit> {
    words.iter().enumerate().filter_map(|(place, word)| {
        let unit = unit_of(word)?;
        let before = words[..place].last();
        let is_announced = before.is_some_and(|before| BEFORE_A_UNIT.contains(&before.text.as_str()));
        let is_preposition = word.text == "in"
            && words
                .get(place + 1)
                .is_some_and(|next| !word.opens_bracket || unit_named(&next.text).is_some());
        let is_plain = word.text.contains('/') || unit.name.contains('/');
        ((word.opens_bracket || is_announced || is_plain) && !is_preposition).then_some(unit)
    })
}

/// What ends the header of a column, as in `ax_g`, `Acc-g` or `t/ms`.
pub(super) fn ending(cell: &str) -> Option<Word> {
    let words = words_of_values(&cell.replace(['-', '/'], " "));
    // These are the symbols of the ground's motion.
    let is_subscript = |symbol: &str| {
        ["a", "u", "v", "x"].contains(&symbol) || symbol.contains("dd") || symbol.contains("dot")
    };
    match &words[..] {
        [symbol, last] if last.text == "g" && cell.contains('_') && is_subscript(&symbol.text) => None,
        _ => words.last().cloned(),
    }
}
