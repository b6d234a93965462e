//! The names of an answer's columns.

use std::collections::HashSet;
use std::ops::Range;

use anyhow::{Result, ensure};
use dg_runtime::Field;

/// A field's letter in flags and in the names of columns.
pub(super) fn symbol(field: Field) -> &'static str {
    match field {
        Field::Displacement => "u",
        Field::Velocity => "v",
        _ => "a",
    }
}

/// Each field of each unknown, then the observed rows, the deformations of links, and their forces.
#[derive(Clone)]
pub(super) struct Heading {
    pub(super) fields: Vec<Field>,
    pub(super) unknowns: usize,
    /// Those in the table.
    pub(super) names: Vec<String>,
    /// For each unknown, its label, if it has one and its columns are named by its number.
    labels: Vec<String>,
    /// If there are links, the names or numbers of those that have columns.
    pub(super) links: Option<Vec<String>>,
    /// Whether the accelerations include the ground's, if there is a ground motion.
    pub(super) is_absolute: Option<bool>,
}

impl Heading {
    /// `labels` has those of all the model's unknowns.
    pub(super) fn new(
        fields: Vec<Field>,
        unknowns: &[usize],
        labels: Option<Vec<String>>,
        is_by_node: bool,
    ) -> Self {
        let mut labels: Vec<String> = labels
            .map(|all| unknowns.iter().map(|&unknown| all[unknown].clone()).collect())
            .unwrap_or_default();
        let endings = match is_by_node && !labels.is_empty() {
            true => std::mem::take(&mut labels),
            false => unknowns.iter().map(|unknown| (unknown + 1).to_string()).collect(),
        };
        let names = fields
            .iter()
            .flat_map(|&field| endings.iter().map(move |ending| format!("{}{ending}", symbol(field))));
        Self {
            names: names.collect(),
            fields,
            unknowns: unknowns.len(),
            labels,
            links: None,
            is_absolute: None,
        }
    }

    /// A row whose name is missing, or is a number, gets `o` and its place among all observed rows.
    pub(super) fn add_observed(&mut self, rows: usize, names: &[String]) -> Result<()> {
        let first = self.names.len();
        for row in 0..rows {
            let Some(name) = names.get(row).filter(|name| name.parse::<f64>().is_err()) else {
                self.names.push(format!("o{}", self.names.len() - self.first_observed() + 1));
                continue;
            };
            self.names.push(name.replace([',', '"'], "_"));
        }
        self.check_added(first)
    }

    /// After all observed rows.
    pub(super) fn add_links(&mut self, links: Vec<String>) -> Result<()> {
        let first = self.names.len();
        for symbol in ["x", "f"] {
            self.names.extend(links.iter().map(|link| format!("{symbol}_{link}")));
        }
        self.links = Some(links);
        self.check_added(first)
    }

    /// That no name from the `first` on is taken.
    fn check_added(&self, first: usize) -> Result<()> {
        let (earlier, added) = self.names.split_at(first);
        let mut taken: HashSet<&str> = earlier.iter().map(String::as_str).chain(["t"]).collect();
        for name in added {
            ensure!(taken.insert(name), "two columns would be named {name}");
        }
        Ok(())
    }

    pub(super) fn written_links(&self) -> &[String] {
        self.links.as_deref().unwrap_or_default()
    }

    pub(super) fn first_link(&self) -> usize {
        self.names.len() - 2 * self.written_links().len()
    }

    pub(super) fn first_observed(&self) -> usize {
        self.fields.len() * self.unknowns
    }

    /// The columns of each field, the observed ones, the deformations of links, and their forces.
    pub(super) fn kinds(&self) -> impl Iterator<Item = Range<usize>> {
        let fields = (0..self.fields.len()).map(|field| field * self.unknowns..(field + 1) * self.unknowns);
        let first_force = self.first_link() + self.written_links().len();
        fields.chain([
            self.first_observed()..self.first_link(),
            self.first_link()..first_force,
            first_force..self.names.len(),
        ])
    }

    pub(super) fn label(&self, column: usize) -> Option<&str> {
        self.labels.get(column % self.unknowns).filter(|_| column < self.first_observed()).map(String::as_str)
    }

    /// For people: its name, with the label if that is not in it.
    pub(super) fn title(&self, column: usize) -> String {
        let name = &self.names[column];
        self.label(column).map_or(name.clone(), |label| format!("{name} ({label})"))
    }
}
