//! The readers, on files written here.
#![allow(unreachable_pub)]

mod abaqus;
mod agencies;
mod ansys;
mod formulas;
mod links;
mod nastran;
mod numbering;
mod properties;
mod records;
mod refusals;
mod tables;
mod text;
mod writers;

use dg_io::{Reader, Result};
use dg_runtime::SparseMatrix;

/// Runs `read` on a file with this content.
fn with_file<T>(content: impl AsRef<[u8]>, read: impl FnOnce(&std::path::Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read(file.path())
}

/// Runs `read` on the path of a file with this content, followed by `:part` unless that is empty.
fn with_part<T>(content: impl AsRef<[u8]>, part: &str, read: impl FnOnce(String) -> T) -> T {
    with_file(content, |path| {
        read(format!("{}{}{part}", path.display(), if part.is_empty() { "" } else { ":" }))
    })
}

fn written_out(matrix: &SparseMatrix) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; matrix.cols()]; matrix.rows()];
    matrix.entries().for_each(|(i, j, value)| rows[i][j] = value);
    rows
}

/// A reader that has read this matrix of a model.
fn reader_of(model: &str) -> Reader {
    let mut reader = Reader::new();
    with_file(model, |path| reader.matrices(&[path])).unwrap();
    reader
}

/// Reads a file with this content as a matrix, and returns its dense rows.
fn dense(mut reader: Reader, content: impl AsRef<[u8]>) -> Result<Vec<Vec<f64>>> {
    Ok(written_out(&with_file(content, |path| reader.matrices(&[path]))?[0]))
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let Err(error) = outcome else { panic!("expected a refusal with: {words}") };
    assert!(error.to_string().contains(words), "expected `{words}` in: {error}");
}
