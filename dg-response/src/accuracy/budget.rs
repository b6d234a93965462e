//! How long a search goes on for an accuracy that it may never reach.

use serde::{Deserialize, Serialize};

/// Any search may take so many modelled seconds, or so many times its least work if that is more.
pub(super) const SECONDS: f64 = 10.0;
const TIMES_THE_LEAST: f64 = 12.0;

/// It may take this many times longer, if its errors fall fast enough to reach the accuracy within that.
const EXTENSION: f64 = 12.0;

/// The rate at which they fall is taken over at least this growth of the work.
const TREND: f64 = 3.0;

/// In modelled seconds. Checkpoints store its fields by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SearchBudget {
    usual: f64,
    pub(super) spent: f64,
    /// After each trial, the work so far and the error.
    trials: Vec<(f64, f64)>,
}

impl SearchBudget {
    /// For a search whose first trial takes so long.
    pub(super) fn new(least: f64) -> Self {
        Self { usual: SECONDS.max(TIMES_THE_LEAST * least), spent: 0.0, trials: Vec::new() }
    }

    pub(super) fn note(&mut self, error: f64) {
        self.trials.push((self.spent, error));
    }

    pub(super) fn trials(&self) -> usize {
        self.trials.len()
    }

    /// The work after which the accuracy is reached, if the errors keep their power of it.
    fn forecast(&self, accuracy: f64) -> Option<f64> {
        let &(work, error) = self.trials.last()?;
        let &(earlier_work, earlier_error) =
            self.trials.iter().rfind(|(earlier, _)| TREND * earlier <= work)?;
        let power = (earlier_error / error).ln() / (work / earlier_work).ln();
        (power > 0.0).then(|| work * (error / accuracy).powf(power.recip()))
    }

    /// The work that further trials may take.
    pub(super) fn left(&self, accuracy: f64) -> f64 {
        let extended = EXTENSION * self.usual;
        let is_in_reach = self.forecast(accuracy).is_some_and(|work| work <= extended);
        (if is_in_reach { extended } else { self.usual }) - self.spent
    }

    /// The most that a change to this search may be expected to take. Beyond that the steps are set by the mesh and
    /// not by the load, and the accuracy is likely out of reach.
    pub(super) fn for_a_change(&self) -> f64 {
        self.usual.max(TREND * SECONDS)
    }

    /// The most that a trial may take which a rehearsal has shown to be enough.
    pub(super) fn for_rehearsed(&self) -> f64 {
        TREND * self.usual
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_errors_that_fall_fast_enough_extend_a_search() {
        for (error, left) in [(0.1, 1.0), (3e-2, 1.0), (1e-3, 111.0)] {
            let mut budget = SearchBudget::new(0.0);
            for (spent, error) in [(2.0, 0.1), (9.0, error)] {
                budget.spent = spent;
                budget.note(error);
            }
            assert_eq!(budget.left(1e-4), left);
        }
    }
}
