//! A TOML file that is one array of tables, as a file of links or of cases is.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Fault, Parsed};
use crate::formats::refuse_part;
use crate::source::Source;
use crate::text::fault_at;

/// The text of a file, with the line ends that TOML has.
pub(crate) fn text_of(source: &Source) -> Parsed<String> {
    refuse_part(source.part.as_deref())?;
    Ok(source.text()?.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The tables `[[name]]` of a text that has at least one, and nothing else.
pub(crate) fn parse<'a>(text: &'a str, name: &str) -> Parsed<Vec<Spanned<DeTable<'a>>>> {
    let form = format!("each {name} starts with a line [[{name}]]");
    let document = DeTable::parse(text).map_err(|error| {
        let place = error.span().map_or(0, |span| span.start);
        let is_escape = text.get(..place).is_some_and(|before| before.ends_with('\\'));
        let advice = if is_escape { "; write a path with /, or in single quotes" } else { "" };
        fault_at(text, place, format!("it is no valid TOML: {}{advice}", error.message()))
    })?;
    let mut tables = Vec::new();
    for (key, value) in document.into_inner() {
        let fault = |reason: String| fault_at(text, key.span().start, reason);
        if key.get_ref() != name {
            return Err(fault(format!("`{}` is not known here: {form}", key.get_ref())));
        }
        let DeValue::Array(entries) = value.into_inner() else { return Err(fault(form)) };
        for entry in entries {
            let span = entry.span();
            let DeValue::Table(table) = entry.into_inner() else { return Err(fault(form)) };
            tables.push(Spanned::new(span, table));
        }
    }
    if tables.is_empty() {
        return Err(Fault::new(format!("it has no {name}: {form}")));
    }
    Ok(tables)
}
