//! The energy balance of a whole run.

use dg_runtime::check::Balance;
use serde::{Deserialize, Serialize};

/// Checkpoints store its fields by name.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub(super) stored: f64,
    pub(super) input: f64,
    pub(super) damping: f64,
    pub(super) scheme: f64,
    pub(super) largest_energy: f64,
    pub(super) largest_defect: f64,
    pub(super) largest_residual: f64,
}

impl Totals {
    pub(super) fn add(&mut self, balance: &Balance, residual: f64) {
        self.stored = balance.stored;
        self.input += balance.input;
        self.damping += balance.damping;
        self.scheme += balance.scheme;
        self.largest_energy = self.largest_energy.max(balance.initial.abs()).max(balance.stored.abs());
        self.largest_defect = self.largest_defect.max(balance.defect.abs());
        self.largest_residual = self.largest_residual.max(residual);
    }
}
