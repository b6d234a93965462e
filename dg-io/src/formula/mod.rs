//! Formulas: in `t` for a signal, and in `t`, `x`, `v` and `z` for the law of a link.

mod interval;
mod law;
mod node;
mod parse;
mod signal;

pub use law::parse_law;
pub(crate) use law::{Formula, FormulaLaw};
pub use signal::parse_signal;
