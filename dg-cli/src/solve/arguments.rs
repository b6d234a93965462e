//! The flags of `dg solve`, and the run that they describe.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ArgMatches;
use dg_io::Reader;
use dg_response::{Question, Route};
use dg_runtime::Strategy;

use super::checkpoints::CheckpointArguments;
use super::loads::LoadArguments;
use super::output::OutputArguments;
use crate::model::{ModelArguments, read_vector};
use crate::ranks::SolverArguments;
use crate::report::Format;
use crate::schemes::SchemeArguments;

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
    pub(super) loads: LoadArguments,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// Keep every column within this share of its peak; the route, degree and step are chosen for it [default: 1e-4]
    #[arg(long, value_name = "E", conflicts_with_all = ["dt", "tolerance"])]
    accuracy: Option<f64>,
    /// The route to that accuracy: a few vectors that hold the response, or slabs on the whole model
    #[arg(long, default_value = "auto", value_parser = ["auto", "subspace", "full"])]
    #[arg(conflicts_with_all = ["dt", "tolerance"])]
    route: String,
    /// The length of a slab, in place of an accuracy
    #[arg(long, value_name = "H", conflicts_with = "tolerance")]
    dt: Option<f64>,
    /// Or choose the steps, and the degree if -r is not given, for this error relative to the largest energy norm
    #[arg(long, value_name = "E")]
    tolerance: Option<f64>,
    /// The time at which the run ends [default: the end of the longest table]
    #[arg(long, value_name = "T")]
    t_end: Option<f64>,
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
    pub(super) question: Question,
    /// The names of the columns after `t`.
    pub(super) columns: Vec<String>,
    pub(super) load_checksum: u32,
}

impl Arguments {
    /// Adds how the slabs are chosen and solved.
    fn with_method(&self, question: Question) -> Result<Question> {
        let method = self.scheme.method()?;
        let mut question = question
            .scheme(method.family(), method.quadrature())
            .threads(self.threads.map_or(0, Into::into))
            .strategy(if self.coupled { Strategy::Coupled } else { Strategy::Decoupled });
        question = self.scheme.degree.into_iter().fold(question, Question::degree);
        question = self.accuracy.into_iter().fold(question, Question::accuracy);
        question = self.dt.into_iter().fold(question, Question::dt);
        question = self.tolerance.into_iter().fold(question, Question::tolerance);
        question = self.t_end.into_iter().fold(question, Question::t_end);
        self.solver.apply(match self.route.as_str() {
            "subspace" => question.route(Route::Subspace),
            "full" => question.route(Route::Full),
            _ => question,
        })
    }

    pub(super) fn read(&self, matches: &ArgMatches, reader: &mut Reader) -> Result<Inputs> {
        self.scheme.method()?;
        ensure!(
            self.t_end.is_some() || self.loads.has_table(),
            "--t-end is needed, since no load is a table"
        );
        let system = self.model.read(reader)?;
        let mut question = self.with_method(Question::new(&system))?;
        if let Some(path) = &self.u0 {
            question = question.displacement(&read_vector(reader, path, &system)?);
        }
        if let Some(path) = &self.v0 {
            question = question.velocity(&read_vector(reader, path, &system)?);
        }
        let (question, load_checksum) = self.loads.apply(matches, reader, &system, question)?;
        let (question, columns) = self.output.apply(question, system.size(), reader.labels())?;
        Ok(Inputs { question, columns, load_checksum })
    }
}
