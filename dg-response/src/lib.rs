//! Histories and peaks of `M u'' + D u' + A u = f(t)`, to an accuracy that you ask for.
//!
//! A [`Question`] has the model, the loads and the wanted outputs. Its [`Answer`] comes in one call, or row by row from
//! a [`Run`]. The crate chooses whether to reduce the model, the degree and the steps. The answer's [`Evidence`] has a
//! bound or an estimate of each column's error.
//!
//! ```
//! use dg_response::Question;
//! use dg_runtime::nalgebra::Matrix2;
//! use dg_runtime::{Field, System};
//!
//! let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0))?;
//! let answer = Question::new(&system)
//!     .load([1.0, 1.0], |t: f64| (3.0 * t).sin())
//!     .fields(&[Field::Displacement])
//!     .unknowns(&[1])
//!     .t_end(10.0)
//!     .accuracy(1e-6)
//!     .answer()?;
//! assert!(answer.summary.evidence.is_some_and(|evidence| evidence.is_reached()));
//! for (t, u) in answer.times.iter().zip(&answer.histories[0]) {
//!     assert!((u - (3.0 * t.sin() - (3.0 * t).sin()) / 8.0).abs() < 0.5e-6);
//! }
//! # Ok::<(), dg_response::Error>(())
//! ```

mod accuracy;
mod answer;
mod case;
mod damping;
mod equilibrium;
mod error;
mod events;
mod ground;
mod job;
mod later;
mod load_table;
mod load_warnings;
mod modes;
mod output;
mod problem;
mod profiles;
mod question;
mod rayleigh;
mod report;
mod run;
mod schemes;
mod simulation;
mod slowest;
mod solver;
mod spare;
mod spectrum;
mod state;
mod subspace;
mod template;
mod times;
mod trial;
mod warning;

pub use answer::{Answer, SuitePeaks};
pub use case::Case;
pub use damping::rayleigh_for_ratio;
pub use dg_reduce::PeakSearch;
pub use dg_runtime;
pub use error::{Error, Refusal, Result};
pub use job::DEFAULT_DEGREE;
pub use modes::{Mode, lowest_modes, moving_mass};
pub use output::{
    Carrier, ColumnGroup, Energy, EventRow, Evidence, Obstacle, Quantity, Route, Sink, SinkResult, SlabCheck,
    SlabOutput, Summary,
};
pub use question::Question;
pub use report::{
    EffectiveMasses, Examination, Fact, IterationForecast, Listing, ModelReport, SchemeReport, StepGoal,
};
pub use run::Run;
pub use simulation::{Ramp, Simulation, SimulationState};
pub use solver::BuiltinSolver;
pub use spectrum::{SpectralValue, response_spectrum, response_spectrum_to};
pub use state::RunState;
pub use warning::{TableMisfit, Warning};
