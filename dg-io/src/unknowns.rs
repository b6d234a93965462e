//! The unknowns of a model, and the vectors and rows that refer to them by position, by label or by name.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use dg_runtime::wording::Setting;

use crate::doubt::Advice;
use crate::entries::{Entries, LARGEST_MODEL, is_reordered};
use crate::error::{Fault, Parsed};
use crate::formats::{self, headerless};
use crate::labels::{Label, SupportMass};
use crate::settings::{Layout, Settings};
use crate::table::{self, Table};

/// What the matrices of a model, or its file of labels, tell of its unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unknowns {
    pub(crate) count: Option<usize>,
    pub(crate) labels: Option<Vec<Label>>,
    /// The names of the unknowns, from the index column of a matrix that is a table.
    pub(crate) names: Vec<String>,
    pub(crate) is_calculix: bool,
    pub(crate) support_mass: Vec<SupportMass>,
}

/// The names as labels, if all of them have the form `node:dof`.
pub(crate) fn as_labels(names: &[String]) -> Option<Vec<Label>> {
    let labels = names.iter().map(|name| Label::parse(name).filter(|_| name.contains(':')));
    labels.collect::<Option<Vec<_>>>().filter(|labels| !labels.is_empty())
}

pub(crate) fn no_unknown(name: impl Display) -> String {
    format!("the model has no unknown {name}")
}

fn repeated(label: &Label) -> Fault {
    let reason = format!(
        "{label} stands for several unknowns, since CalculiX expands its node, so the file needs a value for every unknown"
    );
    Fault::new(reason).advising([
        Advice::pass(Setting::PointLoad, &[]).when("it is a force"),
        Advice::pass(Setting::Direction, &[]).when("it is an influence"),
    ])
}

impl Unknowns {
    /// The index of the unknown with each of the `wanted` labels.
    fn places(&self, wanted: &[Label]) -> Parsed<Vec<u32>> {
        let labels = self.labels.as_deref().ok_or_else(|| {
            Fault::new("it names nodes, but the model's files give none")
                .advising([Advice::pass(Setting::DofMap, &[])])
        })?;
        let mut places: HashMap<Label, Option<u32>> = HashMap::new();
        for (&label, place) in labels.iter().zip(0..) {
            places.entry(label).and_modify(|known| *known = None).or_insert(Some(place));
        }
        let place = |label: &Label| match places.get(label) {
            Some(&Some(place)) => Ok(place),
            Some(None) => Err(repeated(label)),
            None => Err(Fault::new(no_unknown(label))),
        };
        wanted.iter().map(place).collect()
    }

    /// Whether names of rows or columns identify unknowns. Names that are plain numbers are taken for a row counter,
    /// unless they are the model's own names in another order.
    fn are_named(&self, names: &[String]) -> bool {
        let is_known = |name: &String| name.parse::<f64>().is_err() && self.names.contains(name);
        (self.labels.is_some() && as_labels(names).is_some())
            || names.first().is_some_and(is_known)
            || names.iter().any(|name| name.contains(char::REPLACEMENT_CHARACTER) && !self.names.is_empty())
            || is_reordered(names, &self.names)
    }

    /// Refuses to take entries by position if the numbers in their names are out of order.
    fn check_order(&self, names: &[String]) -> Parsed<()> {
        let is_shuffled = headerless::numbers_in(names).is_some_and(|numbers| {
            !numbers.is_sorted() && numbers.iter().collect::<HashSet<_>>().len() == numbers.len()
        });
        if is_shuffled && names != self.names {
            return Err(Fault::new(
                "it numbers the unknowns out of order, but the model's files do not have those numbers: sort it, or take them out",
            ));
        }
        Ok(())
    }

    /// Whether the first row could be a header: the model's names for its unknowns, or a count of them in any order.
    fn could_start_with_header(&self, table: &Table<'_>) -> bool {
        if !table.headers.is_empty() || table.height() < 2 {
            return false;
        }
        let first: Vec<String> =
            table.cells(0).iter().take(table.width).map(|cell| cell.to_string()).collect();
        let is_shuffled_count = |from: usize| {
            is_reordered(&first, &(from..from + table.width).map(|n| n.to_string()).collect::<Vec<_>>())
        };
        // With two columns, any data row `1 0` would look like the header `0 1` in another order.
        let is_shuffled = table.width > 2
            && (is_reordered(&first, &self.names) || is_shuffled_count(0) || is_shuffled_count(1));
        let is_count = table.starts_with_count(0) || table.starts_with_count(1);
        is_count || headerless::starts_with_numbering(table) || first == self.names || is_shuffled
    }

    /// Moves rows that have labels, or the names of unknowns, to their indices in the model.
    fn arrange(&self, entries: &mut Entries) -> Parsed<()> {
        let names = std::mem::take(&mut entries.names);
        let places =
            match entries.labels.take().or_else(|| as_labels(&names).filter(|_| self.labels.is_some())) {
                Some(labels) => self.places(&labels)?,
                None if self.are_named(&names) => {
                    let known: HashMap<&String, u32> = self.names.iter().zip(0..).collect();
                    let place = |name| known.get(name).copied().ok_or_else(|| Fault::new(no_unknown(name)));
                    names.iter().map(place).collect::<Parsed<_>>()?
                }
                None => return self.check_order(&names),
            };
        entries.has_numbered_columns |= !names.is_empty();
        entries.renumber(self.labels.as_ref().map_or(self.names.len(), Vec::len), &places);
        Ok(())
    }

    /// The transposed table with the header as its row names, if the header names unknowns.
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

    /// Removes pandas's header `0, 1, ..` from a vector's table, if the values below it fit the model's size.
    fn without_default_header<'a>(&self, table: Table<'a>, is_column: bool) -> Parsed<Table<'a>> {
        let below = (table.height() - 1) * if is_column { 1 } else { table.width };
        match self.count {
            _ if !table.starts_with_count(0) => Ok(table),
            Some(count) if count == below => Ok(table.promote_first_row()),
            None if table.has_reals_below() => Err(table.fault(
                0,
                "this line could be the header of pandas or an entry: take it out, or write its 0 as 0.0",
            )),
            _ => Ok(table),
        }
    }

    /// The entries of a vector in a plain table, or in the column of it that `part` names.
    pub(crate) fn vector_in(&self, table: Table<'_>, part: Option<&str>) -> Parsed<Entries> {
        let table = self.without_default_header(table, part.is_some())?;
        if let Some(wanted) = part {
            let before = table.columns_before();
            let column = table::column(&table.headers, [before, table.width], wanted)?;
            if column == 0 && table.has_index() {
                return Err(Fault::new(format!("column {} is the index of the table", before + 1)));
            }
            let values = table.column(column)?;
            let description = format!("table, column {}", before + column + 1);
            let entries = Entries::dense(&description, [values.len(), 1], &values, true)?;
            let is_key = |name: &str| ["node", "dof", "id"].iter().any(|key| name.eq_ignore_ascii_case(key));
            let has_keys = column > 0 && table.headers.iter().any(|names| is_key(&names[0]));
            let names =
                if table.has_index() || has_keys { table.with_row_names().row_names } else { Vec::new() };
            return Ok(Entries { names, ..entries });
        }
        let table = table.into_numeric()?;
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
                    Some(row) => Err(table.fault(row, no_unknown(entries[row].0))),
                    None => Ok(Entries::with_labelled_rows("node,dof list", 1, &entries)),
                }
            }
            _ if table.may_be_one_column() && table.height() > 1 => {
                Err(table.fault(0, "a vector has one number a line").advising([Advice::DECIMAL_COMMA]))
            }
            _ => headerless::dense(&table),
        }
    }

    /// The dense vector of a matrix with one row or column, in the order of the model's unknowns.
    pub(crate) fn vector(&self, mut entries: Entries) -> Parsed<Vec<f64>> {
        let [rows, cols] = entries.shape;
        if (rows != 1 || entries.has_numbered_columns) && cols != 1 {
            return Err(Fault::new(format!("it is a matrix of {rows} x {cols}, not a vector")));
        }
        if cols == 1 {
            self.arrange(&mut entries)?;
        }
        let stated = entries.shape[0] * entries.shape[1];
        if stated > self.count.unwrap_or(LARGEST_MODEL) && entries.is_implausible(stated) {
            return Err(Fault::new(format!(
                "its length {stated} must be mistyped: it has far fewer entries"
            )));
        }
        let model_size = self.count.filter(|_| entries.inferred_at.is_some());
        let mut vector = vec![0.0; stated.max(model_size.unwrap_or(0))];
        entries.iter().for_each(|&(i, j, value)| vector[(i + j) as usize] += value);
        Ok(vector)
    }

    /// Splits the header and the index column off a table of observation rows. It need not be square, so its shape does
    /// not reveal them.
    fn split_header_and_index<'a>(&self, table: Table<'a>, layout: Option<Layout>) -> Parsed<Table<'a>> {
        let table = table.into_numeric()?;
        let may_be_entries = table.width == 3 && self.count != Some(3);
        if self.could_start_with_header(&table) && table.width > 1 && layout.is_none() && !may_be_entries {
            return if table.has_reals_below() && table.starts_with_count(0) {
                Ok(table.promote_first_row())
            } else {
                Err(headerless::header_or_row(&table))
            };
        }
        let has_named_index =
            table.headers.last().filter(|_| table.row_names.is_empty() && table.width > 1).is_some_and(
                |names| {
                    !self.are_named(names)
                        && (self.are_named(&names[1..])
                            || (self.count == Some(table.width - 1) && !may_be_entries))
                },
            );
        Ok(if has_named_index { table.with_row_names() } else { table })
    }

    /// The entries of observation rows in a plain table. Triplets are never mirrored, since the rows are not symmetric.
    pub(crate) fn rows_in(
        &self,
        table: Table<'_>,
        part: Option<&str>,
        settings: Settings,
    ) -> Parsed<Entries> {
        formats::refuse_part(part)?;
        let table = self.split_header_and_index(table, settings.layout)?;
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
                true => Err(headerless::rows_or_entries()),
                false => headerless::dense(&table),
            };
        }
        let mut entries = listed?;
        if entries.inferred_at.take().is_some() {
            let [rows, cols] =
                entries.iter().fold([0; 2], |[rows, cols], &(i, j, _)| [rows.max(i + 1), cols.max(j + 1)]);
            entries.shape = [rows as usize, (cols as usize).max(self.count.unwrap_or(0))];
        }
        Ok(entries)
    }

    /// Brings observation rows to one column for each unknown. A column vector, or a matrix whose labels are on its
    /// rows only, is transposed.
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
        let [rows, columns] = entries.shape;
        if entries.is_implausible(rows) {
            return Err(Fault::new(format!("its {rows} rows must be mistyped: it has far fewer entries")));
        }
        match self.count.filter(|&count| count != columns) {
            Some(count) => {
                Err(Fault::new(format!("it has {columns} columns, but the model has {count} unknowns")))
            }
            None => Ok(entries),
        }
    }
}
