//! The signs of a matrix's eigenvalues, from the pivots of the matrix shifted a little each way.

use crate::solver::{is_symmetric, negative_pivots};
use crate::{Result, SparseMatrix, System};

/// Relative to the diagonal, eigenvalues from `-NEGATIVE` to `POSITIVE` count as zero. The first allows
/// for files with eight digits; the second must stay below the lowest mode of a stiff model.
const NEGATIVE: f64 = 1e-7;
pub(super) const POSITIVE: f64 = 1e-12;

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
}

/// What is known of one matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MatrixFacts {
    /// Its entries that are not zero.
    pub nonzeros: usize,
    /// Whether it is symmetric up to rounding.
    pub symmetric: bool,
    /// That of its symmetric part.
    pub definiteness: Definiteness,
    /// The zero eigenvalues of its symmetric part. Those of `A` are the rigid modes.
    pub nullity: usize,
    /// Where it first shows itself indefinite.
    pub(super) negative_row: Option<usize>,
}

pub(super) fn symmetric_part(matrix: &SparseMatrix) -> Result<SparseMatrix> {
    let halves = matrix.entries().flat_map(|(i, j, x)| [(i, j, x / 2.0), (j, i, x / 2.0)]);
    SparseMatrix::from_triplets(matrix.rows(), matrix.cols(), halves)
}

impl MatrixFacts {
    pub(super) fn of(matrix: &SparseMatrix) -> Result<Self> {
        let part = symmetric_part(matrix)?;
        let empty = part.nonzeros() == 0;
        let scales: Vec<f64> = part
            .diagonal()
            .into_iter()
            .map(|x| if x == 0.0 { f64::MIN_POSITIVE.sqrt() } else { x.abs() })
            .collect();
        let pencil = System::unchecked(part, SparseMatrix::from_diagonal(&scales)?);
        let [negative, not_positive] = negative_pivots(&pencil, [NEGATIVE, -POSITIVE])?;
        let nullity = not_positive.len().saturating_sub(negative.len());
        let definiteness = match (negative.len(), nullity) {
            _ if empty => Definiteness::Zero,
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
        })
    }
}
