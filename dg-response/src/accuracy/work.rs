//! Counts the factorisations and solves of the whole model, summed over trials.

use std::ops::{Add, Sub};

use dg_runtime::Statistics;
use serde::{Deserialize, Serialize};

/// Counts of factorisations and solves. Checkpoints store the fields by name.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Work {
    pub(super) factorizations: u64,
    pub(super) solves: u64,
    #[serde(default)]
    pub(super) iterations: u64,
}

impl From<&Statistics> for Work {
    fn from(&Statistics { factorizations, solves, iterations, .. }: &Statistics) -> Self {
        Self { factorizations, solves, iterations }
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            factorizations: self.factorizations + other.factorizations,
            solves: self.solves + other.solves,
            iterations: self.iterations + other.iterations,
        }
    }
}

impl Sub for Work {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            factorizations: self.factorizations - other.factorizations,
            solves: self.solves - other.solves,
            iterations: self.iterations - other.iterations,
        }
    }
}
