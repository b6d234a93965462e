//! Supernodal factors of real and complex matrices, on a pattern that is known beforehand.
//!
//! A symmetric matrix gets `L D L^T` without pivoting. For semidefinite `M`, `D`, `A` and `Re mu > 0`,
//! `(M + mu D + mu^2 A) / mu` has a positive definite real part, so that exists in every order of the unknowns.
//!
//! Any other gets `L D U` on its pattern made symmetric, with pivoting among the rows of each supernode. It has two
//! *sides*, `L` and `U^T`, each of which is stored and swept as the one side of a symmetric factor is.

mod analysis;
mod assembly;
mod factor;
mod front;
mod graph;
mod inertia;
mod layout;
mod memory;
#[cfg(feature = "metis")]
mod metis;
mod numeric;
mod ordering;
mod product;
mod quad;
mod saddle;
mod structure;
mod sweep;
mod sweep_many;
mod sweep_one;
mod symmetry;
mod tree;
mod update;
mod workspace;

pub(super) use analysis::Analysis;
pub use inertia::negative_pivots;
pub(super) use structure::Tuning;
pub use sweep_many::AT_ONCE;
pub use symmetry::is_symmetric;
