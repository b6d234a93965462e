//! The paper's poroelastic experiment. See docs/experiments.md.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    dg_examples::poroelastic::run(&dg_examples::Options::parse())
}
