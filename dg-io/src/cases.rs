//! Files of load cases, in TOML. The caller says which keys a case may have, and what they mean.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Parsed, Result};
use crate::reader::Reader;
use crate::tables_of_toml;
use crate::text::fault_at;

/// One `[[case]]` as it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WrittenCase {
    /// The line of its heading, from 1.
    pub line: usize,
    /// Each key with a value as text, in the order of the file. A key whose value is an array comes once for each item.
    pub values: Vec<(String, String)>,
}

fn values(text: &str, table: &DeTable<'_>, keys: &[String]) -> Parsed<Vec<(String, String)>> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let mut values = Vec::new();
    for (written, value) in entries {
        let Some(key) = keys.iter().find(|&key| *key == written.get_ref().replace('_', "-")) else {
            let reason =
                format!("`{}` is no key of a case: its keys are {}", written.get_ref(), keys.join(", "));
            return Err(fault_at(text, written.span().start, reason));
        };
        let as_text = |item: &Spanned<DeValue<'_>>| match item.get_ref() {
            DeValue::String(own) => Ok(own.to_string()),
            DeValue::Integer(own) if own.radix() == 10 => Ok(own.as_str().to_owned()),
            DeValue::Float(own) => Ok(own.as_str().to_owned()),
            _ => {
                let reason =
                    format!("`{key}` must be a text in quotes or a number, but has `{}`", &text[item.span()]);
                Err(fault_at(text, item.span().start, reason))
            }
        };
        for item in value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| &items[..]) {
            values.push((key.clone(), as_text(item)?));
        }
    }
    Ok(values)
}

impl Reader {
    /// Reads the `[[case]]` tables of a TOML file. They may have only these `keys`, with `_` for any `-`.
    pub fn cases(&mut self, path: &Path, keys: &[String]) -> Result<Vec<WrittenCase>> {
        self.read(path, |_, source| {
            let text = tables_of_toml::text_of(source)?;
            let mut cases = Vec::new();
            let (mut line, mut counted) = (1, 0);
            for table in tables_of_toml::parse(&text, "case")? {
                line += text[counted..table.span().start].matches('\n').count();
                counted = table.span().start;
                cases.push(WrittenCase { line, values: values(&text, table.get_ref(), keys)? });
            }
            let description =
                format!("TOML, {} case{}", cases.len(), if cases.len() == 1 { "" } else { "s" });
            Ok((cases, description))
        })
    }
}
