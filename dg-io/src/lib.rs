//! Matrix, load and result files for `dg-runtime`, and checkpoints.
//!
//! Files are recognised by their content, also when gzipped: Matrix Market, Harwell-Boeing and Rutherford-Boeing,
//! triplets, the exports of Abaqus, ANSYS and Nastran, tables as text or `.xlsx`, MAT v4 to v7, `.npy` and `.npz`, and the
//! strong-motion records of seven agencies. One of several matrices in a file is named as in `model.mat:K`.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("spring.csv");
//! std::fs::write(&path, "2;-0,5\r\n-0,5;1\r\n")?;
//! assert_eq!(dg_io::read_matrix(&path)?.multiply(&[1.0, 1.0])?, [1.5, 0.5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod anything;
mod calculix;
mod cases;
mod checkpoint;
mod clock;
mod doubt;
mod entries;
mod error;
mod export;
mod formats;
mod formula;
mod history;
mod labels;
mod links;
mod model;
mod numbering;
#[cfg(feature = "plot")]
pub mod plot;
mod reader;
mod replacement;
mod results;
mod settings;
mod source;
mod strong_motion;
mod table;
mod tables_of_toml;
mod text;
mod units;
mod unknowns;

use std::path::Path;

pub use anything::Contents;
pub use cases::WrittenCase;
pub use checkpoint::{decode_checkpoint, encode_checkpoint, read_checkpoint, write_checkpoint};
use dg_runtime::SparseMatrix;
pub use doubt::{Advice, Doubt, Warning};
pub use error::{Error, Result};
pub use formats::market::write_matrix;
pub use formula::{parse_law, parse_signal};
pub use history::{History, Purpose, Stated};
pub use labels::Label;
pub use links::{LinkFile, WrittenLaw};
pub use numbering::Numbering;
pub use reader::Reader;
pub use replacement::{Replacement, write_whole};
pub use results::{TablePosition, TableWriter, bytes_of_a_value, csv_line};
pub use settings::{LAYOUTS, Layout, TRIANGLES, Triangle};
pub use units::RecordUnit;

/// Reads one matrix. For the matrices of one model, use [`Reader::matrices`], and for rows to observe, [`Reader::rows`].
/// Here, a table of three or five columns that is not square is a list of entries.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<SparseMatrix> {
    Ok(Reader::new().matrices(&[path])?.remove(0))
}

/// Reads one vector: one number a line, or any matrix file with one row or column.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    Reader::new().vector(path)
}
