//! Warnings about runs that the scheme's stability and error theory does not cover.

use std::mem::discriminant;
use std::sync::OnceLock;

use dg_exact::Family;

use super::definiteness::{Definiteness, MatrixFacts, SMALL, TINY};
use super::growth::{can_grow, strain_warning};
use super::rounding::Rounding;
use crate::error::{Error, Result};
use crate::model::{DAMPING, Model, STIFFNESS, System};
use crate::solver::{MemoryLimit, is_symmetric};
use crate::sparse::SparseMatrix;
use crate::vectors::StateRef;
use crate::warning::Warning;

/// The relative residual up to which initial values satisfy a massless row's equation. Six correct digits suffice.
const CONSISTENT: f64 = 1e-6;

/// A matrix's symmetry and definiteness; `None` if it is large and the check is not `thorough`. Also `None` if the test
/// does not fit in memory: the run needs more still, so its own error will report the true need.
fn facts_if_affordable(
    matrix: &SparseMatrix,
    thorough: bool,
    memory_limit: MemoryLimit,
) -> Result<Option<MatrixFacts>> {
    let is_small = matrix.nonzeros() <= SMALL;
    if matrix.rows() == 0 || !(thorough || is_small) {
        return Ok(None);
    }
    match MatrixFacts::of(matrix, memory_limit) {
        Err(Error::OutOfMemory { .. }) => Ok(None),
        facts => facts.map(Some),
    }
}

/// The warnings about the mass and the stiffness; an error if the mass is negative. Only symmetric matrices are judged
/// by their definiteness: in a fluid-structure model the symmetric part is indefinite, but all eigenvalues are
/// positive.
pub(crate) fn matrix_warnings(
    system: &System,
    mass: Option<MatrixFacts>,
    stiffness: Option<MatrixFacts>,
    family: Family,
) -> Result<Vec<Warning>> {
    let mass = mass.filter(|facts| facts.symmetric);
    if let Some(row) = mass.and_then(|facts| facts.negative_row) {
        return Err(Error::NegativeMass { row });
    }
    let mut warnings = Vec::new();
    for (name, matrix) in [("mass", system.mass()), ("stiffness", system.stiffness())] {
        if !is_symmetric(matrix) {
            warnings.push(Warning::NotSymmetric { matrix: name });
        }
    }
    let is_indefinite =
        stiffness.is_some_and(|facts| facts.symmetric && facts.definiteness == Definiteness::Indefinite);
    if is_indefinite || system.stiffness().negative_diagonal().is_some() {
        warnings.push(Warning::IndefiniteStiffness);
    }
    if family == Family::Dg2 && mass.is_some_and(|facts| facts.nullity > 0) {
        warnings.push(Warning::SingularMassInDg2);
    }
    Ok(warnings)
}

/// The warnings of one run, each given once. Distributed and matrix-free systems get none about their matrices.
#[derive(Default)]
pub(crate) struct Diagnostics {
    warnings: Vec<Warning>,
    /// Whether a displacement has shown a negative strain energy.
    has_negative_strain: bool,
    /// The longest duration in which the rigid modes are known not to grow visibly; `None` if no such test is needed.
    stable_for: Option<f64>,
    /// Whether the stiffness has been tested, and has rigid modes.
    pub(crate) has_rigid_modes: bool,
    /// What the rounding of the stiffness's entries does to the rigid modes, if anything. It is estimated on first use.
    rounding: OnceLock<Option<Rounding>>,
}

impl Diagnostics {
    pub(crate) fn new(
        model: &Model,
        family: Family,
        thorough: bool,
        memory_limit: MemoryLimit,
    ) -> Result<Self> {
        let system = model.system();
        if !system.has_all_entries() {
            return Ok(Self::default());
        }
        let mass = facts_if_affordable(system.mass(), thorough || family == Family::Dg2, memory_limit)?;
        let stiffness = facts_if_affordable(system.stiffness(), thorough, memory_limit)?;
        let warnings =
            matrix_warnings(system, mass, stiffness, family).map_err(|error| model.renumber(error))?;
        let is_free = stiffness
            .is_some_and(|facts| facts.symmetric && facts.definiteness == Definiteness::Semidefinite);
        let stable_for = (is_free && is_symmetric(system.mass())).then_some(0.0);
        Ok(Self { warnings, stable_for, has_rigid_modes: is_free, ..Self::default() })
    }

    pub(crate) fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Adds a warning, unless it has been given. Warnings about the steps carry numbers that change from slab to slab,
    /// so only the first of each such kind is kept.
    pub(crate) fn warn(&mut self, warning: Warning) {
        let is_repeated = |given: &Warning| {
            *given == warning || (warning.is_about_steps() && discriminant(given) == discriminant(&warning))
        };
        if !self.warnings.iter().any(is_repeated) {
            self.warnings.push(warning);
        }
    }

    /// Returns whether the initial state violates the constraint `D v + A u = f` of a massless row. Only a row without
    /// damping also brings a warning: a damped row determines a velocity, so the given one is no true initial value.
    pub(crate) fn check_initial_values(
        &mut self,
        model: &Model,
        state: StateRef<'_>,
        load: impl FnOnce() -> Vec<f64>,
    ) -> bool {
        let system = model.system();
        let mut massless = system.mass().empty_rows().peekable();
        if !system.has_all_entries() || massless.peek().is_none() {
            return false;
        }
        let mut residual = load();
        let mut terms: Vec<f64> = residual.iter().map(|force| force.abs()).collect();
        for (weights, x) in [(DAMPING, state.velocity), (STIFFNESS, state.displacement)] {
            for (i, j, value) in system.weighted_entries(weights) {
                residual[i] -= value * x[j];
                terms[i] += (value * x[j]).abs();
            }
        }
        let is_damped = |row: usize| {
            system.rayleigh()[1] != 0.0
                || system.damping().is_some_and(|matrix| matrix.row(row).next().is_some())
        };
        let is_broken = |&i: &usize| residual[i].abs() > CONSISTENT * terms[i] + TINY;
        let broken: Vec<usize> = massless.filter(is_broken).collect();
        let Some(&row) = broken.iter().find(|&&row| !is_damped(row)) else { return !broken.is_empty() };
        self.warn(Warning::InconsistentStart { row: model.unknown(row) });
        true
    }

    /// Refuses a run so long that rounded stiffness entries would visibly disturb a free body's rigid motion.
    pub(crate) fn check_rounding(
        &self,
        duration: f64,
        estimate: impl FnOnce() -> Option<Rounding>,
    ) -> Result<()> {
        let rounding = self.rounding.get_or_init(|| self.has_rigid_modes.then(estimate).flatten());
        rounding.iter().try_for_each(|rounding| rounding.check(duration, 0.0, None))
    }

    /// Warns if rigid modes can grow visibly within the duration. It tests again only once the duration has doubled.
    pub(crate) fn check_duration(&mut self, system: &System, duration: f64) -> Result<()> {
        if self.stable_for.is_some_and(|tested| duration > 2.0 * tested) {
            self.stable_for = Some(duration);
            if can_grow(system, duration)? {
                self.stable_for = None;
                self.warn(Warning::RoundedGrowth);
            }
        }
        Ok(())
    }

    /// Warns if `u` has negative strain energy. This catches an indefinite stiffness too large for the initial test.
    pub(crate) fn check_strain(&mut self, system: &System, u: &[f64], duration: f64) {
        if !system.has_all_entries() || self.has_negative_strain {
            return;
        }
        let Some(warning) = strain_warning(system, u, duration) else { return };
        self.has_negative_strain = true;
        if is_symmetric(system.stiffness()) {
            self.warn(warning);
        }
    }
}
