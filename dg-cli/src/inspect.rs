//! `dg inspect`: a report of a model's matrices and frequencies, and of the memory that its factors need.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use dg_response::Examination;

use crate::console;
use crate::flags::Flags;
use crate::model::{self, ModelArguments};
use crate::report::Format;
use crate::schemes::SchemeArguments;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// Forecast the solvers for this step, and estimate the condition numbers of the paper's slab matrices
    #[arg(long, value_name = "H")]
    dt: Option<f64>,
    /// Test definiteness and find the frequencies even if the factors take long
    #[arg(long)]
    check: bool,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    pub(crate) threads: Option<NonZero<usize>>,
    /// List this many of the lowest frequencies, rigid modes too
    #[arg(long, value_name = "K", help_heading = "Results")]
    modes: Option<NonZero<usize>>,
    /// Add each mode's effective mass, for a ground motion with this vector of displacements
    #[arg(long, value_name = "F", help_heading = "Results", requires = "modes")]
    influence: Option<PathBuf>,
    /// In place of --influence, the unknowns that the ground moves, such as '*:1'
    #[arg(
        long,
        value_name = "LIST",
        help_heading = "Results",
        requires = "modes",
        conflicts_with = "influence"
    )]
    direction: Option<String>,
    #[arg(long, help_heading = "Results", value_enum, default_value_t)]
    format: Format,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut examination = Examination::new(arguments.scheme.method()?);
    let mut reader = arguments.model.reader();
    let inputs = arguments.model.read(&mut reader).and_then(|(system, numbering)| {
        let influence =
            arguments.influence.as_ref().map(|path| model::read_vector(&mut reader, path, &system));
        let direction = arguments.direction.as_ref().map(|list| model::direction_of(list, &numbering));
        Ok((influence.or(direction).transpose()?, system))
    });
    model::report_files(&reader);
    let (influence, system) = inputs?;
    examination.dt = arguments.dt;
    examination.is_thorough = arguments.check;
    examination.threads = arguments.threads.map_or(0, Into::into);
    examination.modes = arguments.modes.map(usize::from);
    examination.influence = influence;
    let report = examination.of(&system)?;
    report.warnings.iter().for_each(console::relay);
    console::print(&arguments.format.render(report.listing(&Flags)))
}
