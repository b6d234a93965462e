//! Evidence about a system and a run. Nothing here costs a run anything unless it is called.
//!
//! | when | what |
//! |---|---|
//! | before | [`Method::analyze`](crate::Method::analyze), [`recommend`], [`inspect`], [`forecast`], [`condition`] |
//! | after each slab | [`Slab::balance`](crate::Slab::balance), [`Slab::residual`](crate::Slab::residual) |
//! | against a known solution | [`ErrorNorms`], [`convergence`] |

pub(crate) mod advice;
mod balance;
mod condition;
mod definiteness;
mod frequencies;
pub(crate) mod hazards;
mod inspect;
mod norms;

pub use advice::{Recommendation, cheapest, recommend};
pub use balance::Balance;
pub use condition::condition;
pub use definiteness::{Definiteness, MatrixFacts};
pub use inspect::{Assumption, Forecast, Inspection, forecast, inspect};
pub use norms::{ConvergenceRow, ErrorNorms, Norms, convergence};
