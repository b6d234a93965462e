//! The matrix formats, and how they are told apart.

mod binary;
mod boeing;
pub(crate) mod headerless;
pub(crate) mod market;
mod mat;
mod numpy;

use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::source::Source;
use crate::table::Table;

/// The matrices in a file of variables. One that cannot be read matters only if it is asked for.
type Variables = Vec<(String, Parsed<Entries>)>;

/// A file without a header of its own is left to `headerless`, which knows what is wanted of it.
pub(crate) fn parse(
    source: &Source,
    decimal_comma: bool,
    headerless: impl FnOnce(&Table<'_>) -> Parsed<Entries>,
) -> Parsed<Entries> {
    let bytes = &source.bytes[..];
    if let Some(variables) = mat::parse(bytes).or_else(|| numpy::parse(bytes)) {
        return pick(variables?, source.variable.as_deref());
    }
    let text = source.text()?;
    if text.starts_with("# Created by Octave") {
        return Err(Fault::new("it is in Octave's text format: save it again with save('-v7', ..)"));
    }
    market::parse(&text)
        .or_else(|| boeing::parse(&text))
        .unwrap_or_else(|| headerless(&Table::parse(&text, decimal_comma)?))
}

fn pick(mut variables: Variables, wanted: Option<&str>) -> Parsed<Entries> {
    let names = variables.iter().map(|(name, _)| &**name).collect::<Vec<_>>().join(", ");
    let is_scalar = |entries: &Parsed<Entries>| entries.as_ref().is_ok_and(|entries| entries.shape == [1, 1]);
    match wanted {
        _ if variables.is_empty() => return Err(Fault::new("it holds no numeric matrix")),
        Some(wanted) => variables.retain(|(name, _)| name == wanted),
        None if variables.len() > 1 => variables.retain(|(_, entries)| !is_scalar(entries)),
        None => {}
    }
    match (variables.pop(), variables.is_empty(), wanted) {
        (Some((name, entries)), true, _) if name.is_empty() => entries,
        (Some((name, entries)), true, _) => entries
            .map(|entries| Entries {
                description: format!("{}, variable {name}", entries.description),
                ..entries
            })
            .map_err(|fault| Fault::new(format!("variable {name}: {}", fault.reason))),
        (_, _, Some(wanted)) if names.is_empty() => {
            Err(Fault::new(format!("it holds one matrix without a name: leave out `:{wanted}`")))
        }
        (_, _, Some(wanted)) => Err(Fault::new(format!("it has no matrix `{wanted}`, only {names}"))),
        _ => Err(Fault::new(format!("it holds several matrices ({names}): name one as FILE:NAME"))),
    }
}
