//! What is known of a run beside its rows.

use dg_runtime::{Crossing, Method, Peak, Statistics};
use serde::{Deserialize, Serialize};

use super::energy::Energy;
use crate::warning::Warning;

/// The two ways to an accuracy: slabs on a projection, or on the whole model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Route {
    /// On a projection of the model onto a few vectors, which one real factorisation finds from the loads.
    Subspace,
    /// On the model itself.
    Full,
}

impl Route {
    /// The route's word in reports and in checkpoints: `subspace` or `full`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Subspace => "subspace",
            Self::Full => "full",
        }
    }
}

/// Why an accuracy was not reached. It displays as the cause, with what may help.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Obstacle {
    /// Rounding alone exceeds the accuracy.
    Rounding,
    /// The model has links, or another nonlinear force.
    Nonlinearity,
    /// The degree that the user has chosen is too low.
    Degree,
    /// A jump, a kink or the initial values excite modes that are too fast to be followed.
    Ringing,
    /// The run needs more slabs, vectors or memory than a search may take.
    Work,
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Rounding => {
                "Rounding leaves no more digits on this route: ask for less. A column that is nearly zero \
                 needs a larger one of its field beside it, and a penalty support is better fixed"
            }
            Self::Nonlinearity => {
                "A nonlinear motion may be chaotic, and then no step follows it for long: end the run earlier, or rely only \
                 on its statistics. A force that jumps takes accelerations with it, and a switch does so to the velocity \
                 of an unknown without mass: leave those fields out, or give the step"
            }
            Self::Degree => "The chosen degree needs too many slabs: leave the degree out",
            Self::Ringing => {
                "A jump or a kink in a load, or rough initial values, set every mode of a mesh ringing, which shows most in \
                 accelerations and near the load: ramp the load, add damping, or write only the columns that you need"
            }
            Self::Work => {
                "The run needs more time or memory than a search may take: end the run earlier, allow more \
                 memory, or give the step. A column that is nearly zero needs a larger one of its field beside it"
            }
        })
    }
}

/// How an answer was found, and how close it is.
// Checkpoints store its fields by name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The route by which the answer was found.
    pub route: Route,
    /// The number of vectors in the subspace; 0 for slabs on the whole model.
    pub vectors: usize,
    /// The longest slab, or the longest piece of a signal if the answer is exact in time.
    pub step: f64,
    /// The accuracy that was asked for.
    pub asked: f64,
    /// For each column, a bound or an estimate of its error. It is relative to the column's peak, or to a thousandth of
    /// the largest peak in its field, if that is more.
    pub errors: Vec<f64>,
    /// For each column, whether its error is a bound.
    #[serde(default)]
    pub bounds: Vec<bool>,
    /// Whether the modes of a subspace were followed exactly, in place of slabs of some degree.
    #[serde(default)]
    pub is_exact_in_time: bool,
    /// The likely cause, if the accuracy is not reached.
    #[serde(default)]
    pub obstacle: Option<Obstacle>,
}

impl Evidence {
    /// An error report in which all errors are estimates, and `vectors` is 0.
    pub(crate) fn estimate(route: Route, step: f64, asked: f64, errors: Vec<f64>) -> Self {
        Self {
            route,
            vectors: 0,
            step,
            asked,
            errors,
            bounds: Vec::new(),
            is_exact_in_time: false,
            obstacle: None,
        }
    }

    /// The largest of the [`errors`](Self::errors).
    pub fn accuracy(&self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }

    /// Whether the error of a column is a bound, and not an estimate.
    pub fn is_bound(&self, column: usize) -> bool {
        self.bounds.get(column) == Some(&true)
    }

    /// Whether the errors of all columns are bounds, and so their [largest](Self::accuracy) is.
    pub fn accuracy_is_bound(&self) -> bool {
        (0..self.errors.len()).all(|column| self.is_bound(column))
    }

    /// Whether every column is as accurate as was asked.
    pub fn is_reached(&self) -> bool {
        self.accuracy() <= self.asked
    }
}

/// A moment at which an [event](crate::Question::event) has happened.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EventRow {
    /// The event's index, and the time of its crossing.
    pub crossing: Crossing,
    /// The value of each column at that time.
    pub values: Vec<f64>,
}

/// Everything in an answer but its rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The time that the run has reached.
    pub time: f64,
    /// The peak of each column, found between the rows too.
    pub peaks: Vec<Peak>,
    /// The crossings of all events, in the order of their times.
    pub events: Vec<EventRow>,
    /// The crossing of a [stopping](dg_runtime::Event::stopping) event, if the run has ended on one.
    pub stopped_at: Option<Crossing>,
    /// How the answer was found, and each column's error, if an accuracy was asked for.
    pub evidence: Option<Evidence>,
    /// The scheme, with the degree that has covered the most time.
    pub method: Method,
    /// The cost. The slabs counted are those of the answer. With an accuracy, the factorisations and solves are all
    /// those of the whole model, trial runs included; with several load records, those that this one has added.
    pub statistics: Statistics,
    /// The lowest frequency among the motions that the run has seen, in cycles; 0 for a rigid one. It is the model's
    /// lowest if the loads excite that, and never below it. Swapped matrices and mixed units show in it.
    pub lowest_frequency: Option<f64>,
    /// The warnings of the run, each given once.
    pub warnings: Vec<Warning>,
    /// The energy balance, if the run was [checked](crate::Question::check) or has [kept
    /// it](crate::Question::keep_energy).
    pub energy: Option<Energy>,
    /// The integrator's own [error estimate](dg_runtime::Integrator::error_estimate), in the energy norm. On a subspace
    /// it covers only the time steps, not the projection.
    pub error_estimate: Option<f64>,
    /// The number of the model's unknowns.
    pub unknowns: usize,
    /// Whether the kernels of the scheme were unrolled at compile time.
    pub has_generated_kernels: bool,
}
