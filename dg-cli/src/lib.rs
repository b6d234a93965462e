//! The `dg` program. It is a library so that the Python package can hold it too.

mod allocator;
mod analyze;
mod console;
mod destination;
mod flags;
mod generate;
mod guard;
mod inspect;
mod matrices;
mod model;
mod ranks;
mod records;
mod report;
mod schemes;
mod signals;
mod solve;
mod spectrum;
mod stdout;

use std::ffi::OsString;
use std::num::NonZero;

use anyhow::{Context, Result};
use clap::{CommandFactory, FromArgMatches, Parser};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;

/// The status with which a shell reports Ctrl-C.
const INTERRUPTED: u8 = 130;

/// The exit status of an answer that is less accurate than was asked. Status 2 is taken: clap uses it for wrong flags.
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
    /// Compute the response spectrum of a record
    Spectrum(spectrum::Arguments),
    /// Print a scheme as source code for C, C++ or Fortran
    Generate(generate::Arguments),
}

/// Installs the signal handlers and the global thread pool, for a command that reads files and may take long.
fn set_up(threads: Option<NonZero<usize>>) -> Result<()> {
    signals::listen().context("listening for signals")?;
    // Files are read on rayon's global threads. A pool of one uses the current thread.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = threads.map_or(0, |threads| threads.get().min(cores));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let pool = if threads == 1 { pool.use_current_thread() } else { pool };
    pool.build_global().context("the system has no memory or threads left to start with: pass --threads 1")
}

/// Runs a command line, whose first word names the program, and returns its status. It takes over the process's signals
/// and threads, so the process must then end.
pub fn run(words: Vec<OsString>) -> u8 {
    allocator::exit_on_failure();
    let mut command = Command::command();
    if words.iter().any(|word| word == "-h") {
        command = command.mut_subcommand("solve", |solve| solve.override_help(solve::SHORT_HELP));
    }
    let matches = command.get_matches_from(words);
    let mut ranks = ranks::Ranks::default();
    let outcome = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::Matrices(arguments) => matrices::run(&arguments),
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Inspect(arguments) => set_up(arguments.threads).and_then(|()| inspect::run(&arguments)),
        Command::Solve(arguments) => set_up(arguments.threads).and_then(|()| {
            ranks = arguments.solver.ranks(arguments.threads)?;
            let own_matches = matches.subcommand().map_or(&matches, |(_, own)| own);
            solve::run(&arguments, own_matches, ranks)
        }),
        Command::Spectrum(arguments) => set_up(NonZero::new(1)).and_then(|()| spectrum::run(&arguments)),
    };
    let Err(error) = ranks.agree(outcome) else {
        return if console::has_lost_messages() { FAILURE } else { SUCCESS };
    };
    console::tell(format_args!("error: {}", flags::worded(&error)));
    // `mpirun` kills all ranks when one exits, so they wait here until the message is printed.
    ranks.gather(|| 0);
    match error {
        _ if error.is::<solve::Interrupted>() => INTERRUPTED,
        _ if error.is::<solve::NotReached>() => NOT_REACHED,
        _ => FAILURE,
    }
}
