//! Detects motions that grow because their strain energy is negative, even if only through rounded entries.
//!
//! A motion `x` grows like `e^(s t)` where `x' (s^2 M + s D + A) x = 0`. So some motion grows faster
//! than a given rate if that matrix has a negative eigenvalue.

use super::definiteness::{FILE_EXPONENT, TINY};
use crate::error::Result;
use crate::model::{STIFFNESS, System, Weights};
use crate::solver::{MemoryLimit, negative_pivots};
use crate::sparse::SparseMatrix;
use crate::warning::Warning;

/// The product `s t` of a growth rate and a duration at which growth counts as visible: `cosh(s t)` is then 1.01.
pub const VISIBLE_GROWTH: f64 = 0.14;

/// A negative value may be mere rounding if it is below this fraction of the diagonal, or of its terms' magnitudes.
const NOISE: f64 = 1e-14;

/// The weights of `s^2 M + s D + A`, for the slowest growth rate `s` that is visible within the duration.
fn at_visible_rate(duration: f64) -> Weights {
    let rate = VISIBLE_GROWTH / duration;
    Weights { mass: rate * rate, damping: rate, stiffness: 1.0 }
}

/// Whether any motion can grow visibly within the duration. It takes a factorisation.
pub(super) fn can_grow(system: &System, duration: f64) -> Result<bool> {
    let size = system.size();
    let matrix = SparseMatrix::from_triplets(size, size, system.weighted_entries(at_visible_rate(duration)))?;
    let scales: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.abs().max(TINY)).collect();
    let [negative] = negative_pivots(matrix.symmetric_part()?, &scales, [NOISE], MemoryLimit::default())?;
    Ok(!negative.is_empty())
}

/// The warning to give if `u` has negative strain energy after a run of this duration. An energy so small that rounded
/// entries could cause it counts only if it makes `u` grow visibly in that time.
pub(super) fn strain_warning(system: &System, u: &[f64], duration: f64) -> Option<Warning> {
    let energy = system.form(STIFFNESS, u);
    if energy >= 0.0 {
        return None;
    }
    let terms: f64 =
        system.weighted_entries(STIFFNESS).map(|(i, j, value)| (u[i] * value * u[j]).abs()).sum();
    if energy < -10.0_f64.powi(FILE_EXPONENT) * terms {
        return Some(Warning::IndefiniteStiffness);
    }
    (system.form(at_visible_rate(duration), u) < -NOISE * terms).then_some(Warning::RoundedGrowth)
}
