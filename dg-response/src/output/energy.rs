//! The energy balance of a whole run, and the checks of one slab.

use dg_runtime::check::Balance;
use serde::{Deserialize, Serialize};

/// Where the energy `(v'Mv + u'Au) / 2` has gone.
// Checkpoints store its fields by name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// The energy in the model at the end.
    pub stored: f64,
    /// The work of the loads.
    pub input: f64,
    /// The energy that damping has dissipated.
    pub damping: f64,
    /// The work done against links and any other nonlinear force: what they store, and what they have dissipated.
    #[serde(default)]
    pub nonlinear: f64,
    /// The energy that the time stepping itself has dissipated.
    pub scheme: f64,
    /// The most that was stored at a slab's end.
    pub largest_energy: f64,
    /// The largest error in the energy balance of any one slab.
    pub largest_defect: f64,
    /// The largest relative residual of a slab's equations, in a run that is checked; otherwise 0.
    pub largest_residual: f64,
}

/// The energy balance and the residual of one slab.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SlabCheck {
    /// The slab's end.
    pub time: f64,
    /// The slab's own energy balance.
    pub balance: Balance,
    /// The relative residual of its equations in a run that is checked, and otherwise 0.
    pub residual: f64,
}

impl Energy {
    pub(super) fn add(&mut self, SlabCheck { balance, residual, .. }: &SlabCheck) {
        self.stored = balance.stored;
        self.input += balance.input;
        self.damping += balance.damping;
        self.nonlinear += balance.nonlinear;
        self.scheme += balance.scheme;
        self.largest_energy = self.largest_energy.max(balance.initial.abs()).max(balance.stored.abs());
        self.largest_defect = self.largest_defect.max(balance.defect.abs());
        self.largest_residual = self.largest_residual.max(*residual);
    }
}
