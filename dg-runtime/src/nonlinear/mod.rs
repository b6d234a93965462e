//! The nonlinear force `g(t, u, v)`: its description, and the small equations of links on one slab.
//!
//! A slab takes `g` as a load, whose moments come from its values at `r + 1` nodes. docs/method.md has the method.

mod element;
mod force;
mod law;
mod laws;
mod link;
mod links;
mod newton;
mod path;
mod resolvent;
mod rule;

pub(crate) use element::LinkHistory;
pub use force::{CallbackResult, Force, Tangent};
pub use law::{Law, Linearization, LinkState};
pub use laws::{Bilinear, Tabulated};
pub use link::Link;
pub(crate) use links::{LinkErrors, Links};
pub(crate) use newton::Mobility;
pub(crate) use rule::{Rule, multiply};
