//! Optional checks of a system and of a run. They cost a run nothing unless they are called.
//!
//! | when | what |
//! |---|---|
//! | before | [`Method::analyze`](crate::Method::analyze), [`recommend`], [`inspect`], [`forecast`], [`condition`], [`Rounding`] |
//! | after each slab | [`Slab::balance`](crate::Slab::balance), [`Slab::residual`](crate::Slab::residual) |
//! | against a known solution | [`ErrorNorms`], [`convergence`] |

mod advice;
mod balance;
mod condition;
mod frequencies;
mod inspect;
mod norms;

pub use advice::{Recommendation, cheapest, recommend};
pub use balance::Balance;
pub use condition::{condition, condition_with};
pub use inspect::{Assumption, Inspection, forecast, forecast_with, inspect, inspect_entries, inspect_with};
pub use norms::{ConvergenceRow, ErrorNorms, Norms, convergence};

pub use crate::diagnostics::{Definiteness, MatrixFacts, Rounding, Spring, VISIBLE_ERROR, VISIBLE_GROWTH};
pub use crate::solver::Forecast;
