//! A few vectors in which the response to the loads stays, and the model projected onto them.
//!
//! One real factorisation of `S = A + s D + s^2 M` finds them. docs/accuracy.md has the method.

mod basis;
mod krylov;
mod massless;
mod modal_damping;
mod modes;
mod projection;
mod ritz;
mod sources;
mod space;
mod stability;

pub(crate) use basis::product;
pub use modes::{Mode, inspected_modes, lowest_modes, moving_mass};
pub(crate) use projection::Projection;
pub(crate) use space::Subspace;
