//! The load `f(t)` and the motion of supports: their description, their moments on a slab, the residual that those
//! moments leave, and their Taylor expansion just after a breakpoint.

mod breakpoints;
mod description;
mod fit;
mod forcing;
mod interpolation;
mod moments;
mod motion;
mod onset;
mod profile;
mod quadrature;
mod residual;
mod signal;
mod survey;
mod table;
mod taylor;
mod term;
mod vector;

pub(crate) use breakpoints::{Breakpoints, merge};
pub use description::Load;
pub(crate) use forcing::{Forcing, Terms};
pub use interpolation::Interpolation;
pub(crate) use moments::Moments;
pub(crate) use onset::Onset;
pub use profile::{Piece, Profile};
pub(crate) use residual::{Residual, Residuals};
pub use signal::Signal;
pub(crate) use term::Term;
pub(crate) use vector::LoadVector;
