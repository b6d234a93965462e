//! One slab: how its equations are solved, and what its solution is.

mod bank;
mod bound;
mod coupled;
mod guess;
mod links;
mod operands;
mod output;
mod peak;
mod plan;
mod polynomial;
mod product;
mod response;
mod restart;
mod sample;
mod series;
mod solution;
mod systems;
mod view;

pub(crate) use operands::Operands;
pub use output::Field;
pub use peak::Peak;
pub use plan::Strategy;
pub(crate) use plan::{Plan, Setup, check_step, describe};
pub(crate) use response::{LinkResponse, Solves};
pub(crate) use restart::Restart;
pub use sample::Sample;
pub use series::Series;
pub(crate) use solution::Solution;
pub use view::{Crossing, Slab};
