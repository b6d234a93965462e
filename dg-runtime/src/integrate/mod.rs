//! A run: it ties a model, a load, factors and the controller together, and takes slab after slab.

mod adaptive;
mod builder;
mod cache;
mod clock;
mod creep;
mod discontinuities;
mod engine;
mod estimator;
mod guess;
mod integrator;
mod migration;
mod probes;
mod resume;
mod snapshot;
mod steps;
mod timetable;
mod warnings;

pub use builder::Builder;
pub use integrator::Integrator;
pub use snapshot::Snapshot;
pub use steps::{Statistics, Steps};
