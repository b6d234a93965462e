//! The flags of `dg solve`, and the run that they describe.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use bytesize::ByteSize;
use clap::ArgMatches;
use dg_io::Reader;
use dg_response::{Question, Refusal, Route};
use dg_runtime::Strategy;

use super::cases;
use super::checkpoints::CheckpointArguments;
use super::heading::Labels;
use super::inputs::Inputs;
use super::links::LinkArguments;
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
    /// Give every mode this ratio of critical damping, such as 0.05; it needs the subspace route
    #[arg(long, value_name = "Z")]
    modal_damping: Option<f64>,
    /// Begin in equilibrium with the loads at t = 0, ground motions aside
    #[arg(long, conflicts_with = "u0")]
    static_start: bool,
    /// The displacement at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    u0: Option<PathBuf>,
    /// The velocity at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    v0: Option<PathBuf>,
    #[command(flatten)]
    pub(super) loads: LoadArguments,
    /// Run under each [[case]] of this TOML file in turn, whose keys are these flags; --output is then a folder
    #[arg(long, value_name = "F", conflicts_with = "suite")]
    cases: Option<PathBuf>,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// Keep every column within this share of its peak; the route, degree and step are chosen for it [default: 1e-4]
    #[arg(long, value_name = "E", conflicts_with_all = ["dt", "tolerance"])]
    accuracy: Option<f64>,
    /// The route to the accuracy: a few vectors that hold the response, or slabs on the whole model
    #[arg(long, default_value = "auto", value_parser = ["auto", "subspace", "full"])]
    #[arg(conflicts_with_all = ["dt", "tolerance"])]
    route: String,
    /// The length of a slab, in place of an accuracy
    #[arg(long, value_name = "H", conflicts_with = "tolerance")]
    dt: Option<f64>,
    /// In place of --dt, choose the steps, and the degree if -r is not given, for this error relative to the largest energy norm
    #[arg(long, value_name = "E")]
    tolerance: Option<f64>,
    /// The time at which the run ends [default: the end of the longest table]
    #[arg(long, value_name = "T")]
    t_end: Option<f64>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    pub(crate) threads: Option<NonZero<usize>>,
    /// The most memory for the factors and for a subspace, such as 8GB or 500MiB; the model itself comes on top
    /// [default: nine tenths of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
    /// Solve each slab as the paper's one large system, which is much slower
    #[arg(long)]
    coupled: bool,
    #[command(flatten)]
    pub(crate) solver: SolverArguments,
    #[command(flatten)]
    links: LinkArguments,
    #[command(flatten)]
    pub(super) output: OutputArguments,
    /// How the closing summary is printed
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,
    #[command(flatten)]
    pub(super) checkpoints: CheckpointArguments,
}

impl Arguments {
    /// Adds the scheme, the step control, the end time and the solver to a question.
    fn with_method(&self, question: Question) -> Result<Question> {
        let method = self.scheme.method()?;
        let mut question = question
            .scheme(method.family(), method.quadrature())
            .threads(self.threads.map_or(0, Into::into))
            .strategy(if self.coupled { Strategy::Coupled } else { Strategy::Decoupled });
        question = self.scheme.degree.into_iter().fold(question, Question::degree);
        question = self.memory_limit.into_iter().fold(question, Question::memory_limit);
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

    pub(super) fn reader(&self) -> Reader {
        self.loads.records.apply(self.model.reader())
    }

    /// Reads all files. Returns the question, the names for its columns, and the checksum of the inputs.
    pub(super) fn read(&self, matches: &ArgMatches, reader: &mut Reader) -> Result<(Question, Labels, u32)> {
        self.scheme.method()?;
        if self.t_end.is_none() && !self.loads.has_table() && self.cases.is_none() {
            // Refuse a missing end time now, before the slow reading of large matrices.
            return Err(dg_response::Error::from(Refusal::NoEnd).into());
        }
        let (system, numbering) = self.model.read(reader)?;
        let mut question = self.with_method(Question::new(&system))?;
        if let Some(path) = &self.u0 {
            question = question.displacement(&read_vector(reader, path, &system)?);
        }
        if let Some(path) = &self.v0 {
            question = question.velocity(&read_vector(reader, path, &system)?);
        }
        let ratio = self.modal_damping.unwrap_or(0.0);
        let question = question.modal_damping(ratio).static_start(self.static_start);
        let unknowns = numbering.names().unwrap_or_default();
        let labels =
            Labels { unknowns, has_ground_motion: self.loads.has_ground_motion(), ..Labels::default() };
        let (matches, interpolation, checksum) = (matches.clone(), Default::default(), Default::default());
        let mut inputs = Inputs { matches, interpolation, reader, system, numbering, labels, checksum };
        let question = self.loads.apply(question, &mut inputs)?;
        let question = self
            .cases
            .iter()
            .try_fold(question, |question, path| cases::apply(path, question, &mut inputs))?;
        let question = self.output.apply(question, &mut inputs)?;
        let question = self.links.apply(question, &mut inputs)?;
        // These choices are hashed only if one is set, so that checksums in checkpoints of format 1 still match.
        let choices = [ratio, self.static_start.into(), self.output.absolute.into()];
        if choices != [0.0; 3] {
            inputs.hash(choices);
        }
        Ok((question, inputs.labels, inputs.checksum.finalize()))
    }
}

/// Parses a size with its unit. A bare number is refused, since batch systems read it as megabytes and others as bytes.
fn parse_size(size: &str) -> Result<usize, &'static str> {
    let has_unit = size.ends_with(char::is_alphabetic);
    let bytes = size.parse::<ByteSize>().ok().filter(|bytes| has_unit && bytes.as_u64() > 0);
    let bytes = bytes.ok_or("give a positive size with its unit, such as 8GB or 500MiB")?;
    Ok(bytes.as_u64().try_into().unwrap_or(usize::MAX))
}
