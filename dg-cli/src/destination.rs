//! Where the rows of one table go. An existing file is replaced only once the new table is complete.

use std::fs::File;
use std::path::{Path, PathBuf};

use dg_io::{Replacement, Result, TablePosition, TableWriter};

use crate::console;

/// The rows that were written before the checkpoint from which a run resumes.
#[derive(Clone, Copy)]
struct Continuation {
    position: TablePosition,
    /// The size of those rows in bytes, if they must still be copied from the existing table.
    to_copy: Option<u64>,
}

pub(crate) struct Destination {
    name: PathBuf,
    /// The file, unless the rows go to standard output.
    file: Option<Replacement>,
    continuation: Option<Continuation>,
    lock: Option<File>,
    pub(crate) writer: Option<TableWriter>,
    /// Whether the table has been opened.
    pub(crate) has_rows: bool,
}

impl Destination {
    pub(crate) fn new(path: &Path) -> Self {
        let file = (!console::is_stdout(path)).then(|| Replacement::of(path));
        Self { name: path.to_owned(), file, continuation: None, lock: None, writer: None, has_rows: false }
    }

    /// Resumes at a checkpoint's position: in the partial file of a failed run, or else in the existing table. If
    /// neither exists, the table starts empty.
    pub(crate) fn continue_at(&mut self, position: TablePosition) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        if position.check(file.partial()).is_ok() {
            file.stage();
            self.continuation = Some(Continuation { position, to_copy: None });
        } else if file.is_staged() {
            self.continuation = Some(Continuation { position, to_copy: Some(position.check(&self.name)?) });
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.writer.is_none() && self.continuation.is_none()
    }

    pub(crate) fn open(&mut self, columns: &[impl AsRef<str>]) -> Result<()> {
        if let (None, Some(file)) = (&self.lock, &self.file) {
            self.lock = file.lock()?;
        }
        self.writer = Some(match (&self.file, self.continuation) {
            (None, _) => TableWriter::to_stdout(columns),
            (Some(file), None) => TableWriter::create(file.path(), columns),
            (Some(file), Some(Continuation { position, to_copy })) => {
                if let Some(bytes) = to_copy {
                    file.copy_start(bytes)?;
                }
                TableWriter::resume(file.path(), columns.len(), position)
            }
        }?);
        self.has_rows = true;
        Ok(())
    }

    /// Writes a row, if the table is open.
    pub(crate) fn write(&mut self, row: &[f64]) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), |writer| writer.write(row))
    }

    pub(crate) fn start_over(&mut self) {
        self.writer = None;
        self.continuation = None;
    }

    pub(crate) fn close(&mut self) -> Result<()> {
        let _held_until_flushed = self.lock.take();
        self.writer.take().map_or(Ok(()), |mut writer| writer.flush())
    }

    /// Puts the closed table in the place of any older one.
    pub(crate) fn publish(&mut self) -> Result<()> {
        match &self.file {
            Some(file) if self.has_rows => file.commit(),
            _ => Ok(()),
        }
    }

    /// Says where the rows of a failed run are.
    pub(crate) fn report_kept_rows(&self) {
        let Some(file) = self.file.as_ref().filter(|file| self.has_rows && file.path().is_file()) else {
            return;
        };
        let older = if file.is_staged() {
            format!(", and {} is as it was", self.name.display())
        } else {
            String::new()
        };
        console::tell(format_args!("the rows so far are in {}{older}", file.path().display()));
    }
}
