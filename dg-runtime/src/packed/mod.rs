//! Products at the speed of memory, for the methods that factor nothing.

mod bands;
mod kernel;
mod lanes;
mod matrix;
mod system;

pub(crate) use bands::{Bands, sweep};
pub(crate) use lanes::{Lanes, MAX_LANES, Scale, lanes_for, with_lanes};
pub(crate) use matrix::{PackedMatrix, add_products};
pub use system::PackedSystem;
