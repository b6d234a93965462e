//! The paper's porous cylinder in water. See docs/experiments.md.

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: dg_experiments::Options,
    /// A legacy VTK mesh of polygons, with region 0 for water and 1 for the cylinder
    #[arg(long, value_name = "F")]
    mesh: Option<PathBuf>,
}

fn main() -> anyhow::Result<()> {
    let Arguments { options, mesh } = Arguments::parse();
    dg_experiments::cylinder::run(&options, mesh.as_deref()).map(drop)
}
