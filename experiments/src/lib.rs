//! The paper's three experiments, and the discretisation in space that they need. None of this is part of
//! the product's API; all time stepping goes through `dg_scheme!` and the public API of `dg-runtime`.

pub mod acoustic;
pub mod cylinder;
pub mod manufactured;
pub mod polydg;
pub mod poroelastic;
mod published;
mod study;

use std::path::PathBuf;

/// The flags of every experiment.
#[derive(Debug, clap::Parser)]
pub struct Options {
    /// The folder for tables and pictures
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// A small version that takes seconds
    #[arg(long)]
    pub quick: bool,
}
