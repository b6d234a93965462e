//! Galerkin projection onto one orthonormal basis for all loads. It serves any model, and has no error bound.
//!
//! One real factorisation of `S = A + s D + s^2 M` finds the vectors.

mod basis;
mod krylov;
mod modal_damping;
mod modes;
mod projection;
mod ritz;
mod stability;
mod subspace;

pub use modes::{FreeVibration, lowest_modes};
pub use projection::Projection;
pub use subspace::Subspace;
