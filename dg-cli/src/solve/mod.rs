//! `dg solve`: turns flags and files into a question, and its answer into tables, plots and a summary.

mod arguments;
mod cases;
mod checkpoints;
mod files;
mod heading;
mod inputs;
mod links;
mod loads;
mod loops;
mod output;
mod progress;
mod run;
mod suite;
mod summary;
mod traces;
mod volume;

pub(crate) use arguments::Arguments;
pub(crate) use run::{Interrupted, run};
pub(crate) use summary::NotReached;

/// What `-h` prints: one screen.
pub(crate) const SHORT_HELP: &str = include_str!("short_help.txt");
