//! Warnings about runs that the theory does not cover.

use super::{Definiteness, MatrixFacts};
use crate::solver::is_symmetric;
use crate::system::{DAMPING, STIFFNESS};
use crate::{Error, Family, Method, Result, SparseMatrix, System};

/// Up to this many entries, testing a matrix for definiteness takes only milliseconds.
const SMALL: usize = 100_000;

const INDEFINITE: &str =
    "the stiffness is indefinite, so the solution can grow without bound, and a long step can hide that";

/// The facts of a matrix, unless finding them would slow the run.
fn affordable(matrix: &SparseMatrix, thorough: bool) -> Result<Option<MatrixFacts>> {
    (thorough || matrix.nonzeros() <= SMALL).then(|| MatrixFacts::of(matrix)).transpose()
}

pub(crate) fn of_system(system: &System, method: Method, thorough: bool) -> Result<Vec<String>> {
    let dg2 = method.family() == Family::Dg2;
    let (mass, stiffness) =
        (affordable(system.mass(), thorough || dg2)?, affordable(system.stiffness(), thorough)?);
    from_facts(system, mass, stiffness, dg2)
}

pub(super) fn from_facts(
    system: &System,
    mass: Option<MatrixFacts>,
    stiffness: Option<MatrixFacts>,
    dg2: bool,
) -> Result<Vec<String>> {
    if let Some(row) = mass.and_then(|facts| facts.negative_row) {
        return Err(Error::NegativeMass { row });
    }
    let mut warnings = Vec::new();
    for (name, matrix) in [("mass", system.mass()), ("stiffness", system.stiffness())] {
        if !is_symmetric(matrix) {
            warnings.push(format!(
                "the {name} is not symmetric, so the proofs of stability and the energy balance do not apply"
            ));
        }
    }
    if stiffness.is_some_and(|facts| facts.definiteness == Definiteness::Indefinite)
        || system.stiffness().negative_diagonal().is_some()
    {
        warnings.push(INDEFINITE.to_owned());
    }
    if dg2 && mass.is_some_and(|facts| facts.nullity > 0) {
        warnings.push(
            "the mass is singular, and dG2 does not damp the highest modes that this brings: prefer dG1"
                .to_owned(),
        );
    }
    Ok(warnings)
}

/// A massless row is no equation of motion but a condition, `D v + A u = f`, and the state may break it.
pub(crate) fn of_state(system: &System, state: &[f64], load: impl FnOnce() -> Vec<f64>) -> Option<String> {
    let (u, v) = state.split_at(system.size());
    let massless: Vec<usize> = system.mass().empty_rows().collect();
    let load = (!massless.is_empty()).then(load)?;
    let (damping, elastic) = (system.product(DAMPING, v), system.product(STIFFNESS, u));
    let broken = |&i: &usize| {
        let [_, d, a] = system.matrices();
        let terms = d
            .row(i)
            .map(|(j, x)| x * v[j])
            .chain(a.row(i).flat_map(|(j, x)| [x * u[j], x * system.rayleigh()[1] * v[j]]));
        let scale = terms.fold(load[i].abs(), |sum, term| sum + term.abs());
        (damping[i] + elastic[i] - load[i]).abs() > 1e-6 * scale + f64::MIN_POSITIVE.sqrt()
    };
    let row = massless.into_iter().find(broken)? + 1;
    Some(format!(
        "the initial values contradict the massless row {row} (counted from 1), so the solution jumps at the start"
    ))
}

/// A displacement with negative strain energy proves what was too dear to test beforehand.
pub(crate) fn of_strain(system: &System, u: &[f64]) -> Option<String> {
    let energy = system.form(STIFFNESS, u);
    let rounding =
        || 1e-7 * system.stiffness().entries().map(|(i, j, x)| (u[i] * x * u[j]).abs()).sum::<f64>();
    (energy < 0.0 && energy < -rounding()).then(|| INDEFINITE.to_owned())
}
