//! The interface between a scheme and the runtime: tables, and kernels that work on whole vectors.

mod arguments;
mod combine;
mod generated;
mod interface;
mod interpreter;
pub(crate) mod lanes;

pub use arguments::Arguments;
pub(crate) use combine::{add_combinations, combine};
pub use dg_codegen::Kernel;
pub(crate) use generated::Array;
pub use generated::GeneratedScheme;
pub use interface::{RuntimeScheme, Scheme};
