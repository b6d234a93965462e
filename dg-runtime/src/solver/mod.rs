//! The interface to linear solvers: factor a few weighted sums of `M`, `D` and `A`, then solve many times.
//!
//! [`Direct`] is the default, and [`Iterative`] factors nothing. Implement [`Solver`] and [`Factors`] to use another.

pub(crate) mod dense;
mod diagonal;
mod direct;
mod group;
mod iterative;
mod lu;
mod memory;
mod probe;
mod refine;
mod scalar;
mod scaling;
mod seam;
mod single;
mod supernodal;
#[cfg(test)]
mod tests;

pub use direct::Direct;
pub use iterative::{ExplicitModel, Iterative, LanczosBatch};
pub use memory::MemoryLimit;
pub(crate) use probe::SINGULAR;
pub(crate) use scaling::{equilibrate, overflow};
pub use seam::{Factors, Forecast, Request, Shift, SolveOptions, Solver};
pub(crate) use single::SingleMatrix;
pub use supernodal::{AT_ONCE, negative_pivots};

pub use crate::sparse::{SYMMETRIC, is_symmetric};
pub use crate::threads::ThreadPool;
