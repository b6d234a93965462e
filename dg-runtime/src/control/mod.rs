//! The choice of steps. The public items serve a program that plans its own steps: the parameters, the error of a
//! scheme on one oscillation, and a model of the time that slabs take.
//!
//! Steps by tolerance are pure functions of the errors. They see no vector and no clock, so a run can be repeated exactly.
//!
//! The true motion does not increase the energy norm of an error, so the *lasting* errors, which slabs leave in
//! resolved modes, add up to a bound `L`. The *scattered* ones, which breakpoints leave, have unrelated phases, and add
//! up in squares to `S`. Both decay with Rayleigh damping. A slab's error is the larger of `hypot(L + inside, S)` and
//! the same at its end. The estimate is the largest so far, over the largest energy norm. To know that norm early, a
//! slab at the load's peak is solved in advance.
//!
//! `L` and `S` may each reach half of the tolerance, which leaves at least `sqrt(3/4) - 1/2` of it inside. An error that
//! falls like `h^p` sets a limit on the step: `p` is `m + 1` inside and for scattered errors, the order for lasting ones,
//! at most 4 where the leading terms fail, and 2 across a kink. A limit falls at once, and rises slowly.
//!
//! A new step costs a factorisation, so the longest is not always the cheapest. Steps that are already factored compete
//! with a new one that divides the time to the next forced slab end. That is priced for each degree, both with slabs
//! that cross a table's samples and with slabs that end on them.

mod budget;
mod controller;
mod cost;
mod error_model;
mod errors;
mod global_error;
mod halving;
mod pace;
mod parameters;
mod stops;
#[cfg(test)]
mod tests;

pub(crate) use budget::Budget;
pub(crate) use controller::{ControllerState, StepRequest, Trial};
pub use cost::{KEPT_FACTORS, PRODUCTS_A_SECOND, factor_cost, seconds};
pub use error_model::step_for;
pub(crate) use error_model::{ErrorModel, decay_rate};
pub(crate) use errors::{Errors, Estimate, error_ratio};
pub(crate) use global_error::{Decay, ErrorSums, GlobalError};
pub(crate) use halving::{DEEPEST, Halving};
pub use pace::MOST_SLABS;
pub(crate) use pace::{Pace, Verdict};
pub use parameters::{FEW_BREAKPOINTS, LEAST_LINK_TOLERANCE, SAFETY, SATURATED, STEP_RATIO};
pub(crate) use parameters::{SLABS_BEFORE_GIVING_UP, SLABS_REMEMBERED, SMALLEST_TOLERANCE};
pub(crate) use stops::Stops;
