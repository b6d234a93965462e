//! The flags that choose a scheme.

use anyhow::Result;
use dg_response::DEFAULT_DEGREE;
use dg_runtime::{Family, Method, Quadrature};

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct SchemeArguments {
    /// dg1 or dg2
    #[arg(long, default_value_t)]
    pub(crate) scheme: Family,
    /// The polynomial degree in time, up to 32, unless an accuracy or a tolerance chooses it [default: 3]
    #[arg(short = 'r', long, value_name = "R", allow_negative_numbers = true)]
    pub(crate) degree: Option<usize>,
    /// exact or lobatto
    #[arg(long, value_name = "Q", default_value_t)]
    pub(crate) quadrature: Quadrature,
}

impl SchemeArguments {
    pub(crate) fn method(&self) -> Result<Method> {
        Ok(Method::new(self.scheme, self.degree.unwrap_or(DEFAULT_DEGREE), self.quadrature)?)
    }
}
