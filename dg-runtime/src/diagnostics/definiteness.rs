//! The signs of a matrix's eigenvalues, from the pivots of `X + t diag(X)` for small `t` of either sign.

use super::precision::significant_digits;
use crate::error::Result;
use crate::solver::{MemoryLimit, is_symmetric, negative_pivots};
use crate::sparse::SparseMatrix;
use crate::vectors::positive_median;

/// Relative to the diagonal, eigenvalues within `10^-12` of zero are zero. That is above the rounding
/// of an assembly in doubles, and below the lowest mode of a stiff model.
const WORKING_EXPONENT: i32 = -12;

/// Relative to the diagonal, a negative eigenvalue down to `-10^-7` may be the rounding of a file with eight digits.
pub(crate) const FILE_EXPONENT: i32 = -7;

/// Eigenvalues small enough to come from rounded entries count as zero only if the next is this many times larger. A
/// slender beam has true eigenvalues as small, but its second is only 39 times its first.
pub(super) const GAP: f64 = 100.0;

/// An entry below this fraction of a typical diagonal entry may be a zero with rounding error.
pub(crate) const ROUNDED_ZERO: f64 = 1e-13;

/// A positive stand-in for a zero scale: the root of the smallest normal double, so that its square is still normal.
pub(super) const TINY: f64 = 1.491_668_146_240_041_3e-154;

/// Up to this many entries, factoring a matrix for a test takes only milliseconds.
pub(super) const SMALL: usize = 100_000;

/// The sign of `x' X x`, to working precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Definiteness {
    /// Always zero.
    Zero,
    /// Positive for all `x` but 0.
    Definite,
    /// Never negative, but zero for some `x`.
    Semidefinite,
    /// Negative for some `x`.
    Indefinite,
    /// Not known, since the test would take too long. The nullity is then given as 0.
    Untested,
}

/// The symmetry, definiteness and nullity of one matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MatrixFacts {
    /// The number of entries that are not zero.
    pub nonzeros: usize,
    /// Whether the matrix is symmetric up to rounding.
    pub symmetric: bool,
    /// The definiteness of the matrix's symmetric part.
    pub definiteness: Definiteness,
    /// The number of zero eigenvalues of the symmetric part. For `A` it is the number of rigid modes.
    pub nullity: usize,
    /// The row of the first negative pivot, if the matrix is indefinite.
    pub(super) negative_row: Option<usize>,
    /// Relative to the diagonal, the zero eigenvalues are below ten to this power.
    null_exponent: i32,
    /// Whether the zero eigenvalues are further from zero than doubles explain, as when a file has rounded the entries.
    pub(crate) rounded: bool,
}

/// The scale of each row against which eigenvalues are measured: its diagonal entry. With reduced integration, a mass
/// can have rows of pure rounding noise. If a tiny row has entries that no semidefinite matrix can have, all tiny rows
/// are taken for such noise, and get the median diagonal entry as their scale.
fn scales(matrix: &SparseMatrix) -> Vec<f64> {
    let diagonal = matrix.diagonal();
    let typical = positive_median(&diagonal).unwrap_or(0.0);
    let is_faint = |i: usize| matrix.row(i).all(|(_, entry)| entry.abs() < ROUNDED_ZERO * typical);
    let is_impossible = |i: usize| {
        diagonal[i] < 0.0
            || matrix.row(i).any(|(j, entry)| j != i && entry * entry > (diagonal[i] * diagonal[j]).abs())
    };
    let has_noise = (0..diagonal.len()).any(|i| is_faint(i) && is_impossible(i));
    let scale = |(i, entry): (usize, &f64)| match entry.abs() {
        _ if has_noise && is_faint(i) => typical,
        0.0 => TINY,
        size => size,
    };
    diagonal.iter().enumerate().map(scale).collect()
}

impl MatrixFacts {
    /// What is known of a matrix with these entries without factoring it.
    pub(crate) fn untested(nonzeros: usize, symmetric: bool) -> Self {
        let definiteness = if nonzeros == 0 { Definiteness::Zero } else { Definiteness::Untested };
        Self {
            nonzeros,
            symmetric,
            definiteness,
            nullity: 0,
            negative_row: None,
            null_exponent: WORKING_EXPONENT,
            rounded: false,
        }
    }

    pub(crate) fn of(matrix: &SparseMatrix, memory_limit: MemoryLimit) -> Result<Self> {
        let part = matrix.symmetric_part()?;
        let scales = scales(&part);
        let digits = significant_digits(matrix);
        let exponent = digits.map_or(FILE_EXPONENT, |digits| 1 - digits);
        let working = 10.0_f64.powi(WORKING_EXPONENT);
        let shifts = [10.0_f64.powi(exponent.max(FILE_EXPONENT)), working, -working];
        let [negative, below_zero, mut not_positive] =
            negative_pivots(part.clone(), &scales, shifts, memory_limit)?;
        let mut rounded = below_zero.len() > negative.len();
        let mut null_exponent = WORKING_EXPONENT;
        if rounded || digits.is_some() {
            let noise = 10.0_f64.powi(exponent);
            let [within_noise, within_gap] =
                negative_pivots(part.clone(), &scales, [-noise, -GAP * noise], memory_limit)?;
            if within_noise.len() == within_gap.len() && within_noise.len() > not_positive.len() {
                not_positive = within_noise;
                null_exponent = exponent;
                rounded = true;
            }
        }
        let nullity = not_positive.len().saturating_sub(negative.len());
        let definiteness = match (negative.len(), nullity) {
            _ if part.nonzeros() == 0 => Definiteness::Zero,
            (0, 0) => Definiteness::Definite,
            (0, _) => Definiteness::Semidefinite,
            _ => Definiteness::Indefinite,
        };
        Ok(Self {
            nonzeros: matrix.nonzeros(),
            symmetric: is_symmetric(matrix),
            definiteness,
            nullity,
            negative_row: negative.first().copied(),
            null_exponent,
            rounded,
        })
    }

    /// Relative to the diagonal, the bound between the matrix's zero eigenvalues and the others.
    pub(crate) fn null_limit(&self) -> f64 {
        10.0_f64.powi(self.null_exponent)
    }
}
