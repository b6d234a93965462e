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

use dg_runtime::solver::Iterative;
use dg_runtime::{Builder, Integrator, Warning};

/// The flags of every experiment.
#[derive(Debug, clap::Parser)]
pub struct Options {
    /// The folder for tables and pictures
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// A small version that takes seconds
    #[arg(long)]
    pub quick: bool,
    /// The linear solver
    #[arg(long, value_enum, default_value_t)]
    pub solver: Solver,
}

/// One of the runtime's two solvers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Solver {
    /// Sparse factors
    #[default]
    Direct,
    /// Krylov iterations
    Iterative,
}

impl Solver {
    fn given_to(self, builder: Builder<'_>) -> Builder<'_> {
        if self == Self::Iterative { builder.solver(Iterative::new()) } else { builder }
    }

    /// Refuses a run that has stalled and turned to factors, since its errors would tell nothing of the iteration.
    fn check(self, integrator: &Integrator<'_>) -> anyhow::Result<()> {
        let stall = integrator.warnings().iter().find(|warning| matches!(warning, Warning::Solver(_)));
        if let (Self::Iterative, Some(stall)) = (self, stall) {
            anyhow::bail!("{stall}");
        }
        Ok(())
    }
}
