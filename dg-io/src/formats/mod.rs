//! The matrix formats, and how they are told apart.

mod abaqus;
mod ansys;
mod binary;
mod boeing;
mod dmig;
mod foreign;
pub(crate) mod headerless;
pub(crate) mod market;
mod mat;
mod numpy;
mod op4;
mod workbook;

use std::borrow::Cow;
use std::collections::HashMap;

use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::settings::Settings;
use crate::source::Source;
use crate::strong_motion::{self, Format};
use crate::table::{self, Table};

/// The named matrices of a file. An error in one of them matters only if that one is asked for.
pub(crate) type Variables = Vec<(String, Parsed<Entries>)>;

pub(crate) enum Content<'a> {
    Matrices(Variables),
    Record(Format, Cow<'a, str>),
    /// Text without the signature of any format.
    Table {
        text: Cow<'a, str>,
        /// The column that the path names after a colon.
        part: Option<&'a str>,
        /// Whether the text is made from a workbook, which cannot tell `2` from `2.0`.
        is_sheet: bool,
    },
}

pub(crate) fn recognise(source: &Source, settings: Settings) -> Parsed<Content<'_>> {
    let bytes = &source.bytes[..];
    if let Some(sheet) = workbook::parse(bytes, source.part.as_deref()) {
        return sheet.map(|(text, part)| Content::Table { text: text.into(), part, is_sheet: true });
    }
    if let Some(variables) =
        [ansys::parse, op4::binary, mat::parse, numpy::parse].iter().find_map(|parse| parse(bytes))
    {
        return variables.map(Content::Matrices);
    }
    foreign::refusal(bytes).map_or(Ok(()), Err)?;
    let text = source.text()?;
    if let Some(format) = strong_motion::recognise(&text) {
        return Ok(Content::Record(format, text));
    }
    if let Some(entries) = market::parse(&text).or_else(|| boeing::parse(&text)) {
        return Ok(Content::Matrices(vec![(String::new(), entries)]));
    }
    match op4::text(&text).or_else(|| dmig::parse(&text)).or_else(|| abaqus::parse(&text, settings)) {
        Some(variables) => variables.map(Content::Matrices),
        None => Ok(Content::Table { text, part: source.part.as_deref(), is_sheet: false }),
    }
}

/// Reads the matrix that a path names. A plain table goes to `read_table`, with any column that the path names.
pub(crate) fn parse(
    source: &Source,
    settings: Settings,
    read_table: impl FnOnce(Table<'_>, Option<&str>) -> Parsed<Entries>,
) -> Parsed<Entries> {
    match recognise(source, settings)? {
        Content::Matrices(variables) => pick(variables, source.part.as_deref()),
        Content::Record(format, _) => {
            Err(Fault::new(format!("it is a {} record, and no matrix", format.name)))
        }
        Content::Table { text, part, .. } => {
            read_table(table::parse(&text, 0, settings.decimal_comma)?, part)
        }
    }
}

/// Refuses a `:NAME` after the path of a file that has no named parts.
pub(crate) fn refuse_part(part: Option<&str>) -> Parsed<()> {
    part.map_or(Ok(()), |part| {
        Err(Fault::new(format!("it holds one matrix without a name: leave out `:{part}`")))
    })
}

/// Numbers the matrices that share a name, as `K.1` and `K.2`.
fn number_duplicates(variables: &mut Variables) {
    let mut places: HashMap<String, Vec<usize>> = HashMap::new();
    for (place, (name, _)) in variables.iter().enumerate() {
        places.entry(name.clone()).or_default().push(place);
    }
    for (name, places) in places.into_iter().filter(|(_, places)| places.len() > 1) {
        (1..).zip(places).for_each(|(number, place)| variables[place].0 = format!("{name}.{number}"));
    }
}

/// The matrix with the `wanted` name, or else the only one that is not a scalar.
pub(crate) fn pick(mut variables: Variables, wanted: Option<&str>) -> Parsed<Entries> {
    const MAX_LISTED: usize = 30;
    number_duplicates(&mut variables);
    let mut names = variables.iter().take(MAX_LISTED).map(|(name, _)| &**name).collect::<Vec<_>>().join(", ");
    names += if variables.len() > MAX_LISTED { ", .." } else { "" };
    // A saved workspace may have scalars beside its matrix. A list of entries never counts as a scalar.
    let is_scalar = |entries: &Parsed<Entries>| {
        entries.as_ref().is_ok_and(|entries| {
            entries.shape == [1, 1] && entries.labels.is_none() && entries.inferred_at.is_none()
        })
    };
    match wanted {
        _ if variables.is_empty() => return Err(Fault::new("it holds no numeric matrix")),
        _ if names.is_empty() => refuse_part(wanted)?,
        Some(wanted) if variables.iter().any(|(name, _)| name == wanted) => {
            variables.retain(|(name, _)| name == wanted)
        }
        Some(wanted) => variables.retain(|(name, _)| name.eq_ignore_ascii_case(wanted)),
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
            .map_err(|fault| Fault { reason: format!("variable {name}: {}", fault.reason), ..fault }),
        (_, _, Some(wanted)) => Err(Fault::new(format!("it has no matrix `{wanted}`, only {names}"))),
        _ => Err(Fault::new(format!("it holds several matrices ({names}): name one as FILE:NAME"))),
    }
}
