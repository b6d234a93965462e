//! The `dg` program.

mod analyze;
mod console;
mod inspect;
mod matrices;
mod model;
mod ranks;
mod report;
mod schemes;
mod selection;
mod solve;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

/// The status with which a shell reports Ctrl-C.
const INTERRUPTED: u8 = 130;

/// That of an answer which is less accurate than was asked. 2 is that of wrong flags.
const NOT_REACHED: u8 = 3;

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
            let own_matches = matches.subcommand().map_or(&matches, |(_, own)| own);
            solve::run(&arguments, own_matches, ranks)
        }),
    };
    let Err(error) = ranks.agree(outcome) else { return ExitCode::SUCCESS };
    console::tell(format_args!("error: {error:#}"));
    // The launcher ends all ranks when one leaves, so none leaves before the message is out.
    ranks.gather(|| 0);
    match error {
        _ if error.is::<solve::Interrupted>() => ExitCode::from(INTERRUPTED),
        _ if error.is::<solve::NotReached>() => ExitCode::from(NOT_REACHED),
        _ => ExitCode::FAILURE,
    }
}
