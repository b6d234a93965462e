//! The ends of the spectrum of `A x = omega^2 M x`, by Rayleigh-Ritz on a Krylov space. Both
//! estimates lie inside the spectrum.

use faer::c64;
use nalgebra::DMatrix;

use crate::diagnostics::{MatrixFacts, OrthonormalBasis};
use crate::error::Result;
use crate::model::{MASS, STIFFNESS, System, Weights};
use crate::solver::{Request, Shift, Solver};
use crate::vectors::{diagonal_form, dot};

/// The size of the Krylov space. Its extreme Ritz values converge first, and only those are wanted.
const VECTORS: usize = 50;

/// The Krylov start vector's entries are uniform in `[this, this + 1)`. Their nonzero mean excites the smooth modes.
const LEAST_START_ENTRY: f64 = -0.3;

/// A vector is dependent on a basis if orthogonalising leaves less than this share of its squared norm.
const DEPENDENT: f64 = 1e-28;

/// The size of `theta A` relative to `M` in `M + theta A`, which is inverted to find the lowest mode. It puts
/// `1 / theta` far below the elastic eigenvalues, yet above those that rounding gives to rigid modes. The first ratio
/// is for a stiffness in full doubles, the second for one from a file with six digits.
const STIFFNESS_RATIO: f64 = 1e9;
const STIFFNESS_RATIO_IF_ROUNDED: f64 = 1e4;

/// The Ritz vectors of `S^-1 B` with `S = M + theta A`, the largest value first.
fn ritz_vectors(
    system: &System,
    theta: f64,
    b: Weights,
    solver: &mut dyn Solver,
) -> Result<impl Iterator<Item = Vec<f64>> + use<>> {
    let n = system.size();
    let inner = Weights { stiffness: theta, ..MASS };
    let shifts = [Shift::new(c64::ZERO, theta.into())];
    let mut factors = solver.factor(&Request::new(system, &shifts))?;
    let mut random = fastrand::Rng::with_seed(1);
    let start: Vec<f64> = (0..n).map(|_| LEAST_START_ENTRY + random.f64()).collect();
    let mut force = system.times(b, &start);
    let mut basis = OrthonormalBasis::default();
    let mut projected = DMatrix::zeros(VECTORS, VECTORS);
    for i in 0..VECTORS.min(n) {
        factors.solve(0, &mut force)?;
        if !basis.push(system, inner, force, DEPENDENT) {
            break;
        }
        force = system.times(b, &basis.vectors[i]);
        for (j, vector) in basis.vectors.iter().enumerate() {
            projected[(i, j)] = dot(vector, &force);
        }
    }
    Ok(basis.ritz_vectors(projected))
}

fn frequency(system: &System, x: &[f64]) -> Option<f64> {
    let omega = (system.form(STIFFNESS, x) / system.form(MASS, x)).sqrt();
    omega.is_finite().then_some(omega / std::f64::consts::TAU)
}

/// The lowest frequency of a mode that is not rigid, for symmetric semidefinite matrices.
pub(super) fn lowest(
    system: &System,
    stiffness: MatrixFacts,
    solver: &mut dyn Solver,
) -> Result<Option<f64>> {
    let diagonal = system.diagonal(STIFFNESS);
    // The stiffness's scale leaves out penalty springs to the ground, since no rigid motion strains a support. If `A`
    // is diagonal, its smallest positive entry is the scale.
    let coupled: f64 =
        diagonal.iter().zip(system.coupling_stiffness()).map(|(own, coupling)| own.min(coupling)).sum();
    let softest = diagonal.iter().copied().filter(|&own| own > 0.0).fold(f64::INFINITY, f64::min);
    let ratio = if stiffness.rounded { STIFFNESS_RATIO_IF_ROUNDED } else { STIFFNESS_RATIO };
    let theta = ratio * system.diagonal(MASS).iter().sum::<f64>() / coupled.max(softest);
    if !theta.is_normal() {
        return Ok(None);
    }
    let is_elastic = |x: &Vec<f64>| {
        let lumped = diagonal_form(&diagonal, x);
        system.form(STIFFNESS, x) > stiffness.null_limit() * lumped
    };
    Ok(ritz_vectors(system, theta, MASS, solver)?.find(is_elastic).and_then(|x| frequency(system, &x)))
}

/// The highest frequency, for a definite mass.
pub(super) fn highest(system: &System, solver: &mut dyn Solver) -> Result<Option<f64>> {
    Ok(ritz_vectors(system, 0.0, STIFFNESS, solver)?.next().and_then(|x| frequency(system, &x)))
}
