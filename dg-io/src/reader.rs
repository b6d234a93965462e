//! Reads the files of one model, and remembers what it took each for.

use std::path::{Path, PathBuf};

use dg_runtime::SparseMatrix;

use crate::entries::Entries;
use crate::error::{Fault, Parsed};
use crate::formats::{self, headerless};
use crate::source::Source;
use crate::table::Table;
use crate::{History, Label, Result, history, labels};

/// What a table of numbers is, where it could be more than one thing. The flag is `--layout`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Each line is a row of the matrix.
    Dense,
    /// Each line is an entry.
    Entries,
    /// The first line has the rows, the columns and the number of entries; each other is an entry.
    Sized,
}

/// What a list of entries means that has only one triangle. The flag is `--triangle`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Triangle {
    /// The other triangle is the same. This is assumed if the diagonal is not zero.
    Symmetric,
    /// The other triangle is its negative, if the diagonal is zero.
    Skew,
    /// The other triangle is zero.
    General,
}

/// Reads the files of one model. Its settings decide only what a file leaves open; errors name them
/// by the flags of the `dg` program.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (mass, stiffness) = (folder.path().join("m"), folder.path().join("k"));
/// std::fs::write(&mass, "7,2, 7,2, 3.0\n")?;
/// std::fs::write(&stiffness, "7,1, 7,1, 5.0\n7,2, 7,2, 5.0\n")?;
/// let mut reader = dg_io::Reader::new();
/// let matrices = reader.matrices(&[mass, stiffness])?;
/// assert_eq!(matrices[0].entries().collect::<Vec<_>>(), [(1, 1, 3.0)]);
/// assert_eq!(reader.labels().unwrap()[1].to_string(), "7:2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Reader {
    pub(crate) layout: Option<Layout>,
    pub(crate) triangle: Option<Triangle>,
    pub(crate) zero_based: bool,
    decimal_comma: bool,
    labels: Option<Vec<Label>>,
    log: Vec<(PathBuf, String)>,
}

impl Reader {
    /// A reader that refuses to guess.
    pub fn new() -> Self {
        Self::default()
    }

    /// Settles what an ambiguous table is.
    #[must_use]
    pub fn with_layout(self, layout: Layout) -> Self {
        Self { layout: Some(layout), ..self }
    }

    /// Settles what a single triangle means.
    #[must_use]
    pub fn with_triangle(self, triangle: Triangle) -> Self {
        Self { triangle: Some(triangle), ..self }
    }

    /// Whether the indices of triplets count from 0. The flag is `--zero-based`.
    #[must_use]
    pub fn with_zero_based(self, zero_based: bool) -> Self {
        Self { zero_based, ..self }
    }

    /// Whether `1,5` alone on a line is one number. The flag is `--decimal-comma`.
    #[must_use]
    pub fn with_decimal_comma(self, decimal_comma: bool) -> Self {
        Self { decimal_comma, ..self }
    }

    /// Each file that was read, and what it was taken for.
    pub fn log(&self) -> &[(PathBuf, String)] {
        &self.log
    }

    /// The node and degree of freedom of each unknown, if a file gave them.
    pub fn labels(&self) -> Option<&[Label]> {
        self.labels.as_deref()
    }

    fn read<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&Self, &Source) -> Parsed<(T, String)>,
    ) -> Result<T> {
        let source = Source::open(path)?;
        let (value, description) = parse(self, &source).map_err(|fault| fault.in_file(&source.file))?;
        self.log
            .push((source.file, if source.gzipped { format!("gzipped {description}") } else { description }));
        Ok(value)
    }

    /// Reads the matrices of one model. Files without a stated size get the model's. The unknowns of
    /// Abaqus lists are those of all the files together, sorted by node and then by degree of freedom.
    pub fn matrices(&mut self, paths: &[impl AsRef<Path>]) -> Result<Vec<SparseMatrix>> {
        let parse = |reader: &Self, source: &Source| {
            let entries =
                formats::parse(source, reader.decimal_comma, |table| headerless::matrix(table, reader))?;
            let description = format!("{}, {} x {}", entries.description, entries.shape[0], entries.shape[1]);
            Ok((entries, description))
        };
        let files: Vec<Entries> =
            paths.iter().map(|path| self.read(path.as_ref(), parse)).collect::<Result<_>>()?;
        let mut labels: Vec<Label> =
            files.iter().flat_map(|file| file.labels.iter().flatten()).copied().collect();
        labels.sort_unstable();
        labels.dedup();
        let size = files.iter().map(|file| file.shape[0]).fold(labels.len(), usize::max);
        let finish = |mut file: Entries| {
            if let Some(own) = &file.labels {
                let places: Vec<u32> =
                    own.iter().map(|label| labels.partition_point(|other| other < label) as u32).collect();
                file.runs.iter_mut().flatten().for_each(|entry| {
                    (entry.0, entry.1) = (places[entry.0 as usize], places[entry.1 as usize])
                });
                file.shape = [labels.len(); 2];
            } else if file.open {
                file.shape = [size; 2];
            }
            file.into_matrix()
        };
        let matrices = files
            .into_iter()
            .zip(paths)
            .map(|(file, path)| finish(file).map_err(|fault| fault.in_file(path.as_ref())))
            .collect();
        self.labels = if labels.is_empty() { self.labels.take() } else { Some(labels) };
        matrices
    }

    /// Reads the [labels](Self::labels) from a CalculiX `.dof` or an ANSYS `.mapping` file.
    pub fn read_labels(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let labels = self.read(path.as_ref(), |_, source| {
            labels::parse(&source.text()?).map(|labels| (labels, "nodes and degrees of freedom".into()))
        })?;
        self.labels = Some(labels);
        Ok(())
    }

    /// Reads one number a line, or any matrix file with one row or column. Once there are labels, it
    /// also reads lines of `node, dof, value`.
    pub fn vector(&mut self, path: impl AsRef<Path>) -> Result<Vec<f64>> {
        self.read(path.as_ref(), |reader, source| {
            let entries = formats::parse(source, reader.decimal_comma, |table| reader.vector_in(table))?;
            let ([rows, cols], description) = (entries.shape, entries.description.clone());
            if rows.min(cols) != 1 {
                return Err(Fault::new(format!("it is a matrix of {rows} x {cols}, not a vector")));
            }
            let mut vector = vec![0.0; rows * cols];
            entries.iter().for_each(|&(i, j, value)| vector[(i + j) as usize] += value);
            Ok((vector, format!("{description}, {} values", rows * cols)))
        })
    }

    fn vector_in(&self, table: &Table<'_>) -> Parsed<Entries> {
        match &self.labels {
            Some(labels) if table.width == 3 && (table.height() > 1 || labels.len() != 3) => {
                let places: std::collections::HashMap<Label, usize> =
                    labels.iter().copied().zip(0..).collect();
                let entry = |(k, row): (usize, &[f64])| {
                    let label = headerless::label(table, k, &row[..2])?;
                    Ok((
                        *places
                            .get(&label)
                            .ok_or_else(|| table.fault(k, format!("the model has no unknown {label}")))?
                            as f64,
                        0.0,
                        row[2],
                    ))
                };
                Entries::checked(
                    "node,dof list",
                    [labels.len(), 1],
                    table.rows().enumerate().map(entry).collect::<Parsed<Vec<_>>>()?.into_iter(),
                )
            }
            _ if table.maybe_one_column && table.height() > 1 => Err(table.fault(
                0,
                "a vector has one number a line; if the commas are decimal marks, pass --decimal-comma",
            )),
            _ => headerless::dense(table),
        }
    }

    /// Reads a table of times and values, or a PEER `.AT2` record.
    pub fn history(&mut self, path: impl AsRef<Path>) -> Result<History> {
        self.read(path.as_ref(), |reader, source| history::parse(source, reader.decimal_comma))
    }
}
