//! The readers, on files written here.
#![allow(unreachable_pub)]

mod formulas;
mod properties;
mod refusals;
mod text;
mod writers;

use dg_io::{Reader, Result};

/// Runs `read` on a file with this content.
fn with_file<T>(content: impl AsRef<[u8]>, read: impl FnOnce(&std::path::Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read(file.path())
}

/// All values, row after row.
fn dense(mut reader: Reader, content: impl AsRef<[u8]>) -> Result<Vec<Vec<f64>>> {
    let matrix = with_file(content, |path| reader.matrices(&[path]))?.remove(0);
    let mut rows = vec![vec![0.0; matrix.cols()]; matrix.rows()];
    matrix.entries().for_each(|(i, j, value)| rows[i][j] = value);
    Ok(rows)
}
