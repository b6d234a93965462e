//! Sparse matrices, as compressed rows.

mod build;
mod matrix;
mod symmetry;

pub use matrix::SparseMatrix;
pub use symmetry::{SYMMETRIC, is_symmetric};
pub(crate) use symmetry::{for_each_pair, row_scales};
