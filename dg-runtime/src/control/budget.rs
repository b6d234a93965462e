//! How a run's tolerance is shared among its slabs.
//!
//! Lasting errors (which add up) and scattered ones (whose squares add up) each have a budget. Most of it is spread
//! evenly over the run, and the rest is a reserve for sudden changes. The error inside a slab may take whatever those
//! two sums have left of the tolerance.

use serde::{Deserialize, Serialize};

use super::errors::{Errors, Estimate};
use super::global_error::ErrorSums;
use crate::span::Span;

/// The share of the tolerance for each of `Errors::lasting` and `Errors::scattered`. They lie in different modes, so
/// their squares add. With both used up, `sqrt(1 - 1/4) - 1/2 = 0.37` is left for `Errors::inside`.
const BUDGET_SHARE: f64 = 0.5;

/// The share of an error budget that is kept for sudden changes. The rest is spread evenly, so that early slabs cannot
/// starve later ones. One slab may also take this share of what has been saved. A run that is over budget, as after the
/// tolerance is tightened, goes on with `RESERVE^2` of the tolerance.
const RESERVE: f64 = 0.25;

/// The error budget of one *leg*, which is the part of a run that has one tolerance and end time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Budget {
    pub(crate) tolerance: f64,
    start: f64,
    pub(crate) end: f64,
    /// The run's accumulated errors at the start of the leg.
    lasting_before: f64,
    scattered_before: f64,
}

/// The errors that one slab may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Allowance {
    /// A slab with larger errors is rejected.
    pub(crate) at_most: Errors,
    /// The errors that stay within the budget if every slab has them until the end time.
    pub(crate) steady: Errors,
}

/// An [`Allowance`] for one kind of error, as shares of that kind's budget.
struct Shares {
    at_most: f64,
    steady: f64,
}

impl Budget {
    pub(crate) fn new(tolerance: f64, start: f64, end: f64, sums: &ErrorSums) -> Self {
        Self { tolerance, start, end, lasting_before: sums.lasting, scattered_before: sums.scattered }
    }

    /// The errors allowed for a slab, whose `estimate` tells how fast damping takes them away.
    pub(crate) fn allowance(&self, sums: &ErrorSums, span: Span, estimate: &Estimate) -> Allowance {
        let whole = self.tolerance * sums.scale;
        let left_after = |lasting: f64, scattered: f64| {
            let beside_scattered = whole * (1.0 - (scattered / whole).powi(2)).max(0.0).sqrt();
            (beside_scattered - lasting).max(RESERVE * RESERVE * whole)
        };
        // An extended run gets its share, by time, of the tolerance that its earlier parts have left.
        let budget = BUDGET_SHARE * left_after(self.lasting_before, self.scattered_before);
        let shares = |used: f64, decay: f64| self.shares(span, sums.since, used, decay);
        let in_budgets = |amount: f64| if budget > 0.0 { amount / budget } else { 0.0 };
        let lasting = shares(in_budgets(sums.lasting - self.lasting_before), estimate.lasting_decay);
        let squares = in_budgets(sums.scattered).powi(2) - in_budgets(self.scattered_before).powi(2);
        let scattered = shares(squares, 2.0 * estimate.scattered_decay);
        let own_lasting = estimate.total().lasting.min(budget * lasting.at_most);
        let inside = left_after(sums.lasting + own_lasting, sums.scattered);
        let errors = |lasting: f64, squares: f64| Errors {
            inside,
            lasting: budget * lasting,
            scattered: budget * squares.sqrt(),
        };
        Allowance {
            at_most: errors(lasting.at_most, scattered.at_most),
            steady: errors(lasting.steady, scattered.steady),
        }
    }

    /// The shares of an error budget that a slab may take, if the share `used` is spent. The run began at `since`.
    fn shares(&self, span: Span, since: f64, used: f64, decay: f64) -> Shares {
        let duration = self.end - since;
        // Error that damping removes frees its part of the budget for later slabs.
        let even = (1.0 - RESERVE) * (span.length * decay.max(1.0 / duration)).min(1.0);
        let granted =
            (RESERVE * (self.end - self.start) + (1.0 - RESERVE) * (span.start - self.start)) / duration;
        let saved = (granted - used).max(0.0);
        let share_of_rest = span.length / (self.end - span.start);
        Shares { at_most: even + saved * RESERVE, steady: even + saved * share_of_rest.min(RESERVE) }
    }
}
