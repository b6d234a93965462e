//! A matrix as a list of entries, which is what the parser of every format returns.

use std::collections::{BTreeSet, HashSet};

use dg_runtime::SparseMatrix;

use crate::error::{Fault, Parsed};
use crate::labels::{Label, SupportMass};

/// The most rows or columns that a file may state.
pub(crate) const MAX_UNKNOWNS: usize = 50_000_000;

/// The most entries that a file may state.
const MAX_ENTRIES: usize = 2_000_000_000;

/// A matrix dimension above this many times the number of entries, and above `SMALL_SIZE`, is taken for a typing error.
pub(crate) const MAX_SIZE_PER_ENTRY: usize = 10;
/// Matrix dimensions up to this are accepted with any number of entries, since vectors of that length are cheap.
pub(crate) const SMALL_SIZE: usize = 1_000_000;

/// A file that is read alone may belong to a large model, so it may have this dimension with very few entries.
pub(crate) const LARGEST_MODEL: usize = 10_000_000;

/// A row, a column and a value.
pub(crate) type Entry = (u32, u32, f64);

pub(crate) const COMPLEX: &str = "it holds complex values, but the matrices must be real";
pub(crate) const PATTERN: &str = "it holds only a pattern, with no values";

/// Refuses a stated size that is above the limits, with the reason.
pub(crate) fn check_size(rows: usize, cols: usize, entries: usize) -> Result<(), String> {
    if rows.max(cols) > MAX_UNKNOWNS {
        return Err(format!(
            "the size {rows} x {cols} is above the limit of {MAX_UNKNOWNS} rows and columns"
        ));
    }
    if entries > MAX_ENTRIES {
        return Err(format!("{entries} entries are above the limit of {MAX_ENTRIES}"));
    }
    Ok(())
}

#[derive(Default)]
pub(crate) struct Entries {
    pub(crate) description: String,
    pub(crate) shape: [usize; 2],
    /// The line of the largest index, if the shape was inferred from it. Another file of the model may then enlarge it.
    pub(crate) inferred_at: Option<usize>,
    /// The entries, in one list for each piece that was parsed. Their indices count from 0, and lie inside the shape.
    pub(crate) runs: Vec<Vec<Entry>>,
    /// The factor by which each off-diagonal entry is copied across the diagonal: 1 symmetric, -1 skew, 0 not copied.
    pub(crate) mirror: f64,
    /// Whether `mirror` has already been chosen for a list that holds one triangle.
    pub(crate) is_mirror_chosen: bool,
    /// The label of each index, if the file addresses unknowns by node and degree of freedom.
    pub(crate) labels: Option<Vec<Label>>,
    /// Whether only the rows have labels, as in a matrix of loads.
    pub(crate) has_numbered_columns: bool,
    /// The names of the rows, if the file is a table with an index column.
    pub(crate) names: Vec<String>,
    /// For a mass matrix, its coupling to supports that the file has but that are not among the unknowns.
    pub(crate) support_mass: Vec<SupportMass>,
}

impl Entries {
    /// A matrix from entries that are known to lie inside the shape.
    pub(crate) fn new(description: &str, shape: [usize; 2], entries: Vec<Entry>) -> Self {
        Self { description: description.to_owned(), shape, runs: vec![entries], ..Self::default() }
    }

    /// A matrix from entries whose indices and values still need checking, as those of a binary format do.
    pub(crate) fn checked(
        description: &str,
        shape: [usize; 2],
        entries: impl Iterator<Item = (f64, f64, f64)>,
    ) -> Parsed<Self> {
        check_size(shape[0], shape[1], 0).map_err(Fault::new)?;
        let inside = |index: f64, size: usize| f64::from(index as u32) == index && index < size as f64;
        let [rows, cols] = shape;
        let check = |(i, j, value): (f64, f64, f64)| {
            let place = || format!("row {}, column {}", i + 1.0, j + 1.0);
            if !(inside(i, rows) && inside(j, cols)) {
                let reason = format!("it has an entry in {}, outside its size of {rows} x {cols}", place());
                return Err(Fault::new(reason));
            }
            if !value.is_finite() {
                return Err(Fault::new(format!("it has {value} in {}", place())));
            }
            Ok((i as u32, j as u32, value))
        };
        let run = entries.filter(|entry| entry.2 != 0.0).map(check).collect::<Parsed<_>>()?;
        Ok(Self::new(description, shape, run))
    }

    /// A matrix from all its values, column after column or row after row.
    pub(crate) fn dense(
        description: &str,
        shape @ [rows, cols]: [usize; 2],
        values: &[f64],
        by_column: bool,
    ) -> Parsed<Self> {
        if rows.checked_mul(cols) != Some(values.len()) {
            return Err(Fault::new(format!("it has {} values for a size of {rows} x {cols}", values.len())));
        }
        let place = |k: usize| if by_column { (k % rows, k / rows) } else { (k / cols, k % cols) };
        let entries =
            values.iter().enumerate().map(|(k, &value)| (place(k).0 as f64, place(k).1 as f64, value));
        Self::checked(description, shape, entries)
    }

    /// A square matrix from entries whose row and column are both labels.
    pub(crate) fn labelled(description: &str, entries: &[([Label; 2], f64)]) -> Self {
        let labels = sorted_unique(entries.iter().flat_map(|(pair, _)| *pair));
        let run = entries
            .iter()
            .map(|([i, j], value)| (index_of(&labels, i), index_of(&labels, j), *value))
            .collect();
        let shape = [labels.len(); 2];
        Self { labels: Some(labels), ..Self::new(description, shape, run) }
    }

    /// A matrix from entries whose row is a label and whose column is an index below `columns`.
    pub(crate) fn with_labelled_rows(
        description: &str,
        columns: usize,
        entries: &[(Label, u32, f64)],
    ) -> Self {
        let labels = sorted_unique(entries.iter().map(|entry| entry.0));
        let run = entries.iter().map(|(i, j, value)| (index_of(&labels, i), *j, *value)).collect();
        let shape = [labels.len(), columns];
        Self { labels: Some(labels), has_numbered_columns: true, ..Self::new(description, shape, run) }
    }

    /// Moves each labelled index `i` to `places[i]`, in a model with `size` unknowns.
    pub(crate) fn renumber(&mut self, size: usize, places: &[u32]) {
        for (i, j, _) in self.runs.iter_mut().flatten() {
            *i = places[*i as usize];
            if !self.has_numbered_columns {
                *j = places[*j as usize];
            }
        }
        self.shape = [size, if self.has_numbered_columns { self.shape[1] } else { size }];
    }

    pub(crate) fn transposed(mut self) -> Self {
        self.runs.iter_mut().flatten().for_each(|(i, j, _)| std::mem::swap(i, j));
        self.shape.reverse();
        self
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.runs.iter().flatten()
    }

    /// Whether there are entries below the diagonal, and above it.
    pub(crate) fn sides(&self) -> [bool; 2] {
        self.iter().fold([false; 2], |[below, above], &(i, j, _)| [below | (i > j), above | (i < j)])
    }

    /// A position `(i, j)` above the diagonal for which both `(i, j)` and `(j, i)` have an entry.
    pub(crate) fn mirrored_pair(&self) -> Option<(u32, u32)> {
        let places = self.iter().map(|&(i, j, _)| (i, j));
        let mut above = places.clone().filter(|(i, j)| i < j).peekable();
        let mut transposes = places.filter(|(i, j)| i > j).map(|(i, j)| (j, i)).peekable();
        let (&first, _) = above.peek().zip(transposes.peek())?;
        // In most files with both triangles the first entry has its transpose, so the set need not be built.
        if transposes.clone().any(|transpose| transpose == first) {
            return Some(first);
        }
        let transposes: HashSet<(u32, u32)> = transposes.collect();
        above.find(|place| transposes.contains(place))
    }

    /// Whether a stated `count` of rows or values so far exceeds the number of entries that it must be mistyped.
    pub(crate) fn is_implausible(&self, count: usize) -> bool {
        count > SMALL_SIZE.max(MAX_SIZE_PER_ENTRY * self.iter().count())
    }

    /// The dense columns of the matrix, or its rows if those are longer.
    pub(crate) fn along_longer_side(&self) -> Parsed<Vec<Vec<f64>>> {
        let [rows, cols] = self.shape;
        if self.is_implausible(rows.saturating_mul(cols)) || rows.min(cols) == 0 || self.mirror != 0.0 {
            return Err(Fault::new(format!("this matrix of {rows} x {cols} is no history")));
        }
        let mut columns = vec![vec![0.0; rows.max(cols)]; rows.min(cols)];
        for &(i, j, value) in self.iter() {
            let (sample, column) = if rows < cols { (j, i) } else { (i, j) };
            columns[column as usize][sample as usize] += value;
        }
        Ok(columns)
    }

    pub(crate) fn into_matrix(self) -> Parsed<SparseMatrix> {
        if self.mirror != 0.0 && self.shape[0] != self.shape[1] {
            return Err(Fault::new(format!(
                "it holds one triangle, but its size of {} x {} is not square",
                self.shape[0], self.shape[1]
            )));
        }
        if let Some((i, j)) = (self.mirror != 0.0).then(|| self.mirrored_pair()).flatten() {
            let (i, j) = (i + 1, j + 1);
            return Err(Fault::new(format!(
                "it is marked as holding one triangle, but has both ({i}, {j}) and ({j}, {i}): mark it as general"
            )));
        }
        let runs: Vec<&[Entry]> = self.runs.iter().map(Vec::as_slice).collect();
        let matrix = SparseMatrix::from_runs(self.shape, &runs, self.mirror);
        matrix.map_err(|error| Fault::new(error.to_string()))
    }
}

/// Whether two lists have the same names in different orders.
pub(crate) fn is_reordered(first: &[String], second: &[String]) -> bool {
    first.len() == second.len()
        && first != second
        && BTreeSet::from_iter(first) == BTreeSet::from_iter(second)
}

/// The labels in ascending order, without repeats.
pub(crate) fn sorted_unique(labels: impl Iterator<Item = Label>) -> Vec<Label> {
    labels.collect::<BTreeSet<_>>().into_iter().collect()
}

pub(crate) fn index_of(sorted: &[Label], label: &Label) -> u32 {
    sorted.partition_point(|other| other < label) as u32
}

/// The entries of a CSR or CSC matrix, as `(outer index, inner index, position among the values)`.
pub(crate) fn compressed<'a>(
    starts: &'a [f64],
    indices: &'a [f64],
    outer: usize,
) -> Parsed<impl Iterator<Item = (f64, f64, usize)> + 'a> {
    let ordered =
        starts.windows(2).all(|pair| pair[0] <= pair[1]) && starts.iter().all(|start| start.fract() == 0.0);
    if starts.len().checked_sub(1) != Some(outer)
        || !ordered
        || starts[0] != 0.0
        || starts[outer] > indices.len() as f64
    {
        return Err(Fault::new("its pointers to the rows or columns are damaged"));
    }
    Ok((0..outer).flat_map(move |j| {
        (starts[j] as usize..starts[j + 1] as usize).map(move |k| (j as f64, indices[k], k))
    }))
}
