//! Matrix, vector and result files for `dg-runtime`.

mod error;
mod market;
#[cfg(feature = "plot")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod plot;
mod results;
mod text;

use std::path::Path;

use dg_runtime::SparseMatrix;
pub use error::{Error, Result};
pub use market::write_matrix;
pub use results::TableWriter;

use crate::error::Fault;

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|error| Error::io(path, error))
}

/// Reads a Matrix Market file.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<SparseMatrix> {
    market::parse(&read(path.as_ref())?).map_err(|fault| fault.in_file(path.as_ref()))
}

/// Reads one number a line, or a Matrix Market file with one row or column.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    let text = read(path.as_ref())?;
    let parse = || {
        if !market::recognises(&text) {
            return text::data_lines(&text).map(|line| line.number(line.text)).collect();
        }
        let matrix = market::parse(&text)?;
        if matrix.rows().min(matrix.cols()) != 1 {
            return Err(Fault::new(format!(
                "a matrix of {} x {} is not a vector",
                matrix.rows(),
                matrix.cols()
            )));
        }
        let mut vector = vec![0.0; matrix.rows() * matrix.cols()];
        matrix.entries().for_each(|(i, j, value)| vector[i + j] = value);
        Ok(vector)
    };
    parse().map_err(|fault: Fault| fault.in_file(path.as_ref()))
}
