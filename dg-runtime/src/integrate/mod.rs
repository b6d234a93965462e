//! A run, which ties a model, a load, factors and the step controller together, and takes slab after slab.

mod adaptive;
mod builder;
mod cache;
mod clock;
mod creep;
mod division;
mod engine;
mod estimator;
mod events;
mod guess;
mod integrator;
mod iteration;
mod jump_times;
mod massless;
mod migration;
mod nonlinear;
mod probes;
mod restarter;
mod resume;
mod snapshot;
mod steps;
mod stopping;
mod switches;
mod timetable;
mod transfer;

pub use builder::Builder;
pub use events::Event;
pub use integrator::Integrator;
pub use snapshot::Snapshot;
pub use steps::{Statistics, Steps};
