//! The interface to linear solvers: factor a few weighted sums of `M`, `D` and `A`, then solve many times.
//!
//! [`Direct`] is the default. Implement [`Solver`] and [`Factors`] to use another.

pub(crate) mod dense;
mod diagonal;
mod direct;
mod group;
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
pub use memory::MemoryLimit;
pub(crate) use probe::SINGULAR;
pub(crate) use scaling::{equilibrate, overflow};
pub use seam::{Factors, Forecast, Request, Shift, SolveOptions, Solver};
pub(crate) use single::SingleMatrix;
pub use supernodal::{AT_ONCE, is_symmetric, negative_pivots};

pub use crate::threads::ThreadPool;
