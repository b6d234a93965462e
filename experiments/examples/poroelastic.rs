//! The paper's poroelastic experiment. See docs/experiments.md.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    dg_experiments::poroelastic::run(&dg_experiments::Options::parse())
}
