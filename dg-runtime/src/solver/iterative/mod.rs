//! The methods that factor nothing: Krylov solvers for the shifted systems, and Lanczos's method on `M^-1 A`.

mod batch;
mod bicgstab;
mod cocg;
mod iterations;
mod lanczos;
mod layout;
mod monitor;
mod preconditioner;
mod solver;
mod solves;

pub use lanczos::{ExplicitModel, LanczosBatch};
pub use solver::Iterative;
