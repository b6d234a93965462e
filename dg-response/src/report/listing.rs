//! A report as named facts for programs, and as aligned lines for people.

use std::fmt::{self, Display};

use dg_runtime::wording::{Message, Vocabulary};
use dg_runtime::{Method, Rational};

use crate::warning::Warning;

/// A value in a [`Listing`]. `dg` turns it into JSON, and Python into its own objects.
#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    /// The report has no such value.
    Missing,
    /// Yes or no.
    Flag(bool),
    /// A whole number.
    Count(u64),
    /// A real number, which may be infinite.
    Number(f64),
    /// An exact fraction.
    Rational(Rational),
    /// A word or a sentence.
    Text(String),
    /// Values in order.
    List(Vec<Fact>),
    /// Values with their keys, in order.
    Record(Vec<(&'static str, Fact)>),
}

macro_rules! facts_from {
    ($($source:ty => |$value:ident| $fact:expr,)*) => {
        $(impl From<$source> for Fact {
            fn from($value: $source) -> Self {
                $fact
            }
        })*
    };
}

facts_from! {
    bool => |flag| Self::Flag(flag),
    u64 => |count| Self::Count(count),
    usize => |count| Self::Count(count as u64),
    f64 => |number| Self::Number(number),
    &Rational => |fraction| Self::Rational(fraction.clone()),
    &str => |text| Self::Text(text.to_owned()),
    String => |text| Self::Text(text),
}

impl<T: Into<Fact>> From<Option<T>> for Fact {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

impl<T: Into<Fact>> FromIterator<T> for Fact {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::List(values.into_iter().map(Into::into).collect())
    }
}

/// The facts of a report by their keys, for programs, and its lines of text for people. `Display` prints the lines.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    facts: Vec<(&'static str, Fact)>,
    lines: Vec<(String, String)>,
}

impl Listing {
    /// Adds a fact, and a line that starts with the words of its key.
    pub fn add(&mut self, key: &'static str, fact: impl Into<Fact>, text: impl Display) {
        self.add_fact(key, fact);
        self.add_line(&key.replace('_', " "), text);
    }

    /// Adds a fact without a line.
    pub fn add_fact(&mut self, key: &'static str, fact: impl Into<Fact>) {
        self.facts.push((key, fact.into()));
    }

    /// Adds a line without a fact.
    pub fn add_line(&mut self, label: &str, text: impl Display) {
        self.lines.push((label.to_owned(), text.to_string()));
    }

    /// Adds the `scheme`, its degree `r` and its `quadrature`, with one line for all three.
    pub fn add_method(&mut self, method: Method, text: impl Display) {
        self.add("scheme", method.family().to_string(), text);
        self.add_fact("r", method.degree());
        self.add_fact("quadrature", method.quadrature().to_string());
    }

    /// Adds the `warnings`, worded for one front end (`face`). They get no line: it prints them as they arise.
    pub fn add_warnings(&mut self, warnings: &[Warning], face: &dyn Vocabulary) {
        let texts = warnings.iter().map(|warning| warning.worded(face));
        self.add_fact("warnings", texts.collect::<Fact>());
    }

    /// All facts, as one [record](Fact::Record).
    pub fn into_fact(self) -> Fact {
        Fact::Record(self.facts)
    }
}

impl Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.lines.iter().map(|(label, _)| label.len() + 2).fold(0, usize::max);
        let indent = format!("\n{:width$}", "");
        self.lines
            .iter()
            .try_for_each(|(label, text)| writeln!(f, "{label:width$}{}", text.replace('\n', &indent)))
    }
}
