//! Facts that are printed as aligned text or as JSON.

use std::fmt::Display;

use dg_exact::Method;
use serde_json::{Map, Value};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Default)]
pub(crate) struct Report {
    json: Map<String, Value>,
    lines: Vec<(String, String)>,
}

pub(crate) fn bytes(count: usize) -> impl Display {
    bytesize::ByteSize(count as u64).display().si()
}

impl Report {
    /// A fact for programs and for people.
    pub(crate) fn add(&mut self, key: &str, value: impl Into<Value>, text: impl Display) {
        self.add_labelled(key, &key.replace('_', " "), value, text);
    }

    /// One whose line does not start with the words of its key.
    pub(crate) fn add_labelled(
        &mut self,
        key: &str,
        label: &str,
        value: impl Into<Value>,
        text: impl Display,
    ) {
        self.add_silently(key, value);
        self.lines.push((label.to_owned(), text.to_string()));
    }

    /// A fact that another line already tells people.
    pub(crate) fn add_silently(&mut self, key: &str, value: impl Into<Value>) {
        self.json.insert(key.to_owned(), value.into());
    }

    pub(crate) fn add_method(&mut self, method: Method) {
        self.add_method_as(method, None);
    }

    /// With another text, if there is one.
    pub(crate) fn add_method_as(&mut self, method: Method, text: Option<&str>) {
        self.add("scheme", method.family().to_string(), text.map_or(method.to_string(), str::to_owned));
        self.add_silently("r", method.degree());
        self.add_silently("quadrature", method.quadrature().to_string());
    }

    pub(crate) fn into_json(self) -> Value {
        self.json.into()
    }

    pub(crate) fn render(&self, format: Format) -> String {
        let width = self.lines.iter().map(|(label, _)| label.len() + 2).fold(0, usize::max);
        let indent = format!("\n{:width$}", "");
        match format {
            Format::Json => format!("{:#}\n", Value::from(self.json.clone())),
            Format::Text => self
                .lines
                .iter()
                .map(|(label, text)| format!("{label:width$}{}\n", text.replace('\n', &indent)))
                .collect(),
        }
    }
}
