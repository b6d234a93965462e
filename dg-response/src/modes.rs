//! The lowest modes of a model, and the mass that each moves.

use std::f64::consts::TAU;

use dg_runtime::check::{self, Definiteness, Inspection};
use dg_runtime::solver::{Direct, Solver};
use dg_runtime::vectors::dot;
use dg_runtime::{Family, System};

use crate::error::{Refusal, Result, require};
use crate::ground::inertia;

/// A free vibration of the undamped model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// The frequency, in cycles for each unit of time; 0 for a rigid motion.
    pub frequency: f64,
    /// The shape `x`, scaled so that `x' M x = 1`.
    pub shape: Vec<f64>,
}

/// `influence' M influence`: the mass that moves when the ground moves along `influence`.
pub fn moving_mass(system: &System, influence: &[f64]) -> Result<f64> {
    Ok(dot(&inertia(system, influence)?, influence))
}

impl Mode {
    /// `(x' M influence)^2`, this mode's part of the [`moving_mass`]. The parts of all modes add up to the whole.
    pub fn effective_mass(&self, system: &System, influence: &[f64]) -> Result<f64> {
        Ok(dot(&inertia(system, influence)?, &self.shape).powi(2))
    }
}

/// The `count` lowest modes, rigid ones too; fewer if the model has no more. Damping is left out. The mass and
/// the stiffness must be symmetric and semidefinite. An [`Examination`](crate::Examination) finds them with any solver.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::System;
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0))?;
/// let modes = dg_response::lowest_modes(&system, 1)?;
/// assert!((modes[0].frequency * std::f64::consts::TAU - 1.0).abs() < 1e-12);
/// assert!((modes[0].effective_mass(&system, &[1.0, 1.0])? - 2.0).abs() < 1e-12);
/// # Ok::<(), dg_response::Error>(())
/// ```
pub fn lowest_modes(system: &System, count: usize) -> Result<Vec<Mode>> {
    modes_of(system, &check::inspect(system, Family::Dg1)?, count, &mut Direct::new())
}

/// The [`lowest_modes`] of a system whose symmetry, definiteness and null spaces are already known from `facts`.
pub(crate) fn modes_of(
    system: &System,
    facts: &Inspection,
    count: usize,
    solver: &mut dyn Solver,
) -> Result<Vec<Mode>> {
    for (name, matrix) in [("mass", facts.mass), ("stiffness", facts.stiffness)] {
        require(matrix.symmetric, Refusal::NoModes { matrix: name, property: "symmetric" })?;
        require(
            matrix.definiteness != Definiteness::Indefinite,
            Refusal::NoModes { matrix: name, property: "positive semidefinite" },
        )?;
    }
    let count = count.min(system.size().saturating_sub(facts.mass.nullity));
    if count == 0 {
        return Ok(Vec::new());
    }
    let undamped = System::new(system.mass().symmetric_part()?, system.stiffness().symmetric_part()?)?;
    let shift = TAU * facts.lowest_frequency.unwrap_or(1.0);
    let modes = dg_reduce::lowest_modes(undamped, count, facts.stiffness.nullity, shift, solver)?;
    let modes = modes.ok_or(Refusal::ModesLostInRounding)?;
    Ok(modes.into_iter().map(|(radians, shape)| Mode { frequency: radians / TAU, shape }).collect())
}
