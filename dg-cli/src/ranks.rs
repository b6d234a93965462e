//! The processes of a run: one, or those of an MPI job. All compute; only the first prints and writes files.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use dg_response::{BuiltinSolver, Question};

#[derive(clap::Args)]
pub(crate) struct SolverArguments {
    /// The linear solver; builtin takes the faster of direct and iterative, and mumps spreads the factors over the ranks of `mpirun -n P dg solve ..`
    #[arg(long, default_value = "builtin", value_parser = ["builtin", "direct", "iterative", "mumps"])]
    solver: String,
    /// Have MUMPS keep its factors in this folder, and not in memory
    #[arg(long, value_name = "DIR")]
    out_of_core: Option<PathBuf>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Ranks {
    #[cfg(feature = "mumps")]
    world: Option<dg_mumps::World>,
}

impl SolverArguments {
    pub(crate) fn ranks(&self, threads: Option<NonZero<usize>>) -> Result<Ranks> {
        if self.solver == "mumps" {
            return Ranks::join(threads);
        }
        ensure!(self.out_of_core.is_none(), "--out-of-core needs --solver mumps");
        let launched = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
            .iter()
            .any(|name| std::env::var(name).is_ok_and(|size| size != "1"));
        ensure!(!launched, "several ranks need --solver mumps, or each would write the same files");
        Ok(Ranks::default())
    }

    pub(crate) fn apply(&self, question: Question) -> Result<Question> {
        #[cfg(feature = "mumps")]
        if self.solver == "mumps" {
            let mut solver = dg_mumps::Mumps::new()?;
            if let Some(folder) = &self.out_of_core {
                solver = solver.out_of_core(folder);
            }
            return Ok(question.solver(solver));
        }
        Ok(match self.solver.as_str() {
            "direct" => question.builtin_solver(BuiltinSolver::Direct),
            "iterative" => question.builtin_solver(BuiltinSolver::Iterative),
            _ => question,
        })
    }
}

impl Ranks {
    #[cfg(not(feature = "mumps"))]
    fn join(_: Option<NonZero<usize>>) -> Result<Self> {
        anyhow::bail!(
            "this dg is built without MUMPS: install libmumps-dev and Open MPI, then `cargo install --path dg-cli --features mumps`"
        )
    }

    #[cfg(feature = "mumps")]
    fn join(threads: Option<NonZero<usize>>) -> Result<Self> {
        let world = dg_mumps::World::get()?;
        if let Some(threads) = threads {
            world.limit_threads(threads.get());
        }
        if world.rank() > 0 {
            crate::console::silence();
        }
        Ok(Self { world: Some(world) })
    }

    /// Returns the first rank's value of `fact` on every rank.
    pub(crate) fn broadcast(self, fact: bool) -> bool {
        self.gather(|| fact.into()).first().map_or(fact, |&first| first != 0)
    }

    /// Fails on all ranks if the `outcome` is an error on any, so that none is left waiting.
    pub(crate) fn agree<T>(self, outcome: Result<T>) -> Result<T> {
        #[cfg(feature = "mumps")]
        if let Some(world) = self.world {
            let first_failure = world.gather(outcome.is_err().into()).iter().position(|&failed| failed > 0.0);
            let shared = world.agree(outcome.as_ref().map(drop).map_err(crate::flags::worded));
            return match (outcome, shared) {
                // Rank 0 reports the error, so an error from rank 0 keeps its type, which decides the exit status.
                (Err(own), _) if first_failure == Some(0) && world.rank() == 0 => Err(own),
                (_, Err(shared)) => Err(anyhow::Error::msg(shared)),
                (outcome, Ok(())) => outcome,
            };
        }
        outcome
    }

    /// Gathers `value` from every MPI rank. Without MPI the result is empty.
    pub(crate) fn gather(self, value: impl FnOnce() -> u32) -> Vec<u32> {
        #[cfg(feature = "mumps")]
        if let Some(world) = self.world {
            return world.gather(value().into()).into_iter().map(|value| value as u32).collect();
        }
        drop(value);
        Vec::new()
    }
}
