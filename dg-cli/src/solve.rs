//! `dg solve`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use dg_io::TableWriter;
use dg_runtime::{Integrator, Slab, Steps, Strategy};

use crate::model::ModelArguments;
use crate::schemes::{self, SchemeArguments};
use crate::selection;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The displacement at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    u0: Option<PathBuf>,
    /// The velocity at t = 0 [default: zero]
    #[arg(long, value_name = "F")]
    v0: Option<PathBuf>,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// The length of a slab
    #[arg(long, value_name = "H", required_unless_present = "tolerance", conflicts_with = "tolerance")]
    dt: Option<f64>,
    /// Choose the steps, and the degree if -r is not given, for this error relative to the largest energy norm
    #[arg(long, value_name = "E")]
    tolerance: Option<f64>,
    /// Write each slab's energy balance, residual and error estimate to OUTPUT.check.csv
    #[arg(long)]
    check: bool,
    /// The time at which the run ends
    #[arg(long, value_name = "T")]
    t_end: f64,
    /// What to write
    #[arg(long, value_delimiter = ',', default_value = "u,v", value_parser = ["u", "v"])]
    fields: Vec<String>,
    /// The unknowns to write, counted from 1, as in 1,5,9-12 [default: all]
    #[arg(long, value_name = "LIST")]
    dofs: Option<String>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<std::num::NonZero<usize>>,
    /// Solve each slab as the paper's one large system, which is much slower
    #[arg(long)]
    coupled: bool,
    /// The CSV file to write
    #[arg(long, value_name = "F")]
    output: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let method = arguments.scheme.method()?;
    let system = arguments.model.read()?;
    let dofs = match &arguments.dofs {
        Some(list) => selection::unknowns(list, system.size()).context("--dofs")?,
        None => (0..system.size()).collect(),
    };
    let mut builder = Integrator::builder(&system, schemes::scheme(method))
        .threads(arguments.threads.map_or(0, Into::into))
        .check(arguments.check)
        .strategy(if arguments.coupled { Strategy::Coupled } else { Strategy::Decoupled });
    if let Some(path) = &arguments.u0 {
        builder = builder.displacement(&dg_io::read_vector(path)?);
    }
    if let Some(path) = &arguments.v0 {
        builder = builder.velocity(&dg_io::read_vector(path)?);
    }
    let mut integrator = builder.build()?;
    let fields: Vec<(usize, &str)> = ["u", "v"]
        .into_iter()
        .enumerate()
        .filter(|(_, name)| arguments.fields.iter().any(|f| f == name))
        .collect();
    let row = |integrator: &Integrator<'_>| -> Vec<f64> {
        let values = fields
            .iter()
            .flat_map(|&(k, _)| dofs.iter().map(move |&i| [integrator.u(), integrator.v()][k][i]));
        [integrator.time()].into_iter().chain(values).collect()
    };
    let names = fields.iter().flat_map(|(_, name)| dofs.iter().map(move |i| format!("{name}{}", i + 1)));
    let first = row(&integrator);
    let steps = match (arguments.tolerance, arguments.scheme.degree) {
        (Some(tolerance), Some(_)) => Steps::tolerance(tolerance),
        (Some(tolerance), None) => Steps::tolerance_with_any_degree(tolerance),
        (None, _) => Steps::fixed(arguments.dt.unwrap_or_default()),
    };
    let evidence = |slab: Slab<'_>| {
        arguments.check.then(|| {
            let b = slab.balance();
            vec![slab.end(), b.stored, b.input, b.damping, b.scheme, b.defect, slab.residual()]
        })
    };
    // The first slab comes before the file, so that a failed start leaves an old result alone.
    let mut taken = integrator.advance(steps, arguments.t_end)?.map(evidence);
    let mut table = TableWriter::create(
        &arguments.output,
        &["t".to_owned()].into_iter().chain(names).collect::<Vec<_>>(),
    )?;
    let columns = ["t", "stored", "input", "damping", "scheme", "defect", "residual", "error_estimate"]
        .map(String::from);
    let mut checks = arguments
        .check
        .then(|| TableWriter::create(arguments.output.with_extension("check.csv"), &columns))
        .transpose()?;
    table.write(&first)?;
    while let Some(found) = taken {
        table.write(&row(&integrator))?;
        if let (Some(checks), Some(mut found)) = (&mut checks, found) {
            found.push(integrator.error_estimate().unwrap_or(f64::NAN));
            checks.write(&found)?;
        }
        taken = integrator.advance(steps, arguments.t_end)?.map(evidence);
    }
    table.flush()?;
    checks.iter_mut().try_for_each(TableWriter::flush)?;
    integrator.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let statistics = integrator.statistics();
    let kernels = if schemes::generated(method).is_some() { "generated" } else { "run-time" };
    eprintln!("{method}: {} slabs, {kernels} kernels, {}", statistics.slabs, statistics.solver);
    Ok(())
}
