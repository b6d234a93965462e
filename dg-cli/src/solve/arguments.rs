//! The flags of `dg solve`, and the run that they describe.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use clap::ArgMatches;
use dg_io::Reader;
use dg_runtime::{Builder, Field, Integrator, Steps, Strategy};

use super::checkpoints::CheckpointArguments;
use super::loads::LoadArguments;
use super::output::OutputArguments;
use crate::model::{ModelArguments, read_vector};
use crate::ranks::SolverArguments;
use crate::report::Format;
use crate::schemes::{self, SchemeArguments};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(super) model: ModelArguments,
    /// The displacement at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    u0: Option<PathBuf>,
    /// The velocity at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    v0: Option<PathBuf>,
    #[command(flatten)]
    loads: LoadArguments,
    #[command(flatten)]
    pub(super) scheme: SchemeArguments,
    /// The length of a slab
    #[arg(long, value_name = "H", required_unless_present = "tolerance", conflicts_with = "tolerance")]
    dt: Option<f64>,
    /// Choose the steps, and the degree if -r is not given, for this error relative to the largest energy norm
    #[arg(long, value_name = "E")]
    tolerance: Option<f64>,
    /// The time at which the run ends
    #[arg(long, value_name = "T")]
    pub(super) t_end: f64,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<NonZero<usize>>,
    /// Solve each slab as the paper's one large system, which is much slower
    #[arg(long)]
    coupled: bool,
    #[command(flatten)]
    pub(crate) solver: SolverArguments,
    #[command(flatten)]
    pub(super) output: OutputArguments,
    /// How the closing summary is printed
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,
    #[command(flatten)]
    pub(super) checkpoints: CheckpointArguments,
}

/// What the files hold.
pub(super) struct Inputs {
    pub(super) builder: Builder<'static>,
    pub(super) unknowns: usize,
    pub(super) load_checksum: u32,
}

impl Arguments {
    pub(super) fn steps(&self) -> Steps {
        let steps = match (self.tolerance, self.scheme.degree) {
            (Some(tolerance), Some(_)) => Steps::tolerance(tolerance),
            (Some(tolerance), None) => Steps::tolerance_with_any_degree(tolerance),
            (None, _) => Steps::fixed(self.dt.unwrap_or_default()),
        };
        if self.output.fields().contains(&Field::Acceleration) { steps.on_every_sample() } else { steps }
    }

    pub(super) fn read(&self, matches: &ArgMatches, reader: &mut Reader) -> Result<Inputs> {
        let method = self.scheme.method()?;
        let system = self.model.read(reader)?;
        let mut builder = Integrator::builder(&system, schemes::scheme(method))
            .threads(self.threads.map_or(0, Into::into))
            .check(self.output.check)
            .strategy(if self.coupled { Strategy::Coupled } else { Strategy::Decoupled });
        if let Some(path) = &self.u0 {
            builder = builder.displacement(&read_vector(reader, path, &system)?);
        }
        if let Some(path) = &self.v0 {
            builder = builder.velocity(&read_vector(reader, path, &system)?);
        }
        let (builder, load_checksum) = self.loads.apply(matches, reader, &system, builder)?;
        Ok(Inputs { builder: self.solver.apply(builder)?, unknowns: system.size(), load_checksum })
    }
}
