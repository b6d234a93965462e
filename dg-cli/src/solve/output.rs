//! The flags that say what a run writes.

use std::path::PathBuf;

use anyhow::{Context, Result};
use dg_io::Label;
use dg_response::Question;
use dg_runtime::Field;

use super::files::Paths;
use crate::selection;

const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];

/// A field's letter in flags and in the names of columns.
fn symbol(field: Field) -> &'static str {
    match field {
        Field::Displacement => "u",
        Field::Velocity => "v",
        _ => "a",
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub(super) struct OutputArguments {
    /// The table to write: a NumPy array if the name ends in .npy, otherwise CSV; with --suite, a folder
    #[arg(long, value_name = "F")]
    pub(super) output: PathBuf,
    /// Of displacement, velocity and acceleration; they are written in this order
    #[arg(long, value_delimiter = ',', default_value = "u,v", value_parser = FIELDS.map(symbol))]
    fields: Vec<String>,
    /// The unknowns to write, counted from 1 as in 1,5,9-12, or by node and dof as in 40:2 [default: all]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    dofs: Option<String>,
    /// Write a row at each multiple of this time; without it, --dt and --tolerance write one at each slab's end
    #[arg(long, value_name = "H")]
    sample_dt: Option<f64>,
    /// Draw the first histories and the energy balance, as .svg or .png
    #[arg(long, value_name = "F")]
    pub(super) plot: Option<PathBuf>,
    /// Write each slab's energy balance, residual and error estimate beside the output, as NAME.check.csv
    #[arg(long)]
    pub(super) check: bool,
}

impl OutputArguments {
    /// In the order of the columns.
    pub(super) fn fields(&self) -> Vec<Field> {
        FIELDS.into_iter().filter(|&field| self.fields.iter().any(|name| name == symbol(field))).collect()
    }

    pub(super) fn paths(&self) -> Result<Paths> {
        self.plot.as_deref().map(dg_io::plot::is_svg).transpose()?;
        let checks = self.check.then(|| self.output.with_extension("check.csv"));
        Ok(Paths { results: self.output.clone(), checks, plot: self.plot.clone() })
    }

    /// Asks for the columns, and returns their names.
    pub(super) fn apply(
        &self,
        question: Question,
        size: usize,
        labels: Option<&[Label]>,
    ) -> Result<(Question, Vec<String>)> {
        let unknowns = match &self.dofs {
            Some(list) => selection::unknowns(list, size, labels).context("--dofs")?,
            None => (0..size).collect(),
        };
        let fields = self.fields();
        let by_node = self.dofs.as_ref().is_some_and(|list| list.contains(':'));
        let name = |field: Field, i: usize| match labels.filter(|_| by_node) {
            Some(labels) => format!("{}{}", symbol(field), labels[i]),
            None => format!("{}{}", symbol(field), i + 1),
        };
        let names = fields.iter().flat_map(|&field| unknowns.iter().map(move |&i| name(field, i))).collect();
        let question =
            question.fields(&fields).unknowns(&unknowns).check(self.check).keep_energy(self.plot.is_some());
        Ok((self.sample_dt.into_iter().fold(question, Question::sample_dt), names))
    }
}
