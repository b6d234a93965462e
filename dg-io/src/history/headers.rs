//! Reads the header of a record's column: whether it holds times or an index, its quantity, and its unit.
//!
//! A unit is a whole cell, a bracket, or the ending of a name. Anything else that resembles a unit or a factor is
//! ambiguous.

use dg_runtime::Field;

use super::record::Metadata;
use crate::error::{Fault, Parsed};
use crate::text::{Pattern, pattern};
use crate::units::{TimeUnit, Unit, time_unit};

pub(super) const TIME_HEADER_ADVICE: &str = "head the times as `t (s)` or `t (ms)`, in UTF-8";

/// Matches the name of a time column, such as `t`, `t_ms`, `Sec`, `flow-time` or `Zeit (s)`.
static TIME: Pattern =
    pattern!(r"^(t|sec|seconds)($|[ (\[_/])|(^|[^a-z])(time|elapsed)|[(\[](s|sec|ms)[)\]]$");
/// Matches the name of a column that counts samples: an empty one, `index`, `No.`, `sample_id` or `Time step`.
pub(super) static INDEX: Pattern = pattern!(
    r"^$|(^|[^a-z])(i|n|no|nr|id|idx|index|count|number|sample|step|point|frame|record|unnamed)s?[^a-z]*$"
);
/// Matches `acc`, `Base velocity` and `ground_dispX`, but not `Accuracy`.
static QUANTITY: Pattern = pattern!(r"(?:^|[^a-z])(acc|vel|disp)(?:$|[^a-z]|el|oc|l\b|lac|[xyz]\b)");
/// Matches each run of letters. A capital starts a new one, as in `elapsedMs`, but not after the prefix of `mSec`.
static LETTERS: Pattern = pattern!(
    r"(?:milli|micro|nano)[ _-]?[a-z]*|(?-i:[mµμun\x{fffd}]S[a-z]*|[A-Z]+[a-z\x{fffd}]*|[a-zµμ\x{fffd}]+)"
);
/// Matches a number before a word, as in `(10 ms)`.
static MULTIPLE: Pattern = pattern!(r"\d\s*[a-zµμ]");
static BRACKETS: Pattern = pattern!(r"[(\[](?:in )?([^()\[\]]*)[)\]]");
/// Matches a fragment of a unit of acceleration, or an unsupported unit such as `mGal`.
static LIKE_A_UNIT: Pattern = pattern!(r"m/s|^s\^?(-2|⁻²)$|ms\^?[2²]$|^g-|^[mµk]gal$|^counts$");
/// Matches a scale factor in a header: `x 100`, `10*`, `1e-3`, `10^3` or `= 2`, but not the axis name `x 1`.
static FACTOR: Pattern =
    pattern!(r"([\s(]x|[*×/\x{fffd}])\s*(\d\d|0[.,])|\d\s*(x\s|[*×])|\de-?\d|10\^|(=|:\s)\s*\d");
/// Matches an invalid byte at the edge of a word, which may have been `µ` or `²`. Inside a word it is an accented
/// letter.
static GARBLED: Pattern = pattern!(r"(^|[^a-z])\x{fffd}|\x{fffd}($|[^a-z])");

pub(super) fn is_time(name: &str) -> bool {
    TIME.is_match(name) && !name.to_lowercase().contains("time history")
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",;:=()[]_\"#*×\u{fffd}".contains(c))
}

/// The words that are a unit of acceleration or of the `wanted` field, or could be part of one.
pub(super) fn mentions(text: &str, wanted: Option<Field>) -> impl Iterator<Item = &str> {
    let bare = words(text).map(|word| word.trim_start_matches(char::is_numeric));
    let bare = bare.map(|word| word.trim_matches('.').trim_start_matches(char::is_numeric));
    bare.filter(move |word| match Unit::parse(word) {
        Some(unit) => unit.field == Field::Acceleration || (Some(unit.field) == wanted && *word != "in"),
        None => LIKE_A_UNIT.is_match(word),
    })
}

/// The parts of a name that could be its unit (each bracket and each ending), each with the rest of the name.
fn candidates(name: &str) -> impl Iterator<Item = (String, String)> {
    // MATLAB turns brackets into underscores.
    let name = name.trim_end_matches('_');
    let bracketed =
        BRACKETS.captures_iter(name).map(|found| (found[1].to_owned(), name.replace(&found[0], " ")));
    let starts = [0].into_iter().chain(name.match_indices([' ', '_', '-', '/']).map(|(at, _)| at + 1));
    // Neither `0.1 g` (an amplitude) nor `a_g` (ground acceleration) states that the column is in g.
    let endings = starts.map(|at| name.split_at(at)).filter(|&(rest, ending)| {
        let follows_a_number = rest.ends_with(' ') && rest.trim_end().ends_with(char::is_numeric);
        !(follows_a_number || (rest.len() == 2 && rest.ends_with('_') && ending == "g"))
    });
    bracketed.chain(endings.map(|(rest, unit)| (unit.replace("_per", "").replace('_', "/"), rest.to_owned())))
}

pub(super) fn quantity(name: &str) -> Option<Field> {
    Some(match QUANTITY.captures(name)?[1].to_lowercase().as_str() {
        "acc" => Field::Acceleration,
        "vel" => Field::Velocity,
        _ => Field::Displacement,
    })
}

/// The unit and quantity that the header cells of a column of values state. `field` is the quantity, if already known.
pub(super) fn metadata(names: &[&str], field: Option<Field>, wanted: Option<Field>) -> Metadata {
    let field = field.or_else(|| quantity(names.first()?));
    let mut stated = Metadata { field, ..Metadata::default() };
    for (line, name) in names.iter().enumerate() {
        // `m` or `in` may be just part of a name, so a unit of length counts only with other evidence.
        let takes_a_length = line > 0 || field.is_some() || name.ends_with([')', ']']);
        let is_meant = |unit: &Unit| takes_a_length || unit.field != Field::Displacement;
        let found =
            candidates(name).find_map(|(text, rest)| Some((Unit::parse(&text).filter(is_meant)?, rest)));
        let (unit, rest) = found.unzip();
        let rest = rest.as_deref().unwrap_or(name);
        let has_unit = unit.is_some() || mentions(rest, Some(Field::Displacement)).next().is_some();
        stated.has_unclear_factor |= has_unit && FACTOR.is_match(rest);
        stated.unit = unit.or(stated.unit);
        if unit.is_none() && GARBLED.is_match(name) {
            stated.doubt =
                Some(Fault::new(format!("the header `{name}` is not UTF-8, so its unit may be garbled")));
        } else if stated.has_unclear_factor || mentions(rest, wanted).next().is_some() {
            stated.doubt =
                Some(Fault::new(format!("the header `{name}` leaves its unit or a factor unclear")));
        }
    }
    stated
}

/// The unit in the header of a column of times. A factor is refused, and so is a bracket with no known unit.
pub(super) fn unit_of_times(names: &[&str]) -> Parsed<Option<TimeUnit>> {
    let name = names.join(" / ");
    let unit_of =
        |word: &str| time_unit(word).or_else(|| time_unit(word.to_lowercase().strip_prefix("time")?));
    let units: Vec<TimeUnit> = LETTERS.find_iter(&name).filter_map(|word| unit_of(word.as_str())).collect();
    let has_factor = FACTOR.is_match(&name) || MULTIPLE.is_match(&name);
    let may_hide_one = GARBLED.is_match(&name)
        || BRACKETS.find_iter(&name).any(|bracket| LETTERS.is_match(bracket.as_str()));
    match units[..] {
        [] if !may_hide_one => Ok(None),
        [unit, ..] if !has_factor && units.iter().all(|other| other.name == unit.name) => Ok(Some(unit)),
        _ => Err(Fault::new(format!(
            "the header `{name}` leaves the unit of the times unclear: {TIME_HEADER_ADVICE}"
        ))),
    }
}
