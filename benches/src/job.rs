//! A job as the peers take it: a model with Rayleigh damping, one load from rest, and one output.

use std::path::PathBuf;

use anyhow::Result;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Direct, Factors, Request, Shift, Solver};
use dg_runtime::{Signal, System};

#[derive(clap::Args)]
pub(crate) struct JobArguments {
    mass: PathBuf,
    stiffness: PathBuf,
    force: PathBuf,
    /// The output is this vector times the displacement
    observed: PathBuf,
    /// A table's file, or a formula
    signal: String,
    a: f64,
    b: f64,
    t_end: f64,
}

pub(crate) struct Job {
    pub(crate) system: System,
    pub(crate) force: Vec<f64>,
    pub(crate) signal: Signal<'static>,
    pub(crate) t_end: f64,
    observed: Vec<(usize, f64)>,
}

impl JobArguments {
    pub(crate) fn read(&self) -> Result<Job> {
        let system = System::new(dg_io::read_matrix(&self.mass)?, dg_io::read_matrix(&self.stiffness)?)?;
        let signal = match std::fs::exists(&self.signal) {
            Ok(true) => dg_io::Reader::new().history(&self.signal)?.signal()?,
            _ => dg_io::parse_signal(&self.signal)?,
        };
        let observed = dg_io::read_vector(&self.observed)?.into_iter().enumerate();
        Ok(Job {
            system: system.with_rayleigh(self.a, self.b)?,
            force: dg_io::read_vector(&self.force)?,
            signal,
            t_end: self.t_end,
            observed: observed.filter(|&(_, weight)| weight != 0.0).collect(),
        })
    }
}

impl Job {
    pub(crate) fn output(&self, u: &[f64]) -> f64 {
        self.observed.iter().map(|&(i, weight)| weight * u[i]).sum()
    }

    /// Factors `M + damping D + stiffness A`.
    pub(crate) fn factor(&self, damping: c64, stiffness: c64) -> Result<Box<dyn Factors>> {
        Ok(Direct::new().factor(&Request::new(&self.system, &[Shift::new(damping, stiffness)]))?)
    }
}
