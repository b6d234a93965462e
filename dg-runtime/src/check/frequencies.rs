//! The ends of the spectrum of `A x = omega^2 M x`, by Rayleigh-Ritz on a Krylov space. Both
//! estimates lie inside the spectrum.

use faer::c64;
use nalgebra::DMatrix;

use crate::diagnostics::{MatrixFacts, OrthonormalBasis};
use crate::error::Result;
use crate::model::{MASS, ModelOperator, STIFFNESS, System, Weights};
use crate::solver::{Request, Shift, Solver};
use crate::vectors::dot;

/// The size of the Krylov space. Its extreme Ritz values converge first, and only those are wanted.
const VECTORS: usize = 50;

/// The start vector's entries are random between this and 1 more. Their nonzero mean brings in the smooth modes.
const LEAST_START_ENTRY: f64 = -0.3;

/// A vector is dependent on a basis if orthogonalising leaves less than this share of its squared norm.
const DEPENDENT: f64 = 1e-28;

/// The ratio of stiffness to mass in the matrix `M + theta A` that is inverted for the lowest mode. It puts the shift
/// far below the spectrum, and yet above the rounding of a free body's rigid modes: in doubles, or in a file with six
/// digits.
const STIFFNESS_RATIO: f64 = 1e9;
const STIFFNESS_RATIO_IF_ROUNDED: f64 = 1e4;

/// The Ritz vectors of `S^-1 B` with `S = M + theta A`, the largest value first.
fn ritz_vectors(
    system: &System,
    theta: f64,
    b: Weights,
    solver: &mut dyn Solver,
) -> Result<impl Iterator<Item = Vec<f64>> + use<>> {
    let operator = system.operator();
    let n = operator.size();
    let inner = Weights { stiffness: theta, ..MASS };
    let shifts = [Shift::new(c64::ZERO, theta.into())];
    let mut factors = solver.factor(&Request::new(system, &shifts))?;
    let mut random = fastrand::Rng::with_seed(1);
    let start: Vec<f64> = (0..n).map(|_| LEAST_START_ENTRY + random.f64()).collect();
    let mut force = operator.product(b, &start);
    let mut basis = OrthonormalBasis::default();
    let mut projected = DMatrix::zeros(VECTORS, VECTORS);
    for i in 0..VECTORS.min(n) {
        factors.solve(0, &mut force)?;
        if !basis.push(operator, inner, force, DEPENDENT) {
            break;
        }
        force = operator.product(b, &basis.vectors[i]);
        for (j, vector) in basis.vectors.iter().enumerate() {
            projected[(i, j)] = dot(vector, &force);
        }
    }
    Ok(basis.ritz_vectors(projected))
}

fn frequency(operator: &ModelOperator, x: &[f64]) -> Option<f64> {
    let omega = (operator.form(STIFFNESS, x) / operator.form(MASS, x)).sqrt();
    omega.is_finite().then_some(omega / std::f64::consts::TAU)
}

/// The lowest frequency of a mode that is not rigid, for symmetric semidefinite matrices.
pub(super) fn lowest(
    system: &System,
    stiffness: MatrixFacts,
    solver: &mut dyn Solver,
) -> Result<Option<f64>> {
    let operator = system.operator();
    let diagonal = operator.diagonal(STIFFNESS);
    // A rigid motion strains no support, so penalties are left out of the scale. If no unknowns are coupled, the
    // softest one sets it.
    let coupled: f64 =
        diagonal.iter().zip(operator.coupling_stiffness()).map(|(own, coupling)| own.min(coupling)).sum();
    let softest = diagonal.iter().copied().filter(|&own| own > 0.0).fold(f64::INFINITY, f64::min);
    let ratio = if stiffness.rounded { STIFFNESS_RATIO_IF_ROUNDED } else { STIFFNESS_RATIO };
    let theta = ratio * operator.diagonal(MASS).iter().sum::<f64>() / coupled.max(softest);
    if !theta.is_normal() {
        return Ok(None);
    }
    let is_elastic = |x: &Vec<f64>| {
        let lumped: f64 = x.iter().zip(&diagonal).map(|(x, own)| own * x * x).sum();
        operator.form(STIFFNESS, x) > stiffness.null_limit() * lumped
    };
    Ok(ritz_vectors(system, theta, MASS, solver)?.find(is_elastic).and_then(|x| frequency(operator, &x)))
}

/// The highest frequency, for a definite mass.
pub(super) fn highest(system: &System, solver: &mut dyn Solver) -> Result<Option<f64>> {
    Ok(ritz_vectors(system, 0.0, STIFFNESS, solver)?.next().and_then(|x| frequency(system.operator(), &x)))
}
