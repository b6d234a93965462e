//! Supernodal factors of real and complex matrices, on a pattern that is known beforehand.
//!
//! A symmetric matrix gets `L D L^T` without pivoting. For semidefinite `M`, `D`, `A` and `Re mu > 0`,
//! `(M + mu D + mu^2 A) / mu` has a positive definite real part, so the factors exist in any order of elimination.
//!
//! Any other matrix gets `L D U` on its symmetrised pattern, with pivoting among the rows of each supernode. Its factor
//! has two *sides*, the triangles `L` and `U^T`. Each is stored and solved with like the one triangle of a symmetric
//! factor.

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
