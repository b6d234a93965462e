//! One slab: how its equations are solved, and what its solution is.

mod coupled;
mod jump;
mod peak;
mod plan;
mod solution;

pub use peak::Peak;
pub use plan::Strategy;
pub(crate) use plan::{Plan, Setup, Work};
pub use solution::{Field, Sample, Slab};
