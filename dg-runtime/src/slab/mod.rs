//! One slab: how its equations are solved, and what its solution is.

mod coupled;
mod jump;
mod plan;
mod solution;

pub use plan::Strategy;
pub(crate) use plan::{Plan, Setup, Work};
pub use solution::{Field, Sample, Slab};
