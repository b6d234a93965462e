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
static INDEX: LazyLock<Regex> =
    pattern!(r"^$|(^|[^a-z])(i|n|no|nr|index|sample|step|point|frame|record)s?[^a-z]*$");
static QUANTITY: LazyLock<Regex> =
    pattern!(r"^(?:ground[ _])?(acc|vel|disp)(?:$|[^a-z]|el|oc|l\b|lac|[xyz]\b)");
static BRACKETS: LazyLock<Regex> = pattern!(r"[(\[](?:in )?([^()\[\]]*)[)\]]");
static LIKE_A_UNIT: LazyLock<Regex> = pattern!(r"m/s|^s\^?(-2|⁻²)$|ms\^?[2²]$|^g-|^[mµk]gal$|^counts$");
static FACTOR: LazyLock<Regex> =
    pattern!(r"([\s(]x|[*×/\x{fffd}])\s*(\d\d|0[.,])|\d\s*(x\s|[*×])|\de-?\d|10\^|(=|:\s)\s*\d");
static STATED: LazyLock<Regex> = pattern!(
    r"^\W*(?:units?|(?:ground )?(?:acc|vel|disp)\w*(?: time \w+)?)(?: in(?: units of)? |\s*[:=(\[,])\s*(.+?)[)\]\s,]*$"
);
static STATED_TIME: LazyLock<Regex> =
    pattern!(r"(?:^|\W)times?(?: in |\s*[(\[])([a-zµμ]+)[)\]]?\s*(?:$|[,;])");
/// After a number, `ms` is the unit of that. `us` and `min` are units only as a whole cell, bracket or ending.
static OTHER_TIME: LazyLock<Regex> = pattern!(
    r"(^|[^\d\s]\s+|[(\[,;=_])((?-i:ms)|[µμ\x{fffd}]s|msec|milliseconds)\b|(^|[(\[_])(?-i:us|ns|min)([)\]]|[,;\s]+[a-z])"
);
/// Any unit of the key, the number, and the rest of the line.
static SPACING: LazyLock<Regex> = pattern!(
    r"(?:^|[^a-z])(?:dt|time ?step|(?:time|sampl\w+)[ _](?:interval|increment))(?:\s*[(\[_]([^\s:=)\]]+)[)\]]?)?[\s:=,;]+((?:\d*[.,]\d+|\d+\.?)(?:[de][-+]?\d+)?)(.*)"
);
/// After a spacing: any word, which is no key as `min` is in `min = -2`; then the end, or another key or phrase.
static AFTER_SPACING: LazyLock<Regex> =
    pattern!(r"^(?:\s*[(\[]?([^\s\d,;:=(\[)\].]+)[)\].]*)??(\s*$|\s*[,;)]|\s+[a-z_]+\s*[:=]|\s+\(\d)");
/// A garbled byte inside a word is a letter with an accent. Elsewhere it may have been `µ` or `²`.
static GARBLED: LazyLock<Regex> = pattern!(r"(^|[^a-z])\x{fffd}|\x{fffd}($|[^a-z])");

pub(super) fn is_time(name: &str) -> bool {
    TIME.is_match(name) && !name.to_lowercase().contains("time history")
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
        None => LIKE_A_UNIT.is_match(word),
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
        let is_garbled = found.is_none() && GARBLED.is_match(name);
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
        let named: Vec<Field> = words(phrase).filter_map(|word| field_named(word, false)).collect();
        let is_of_other = own.unit.is_none()
            && field.is_none()
            && wanted.is_some_and(|wanted| !named.is_empty() && !named.contains(&wanted));
        if (is_of_other || !agrees) && own.doubt.is_none() {
            let what = if agrees { "quantity" } else { "unit" };
            own.doubt = Some(
                line.fault(format!("this title speaks of a {what}, which may not be that of the values")),
            );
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
        GARBLED.is_match(name)
            || (name.contains(char::is_numeric) && words(name).any(|word| time_unit(word).is_some()))
    };
    let stated = || titles.iter().find_map(|line| time_unit(&STATED_TIME.captures(line.text())?[1]));
    let mentions_one = |line: &&Line<'_>| OTHER_TIME.is_match(line.text());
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

/// The seconds from sample to sample, from a title such as `DT= .01` or `time step (ms): 10`. One that is not understood
/// as a whole states none.
pub(super) fn spacing(titles: &[Line<'_>]) -> Option<f64> {
    let found = titles.iter().find_map(|line| SPACING.captures(line.text()))?;
    let after = AFTER_SPACING.captures(&found[3])?;
    // A spreadsheet has the unit in the next cell.
    let next_cell = found[3].split([',', ';']).nth(1).filter(|cell| time_unit(cell).is_some());
    let unit = found
        .get(1)
        .or(after.get(1))
        .map(|unit| unit.as_str().trim_end_matches('.'))
        .or(next_cell)
        .unwrap_or("s");
    Some(number(&found[2]).filter(|&spacing| spacing > 0.0)? / time_unit(unit)?.1)
}
