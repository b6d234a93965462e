//! The flags that say what a run writes.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use clap::parser::ValueSource;
use dg_response::{Quantity, Question};
use dg_runtime::Field;

use super::files::{Paths, checks_beside};
use super::inputs::Inputs;
use crate::console;

const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];

/// A field's letter in `--fields`.
fn symbol(field: Field) -> &'static str {
    Quantity::Field(field).name()
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub(super) struct OutputArguments {
    /// The table to write: a NumPy array if the name ends in .npy, otherwise CSV; - is standard output; with --suite or --cases, a folder
    #[arg(long, value_name = "F")]
    pub(super) output: PathBuf,
    /// Which of displacement, velocity and acceleration to write; they are written in this order
    #[arg(long, value_delimiter = ',', default_value = "u,v", value_parser = FIELDS.map(symbol))]
    fields: Vec<String>,
    /// The unknowns to write, counted from 1 as in 1,5,9-12, or by node and dof as in 40:2 [default: all]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    dofs: Option<String>,
    /// Add the ground's acceleration to those that are written; u and v stay relative to the ground
    #[arg(long)]
    pub(super) absolute: bool,
    /// A matrix whose rows times u are further columns, such as drifts, reactions or stresses; may be repeated
    #[arg(long, value_name = "F")]
    observe: Vec<PathBuf>,
    /// Write a row at each multiple of this time; without it, --dt and --tolerance write one at each slab's end
    #[arg(long, value_name = "H")]
    sample_dt: Option<f64>,
    /// Draw the first histories, the energy balance and the loops of the first links, as .svg or .png
    #[arg(long, value_name = "F")]
    pub(super) plot: Option<PathBuf>,
    /// Write each slab's energy balance, residual and error estimate beside the output, as NAME.check.csv
    #[arg(long)]
    pub(super) check: bool,
}

impl OutputArguments {
    /// The fields to write, in the order of the columns. `--absolute` without `--fields` adds the acceleration.
    fn fields(&self, matches: &ArgMatches) -> Vec<Field> {
        let wants_all = self.absolute && matches.value_source("fields") == Some(ValueSource::DefaultValue);
        FIELDS
            .into_iter()
            .filter(|&field| wants_all || self.fields.iter().any(|name| name == symbol(field)))
            .collect()
    }

    pub(super) fn paths(&self) -> Result<Paths> {
        self.plot.as_deref().map(dg_io::plot::is_svg).transpose()?;
        ensure!(
            !(self.check && console::is_stdout(&self.output)),
            "--check writes beside --output, which must then be a file"
        );
        let checks = self.check.then(|| checks_beside(&self.output));
        Ok(Paths { results: self.output.clone(), checks, plot: self.plot.clone() })
    }

    /// Adds the output columns to the question, and the rows of `--observe` to the labels and to the checksum.
    pub(super) fn apply(&self, question: Question, inputs: &mut Inputs<'_>) -> Result<Question> {
        let mut question = question
            .fields(&self.fields(&inputs.matches))
            .absolute(self.absolute)
            .check(self.check)
            .keep_energy(self.plot.is_some());
        if let Some(list) = &self.dofs {
            question = question.unknowns(&inputs.numbering.unknowns(list).context("--dofs")?);
        }
        for path in &self.observe {
            let (rows, names) = inputs.reader.rows(path)?;
            // A row name that is a number is only the table's row counter, so it does not name a column.
            let name = |row: usize| names.get(row).filter(|name| name.parse::<f64>().is_err()).cloned();
            inputs.labels.rows.extend((0..rows.rows()).map(name));
            inputs
                .hash(rows.entries().flat_map(|(row, unknown, weight)| [row as f64, unknown as f64, weight]));
            question = question.observe(&rows);
        }
        Ok(self.sample_dt.into_iter().fold(question, Question::sample_dt))
    }
}
