//! The unknowns of a model, and the vectors and rows that refer to them by place, by label or by name.

use std::collections::{HashMap, HashSet};

use crate::entries::{Entries, SupportMass, is_reordered};
use crate::error::{Fault, Parsed};
use crate::formats::{self, headerless};
use crate::labels::Label;
use crate::settings::{Layout, Settings};
use crate::table::{self, Table};

/// What the matrices of a model, or its map, tell of its unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unknowns {
    pub(crate) count: Option<usize>,
    pub(crate) labels: Option<Vec<Label>>,
    /// Those that a table has given them.
    pub(crate) names: Vec<String>,
    pub(crate) are_of_calculix: bool,
    /// Whether Nastran or a table has given the labels.
    pub(crate) are_named_by_node: bool,
    pub(crate) support_mass: Vec<SupportMass>,
}

pub(crate) fn as_labels(names: &[String]) -> Option<Vec<Label>> {
    let labels = names.iter().map(|name| Label::parse(name).filter(|_| name.contains(':')));
    labels.collect::<Option<Vec<_>>>().filter(|labels| !labels.is_empty())
}

impl Unknowns {
    /// The unknown of each label.
    fn places(&self, wanted: &[Label]) -> Parsed<Vec<u32>> {
        let labels = self
            .labels
            .as_deref()
            .ok_or_else(|| Fault::new("it names nodes, but the model's files give none: pass --dof-map"))?;
        let mut places: HashMap<Label, Option<u32>> = HashMap::new();
        for (&label, place) in labels.iter().zip(0..) {
            places.entry(label).and_modify(|known| *known = None).or_insert(Some(place));
        }
        let place = |label: &Label| match places.get(label) {
            Some(&Some(place)) => Ok(place),
            Some(None) => Err(Fault::new(format!(
                "{label} stands for several unknowns, since CalculiX expands its node: use --load-at or --direction, or give a value for every unknown"
            ))),
            None => Err(Fault::new(format!("the model has no unknown {label}"))),
        };
        wanted.iter().map(place).collect()
    }

    /// Whether names of rows or columns stand for unknowns. Numbers may only count, unless they are the model's own in
    /// another order.
    fn are_named(&self, names: &[String]) -> bool {
        let is_known = |name: &String| name.parse::<f64>().is_err() && self.names.contains(name);
        (self.labels.is_some() && as_labels(names).is_some())
            || names.first().is_some_and(is_known)
            || is_reordered(names, &self.names)
    }

    /// Refuses to take entries by their place if their numbers say that they have been shuffled.
    fn check_order(&self, names: &[String]) -> Parsed<()> {
        let is_shuffled = table::numbers_in(names).is_some_and(|numbers| {
            !numbers.is_sorted() && numbers.iter().collect::<HashSet<_>>().len() == numbers.len()
        });
        if is_shuffled && names != self.names {
            return Err(Fault::new(
                "it numbers the unknowns out of order, but the model's files do not have those numbers: sort it, or take them out",
            ));
        }
        Ok(())
    }

    /// Whether the first row has the model's numbers of its unknowns, or counts them in any order.
    fn could_start_with_header(&self, table: &Table<'_>) -> bool {
        if !table.headers.is_empty() || table.height() < 2 {
            return false;
        }
        let first: Vec<String> = table.cells(0).map(str::to_owned).collect();
        let is_shuffled_count = |from: usize| {
            is_reordered(&first, &(from..from + table.width).map(|n| n.to_string()).collect::<Vec<_>>())
        };
        // With two unknowns, that would be any row `1 0`.
        let is_shuffled = table.width > 2
            && (is_reordered(&first, &self.names) || is_shuffled_count(0) || is_shuffled_count(1));
        table.starts_with_count() || table.starts_with_numbering() || first == self.names || is_shuffled
    }

    /// Gives rows that have labels, or the names of unknowns, their places in the model.
    fn arrange(&self, entries: &mut Entries) -> Parsed<()> {
        let names = std::mem::take(&mut entries.names);
        let places =
            match entries.labels.take().or_else(|| as_labels(&names).filter(|_| self.labels.is_some())) {
                Some(labels) => self.places(&labels)?,
                None if self.are_named(&names) => {
                    let known: HashMap<&String, u32> = self.names.iter().zip(0..).collect();
                    let place = |name: &String| {
                        known
                            .get(name)
                            .copied()
                            .ok_or_else(|| Fault::new(format!("the model has no unknown {name}")))
                    };
                    names.iter().map(place).collect::<Parsed<_>>()?
                }
                None => return self.check_order(&names),
            };
        entries.has_numbered_columns |= !names.is_empty();
        entries.renumber(self.labels.as_ref().map_or(self.names.len(), Vec::len), &places);
        Ok(())
    }

    /// With the header as the names of its rows, if that names unknowns.
    fn transposed_by_header(&self, table: &Table<'_>) -> Option<Parsed<Entries>> {
        let names =
            table.headers.last().filter(|names| self.are_named(names) || as_labels(names).is_some())?;
        Some(headerless::dense(table).map(|entries| Entries {
            names: names.clone(),
            labels: as_labels(names),
            has_numbered_columns: true,
            ..entries.transposed()
        }))
    }

    pub(crate) fn vector_in(&self, table: Table<'_>, part: Option<&str>) -> Parsed<Entries> {
        if let Some(wanted) = part {
            let column = table::column(&table.headers, table.width, wanted)?;
            if column == 0 && table.has_index() {
                return Err(Fault::new("column 1 is the index of the table"));
            }
            let values: Vec<f64> = table.rows().map(|row| row[column]).collect();
            let entries =
                Entries::dense(&format!("table, column {}", column + 1), [values.len(), 1], &values, true)?;
            return Ok(Entries { names: table.without_index().row_names, ..entries });
        }
        let has_header = table.starts_with_count() && self.count == Some(table.values().len() - table.width);
        let table = if has_header { table.under_first_row() } else { table.without_index() };
        if let Some(entries) = self.transposed_by_header(&table).filter(|_| table.height() == 1) {
            return entries;
        }
        if table.height() == 1 {
            table.headers.iter().try_for_each(|names| self.check_order(names))?;
        }
        match &self.labels {
            Some(labels) if table.width == 3 && (table.height() > 1 || labels.len() != 3) => {
                let entries = headerless::values_at_nodes(&table)?;
                let known: HashSet<&Label> = labels.iter().collect();
                match entries.iter().position(|(label, ..)| !known.contains(label)) {
                    Some(row) => {
                        Err(table.fault(row, format!("the model has no unknown {}", entries[row].0)))
                    }
                    None => Ok(Entries::with_labelled_rows("node,dof list", 1, &entries)),
                }
            }
            _ if table.maybe_one_column && table.height() > 1 && table.row_names.is_empty() => Err(table
                .fault(
                    0,
                    "a vector has one number a line; if the commas are decimal marks, pass --decimal-comma",
                )),
            _ => headerless::dense(&table),
        }
    }

    pub(crate) fn vector(&self, mut entries: Entries) -> Parsed<Vec<f64>> {
        let [rows, cols] = entries.shape;
        if (rows != 1 || entries.has_numbered_columns) && cols != 1 {
            return Err(Fault::new(format!("it is a matrix of {rows} x {cols}, not a vector")));
        }
        if cols == 1 {
            self.arrange(&mut entries)?;
        }
        let stated = entries.shape[0] * entries.shape[1];
        let of_model = self.count.filter(|_| entries.open.is_some());
        let mut vector = vec![0.0; stated.max(of_model.unwrap_or(0))];
        entries.iter().for_each(|&(i, j, value)| vector[(i + j) as usize] += value);
        Ok(vector)
    }

    /// With its header and its index as names. Unlike a square matrix, it has no shape that would show them.
    fn framed<'a>(&self, table: Table<'a>, layout: Option<Layout>) -> Parsed<Table<'a>> {
        let may_be_entries = table.width == 3 && self.count != Some(3);
        if self.could_start_with_header(&table) && table.width > 1 && layout.is_none() && !may_be_entries {
            let reason =
                "this line could be a header or a row: take it out, or pass --layout dense if it is a row";
            return if table.has_reals_below() && table.starts_with_count() {
                Ok(table.under_first_row())
            } else {
                Err(table.fault(0, reason))
            };
        }
        let has_named_index =
            table.headers.last().filter(|_| table.row_names.is_empty()).is_some_and(|names| {
                !self.are_named(names)
                    && (self.are_named(&names[1..])
                        || (self.count == Some(table.width - 1) && !may_be_entries))
            });
        Ok(if has_named_index { table.with_first_column_as_names() } else { table.without_index() })
    }

    /// Triplets are taken as they are, since one triangle of these rows is no half of anything.
    pub(crate) fn rows_in(
        &self,
        table: Table<'_>,
        part: Option<&str>,
        settings: Settings,
    ) -> Parsed<Entries> {
        formats::refuse_part(part)?;
        let table = self.framed(table, settings.layout)?;
        if let Some(entries) = self.transposed_by_header(&table) {
            let mut entries = entries?;
            self.arrange(&mut entries)?;
            return Ok(Entries { names: table.row_names, ..entries.transposed() });
        }
        if self.count == Some(table.width) {
            table.headers.iter().try_for_each(|names| self.check_order(names))?;
        }
        let has_three = self.count == Some(3);
        let is_dense =
            settings.layout.map_or(!(table.headers.is_empty() && table.row_names.is_empty()), |layout| {
                layout == Layout::Dense
            });
        if table.width != 3 || (has_three && is_dense) {
            return headerless::dense(&table);
        }
        let listed = headerless::triplets(&table, settings);
        if has_three && settings.layout.is_none() {
            return match listed.is_ok_and(|listed| listed.iter().all(|entry| entry.1 < 3)) {
                true => Err(Fault::new(headerless::ROWS_OR_ENTRIES)),
                false => headerless::dense(&table),
            };
        }
        let mut entries = listed?;
        if entries.open.take().is_some() {
            let [rows, cols] =
                entries.iter().fold([0; 2], |[rows, cols], &(i, j, _)| [rows.max(i + 1), cols.max(j + 1)]);
            entries.shape = [rows as usize, (cols as usize).max(self.count.unwrap_or(0))];
        }
        Ok(entries)
    }

    /// With a column for each unknown. A vector, or a matrix whose rows alone have labels, is transposed.
    pub(crate) fn rows(&self, mut entries: Entries) -> Parsed<Entries> {
        if entries.shape[1] == 1 && self.count.is_some_and(|count| count > 1) {
            let description = entries.description.clone();
            let vector = self.vector(entries)?;
            entries = Entries::dense(&description, [1, vector.len()], &vector, false)?;
        }
        if entries.labels.is_some() {
            self.arrange(&mut entries)?;
            entries = if entries.has_numbered_columns { entries.transposed() } else { entries };
        }
        let columns = entries.shape[1];
        match self.count.filter(|&count| count != columns) {
            Some(count) => {
                Err(Fault::new(format!("it has {columns} columns, but the model has {count} unknowns")))
            }
            None => Ok(entries),
        }
    }
}
