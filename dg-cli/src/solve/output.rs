//! The flags that say what a run writes.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use dg_runtime::Field;

const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];

/// More rows than any disk holds.
const MOST_ROWS: f64 = 1e12;

/// A field's letter in flags and in the names of columns.
pub(super) fn symbol(field: Field) -> &'static str {
    match field {
        Field::Displacement => "u",
        Field::Velocity => "v",
        _ => "a",
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub(super) struct OutputArguments {
    /// The table to write: a NumPy array if the name ends in .npy, otherwise CSV
    #[arg(long, value_name = "F")]
    pub(super) output: PathBuf,
    /// Of displacement, velocity and acceleration; they are written in this order
    #[arg(long, value_delimiter = ',', default_value = "u,v", value_parser = FIELDS.map(symbol))]
    fields: Vec<String>,
    /// The unknowns to write, counted from 1 as in 1,5,9-12, or by node and dof as in 40:2 [default: all]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub(super) dofs: Option<String>,
    /// Write a row at each multiple of this time, and not at each slab's end
    #[arg(long, value_name = "H")]
    pub(super) sample_dt: Option<f64>,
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

    pub(super) fn check_file(&self) -> Option<PathBuf> {
        self.check.then(|| self.output.with_extension("check.csv"))
    }

    pub(super) fn files(&self) -> Result<Vec<PathBuf>> {
        self.plot.as_deref().map(dg_io::plot::is_svg).transpose()?;
        Ok([self.output.clone()].into_iter().chain(self.plot.clone()).chain(self.check_file()).collect())
    }

    pub(super) fn check_sampling(&self, t_end: f64) -> Result<()> {
        let Some(dt) = self.sample_dt else { return Ok(()) };
        ensure!(dt > 0.0 && dt.is_finite(), "--sample-dt must be positive and finite");
        ensure!(
            !t_end.is_finite() || t_end / dt < MOST_ROWS,
            "--sample-dt is so small that the table would have more than {MOST_ROWS:e} rows"
        );
        Ok(())
    }
}
