//! What is wrong or doubtful about a model, found before a run and during it.

mod definiteness;
mod growth;
mod precision;
mod ritz;
mod rounding;
mod warnings;

pub use definiteness::{Definiteness, MatrixFacts};
pub(crate) use definiteness::{FILE_EXPONENT, ROUNDED_ZERO};
pub use growth::VISIBLE_GROWTH;
pub(crate) use ritz::OrthonormalBasis;
pub use rounding::{Rounding, Spring, VISIBLE_ERROR};
pub(crate) use warnings::{Diagnostics, matrix_warnings};
