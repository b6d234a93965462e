//! What the header and the titles of a plain record state: its units, its quantity, and the spacing of its samples.
//!
//! A unit is taken from the header of its column, or from a title that says nothing else, such as `Units: g`. Any other
//! mention of a unit is a doubt, and never a unit.

use std::sync::LazyLock;

use dg_runtime::Field;
use regex_lite::Regex;

use super::record::Statement;
use crate::error::{Fault, Parsed};
use crate::table::cells::number;
use crate::text::{Line, pattern};
use crate::units::{Unit, time_unit};

static TIME: LazyLock<Regex> =
    pattern!(r"^(t|sec|seconds)($|[ (\[_/])|(^|[^a-z])(time|elapsed)|[(\[](s|sec|ms)[)\]]$");
static INDEX: LazyLock<Regex> = pattern!(r"^$|(^|[^a-z])(i|n|no|nr|index|sample|step|point|frame)[^a-z]*$");
static QUANTITY: LazyLock<Regex> = pattern!(r"^(?:ground[ _])?(acc|vel|disp)");
static BRACKETS: LazyLock<Regex> = pattern!(r"[(\[](?:in )?([^()\[\]]*)[)\]]");
static FACTOR: LazyLock<Regex> =
    pattern!(r"([\s(]x|[*×/\x{fffd}])\s*(\d\d|0[.,])|\d\s*(x\s|[*×])|\de-?\d|10\^|(=|:\s)\s*\d");
static STATED: LazyLock<Regex> = pattern!(
    r"^\W*(?:units?|(?:ground )?(?:acc|vel|disp)\w*(?: time \w+)?)(?: in(?: units of)? |\s*[:=(\[,])\s*(.+?)[)\]\s,]*$"
);
static STATED_TIME: LazyLock<Regex> =
    pattern!(r"(?:^|\W)times?(?: in |\s*[(\[])([a-zµμ]+)[)\]]?\s*(?:$|[,;])");
/// After a number, `ms` is the unit of that.
static FINE_TIME: LazyLock<Regex> =
    pattern!(r"(^|[^\d\s]\s+|[(\[,;=])((?-i:ms)|[µμ\x{fffd}]s|msec|milliseconds)\b");
static SPACING: LazyLock<Regex> = pattern!(
    r"(?:^|[^a-z])(?:dt|time ?step|(?:time|sampl\w+)[ _](?:interval|increment))(?:\s*[(\[_]([^\s:=)\]]+)[)\]]?)?[\s:=,;]+(\d*[.,]?\d+(?:e-?\d+)?)\s*([^\s\d,;=)]+\s*=?)?"
);

pub(super) fn is_time(name: &str) -> bool {
    TIME.is_match(name)
}

/// Whether the name of a column of `1, 2, 3, ..` says that it only counts.
pub(super) fn is_index(name: &str) -> bool {
    INDEX.is_match(name)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",;:=()[]_\"#*×\u{fffd}".contains(c))
        .filter(|word| !word.is_empty())
}

/// The words that are a unit of acceleration, or could be part of one. A length counts if displacements are `wanted`.
fn mentions(text: &str, wanted: Option<Field>) -> impl Iterator<Item = &str> {
    let bare = words(text)
        .map(|word| word.trim_start_matches(|c: char| c.is_numeric() || c == '.').trim_end_matches('.'));
    bare.filter(move |word| match Unit::parse(word) {
        Some(unit) => unit.field == Field::Acceleration || (Some(unit.field) == wanted && *word != "in"),
        None => word.contains("m/s") || ["s-2", "s^-2", "s⁻²"].contains(word) || word.starts_with("g-"),
    })
}

/// What could be the unit in a column's name, each with the rest of that name: a bracket, or an ending as in `acc_g`.
fn candidates(name: &str) -> impl Iterator<Item = (String, String)> {
    let bracketed =
        BRACKETS.captures_iter(name).map(|found| (found[1].to_owned(), name.replace(&found[0], " ")));
    let starts = [0].into_iter().chain(name.match_indices([' ', '_', '-', '/']).map(|(at, _)| at + 1));
    // In `0.1 g` the number is no part of the name, and in `a_g` the `g` is the ground.
    let is_ending =
        |&at: &usize| !name[..at].ends_with(" ") || !name[..at].trim_end().ends_with(char::is_numeric);
    let endings = starts.filter(is_ending).filter(|&at| at != 2 || &name[1..] != "_g");
    bracketed
        .chain(endings.map(|at| (name[at..].replace("_per", "").replace('_', "/"), name[..at].to_owned())))
}

/// `u7` and `v40:2` are the names in the tables that `dg` writes.
fn field_named(name: &str, is_of_dg: bool) -> Option<Field> {
    let is_own = |symbol: char| {
        is_of_dg && name.strip_prefix(symbol).is_some_and(|rest| rest.starts_with(char::is_numeric))
    };
    match QUANTITY.captures(name).map(|found| found[1].to_lowercase()).as_deref() {
        Some("acc") => Some(Field::Acceleration),
        Some("vel") => Some(Field::Velocity),
        Some(_) => Some(Field::Displacement),
        None => [('u', Field::Displacement), ('v', Field::Velocity)]
            .into_iter()
            .find(|own| is_own(own.0))
            .map(|own| own.1),
    }
}

/// From the cells above a column of values, and the other titles.
pub(super) fn statement(
    names: &[&str],
    titles: &[Line<'_>],
    wanted: Option<Field>,
    is_of_dg: bool,
) -> Statement {
    let field = names.first().and_then(|name| field_named(name, is_of_dg));
    let mut own = Statement { field, ..Statement::default() };
    for (line, name) in names.iter().enumerate() {
        // `m` or `in` may also be a name, or end one.
        let is_meant = |unit: &Unit| {
            unit.field != Field::Displacement || line > 0 || field.is_some() || name.ends_with([')', ']'])
        };
        let found =
            candidates(name).find_map(|(text, rest)| Some((Unit::parse(&text).filter(is_meant)?, rest)));
        let rest = found.as_ref().map_or(*name, |(_, rest)| rest);
        let has_factor = FACTOR.is_match(rest)
            || (found.is_none() && BRACKETS.find_iter(name).any(|own| FACTOR.is_match(own.as_str())));
        let is_garbled = found.is_none() && name.contains(char::REPLACEMENT_CHARACTER);
        own.has_unclear_factor |=
            has_factor && (found.is_some() || mentions(rest, Some(Field::Displacement)).next().is_some());
        if is_garbled || own.has_unclear_factor || mentions(rest, wanted).next().is_some() {
            let cause = if is_garbled {
                "is not UTF-8, so its unit may be garbled"
            } else {
                "leaves its unit or a factor unclear"
            };
            own.doubt = Some(Fault::new(format!("the header `{name}` {cause}")));
        }
        own.unit = found.map(|(unit, _)| unit).or(own.unit);
    }
    let has_own_unit = own.unit.is_some();
    let phrases = titles.iter().flat_map(|line| line.text().split(';').map(move |phrase| (line, phrase)));
    let stated = |phrase: &str| Unit::parse(&STATED.captures(phrase)?[1]);
    own.unit = own.unit.or_else(|| phrases.clone().find_map(|(_, phrase)| stated(phrase)));
    for (line, phrase) in phrases {
        let agrees = match stated(phrase) {
            Some(unit) => {
                Some(unit) == own.unit || own.unit.is_some_and(|own| own.field != unit.field && has_own_unit)
            }
            None => {
                has_own_unit
                    || mentions(phrase, wanted)
                        .all(|word| own.unit.is_some() && Unit::parse(word) == own.unit)
            }
        };
        if !agrees && own.doubt.is_none() {
            own.doubt = Some(line.fault("this title speaks of a unit, which may not be that of the values"));
        }
    }
    own
}

/// The unit of a column of times, from the cells above it or from a title such as `time in ms`.
pub(super) fn unit_of_times(names: &[&str], titles: &[Line<'_>]) -> Parsed<Option<(&'static str, f64)>> {
    const ADVICE: &str = "head the times as `t (s)` or `t (ms)`, in UTF-8";
    let own = |name: &&str| {
        let after_time = name.to_lowercase().strip_prefix("time").and_then(time_unit);
        candidates(name)
            .filter(|(_, rest)| !FACTOR.is_match(rest))
            .find_map(|(text, _)| time_unit(&text))
            .or(after_time)
    };
    let is_unclear = |name: &&&str| {
        name.contains(char::REPLACEMENT_CHARACTER)
            || (name.contains(char::is_numeric) && words(name).any(|word| time_unit(word).is_some()))
    };
    let stated = || titles.iter().find_map(|line| time_unit(&STATED_TIME.captures(line.text())?[1]));
    let mentions_one = |line: &&Line<'_>| FINE_TIME.is_match(line.text());
    match (names.iter().find_map(own), names.iter().find(is_unclear)) {
        (None, Some(name)) => {
            Err(Fault::new(format!("the header `{name}` leaves the unit of the times unclear: {ADVICE}")))
        }
        (None, None) if stated().is_none() => titles.iter().find(mentions_one).map_or(Ok(None), |line| {
            Err(line.fault(format!("this title speaks of a unit that may be that of the times: {ADVICE}")))
        }),
        (own, _) => Ok(own.or_else(stated)),
    }
}

/// The seconds from sample to sample, from a title such as `DT= .01` or `time step (ms): 10`.
pub(super) fn spacing(titles: &[Line<'_>]) -> Parsed<Option<f64>> {
    let Some((line, found)) = titles.iter().find_map(|line| Some((line, SPACING.captures(line.text())?)))
    else {
        return Ok(None);
    };
    // In `dt = 0.01 min = -2`, the `min` is another key.
    let unit = found.get(1).or(found.get(3)).map_or("s", |unit| unit.as_str().trim().trim_end_matches('.'));
    if unit.contains(char::REPLACEMENT_CHARACTER) {
        return Err(line.fault("the unit of this spacing is garbled: save the file as UTF-8"));
    }
    Ok(number(&found[2])
        .filter(|&spacing| spacing > 0.0)
        .map(|spacing| spacing / time_unit(unit).map_or(1.0, |own| own.1)))
}
