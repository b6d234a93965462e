//! Rows of results, streamed to a CSV or `.npy` file.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use either::Either;
use serde::{Deserialize, Serialize};

use crate::error::Fault;
use crate::replacement::PARTIAL;
use crate::text::{Pattern, pattern};
use crate::{Error, Result};

/// The bytes of a `.npy` header. They leave room for any number of rows, so that it can be rewritten in place.
const NPY_HEADER: usize = 128;

/// The signature of `.npy` version 1.0. The length of the header's text follows in two bytes.
const NPY_MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
const NPY_TEXT: usize = NPY_HEADER - NPY_MAGIC.len() - size_of::<u16>();

const BUFFER_BYTES: usize = 1 << 16;

/// How far a table has been written, and a checksum of it. A checkpoint keeps it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TablePosition {
    rows: u64,
    /// The bytes written, not counting the header of a `.npy` file.
    bytes: u64,
    checksum: u32,
}

/// Whether a file is written as `.npy`. A [partial](crate::replacement) file has the format of its target.
fn is_npy(path: &Path) -> bool {
    let is_partial = path.extension().is_some_and(|extension| extension == PARTIAL);
    let name = if is_partial { Path::new(path.file_stem().unwrap_or_default()) } else { path };
    name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
}

/// A line of CSV with names and then values. A name that a spreadsheet would run as a formula gets an apostrophe, also
/// after a semicolon or a tab, at which some spreadsheets split cells.
pub fn csv_line(names: &[impl AsRef<str>], values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    static FORMULA: Pattern = pattern!(r"(^|[;\t\r\n])(\s*[=+\-@])");
    let names = names.iter().map(|name| FORMULA.replace_all(name.as_ref(), "$1'$2").into_owned());
    let mut line = csv::Writer::from_writer(Vec::new());
    let written = line.write_record(names.chain(values.into_iter().map(|value| format!("{value:e}"))));
    written.ok().and_then(|()| line.into_inner().ok()).expect("a vector takes all that is written to it")
}

/// The approximate number of bytes that a [`TableWriter`] writes for each value, in a file of this name.
pub fn bytes_of_a_value(path: &Path) -> f64 {
    // In CSV, a double has 16 or 17 digits, a point and a comma, and mostly a sign or an exponent.
    if is_npy(path) { 8.0 } else { 21.0 }
}

impl TablePosition {
    /// Checks that a file has the rows that were written up to this position, and returns its length in bytes up to
    /// there. The file is not changed.
    pub fn check(self, path: &Path) -> Result<u64> {
        let start = if is_npy(path) { NPY_HEADER as u64 } else { 0 };
        let is_same = || {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(start))?;
            let mut summed = flate2::CrcWriter::new(io::sink());
            let bytes = io::copy(&mut file.take(self.bytes), &mut summed)?;
            Ok(bytes == self.bytes && summed.crc().sum() == self.checksum)
        };
        let refusal = "it is not the result that the checkpoint belongs to: name that one, or a new file";
        match is_same().map_err(|error| Error::io(path, error))? {
            true => Ok(start + self.bytes),
            false => Err(Fault::new(refusal).in_file(path)),
        }
    }
}

type Target = Either<File, io::Stdout>;

/// Writes a table row by row: a NumPy array if the name ends in `.npy`, and otherwise CSV with a
/// header and with digits that read back exactly. A name that a spreadsheet would run as a formula gets an apostrophe.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("out.csv");
/// let mut table = dg_io::TableWriter::create(&path, &["t", "u"])?;
/// table.write(&[0.1, 2e-20])?;
/// table.flush()?;
/// assert_eq!(std::fs::read_to_string(path)?, "t,u\n0.1,2e-20\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct TableWriter {
    path: PathBuf,
    file: BufWriter<Target>,
    columns: usize,
    npy: bool,
    position: TablePosition,
    row: Vec<u8>,
}

impl TableWriter {
    fn new(path: &Path, file: io::Result<Target>, columns: usize, position: TablePosition) -> Result<Self> {
        let file = BufWriter::with_capacity(BUFFER_BYTES, file.map_err(|error| Error::io(path, error))?);
        Ok(Self { path: path.to_owned(), file, columns, npy: is_npy(path), position, row: Vec::new() })
    }

    /// Creates the file, or empties it.
    pub fn create(path: impl AsRef<Path>, columns: &[impl AsRef<str>]) -> Result<Self> {
        Self::start(path.as_ref(), File::create(&path).map(Either::Left), columns)
    }

    /// Writes CSV to standard output.
    pub fn to_stdout(columns: &[impl AsRef<str>]) -> Result<Self> {
        Self::start(Path::new("standard output"), Ok(Either::Right(io::stdout())), columns)
    }

    fn start(path: &Path, target: io::Result<Target>, columns: &[impl AsRef<str>]) -> Result<Self> {
        let mut table = Self::new(path, target, columns.len(), TablePosition::default())?;
        if table.npy {
            table.attempt(Self::write_npy_header)?;
        } else {
            table.row = csv_line(columns, []);
            table.attempt(Self::append)?;
        }
        Ok(table)
    }

    /// Continues from a position that [`sync`](Self::sync) gave, and drops what was written after it. A file that
    /// differs before that position is refused, and left as it is.
    pub fn resume(path: impl AsRef<Path>, columns: usize, position: TablePosition) -> Result<Self> {
        let length = position.check(path.as_ref())?;
        let reopen = || {
            let mut file = File::options().write(true).open(&path)?;
            file.set_len(length)?;
            file.seek(SeekFrom::End(0)).map(|_| Either::Left(file))
        };
        Self::new(path.as_ref(), reopen(), columns, position)
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> io::Result<T>) -> Result<T> {
        work(self).map_err(|error| Error::io(&self.path, error))
    }

    fn append(&mut self) -> io::Result<()> {
        self.file.write_all(&self.row)?;
        let mut checksum = crc32fast::Hasher::new_with_initial(self.position.checksum);
        checksum.update(&self.row);
        self.position.checksum = checksum.finalize();
        self.position.bytes += self.row.len() as u64;
        Ok(())
    }

    fn write_npy_header(&mut self) -> io::Result<()> {
        let text = format!(
            "{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}), }}",
            self.position.rows, self.columns
        );
        let padded = format!("{text:0$}\n", NPY_TEXT - 1);
        self.file.flush()?;
        let Either::Left(file) = self.file.get_mut() else { return Ok(()) };
        file.rewind()?;
        file.write_all(&[NPY_MAGIC, &(NPY_TEXT as u16).to_le_bytes(), padded.as_bytes()].concat())?;
        file.seek(SeekFrom::End(0)).map(drop)
    }

    /// Appends one row, with a value for each column.
    pub fn write(&mut self, values: &[f64]) -> Result<()> {
        if values.len() != self.columns {
            return Err(Fault::new(format!(
                "a row has {} values for {} columns",
                values.len(),
                self.columns
            ))
            .in_file(&self.path));
        }
        self.row.clear();
        for (k, &value) in values.iter().enumerate() {
            if self.npy {
                self.row.extend(value.to_le_bytes());
            } else {
                self.row.extend(ryu::Buffer::new().format(value).as_bytes());
                self.row.push(if k + 1 < values.len() { b',' } else { b'\n' });
            }
        }
        self.attempt(Self::append)?;
        self.position.rows += 1;
        Ok(())
    }

    /// Writes out all rows, and leaves a valid file. Dropping the writer does so too, but cannot report a failure.
    pub fn flush(&mut self) -> Result<()> {
        self.attempt(|table| if table.npy { table.write_npy_header() } else { table.file.flush() })
    }

    /// Flushes, waits until the rows are on the disk, and returns the position after them.
    pub fn sync(&mut self) -> Result<TablePosition> {
        self.flush()?;
        self.attempt(|table| match table.file.get_ref() {
            Either::Left(file) if file.metadata()?.is_file() => file.sync_data(),
            _ => Ok(()),
        })?;
        Ok(self.position)
    }
}

impl Drop for TableWriter {
    fn drop(&mut self) {
        // Errors are ignored here. A caller that needs them calls `flush` first.
        let _ = self.flush();
    }
}
