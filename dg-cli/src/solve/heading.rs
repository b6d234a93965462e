//! The names of an answer's columns.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use dg_response::{Carrier, ColumnGroup, Quantity};

/// The names that the files give to unknowns, observed rows, links and cases.
#[derive(Clone, Default)]
pub(super) struct Labels {
    /// The label of each unknown; empty if the model has no labels.
    pub(super) unknowns: Vec<String>,
    /// The name of each observed row, if it has one.
    pub(super) rows: Vec<Option<String>>,
    /// The name or the number of each link.
    pub(super) links: Vec<String>,
    /// The name of each case of `--cases`.
    pub(super) cases: Vec<String>,
    /// Whether the columns of any case are relative to a moving ground.
    pub(super) has_ground_motion: bool,
}

impl Labels {
    fn column_name(&self, quantity: Quantity, carrier: usize) -> String {
        let prefix = quantity.prefix();
        let named = match quantity.carrier() {
            Carrier::Unknown => self.unknowns.get(carrier).map(|label| format!("{prefix}{label}")),
            Carrier::Row if quantity == Quantity::Observed => {
                self.rows[carrier].as_ref().map(|name| name.replace([',', '"'], "_"))
            }
            Carrier::Row => None,
            Carrier::Link => Some(format!("{prefix}{}", self.links[carrier])),
        };
        named.unwrap_or_else(|| format!("{prefix}{}", carrier + 1))
    }

    fn column_names(&self, groups: &[ColumnGroup]) -> Vec<String> {
        let all =
            groups.iter().flat_map(|group| group.carriers.iter().map(|&carrier| (group.quantity, carrier)));
        all.map(|(quantity, carrier)| self.column_name(quantity, carrier)).collect()
    }
}

#[derive(Clone)]
pub(super) struct Heading {
    pub(super) groups: Vec<ColumnGroup>,
    /// The name of each column after `t`.
    pub(super) names: Vec<String>,
    labels: Labels,
    /// Whether the accelerations include the ground's, if there is a ground motion.
    pub(super) is_absolute: Option<bool>,
}

impl Heading {
    pub(super) fn new(groups: Vec<ColumnGroup>, labels: Labels, is_absolute: Option<bool>) -> Result<Self> {
        let names = labels.column_names(&groups);
        // An unknown may be listed twice, but then both columns hold the same.
        let mut taken = HashSet::from(["t"]);
        for group in &groups {
            for name in &names[group.columns.clone()] {
                let is_new = taken.insert(name);
                ensure!(
                    is_new || group.quantity.carrier() == Carrier::Unknown,
                    "two columns would be named {name}"
                );
            }
        }
        Ok(Self { groups, names, labels, is_absolute })
    }

    /// The names that the columns have if the unknowns go by their numbers.
    pub(super) fn names_by_number(&self) -> Vec<String> {
        Labels { unknowns: Vec::new(), ..self.labels.clone() }.column_names(&self.groups)
    }

    /// Whether the model has links, with columns or without.
    pub(super) fn has_links(&self) -> bool {
        !self.labels.links.is_empty()
    }

    /// The columns of a quantity, which are none if it was not asked for.
    pub(super) fn columns_of(&self, quantity: Quantity) -> std::ops::Range<usize> {
        self.groups
            .iter()
            .find(|group| group.quantity == quantity)
            .map_or(0..0, |group| group.columns.clone())
    }
}
