//! The flags that name a model's files.

use std::path::PathBuf;

use anyhow::Result;
use dg_runtime::System;

#[derive(clap::Args)]
pub(crate) struct ModelArguments {
    /// The mass matrix M
    #[arg(long, value_name = "F")]
    mass: PathBuf,
    /// The stiffness matrix A
    #[arg(long, value_name = "F")]
    stiffness: PathBuf,
    /// The damping matrix D
    #[arg(long, value_name = "F", conflicts_with = "rayleigh")]
    damping: Option<PathBuf>,
    /// Rayleigh damping D = a M + b A
    #[arg(long, value_name = "a,b", value_parser = pair, allow_hyphen_values = true)]
    rayleigh: Option<[f64; 2]>,
}

fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let parse = |(a, b): (&str, &str)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]);
    text.split_once(',').and_then(parse).ok_or("expected two numbers, such as 0.1,2e-4")
}

impl ModelArguments {
    pub(crate) fn read(&self) -> Result<System> {
        let mut system = System::new(dg_io::read_matrix(&self.mass)?, dg_io::read_matrix(&self.stiffness)?)?;
        if let Some(path) = &self.damping {
            system = system.with_damping(dg_io::read_matrix(path)?)?;
        }
        let [a, b] = self.rayleigh.unwrap_or_default();
        Ok(system.with_rayleigh(a, b)?)
    }
}
