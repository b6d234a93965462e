//! `dg generate`: prints a scheme as one source file.

use anyhow::Result;
use dg_codegen::source::{Language, generate};

use crate::console;
use crate::schemes::SchemeArguments;

#[derive(clap::Args)]
#[command(mut_arg("degree", |flag| flag.help("The polynomial degree in time, up to 12 [default: 3]")))]
pub(crate) struct Arguments {
    #[command(flatten)]
    scheme: SchemeArguments,
    /// c (a header, for C++ too), fortran (a module), or ir (the kernels, with their operation counts)
    #[arg(long, value_name = "L", help_heading = "Results")]
    lang: Language,
    /// What all names in the file start with [default: scheme and degree, as in dg1r3]
    #[arg(long, value_name = "N", help_heading = "Results")]
    name: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    console::print(&generate(arguments.scheme.method()?, arguments.lang, arguments.name.as_deref())?)
}
