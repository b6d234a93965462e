//! Sparse matrices, as compressed rows.

mod build;
mod matrix;

pub use matrix::SparseMatrix;
