//! Whether a model has motions without mass, which make the true solution jump when the load does.

use crate::model::{MASS, System};

#[derive(Default)]
pub(super) struct Massless {
    /// Whether some motion may have no mass, or so little that it settles within the tiny step that crosses a jump.
    pub(super) exists: bool,
    /// The rows held by a very stiff penalty spring. They settle as fast as massless ones, but move negligibly.
    pub(super) penalties: Vec<usize>,
}

impl Massless {
    /// `rates` has each unknown's frequency with all others held. `instant` is the tiny step that crosses a jump.
    pub(super) fn find(system: &System, rates: &[f64], instant: f64) -> Self {
        let mut fast: Vec<usize> = (0..rates.len()).filter(|&i| rates[i] * instant >= 1.0).collect();
        let mut penalties = Vec::new();
        if !fast.is_empty() {
            let mass = system.diagonal(MASS);
            let is_penalised = system.find_penalised(true);
            (penalties, fast) = fast.iter().filter(|&&i| mass[i] > 0.0).partition(|&&i| is_penalised[i]);
        }
        Self { exists: !fast.is_empty() || !system.has_regular_mass(), penalties }
    }
}
