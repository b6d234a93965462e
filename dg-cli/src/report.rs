//! Prints a report as aligned text or as JSON.

use std::fmt::Display;

use dg_response::{Fact, Listing};
use serde_json::Value;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

pub(crate) fn bytes(count: usize) -> impl Display {
    bytesize::ByteSize(count as u64).display().si()
}

/// Converts a value of a report to JSON, in which a fraction becomes a string and an infinity becomes `null`.
fn json(fact: Fact) -> Value {
    match fact {
        Fact::Missing => Value::Null,
        Fact::Flag(flag) => flag.into(),
        Fact::Count(count) => count.into(),
        Fact::Number(number) => number.into(),
        Fact::Rational(fraction) => fraction.to_string().into(),
        Fact::Text(text) => text.into(),
        Fact::List(facts) => facts.into_iter().map(json).collect(),
        Fact::Record(facts) => facts.into_iter().map(|(key, fact)| (key, json(fact))).collect(),
    }
}

impl Format {
    pub(crate) fn render(self, listing: Listing) -> String {
        match self {
            Self::Text => listing.to_string(),
            Self::Json => format!("{:#}\n", json(listing.into_fact())),
        }
    }
}
