//! One slab: how its equations are solved, and what its solution is.

mod coupled;
mod plan;
mod solution;

pub use plan::Strategy;
pub(crate) use plan::{Plan, Work};
pub use solution::{Field, Sample, Slab};
