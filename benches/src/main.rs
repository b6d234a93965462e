//! One measurement for each call, printed as JSON. The scripts in `benches` make the calls.

mod bank;
mod classical;
mod job;
mod kernels;
mod leapfrog;
mod modal;
mod nonlinear;
mod paper;
#[cfg(feature = "peers")]
mod sine;
mod slab;
mod solid;
mod steppers;
mod waves;

use std::time::Instant;

use anyhow::Result;
use clap::Parser;
use dg_examples::Membrane;
use dg_runtime::{Scheme, System, dg_scheme};

#[derive(Parser)]
struct Arguments {
    #[arg(long, default_value_t = 2)]
    threads: usize,
    #[command(subcommand)]
    measurement: Measurement,
}

/// A model is the start of its files' names, or the side of the built-in membrane.
#[derive(clap::Subcommand)]
enum Measurement {
    /// Set-up, one slab, the sweeps alone, and the memory's bandwidth
    Slab { model: String, degree: usize },
    /// A solve for one right-hand side and for eight
    Several { model: String, degree: usize },
    /// A slab on one thread and on two
    Threads { model: String, degree: usize },
    /// Time and peak memory of set-up and 100 slabs at r = 3
    Run {
        model: String,
        /// Solve the paper's coupled system, with faer's LU
        #[arg(long)]
        paper: bool,
    },
    /// A whole job by another method, which prints its history
    Peer {
        #[command(flatten)]
        job: job::JobArguments,
        #[command(subcommand)]
        method: Peer,
    },
    /// Waves in a solid
    Waves {
        #[command(flatten)]
        solid: solid::Solid,
        #[command(subcommand)]
        method: waves::Method,
    },
    /// Reading one matrix file
    Read { file: String },
    /// Generated kernels against interpreted ones
    Kernels,
    /// A stepper's slab against the integrator's
    Steppers,
    /// A small model under a sine, against other libraries
    #[cfg(feature = "peers")]
    Sine,
    /// A slab of a diagonal model
    Bank { degree: usize },
    /// The response spectrum of a record
    Spectrum { record: String, ratio: f64, accuracy: f64, periods: Vec<f64> },
    /// A slab with ten links against the linear one
    Links { model: String },
    /// A nonlinear lattice, from the displacement in a file
    Lattice { start: String, t_end: f64, method: nonlinear::LatticeMethod, tolerance: f64 },
}

#[derive(clap::Subcommand)]
enum Peer {
    Newmark { h: f64, steps: usize },
    Central { h: f64, steps: usize },
    Gauss { h: f64, steps: usize },
    Modal { modes: usize, shift: f64, h: f64 },
}

impl Peer {
    fn history(self, job: &job::Job) -> Result<Vec<f64>> {
        match self {
            Self::Newmark { h, steps } => classical::newmark(job, h, steps),
            Self::Central { h, steps } => classical::central_differences(job, h, steps),
            Self::Gauss { h, steps } => classical::gauss(job, h, steps),
            Self::Modal { modes, shift, h } => modal::superposition(job, modes, shift, h),
        }
    }
}

macro_rules! schemes {
    ($($r:literal)*) => { &[$({ dg_scheme!(dg1, r = $r, name = Generated); &Generated }),*] };
}

/// dG1, by degree.
static SCHEMES: &[&dyn Scheme] = schemes!(0 1 2 3 4 5 6 7 8);

fn model(name: &str) -> Result<System> {
    if let Ok(side) = name.parse() {
        return Ok(Membrane { side }.system()?);
    }
    let [mass, damping, stiffness] =
        ["mass", "damping", "stiffness"].map(|role| format!("{name}_{role}.mtx"));
    let system = System::new(dg_io::read_matrix(mass)?, dg_io::read_matrix(stiffness)?)?;
    Ok(if std::fs::exists(&damping)? { system.with_damping(dg_io::read_matrix(damping)?)? } else { system })
}

fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let result = work()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn median_seconds(repeats: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    Ok(median((0..repeats).map(|_| Ok(seconds(&mut work)?.0)).collect::<Result<_>>()?))
}

/// The median seconds of each piece of work. They take turns, so that a busy moment of the machine meets them all.
fn in_turn<const K: usize>(
    rounds: usize,
    mut works: [&mut dyn FnMut() -> Result<()>; K],
) -> Result<[f64; K]> {
    let mut times = [const { Vec::new() }; K];
    for _ in 0..rounds {
        for (work, times) in works.iter_mut().zip(&mut times) {
            times.push(seconds(work)?.0);
        }
    }
    Ok(times.map(median))
}

fn main() -> Result<()> {
    let Arguments { threads, measurement } = Arguments::parse();
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    let result = match measurement {
        Measurement::Slab { model: name, degree } => slab::parts(&model(&name)?, SCHEMES[degree], threads),
        Measurement::Several { model: name, degree } => {
            slab::several(&model(&name)?, SCHEMES[degree], threads)
        }
        Measurement::Threads { model: name, degree } => slab::on_two_threads(&model(&name)?, SCHEMES[degree]),
        Measurement::Run { model: name, paper } => slab::whole_run(&model(&name)?, paper, threads),
        Measurement::Peer { job, method } => method.history(&job.read()?).map(Into::into),
        Measurement::Waves { solid, method } => waves::measure(solid, method, threads),
        Measurement::Read { file } => {
            median_seconds(9, || Ok(dg_io::read_matrix(&file).map(drop)?)).map(Into::into)
        }
        Measurement::Kernels => kernels::compare(SCHEMES[3]),
        Measurement::Steppers => steppers::compare(),
        #[cfg(feature = "peers")]
        Measurement::Sine => sine::compare(),
        Measurement::Links { model: name } => nonlinear::slab(&model(&name)?, threads),
        Measurement::Lattice { start, t_end, method, tolerance } => {
            nonlinear::lattice(&start, t_end, method, tolerance)
        }
        Measurement::Bank { degree } => bank::slab(SCHEMES[degree]),
        Measurement::Spectrum { record, ratio, accuracy, periods } => {
            bank::spectrum(&record, ratio, accuracy, &periods)
        }
    }?;
    println!("{result}");
    Ok(())
}
