//! Supernodal `L D L^T` without pivoting, for real and complex symmetric matrices.
//!
//! For semidefinite `M`, `D`, `A` and `Re mu > 0`, `(M + mu D + mu^2 A) / mu` has a positive
//! definite real part, so the factorisation exists in every order of the unknowns.

mod analysis;
mod factor;
mod front;
mod graph;
mod layout;
mod memory;
#[cfg(feature = "metis")]
mod metis;
mod numeric;
mod ordering;
mod quad;
mod sweep;
mod symmetry;
mod tree;

pub(super) use analysis::{Analysis, Tuning};
#[doc(hidden)]
pub use factor::negative_pivots;
#[cfg(test)]
pub(super) use quad::Instructions;
#[doc(hidden)]
pub use symmetry::is_symmetric;
pub(crate) use symmetry::row_signs;
