//! The flags that name a model's files.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dg_io::{Layout, Reader, Triangle};
use dg_runtime::System;

use crate::console;

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArguments {
    /// The mass matrix M; a variable in a MAT or .npz file is named as in model.mat:M
    #[arg(long, value_name = "F")]
    mass: PathBuf,
    /// The stiffness matrix A
    #[arg(long, value_name = "F")]
    stiffness: PathBuf,
    /// The damping matrix D
    #[arg(long, value_name = "F", conflicts_with = "rayleigh")]
    damping: Option<PathBuf>,
    /// Rayleigh damping D = a M + b A
    #[arg(long, value_name = "a,b", value_parser = pair, allow_hyphen_values = true)]
    rayleigh: Option<[f64; 2]>,
    /// The node and dof of each unknown: a CalculiX .dof or an ANSYS .mapping file
    #[arg(long, value_name = "F")]
    dof_map: Option<PathBuf>,
    /// What a table is that could be several things: rows of the matrix, entries, or entries under a line of sizes
    #[arg(long, value_parser = ["dense", "entries", "sized"])]
    layout: Option<String>,
    /// What a list of entries with only one triangle stands for [default: symmetric]
    #[arg(long, value_parser = ["symmetric", "skew", "general"])]
    triangle: Option<String>,
    /// The indices of triplets count from 0
    #[arg(long)]
    zero_based: bool,
    /// A line such as 1,5 is one number
    #[arg(long)]
    decimal_comma: bool,
}

fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let parse = |(a, b): (&str, &str)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]);
    text.split_once(',').and_then(parse).ok_or("expected two numbers, such as 0.1,2e-4")
}

/// Says what each file was taken for.
pub(crate) fn tell_files(reader: &Reader) {
    for (path, description) in reader.log() {
        console::tell(format_args!("read {}: {description}", path.display()));
    }
}

/// A vector with an entry for each unknown.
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

impl ModelArguments {
    pub(crate) fn reader(&self) -> Reader {
        let reader = Reader::new().with_zero_based(self.zero_based).with_decimal_comma(self.decimal_comma);
        let reader = match self.layout.as_deref() {
            Some("dense") => reader.with_layout(Layout::Dense),
            Some("entries") => reader.with_layout(Layout::Entries),
            Some(_) => reader.with_layout(Layout::Sized),
            None => reader,
        };
        match self.triangle.as_deref() {
            Some("skew") => reader.with_triangle(Triangle::Skew),
            Some("general") => reader.with_triangle(Triangle::General),
            Some(_) => reader.with_triangle(Triangle::Symmetric),
            None => reader,
        }
    }

    pub(crate) fn read(&self, reader: &mut Reader) -> Result<System> {
        let paths: Vec<&PathBuf> = [&self.mass, &self.stiffness].into_iter().chain(&self.damping).collect();
        let mut matrices = reader.matrices(&paths)?.into_iter();
        let (mass, stiffness) = matrices.next().zip(matrices.next()).context("a model has two matrices")?;
        let system = matrices.try_fold(System::new(mass, stiffness)?, System::with_damping)?;
        if let Some(path) = &self.dof_map {
            reader.read_labels(path)?;
        }
        let listed = reader.labels().map_or(system.size(), <[_]>::len);
        ensure!(
            listed == system.size(),
            "the model has {} unknowns, but nodes are given for {listed}",
            system.size()
        );
        let [a, b] = self.rayleigh.unwrap_or_default();
        Ok(system.with_rayleigh(a, b)?)
    }
}
