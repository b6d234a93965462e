//! Rows of results, streamed to a file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Writes a CSV table row by row, with digits that read back exactly.
#[derive(Debug)]
pub struct TableWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl TableWriter {
    /// Creates the file and writes the header.
    pub fn create(path: impl AsRef<Path>, columns: &[String]) -> Result<Self> {
        let path = path.as_ref();
        let mut file = BufWriter::new(File::create(path).map_err(|error| Error::io(path, error))?);
        writeln!(file, "{}", columns.join(",")).map_err(|error| Error::io(path, error))?;
        Ok(Self { path: path.to_owned(), file })
    }

    /// Appends one row.
    pub fn write(&mut self, row: &[f64]) -> Result<()> {
        let mut digits = ryu::Buffer::new();
        let written = row.iter().enumerate().try_for_each(|(k, &value)| {
            self.file.write_all(digits.format(value).as_bytes())?;
            self.file.write_all(if k + 1 < row.len() { b"," } else { b"\n" })
        });
        written.map_err(|error| Error::io(&self.path, error))
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().map_err(|error| Error::io(&self.path, error))
    }
}
