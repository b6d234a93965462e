//! The seam between a scheme and the runtime: tables, and kernels that work on whole vectors.

mod arguments;
mod combine;
mod generated;
mod interpreter;
#[doc(hidden)]
pub(crate) mod lanes;
mod seam;

#[doc(hidden)]
pub use arguments::Arguments;
pub(crate) use combine::{add_combinations, combine};
#[doc(hidden)]
pub use dg_codegen::Kernel;
pub(crate) use generated::Array;
pub use generated::GeneratedScheme;
pub use seam::{RuntimeScheme, Scheme};
