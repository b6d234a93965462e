//! What a Lanczos sequence leaves: the tridiagonal `H` of `K V = V H + beta w e'`, and the outputs of the vectors `V`.

use dg_runtime::vectors::largest;
use faer::Mat;

use crate::dense::{Symmetric, columns, product};
use crate::operator::Operator;
use crate::spectrum::{ComputedMode, Dual, Modes, Residual, Spectrum};

#[derive(Default)]
pub(crate) struct Tridiagonal {
    /// The norm of the start vector before it was normalised.
    pub(crate) source_norm: f64,
    /// The entries of `H`. The last of its subdiagonal is `beta`.
    pub(crate) diagonal: Vec<f64>,
    pub(crate) subdiagonal: Vec<f64>,
    /// The model's outputs at each Lanczos vector, and the vectors themselves if they are kept.
    pub(crate) observed: Vec<f64>,
    pub(crate) kept: Vec<f64>,
}

/// The eigenpairs of a leading block of `H`, the largest first, with their coefficients in the start vector and in the
/// residual.
pub(crate) struct Ritz {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Mat<f64>,
    pub(crate) shares: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl Tridiagonal {
    /// The eigenpairs of the first `count` rows and columns; `None` unless they are finite.
    pub(crate) fn ritz(&self, count: usize) -> Option<Ritz> {
        let (values, vectors) = match count {
            0 => (Vec::new(), Mat::new()),
            _ => {
                // The eigensolver's tolerances assume a matrix of about the norm 1. A power of two rounds nothing.
                let parts = [&self.diagonal[..count], &self.subdiagonal[..count - 1]];
                let unit = largest(&parts.map(largest)).max(f64::MIN_POSITIVE).log2().ceil().exp2();
                let [diagonal, subdiagonal] =
                    parts.map(|part| Vec::from_iter(part.iter().map(|entry| entry / unit)));
                let (values, vectors) = Symmetric::Tridiagonal(&diagonal, &subdiagonal).eigenpairs()?;
                (values.into_iter().map(|value| unit * value).collect(), vectors)
            }
        };
        let shares: Vec<f64> = (0..count).map(|j| self.source_norm * vectors[(0, j)]).collect();
        let weights =
            (0..count).map(|j| shares[j] * self.subdiagonal[count - 1] * vectors[(count - 1, j)]).collect();
        Some(Ritz { values, vectors, shares, weights })
    }

    /// The norm of `H y - value y`.
    pub(crate) fn defect(&self, value: f64, y: &[f64]) -> f64 {
        let row = |i: usize| {
            let before = i.checked_sub(1).map_or(0.0, |j| self.subdiagonal[j] * y[j]);
            before
                + (self.diagonal[i] - value) * y[i]
                + y.get(i + 1).map_or(0.0, |next| self.subdiagonal[i] * next)
        };
        (0..y.len()).map(|i| row(i).powi(2)).sum::<f64>().sqrt()
    }

    /// Gives the Ritz pairs' oscillators their shapes. They leave a residual, with these `duals`, unless that is `None`.
    pub(crate) fn modes(
        &self,
        Ritz { vectors, shares, weights, .. }: Ritz,
        modes: Vec<ComputedMode>,
        duals: Option<Vec<Dual>>,
        operator: &Operator,
    ) -> Modes {
        let measure = shares.iter().map(|share| share * share).collect();
        let residual = duals.map_or(Residual::None, |duals| Residual::Lanczos { weights, measure, duals });
        let lifted =
            |all: &[f64], rows| product(columns(all, rows, vectors.nrows()), vectors.as_ref()).into();
        Modes {
            spectra: vec![Spectrum { first: 0, modes, shares, residual }],
            shapes: lifted(&self.observed, operator.model.outputs.rows()),
            states: lifted(&self.kept, operator.kept_unknowns()),
        }
    }
}
