//! `dg matrices`: prints a scheme's exact time matrices.

use anyhow::Result;
use dg_exact::{Basis, Format};

use crate::console;
use crate::schemes::SchemeArguments;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scheme: SchemeArguments,
    /// legendre, monomial or equispaced
    #[arg(long, value_name = "B", default_value_t)]
    basis: Basis,
    /// text, json, latex, matlab, python or c
    #[arg(long, help_heading = "Results", default_value_t)]
    format: Format,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let method = arguments.scheme.method()?.with_basis(arguments.basis);
    console::print(&method.time_matrices().render(arguments.format))
}
