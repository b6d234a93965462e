//! Pure functions from errors to the next step and degree. Nothing here sees a vector or a clock, so a
//! run can be repeated exactly. docs/checks.md derives the errors and says how they add up.

mod budget;
mod controller;
mod cost;
mod error_model;
mod errors;
mod halving;
mod ledger;
mod pace;
mod stops;
#[cfg(test)]
mod tests;

pub(crate) use budget::Budget;
pub(crate) use controller::{ControllerState, Outlook, Trial};
pub use cost::KEPT_FACTORS;
pub(crate) use cost::factor_cost;
pub(crate) use error_model::{ErrorModel, decay_rate};
pub(crate) use errors::{Errors, Estimate, error_ratio};
pub(crate) use halving::{DEEPEST, Halving};
pub(crate) use ledger::{Decay, Ledger, Spent};
pub(crate) use pace::{Pace, Verdict};
pub(crate) use stops::Stops;
