//! The unknowns whose columns a search on a subspace compares. Lifting thousands takes far longer than the
//! small slabs do, so it watches a few, and tests all only when those are good.

/// So many are watched at first, and added after a failed test.
const WATCHED: usize = 32;

pub(super) struct Watch {
    all: Vec<usize>,
    pub(super) few: Vec<usize>,
    /// Whether the next trial tests all, and they are more than the few.
    pub(super) is_testing: bool,
}

impl Watch {
    pub(super) fn new(unknowns: &[usize]) -> Self {
        let few = unknowns.iter().copied().step_by(unknowns.len().div_ceil(WATCHED)).collect();
        Self { all: unknowns.to_vec(), few, is_testing: false }
    }

    /// Those of the next trial.
    pub(super) fn unknowns(&self) -> &[usize] {
        if self.is_testing { &self.all } else { &self.few }
    }

    pub(super) fn covers_all(&self) -> bool {
        self.unknowns() == self.all
    }

    /// After a trial has failed. If it was a test, the unknowns of the worst columns are watched from now on.
    pub(super) fn learn(&mut self, errors: &[f64]) {
        if !std::mem::take(&mut self.is_testing) {
            return;
        }
        let mut columns: Vec<usize> = (0..errors.len()).collect();
        columns.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        self.few.extend(columns.into_iter().take(WATCHED).map(|column| self.all[column % self.all.len()]));
        self.few.sort_unstable();
        self.few.dedup();
        if 2 * self.few.len() >= self.all.len() {
            self.few.clone_from(&self.all);
        }
    }
}
