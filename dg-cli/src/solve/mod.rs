//! `dg solve`.

mod arguments;
mod checkpoints;
mod energy;
mod guard;
mod loads;
mod output;
mod progress;
mod recorder;
mod run;
mod summary;
mod traces;

pub(crate) use arguments::Arguments;
pub(crate) use run::{Interrupted, run};
