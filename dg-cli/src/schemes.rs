//! The flags that choose a scheme, and the schemes that are compiled in.

use std::sync::Arc;

use anyhow::Result;
use dg_runtime::{Family, Method, Quadrature, RuntimeScheme, Scheme, dg_scheme};

const DEFAULT_DEGREE: usize = 3;

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct SchemeArguments {
    /// dg1 or dg2
    #[arg(long, default_value_t)]
    pub(crate) scheme: Family,
    /// The polynomial degree in time, up to 32 [default: 3]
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

macro_rules! generated {
    ($($family:ident $quadrature:ident: $($r:literal)*;)*) => {
        &[$($({
            dg_scheme!($family, r = $r, quadrature = $quadrature, name = Generated);
            &Generated
        },)*)*]
    };
}

static GENERATED: &[&dyn Scheme] = generated! {
    dg1 exact: 0 1 2 3 4 5 6 7 8;
    dg1 lobatto: 1 2 3 4;
    dg2 exact: 1 2 3 4;
    dg2 lobatto: 1 2 3 4;
};

pub(crate) fn generated(method: Method) -> Option<&'static dyn Scheme> {
    GENERATED.iter().copied().find(|scheme| scheme.method() == method)
}

pub(crate) fn scheme(method: Method) -> Arc<dyn Scheme> {
    match generated(method) {
        Some(scheme) => Arc::new(scheme),
        None => Arc::new(RuntimeScheme::from(method)),
    }
}
