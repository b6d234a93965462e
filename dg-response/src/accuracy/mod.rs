//! The search for a route, a degree and steps that give an accuracy. docs/accuracy.md has the method.
//!
//! No choice reads a clock, so a run can be repeated to the bit, and all ranks of an MPI job choose alike
//! if their processors round alike.

mod bounded;
mod budget;
mod comparison;
mod cost;
mod full;
mod grid;
mod growth;
mod linear;
mod lines;
mod paused;
mod plan;
mod projected;
mod reading;
mod rehearsal;
mod resolution;
mod resonance;
mod scales;
mod search;
mod shift;
mod stiff;
mod survey;
mod watched;
mod work;

pub use paused::Paused;
pub(crate) use search::Search;
