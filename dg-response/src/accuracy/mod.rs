//! Chooses how to reach an accuracy: subspace or whole model, vectors, degree and steps. See docs/accuracy.md.
//!
//! No choice reads a clock, so a run can be repeated to the bit, and all ranks of an MPI job choose alike
//! if their processors round alike.

mod bounded;
mod budget;
mod choice;
mod column_errors;
mod comparison;
mod cost;
mod demand;
mod explicit;
mod full;
mod goal;
mod grid;
mod growth;
mod linear;
mod policy;
mod projected;
mod reading;
mod resolution;
mod scales;
mod search;
mod shift;
mod slab_bound;
mod survey;
mod trial_errors;
mod watched;
mod work;

pub(crate) use choice::{TRIAL_DIGITS, real_shift, typical_highest_frequency};
pub(crate) use cost::{SLAB_SHIFT, is_factored_soon};
pub(crate) use demand::choose_for_slabs;
pub(crate) use search::{Paused, Search};
