//! The seam between a scheme and the runtime: tables, and kernels that work on whole vectors.

mod kernel;
#[doc(hidden)]
pub(crate) mod lanes;
mod loops;
mod seam;

#[doc(hidden)]
pub use kernel::{Arguments, Kernel};
pub(crate) use loops::{add_combinations, combine};
pub use seam::{RuntimeScheme, Scheme};
