//! Whether a model has motions without mass, which make the true solution jump when the load does.

use crate::model::{MASS, ModelOperator};

#[derive(Default)]
pub(super) struct Massless {
    /// Whether some motion may have no mass, or so little that it follows its load within an instant.
    pub(super) exists: bool,
    /// The rows that a penalty holds. They follow their load within an instant too, but by a negligible distance.
    pub(super) penalties: Vec<usize>,
}

impl Massless {
    /// `rates` has the local rate of each unknown, and `instant` is the step with which jumps are crossed.
    pub(super) fn find(operator: &ModelOperator, rates: &[f64], instant: f64) -> Self {
        let mut fast: Vec<usize> = (0..rates.len()).filter(|&i| rates[i] * instant >= 1.0).collect();
        let mut penalties = Vec::new();
        if !fast.is_empty() {
            let mass = operator.diagonal(MASS);
            let is_penalised = operator.are_penalised(true);
            (penalties, fast) = fast.iter().filter(|&&i| mass[i] > 0.0).partition(|&&i| is_penalised[i]);
        }
        Self { exists: !fast.is_empty() || !operator.has_regular_mass(), penalties }
    }
}
