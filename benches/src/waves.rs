//! A wavelet on the top of a solid, at a line of receivers: by `Question`, or by leapfrog. The times start from the
//! matrices in memory.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use dg_response::{Answer, BuiltinSolver, Case, Evidence, Question};
use dg_runtime::faer::{self, Mat, c64};
use dg_runtime::{Field, PackedSystem, System, Weights};
use serde_json::{Value, json};

use crate::leapfrog::{Leapfrog, stability_limit};
use crate::solid::Solid;
use crate::{in_turn, seconds};

const T_END: f64 = 2.0;
const ROWS: usize = 400;

/// A Ricker wavelet's shortest wave is taken at 2.5 times its frequency, and gets eight nodes.
const NODES_IN_A_WAVE: f64 = 2.5 * 8.0;

#[derive(clap::Subcommand)]
pub(crate) enum Method {
    /// To an accuracy, or with a given step
    Ours {
        #[arg(long, value_parser = ["direct", "iterative"])]
        solver: Option<String>,
        #[arg(long, default_value_t = 1e-4)]
        accuracy: f64,
        #[arg(long)]
        degree: Option<usize>,
        #[arg(long)]
        slabs: Option<usize>,
        /// The number of sources, each a case of its own
        #[arg(long, default_value_t = 1)]
        shots: usize,
    },
    /// The fewest steps with which leapfrog is stable
    Limit,
    /// Leapfrog with this many steps in the run, of which it may take only the first
    Leapfrog { steps: usize, taken: Option<usize> },
    /// Leapfrog with this many steps in the run, and its time dispersion corrected
    Corrected { steps: usize },
    /// A product with the stiffness on one thread and on two, and reading as many bytes
    Product,
}

pub(crate) struct Shot {
    pub(crate) source: usize,
    pub(crate) receivers: Vec<usize>,
    hertz: f64,
}

impl Shot {
    /// The shot of this index. The sources lie beside each other, and the receivers on the top's diagonal.
    fn new(solid: Solid, index: usize) -> Self {
        let quarter = solid.side / 4;
        Self {
            source: solid.on_top(quarter, (quarter + index) % solid.side),
            receivers: (quarter + 1..solid.side).map(|k| solid.on_top(k, k)).collect(),
            hertz: (solid.side - 1) as f64 / NODES_IN_A_WAVE,
        }
    }

    fn delay(&self) -> f64 {
        1.5 / self.hertz
    }

    pub(crate) fn wavelet(&self, time: f64) -> f64 {
        let square = (PI * self.hertz * (time - self.delay())).powi(2);
        (1.0 - 2.0 * square) * (-square).exp()
    }

    /// The wavelet's Fourier transform.
    pub(crate) fn spectrum(&self, frequency: f64) -> c64 {
        let square = (frequency / (TAU * self.hertz)).powi(2);
        c64::cis(-frequency * self.delay()) * 2.0 * square * (-square).exp() / (PI.sqrt() * self.hertz)
    }

    fn case(&self, size: usize) -> Result<Case> {
        let mut force = vec![0.0; size];
        force[self.source] = 1.0;
        Ok(Case::new()
            .load(force, dg_io::parse_signal(&format!("ricker(t - {}, {})", self.delay(), self.hertz))?))
    }
}

/// The bytes of the matrices as compressed rows, with 32-bit indices.
fn matrix_bytes(system: &System) -> usize {
    let matrices = [system.mass(), system.stiffness()].into_iter().chain(system.damping());
    matrices.map(|matrix| 12 * matrix.nonzeros() + 4 * matrix.rows()).sum()
}

fn rows(histories: &Mat<f64>) -> Vec<Vec<f64>> {
    histories.row_iter().map(|row| row.iter().copied().collect()).collect()
}

fn product(system: &System) -> Result<Value> {
    let [one, two] = [1, 2].map(|threads| PackedSystem::new(system, threads));
    let x = vec![1.0; system.size()];
    let [mut y, mut z] = [x.clone(), x.clone()];
    // The product reads two vectors, and not the lumped mass.
    let bytes = one.bytes() + size_of_val(&x[..]);
    let memory: Vec<u64> = (0..bytes as u64 / 8).collect();
    let [read, on_one, on_two] = in_turn(
        21,
        [
            &mut || Ok(_ = std::hint::black_box(crate::slab::sum(&memory))),
            &mut || Ok(one.add_product(Weights::STIFFNESS, &x, &mut y)?),
            &mut || Ok(two.add_product(Weights::STIFFNESS, &x, &mut z)?),
        ],
    )?;
    Ok(
        json!({"bytes": bytes, "read": read, "one": on_one, "two": on_two, "matrix_bytes": matrix_bytes(system)}),
    )
}

pub(crate) fn measure(solid: Solid, method: Method, threads: usize) -> Result<Value> {
    faer::set_global_parallelism(faer::Par::Seq);
    let system = solid.system()?;
    let shot = Shot::new(solid, 0);
    let times: Vec<f64> = (0..=ROWS).map(|row| T_END * row as f64 / ROWS as f64).collect();
    let leapfrog = |steps: usize| Leapfrog::new(&system, T_END / steps as f64);
    let (time, histories) = match method {
        Method::Limit => return Ok(json!((T_END / stability_limit(&system)?).ceil() as usize)),
        Method::Product => return product(&system),
        Method::Leapfrog { steps, taken } => {
            let leapfrog = leapfrog(steps)?;
            seconds(|| leapfrog.plain(&shot, taken.unwrap_or(steps), threads))?
        }
        Method::Corrected { steps } => {
            let leapfrog = leapfrog(steps)?;
            seconds(|| leapfrog.corrected(&shot, &times, threads))?
        }
        Method::Ours { solver, accuracy, degree, slabs, shots } => {
            let cases = (0..shots)
                .map(|index| Shot::new(solid, index).case(solid.size()))
                .collect::<Result<Vec<_>>>()?;
            let (time, answers) = seconds(|| {
                let mut question =
                    Question::new(&system).threads(threads).accuracy(accuracy).sample_times(&times);
                question = question.fields(&[Field::Displacement]).unknowns(&shot.receivers);
                question = degree.into_iter().fold(question, Question::degree);
                question = slabs.map(|slabs| T_END / slabs as f64).into_iter().fold(question, Question::dt);
                let builtin = |name: String| {
                    if name == "direct" { BuiltinSolver::Direct } else { BuiltinSolver::Iterative }
                };
                question = solver.map(builtin).into_iter().fold(question, Question::builtin_solver);
                Ok(question.cases(cases).answers()?)
            })?;
            let answer = &answers[0];
            let is_reached = |own: &Answer| own.summary.evidence.as_ref().is_none_or(Evidence::is_reached);
            anyhow::ensure!(answers.iter().all(is_reached), "the accuracy was not reached");
            let (statistics, evidence) = (&answer.summary.statistics, answer.summary.evidence.as_ref());
            return Ok(json!({
                "seconds": time,
                "histories": answer.histories,

                "unknowns": system.size(),
                "matrix_bytes": matrix_bytes(&system),
                "solver": statistics.solver,
                "slabs": statistics.slabs,
                "solves": statistics.solves,
                "iterations": statistics.iterations,
                "degree": answer.summary.method.degree(),
                "vectors": evidence.map(|own| own.vectors),
                "accuracy": evidence.map(|own| own.accuracy()),
                "is_bound": evidence.map(|own| own.accuracy_is_bound()),
            }));
        }
    };
    Ok(json!({"seconds": time, "histories": rows(&histories)}))
}
