//! Finds growing motions of a projected model. Comparing two degrees can miss them, since long slabs damp them in both.

use dg_runtime::check::VISIBLE_GROWTH;
use dg_runtime::solver::{Direct, MemoryLimit, Request, Shift, Solver};
use dg_runtime::{Result, SparseMatrix, System};
use faer::{Mat, c64};

use crate::dense;
use crate::model::is_dissipative;
use crate::spectrum::SUM_ROUNDING;

/// How far rounding moves a double eigenvalue of size 1. A pole within this relative distance of the imaginary axis
/// counts as on it, and a pole whose eigenvalue is smaller than this counts as infinite.
fn resolution() -> f64 {
    SUM_ROUNDING.sqrt()
}

/// The diagonal mass and stiffness of each unknown.
pub(super) fn diagonals(system: &System) -> impl Iterator<Item = (f64, f64)> {
    system.mass().diagonal().into_iter().zip(system.stiffness().diagonal())
}

/// The rightmost pole of each unknown that can grow, ignoring all coupling. For uncoupled unknowns this is exact.
fn uncoupled_poles(system: &System) -> Vec<c64> {
    let [a, b] = system.rayleigh();
    let pole = |(mass, stiffness): (f64, f64)| {
        let decay = (a + b * stiffness / mass) / 2.0;
        c64::from(decay * decay - stiffness / mass).sqrt() - decay
    };
    let can_grow = |&(mass, stiffness): &(f64, f64)| mass > 0.0 && (stiffness < 0.0 || a < 0.0 || b < 0.0);
    diagonals(system).filter(can_grow).map(pole).collect()
}

/// All finite poles, from the eigenvalues `shift / (shift - pole)` of a backward Euler step. The mass may be singular.
fn all_poles(system: &System, shift: f64) -> Result<Vec<c64>> {
    let size = system.size();
    let [a, b] = system.rayleigh();
    let shifts = [Shift::new(shift.recip().into(), shift.powi(-2).into())];
    // Use the built-in solver, not the user's: the projection is small, and every MPI rank holds all of it.
    let mut factors = Direct::new().factor(&Request::new(system, &shifts))?;
    // The step's matrix, on states `(u, v / shift)`. Its upper half first holds the right-hand sides.
    let mut step = Mat::<f64>::zeros(2 * size, 2 * size);
    for (i, j, mass) in system.mass().entries() {
        step[(i, j)] += (1.0 + a / shift) * mass;
        step[(i, size + j)] += mass;
    }
    system.stiffness().entries().for_each(|(i, j, stiffness)| step[(i, j)] += b / shift * stiffness);
    for (i, j, entry) in system.damping().into_iter().flat_map(SparseMatrix::entries) {
        step[(i, j)] += entry / shift;
    }
    for column in 0..2 * size {
        let (displacement, velocity) = step.col_as_slice_mut(column).split_at_mut(size);
        factors.solve(0, displacement)?;
        velocity.copy_from_slice(displacement);
        if let Some(entry) = velocity.get_mut(column) {
            *entry -= 1.0;
        }
    }
    let Some(values) = dense::eigenvalues(step.as_ref(), None) else { return Ok(uncoupled_poles(system)) };
    let poles = values.into_iter().map(|value| shift - shift / value);
    Ok(poles.filter(|pole| resolution() * pole.norm() < shift).collect())
}

/// The largest magnitude of a pole whose motion grows visibly within the duration, if there is one.
pub(super) fn fastest_growing(
    system: &System,
    is_uncoupled: bool,
    shift: f64,
    duration: f64,
) -> Result<Option<f64>> {
    let poles = if is_uncoupled || is_dissipative(system, MemoryLimit::default())? {
        uncoupled_poles(system)
    } else {
        all_poles(system, shift)?
    };
    let growing = poles
        .into_iter()
        .filter(|pole| pole.re * duration > VISIBLE_GROWTH && pole.re > resolution() * pole.norm());
    Ok(growing.map(|pole| pole.norm()).reduce(f64::max))
}
