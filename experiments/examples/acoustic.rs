//! The paper's acoustic experiment. See docs/experiments.md.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    dg_experiments::acoustic::run(&dg_experiments::Options::parse())
}
