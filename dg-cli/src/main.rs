//! The `dg` program.

mod analyze;
mod inspect;
mod matrices;
mod model;
mod ranks;
mod report;
mod schemes;
mod selection;
mod solve;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser};

/// High-order implicit time stepping for M u'' + D u' + A u = f(t)
#[derive(Parser)]
#[command(name = "dg", version)]
enum Command {
    /// Print the exact time matrices of a scheme
    Matrices(matrices::Arguments),
    /// Prove a scheme's order and stability, and recommend a step
    Analyze(analyze::Arguments),
    /// Examine a model before a run
    Inspect(inspect::Arguments),
    /// Integrate a model in time
    Solve(Box<solve::Arguments>),
}

fn main() -> ExitCode {
    let matches = Command::command().get_matches();
    let mut ranks = ranks::Ranks::default();
    let outcome = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::Matrices(arguments) => matrices::run(&arguments),
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Solve(arguments) => arguments.solver.ranks().and_then(|joined| {
            ranks = joined;
            solve::run(&arguments, matches.subcommand().map_or(&matches, |(_, own)| own), ranks)
        }),
    };
    let Err(error) = ranks.agree(outcome) else { return ExitCode::SUCCESS };
    ranks::tell(format_args!("error: {error:#}"));
    // The launcher ends all ranks when one leaves, so none leaves before the message is out.
    ranks.gather(|| 0);
    // As a shell reports Ctrl-C.
    if error.is::<solve::Interrupted>() { ExitCode::from(130) } else { ExitCode::FAILURE }
}

/// Prints to standard output. A reader that has had enough, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
