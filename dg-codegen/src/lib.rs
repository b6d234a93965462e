//! The middle of the compiler: from a scheme's tables to straight-line programs, and from those to each language.
//!
//! ```text
//! Tables --lower--> ir::Program --rust----> the expansion of dg_scheme!
//!                               --source--> a file in C or Fortran, or a listing
//!                               ----------> the interpreter of dg-runtime
//! ```
//!
//! Nothing here is for users. The crates that need it pin its version, and it may change freely.

pub mod ir;
mod kernel;
pub mod lower;
#[cfg(feature = "rust")]
pub mod rust;
#[cfg(feature = "source")]
pub mod source;

pub use kernel::Kernel;

/// The highest degree that is unrolled. Kernels grow with the square of the degree, and gain nothing once their values
/// outnumber the registers.
pub const MAX_UNROLLED_DEGREE: usize = 12;
