//! The flags that name a model's files.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dg_io::{LAYOUTS, Layout, Numbering, Reader, TRIANGLES, Triangle};
use dg_runtime::System;

use crate::console;

/// Values of `--direction` that look like an axis, but name a single unknown.
const AXES: [&str; 3] = ["1", "2", "3"];

/// A model of up to this many unknowns may be one rigid body, which has one unknown along each axis.
const RIGID_BODY_UNKNOWNS: usize = 6;

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArguments {
    /// The mass matrix M; one of several in a file is named as in model.mat:M or model.op4:MAA
    #[arg(long, value_name = "F")]
    mass: PathBuf,
    /// The stiffness matrix A
    #[arg(long, value_name = "F")]
    stiffness: PathBuf,
    /// The damping matrix D; it adds to Rayleigh and modal damping
    #[arg(long, value_name = "F")]
    damping: Option<PathBuf>,
    /// Rayleigh damping D = a M + b A
    #[arg(long, value_name = "a,b", value_parser = numbers::<2>, allow_hyphen_values = true)]
    rayleigh: Option<[f64; 2]>,
    /// Rayleigh damping with the ratio Z at the frequencies F1 and F2, in Hz
    #[arg(long, value_name = "Z,F1,F2", value_parser = numbers::<3>, allow_hyphen_values = true, conflicts_with = "rayleigh")]
    rayleigh_ratio: Option<[f64; 3]>,
    /// The node and dof of each unknown: a CalculiX .dof or an ANSYS .mapping file, or lines of `node dof`
    #[arg(long, value_name = "F")]
    dof_map: Option<PathBuf>,
    /// How to read an ambiguous table: as rows of the matrix, entries, or entries under a line of sizes
    #[arg(long, value_parser = one_of(LAYOUTS))]
    layout: Option<Layout>,
    /// What a list of entries with only one triangle stands for [default: symmetric]
    #[arg(long, value_parser = one_of(TRIANGLES))]
    triangle: Option<Triangle>,
    /// The indices of triplets count from 0
    #[arg(long)]
    zero_based: bool,
    /// Read a comma as the decimal point, so that a line such as 1,5 is one number
    #[arg(long)]
    decimal_comma: bool,
}

/// A parser that maps each word of `choices` to its value. `--help` lists the words.
fn one_of<T, const COUNT: usize>(choices: [(&'static str, T); COUNT]) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(choices.map(|(word, _)| word)).try_map(move |given| {
        choices.into_iter().find(|&(word, _)| word == given).map(|(_, value)| value).ok_or("no such choice")
    })
}

fn numbers<const COUNT: usize>(text: &str) -> Result<[f64; COUNT], String> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|word| word.trim().parse().ok()).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or(format!("expected {COUNT} numbers, with commas between them"))
}

/// Prints how each file was interpreted, and the reader's warnings.
pub(crate) fn report_files(reader: &Reader) {
    for (path, description) in reader.log() {
        console::tell(format_args!("read {}: {description}", path.display()));
    }
    reader.warnings().iter().for_each(console::relay);
}

/// Reads a vector, which must have an entry for each unknown.
pub(crate) fn read_vector(reader: &mut Reader, path: &Path, system: &System) -> Result<Vec<f64>> {
    let values = reader.vector(path)?;
    let size = system.size();
    ensure!(
        values.len() == size,
        "{} has {} entries, but the model has {size} unknowns",
        path.display(),
        values.len()
    );
    Ok(values)
}

/// The influence vector of a `--direction` list: each unknown's displacement when the ground moves by 1.
pub(crate) fn direction_of(list: &str, numbering: &Numbering) -> Result<Vec<f64>> {
    let influence = numbering.direction(list).context("--direction")?;
    let size = influence.len();
    if AXES.contains(&list) && size > RIGID_BODY_UNKNOWNS {
        console::warn(format_args!(
            "--direction {list} is no axis, and moves only unknown {list} of {size}: for an axis, list all its \
             unknowns"
        ));
    }
    Ok(influence)
}

impl ModelArguments {
    pub(crate) fn reader(&self) -> Reader {
        let reader = Reader::new().with_zero_based(self.zero_based).with_decimal_comma(self.decimal_comma);
        let reader = self.layout.into_iter().fold(reader, Reader::with_layout);
        self.triangle.into_iter().fold(reader, Reader::with_triangle)
    }

    pub(crate) fn read(&self, reader: &mut Reader) -> Result<(System, Numbering)> {
        if let Some(path) = &self.damping {
            let is_number =
                path.to_str().is_some_and(|name| name.trim_end_matches('%').parse::<f64>().is_ok());
            ensure!(
                path.exists() || !is_number,
                "--damping takes the file of a matrix; for a ratio, pass --modal-damping or --rayleigh-ratio"
            );
        }
        let paths: Vec<&PathBuf> = [&self.mass, &self.stiffness].into_iter().chain(&self.damping).collect();
        let mut matrices = reader.matrices(&paths)?.into_iter();
        let (mass, stiffness) = matrices.next().zip(matrices.next()).context("a model has two matrices")?;
        ensure!(
            mass.rows() == mass.cols(),
            "{} is {} x {}, but a mass matrix must be square; write lumped masses as lines of `i i mass`",
            self.mass.display(),
            mass.rows(),
            mass.cols()
        );
        let system = matrices.try_fold(System::new(mass, stiffness)?, System::with_damping)?;
        if let Some(path) = &self.dof_map {
            reader.read_labels(path)?;
        }
        let [a, b] = match self.rayleigh_ratio {
            Some([ratio, first, second]) => dg_response::rayleigh_for_ratio(ratio, [first, second])?,
            None => self.rayleigh.unwrap_or_default(),
        };
        let numbering = Numbering::new(reader, &system)?;
        Ok((system.with_rayleigh(a, b)?, numbering))
    }
}
