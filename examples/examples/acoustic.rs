//! The paper's acoustic experiment. See docs/experiments.md.

use clap::Parser;

fn main() -> anyhow::Result<()> {
    dg_examples::acoustic::run(&dg_examples::Options::parse())
}
