//! The matrices of `M u'' + D u' + A u = f`, their products with vectors, and the fixed and prescribed unknowns.

mod constraints;
mod kronecker;
mod operator;
mod probes;
mod products;
mod rates;
mod system;

pub(crate) use constraints::{Couplings, Model};
pub use constraints::{Place, assign_places};
pub use operator::{Operator, Weights};
pub(crate) use products::{DAMPING, MASS, STIFFNESS};
pub use system::System;
