//! `dg solve`.

mod arguments;
mod checkpoints;
mod files;
mod guard;
mod loads;
mod output;
mod progress;
mod run;
mod suite;
mod summary;
mod traces;

pub(crate) use arguments::Arguments;
pub(crate) use run::{Interrupted, run};
pub(crate) use summary::NotReached;
