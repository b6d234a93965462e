//! The error of a run so far: the sums of its slabs' errors, less what damping has taken away.

use serde::{Deserialize, Serialize};

use super::errors::Estimate;
use crate::span::Span;

/// The accumulated errors of a run, in the energy norm. Checkpoints store the fields by name, so none may be renamed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ErrorSums {
    /// The time at which the run began.
    pub(crate) since: f64,
    /// Whether the errors of every slab of the run have been estimated.
    pub(crate) complete: bool,
    /// A lower bound of the solution's largest norm, which errors are relative to.
    pub(crate) scale: f64,
    pub(crate) lasting: f64,
    pub(crate) scattered: f64,
    /// The largest error at any time.
    pub(crate) worst: f64,
}

/// The rates at which damping removes the accumulated errors `ErrorSums::lasting` and `ErrorSums::scattered`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Decay {
    lasting: f64,
    scattered: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GlobalError {
    pub(crate) sums: ErrorSums,
    pub(crate) decay: Decay,
}

/// The single decay rate that gives the sum of two `(amount, rate)` pairs the same integral over time, so that a slowly
/// decaying error is not lost among fast ones. No amount counts for longer than the `age` of the run.
fn common_rate(amounts: [(f64, f64); 2], age: f64) -> f64 {
    let sum: f64 = amounts.iter().map(|(amount, _)| amount).sum();
    let integral: f64 = amounts.iter().map(|(amount, rate)| amount / (rate + 1.0 / age)).sum();
    let fastest = amounts[0].1.max(amounts[1].1);
    (sum / integral - 1.0 / age).max(0.0).min(fastest)
}

impl GlobalError {
    pub(crate) fn new(since: f64) -> Self {
        let sums = ErrorSums { since, complete: true, scale: 0.0, lasting: 0.0, scattered: 0.0, worst: 0.0 };
        Self { sums, decay: Decay::default() }
    }

    pub(crate) fn raise_scale(&mut self, norm: f64) {
        self.sums.scale = self.sums.scale.max(norm);
    }

    pub(crate) fn record(&mut self, span: Span, estimate: &Estimate) {
        let Self { sums, decay } = self;
        let errors = estimate.total();
        let age = span.end - sums.since;
        let lasting = sums.lasting * (-decay.lasting * span.length).exp();
        let scattered = sums.scattered * (-decay.scattered * span.length).exp();
        decay.lasting =
            common_rate([(lasting, decay.lasting), (errors.lasting, estimate.lasting_decay)], age);
        let squares =
            [(scattered.powi(2), decay.scattered), (errors.scattered.powi(2), estimate.scattered_decay)];
        decay.scattered = common_rate(squares, age);
        sums.lasting = lasting + errors.lasting;
        sums.scattered = scattered.hypot(errors.scattered);
        // The error that a breakpoint leaves is what remains of the error inside the slab, so the two are not added.
        let inside = (sums.lasting + errors.inside).hypot(scattered);
        sums.worst = sums.worst.max(inside).max(sums.lasting.hypot(sums.scattered));
    }

    /// The largest error so far, relative to the largest norm.
    pub(crate) fn relative_error(&self) -> Option<f64> {
        let ErrorSums { complete, worst, scale, .. } = self.sums;
        complete.then_some(if worst == 0.0 {
            0.0
        } else {
            worst / scale.max(f64::MIN_POSITIVE).max(worst * f64::EPSILON)
        })
    }
}
