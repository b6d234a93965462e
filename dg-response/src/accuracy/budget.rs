//! How long a search goes on for an accuracy that it may never reach.

use serde::{Deserialize, Serialize};

use super::policy::{BRIEF_WAIT, LONG_WAIT, TRIALS};

/// A search may take this many times its first trial's time, and this many times more if its errors fall fast enough.
/// At the lowest order of convergence, 1, each such factor pays for one digit and the trials on the way to it.
const EXTENSION: f64 = 12.0;

/// The time that a search may take and has taken, in seconds by the cost model. Checkpoints store the fields by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SearchBudget {
    usual: f64,
    pub(super) spent: f64,
    /// After each trial, the seconds spent so far and the error.
    trials: Vec<(f64, f64)>,
}

impl SearchBudget {
    /// The budget of a search whose first trial takes `least` seconds.
    pub(super) fn new(least: f64) -> Self {
        Self { usual: LONG_WAIT.max(EXTENSION * least), spent: 0.0, trials: Vec::new() }
    }

    /// A short budget, for a search that is unlikely to succeed and so should not keep the user waiting.
    pub(super) fn brief(least: f64) -> Self {
        Self { usual: (TRIALS * BRIEF_WAIT).max(EXTENSION * least), ..Self::new(least) }
    }

    pub(super) fn note(&mut self, error: f64) {
        self.trials.push((self.spent, error));
    }

    /// Whether an error that has stalled is taken for rounding. It may as well be the ringing of a mode that shorter
    /// steps would resolve, so those are tried until the search has taken a few tenths of a second.
    pub(super) fn stall_means_rounding(&self) -> bool {
        self.spent > TRIALS * BRIEF_WAIT
    }

    /// The total time at which the accuracy is reached, if the error keeps falling like the same power of the time.
    fn forecast(&self, accuracy: f64) -> Option<f64> {
        let &(work, error) = self.trials.last()?;
        let &(earlier_work, earlier_error) =
            self.trials.iter().rfind(|(earlier, _)| TRIALS * earlier <= work)?;
        let power = (earlier_error / error).ln() / (work / earlier_work).ln();
        (power > 0.0).then(|| work * (error / accuracy).powf(power.recip()))
    }

    /// The seconds that further trials may take.
    pub(super) fn left(&self, accuracy: f64) -> f64 {
        let extended = EXTENSION * self.usual;
        let is_in_reach = self.forecast(accuracy).is_some_and(|work| work <= extended);
        (if is_in_reach { extended } else { self.usual }) - self.spent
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
