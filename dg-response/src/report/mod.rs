//! Reports on a model and on a scheme. Each is a type with fields, and has a [`Listing`] that every front end shows.

mod forecast;
mod listing;
mod model;
mod scheme;

pub use forecast::IterationForecast;
pub use listing::{Fact, Listing};
pub use model::{EffectiveMasses, Examination, ModelReport};
pub use scheme::{SchemeReport, StepGoal};
