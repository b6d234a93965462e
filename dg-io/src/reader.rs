//! Reads the files of one model, and logs the format in which each was read.

use std::path::{Path, PathBuf};

use dg_runtime::SparseMatrix;

use crate::doubt::{Doubt, Warning};
use crate::entries::Entries;
use crate::error::{Error, Parsed, Result};
use crate::formats::{self, headerless};
use crate::history::{self, History, Purpose};
use crate::labels::{self, Label};
use crate::model;
use crate::settings::{Layout, Settings, Triangle};
use crate::source::Source;
use crate::units::RecordUnit;
use crate::unknowns::Unknowns;

/// Reads the files of one model. Its settings matter only where a file is ambiguous.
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
    pub(crate) settings: Settings,
    pub(crate) unknowns: Unknowns,
    warnings: Vec<Warning>,
    log: Vec<(PathBuf, String)>,
}

impl Reader {
    /// A reader without settings, which refuses ambiguous files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how an ambiguous table is read.
    #[must_use]
    pub fn with_layout(mut self, layout: Layout) -> Self {
        self.settings.layout = Some(layout);
        self
    }

    /// Sets how a matrix with only one triangle is completed.
    #[must_use]
    pub fn with_triangle(mut self, triangle: Triangle) -> Self {
        self.settings.triangle = Some(triangle);
        self
    }

    /// Whether the indices of triplets count from 0.
    #[must_use]
    pub fn with_zero_based(mut self, zero_based: bool) -> Self {
        self.settings.zero_based = zero_based;
        self
    }

    /// Whether `1,5` alone on a line is one number.
    #[must_use]
    pub fn with_decimal_comma(mut self, decimal_comma: bool) -> Self {
        self.settings.decimal_comma = decimal_comma;
        self
    }

    /// The time from sample to sample in histories that give none.
    #[must_use]
    pub fn with_history_dt(mut self, dt: f64) -> Self {
        self.settings.history_dt = Some(dt);
        self
    }

    /// The unit of the values of every motion, in place of any that its file states.
    #[must_use]
    pub fn with_record_unit(mut self, unit: RecordUnit) -> Self {
        self.settings.record_unit = Some(unit);
        self
    }

    /// Takes all settings from another reader, and keeps what this one has read.
    #[must_use]
    pub fn with_settings_of(self, other: &Self) -> Self {
        Self { settings: other.settings, ..self }
    }

    /// The node and degree of freedom of each unknown, for a model that comes from no file.
    #[must_use]
    pub fn with_labels(mut self, labels: Vec<Label>) -> Self {
        self.unknowns = Unknowns { count: Some(labels.len()), labels: Some(labels), ..Unknowns::default() };
        self
    }

    /// The mass coupling to supports that are not among the unknowns, for a model that comes from no file. Each entry
    /// has an unknown's label, the degree of freedom along which the supports move, and their mass with that unknown.
    #[must_use]
    pub fn with_support_mass(mut self, masses: Vec<(Label, u32, f64)>) -> Self {
        self.unknowns.support_mass = masses;
        self
    }

    /// What is doubtful about the files that were read, each with its file's name.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Each file that was read, with a description of its format and contents.
    pub fn log(&self) -> &[(PathBuf, String)] {
        &self.log
    }

    /// The node and degree of freedom of each unknown, if a file gave them.
    pub fn labels(&self) -> Option<&[Label]> {
        self.unknowns.labels.as_deref()
    }

    /// Opens a file, parses it, and logs the description that `parse` returns beside the value.
    pub(crate) fn read<T>(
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

    fn matrix(&mut self, path: &Path) -> Result<Entries> {
        let (entries, is_triangular) = self.read(path, |&Self { settings, .. }, source| {
            let mut entries = formats::parse(source, settings, |table, part| {
                formats::refuse_part(part).and_then(|()| headerless::matrix(table, settings))
            })?;
            let is_triangular = model::resolve_triangle(&mut entries, settings)?;
            let description = with_shape(&entries);
            Ok(((entries, is_triangular), description))
        })?;
        self.warnings
            .extend(is_triangular.then(|| Warning { path: path.to_owned(), doubt: Doubt::Triangular }));
        Ok(entries)
    }

    /// Reads the matrices of one model. Files without a stated size get the model's. The unknowns of Abaqus
    /// lists and of DMIG cards are those of all the files together, sorted by node and then by degree of freedom.
    pub fn matrices(&mut self, paths: &[impl AsRef<Path>]) -> Result<Vec<SparseMatrix>> {
        let mut files: Vec<Entries> =
            paths.iter().map(|path| self.matrix(path.as_ref())).collect::<Result<_>>()?;
        model::join(&mut files, &mut self.unknowns)
            .map_err(|(file, fault)| fault.in_file(paths[file].as_ref()))?;
        let matrices = files.into_iter().zip(paths);
        matrices
            .map(|(file, path)| file.into_matrix().map_err(|fault| fault.in_file(path.as_ref())))
            .collect()
    }

    /// Reads the [labels](Self::labels) from a CalculiX `.dof` or an ANSYS `.mapping` file, or from lines of `node dof`.
    pub fn read_labels(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let map = self.read(path.as_ref(), |_, source| {
            formats::refuse_part(source.part.as_deref())?;
            labels::parse(&source.text()?).map(|map| (map, "nodes and degrees of freedom".into()))
        })?;
        self.unknowns.labels = Some(map.labels);
        self.unknowns.is_calculix = map.is_calculix;
        if !map.support_mass.is_empty() {
            self.unknowns.support_mass = map.support_mass;
        }
        Ok(())
    }

    /// Reads one number a line, a column of a table as `loads.csv:NAME`, or any matrix file with one row or column.
    /// After the model's [matrices](Self::matrices), it also reads lines of `node, dof, value` and Abaqus's loads.
    pub fn vector(&mut self, path: impl AsRef<Path>) -> Result<Vec<f64>> {
        self.read(path.as_ref(), |Self { settings, unknowns, .. }, source| {
            let entries = formats::parse(source, *settings, |table, part| unknowns.vector_in(table, part))?;
            let description = entries.description.clone();
            let vector = unknowns.vector(entries)?;
            let description = format!("{description}, {} values", vector.len());
            Ok((vector, description))
        })
    }

    /// Reads rows with an entry for each unknown of the model, whose [matrices](Self::matrices) come first. A table
    /// whose header has labels such as `40:1` needs only those columns. Also returns any names of the rows.
    pub fn rows(&mut self, path: impl AsRef<Path>) -> Result<(SparseMatrix, Vec<String>)> {
        self.read(path.as_ref(), |Self { settings, unknowns, .. }, source| {
            let entries =
                formats::parse(source, *settings, |table, part| unknowns.rows_in(table, part, *settings))?;
            let mut entries = unknowns.rows(entries)?;
            let description = with_shape(&entries);
            let names = std::mem::take(&mut entries.names);
            Ok(((entries.into_matrix()?, names), description))
        })
    }

    fn read_record(&mut self, path: &Path, purpose: Option<Purpose>) -> Result<History> {
        if let Some(spacing) = self.settings.history_dt.filter(|dt| !(*dt > 0.0 && dt.is_finite())) {
            return Err(Error::Record { path: path.to_owned(), doubt: Doubt::InvalidSpacing { spacing } });
        }
        let mut doubts = Vec::new();
        let history =
            self.read(path, |reader, source| history::parse(source, reader.settings, purpose, &mut doubts))?;
        if let Some(purpose) = purpose {
            let outcome = history.stated().check(purpose);
            doubts.extend(outcome.map_err(|doubt| Error::Record { path: path.to_owned(), doubt })?);
        }
        self.warnings.extend(doubts.into_iter().map(|doubt| Warning { path: path.to_owned(), doubt }));
        Ok(history)
    }

    /// Reads times and values, values [alone](Self::with_history_dt), or the accelerations of a strong-motion record. One
    /// of several columns or components is named as `file.csv:NAME`, or by its number from 1. Times are in seconds. A file
    /// that leaves its unit in doubt is refused, unless the reader is [told](Self::with_record_unit).
    pub fn history(&mut self, path: impl AsRef<Path>) -> Result<History> {
        self.read_record(path.as_ref(), None)
    }

    /// Reads a [history](Self::history), and checks its unit against its purpose. A motion in g needs a scale, and one
    /// in another unit must not have the scale of g. The samples are not multiplied by the scale.
    ///
    /// ```
    /// use dg_io::{Purpose, Reader};
    /// use dg_runtime::Field::Acceleration;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("quake.csv");
    /// std::fs::write(&path, "t,a (gal)\n0,0\n0.5,120\n1,0\n")?;
    /// assert!(Reader::new().record(&path, Purpose::Motion(Acceleration, Some(0.01))).is_ok());
    /// assert!(Reader::new().record(&path, Purpose::Motion(Acceleration, Some(9.81))).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record(&mut self, path: impl AsRef<Path>, purpose: Purpose) -> Result<History> {
        self.read_record(path.as_ref(), Some(purpose))
    }
}

fn with_shape(entries: &Entries) -> String {
    format!("{}, {} x {}", entries.description, entries.shape[0], entries.shape[1])
}
