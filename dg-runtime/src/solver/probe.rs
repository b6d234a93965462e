//! Tests new factors by solving with them. The pivots alone do not show their quality: rounding turns the zero pivot of
//! a singular matrix into a small number, and a small pivot can be harmless.

use super::scaling::Scaling;
use super::seam::{Factors, Request, Shift, split};
use crate::error::{Error, Result};

/// At this condition number, rounding the entries can make the matrix singular.
pub(crate) const SINGULAR: f64 = 1.0 / (16.0 * f64::EPSILON);

/// Above this estimate of the condition number, a matrix may be singular. One solve underestimates the condition
/// number, but hardly ever by more than `SINGULAR / SUSPECT`.
const SUSPECT: f64 = 1e6;

/// A matrix that may be singular gets a second test solve, as a step of inverse iteration.
const MOST_SOLVES: usize = 2;

/// The worst test results over all shifted matrices. Error and condition are infinite if a solution was not finite.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Quality {
    /// The residual, relative to the sizes of the matrix and of the solution.
    pub(super) backward_error: f64,
    /// A lower bound of the condition number.
    condition: f64,
    /// The row in which the solution is largest, for the shift with the worst condition.
    row: usize,
}

impl Quality {
    pub(super) fn regular(self) -> Result<Self> {
        if self.condition < SINGULAR { Ok(self) } else { Err(Error::singular(Some(self.row))) }
    }
}

/// The index and size of the largest entry; NaN counts as infinite.
fn largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let sizes = values.map(|x| if x.is_nan() { f64::INFINITY } else { x.abs() });
    sizes.enumerate().fold((0, 0.0), |best, entry| if entry.1 > best.1 { entry } else { best })
}

impl Request<'_> {
    /// Tests factors with a solve or two, and returns the residual relative to the sizes of matrix and solution. A
    /// matrix that is singular to working precision is an error, even where rounding hid the zero pivot.
    pub fn verify(&self, factors: &mut dyn Factors) -> Result<f64> {
        self.system().require_entries("verifying factors")?;
        Ok(probe(self, &Scaling::all(self)?, factors)?.regular()?.backward_error)
    }
}

/// The memory of the test solves' right-hand sides and solutions.
pub(super) fn bytes(request: &Request<'_>) -> usize {
    2 * request.width() * request.system().size() * size_of::<f64>()
}

pub(super) fn probe(
    request: &Request<'_>,
    scalings: &[Scaling],
    factors: &mut dyn Factors,
) -> Result<Quality> {
    let shifts = request.shifts();
    let mut random = fastrand::Rng::with_seed(1);
    // In the scaled units, the largest entry of each right-hand side is about 1.
    let mut entry = || (0.5 + 0.5 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
    let mut x: Vec<f64> = (0..request.system().size() * request.width()).map(|_| entry()).collect();
    let mut quality = Quality::default();
    for _ in 0..MOST_SOLVES {
        for (x, scaling) in split(shifts, &mut x).zip(scalings) {
            divide(x, &scaling.rows);
        }
        let mut b = x.clone();
        factors.solve_all(shifts, &mut x)?;
        for (index, (x, b)) in split(shifts, &mut x).zip(split(shifts, &mut b)).enumerate() {
            let found = measure(request, shifts[index], &scalings[index], x, b);
            quality.backward_error = quality.backward_error.max(found.backward_error);
            if found.condition > quality.condition {
                quality = Quality { backward_error: quality.backward_error, ..found };
            }
        }
        if !(SUSPECT..SINGULAR).contains(&quality.condition) {
            break;
        }
    }
    Ok(quality)
}

/// Divides the real parts, and any imaginary parts, by the scale of their row.
fn divide(x: &mut [f64], factors: &[f64]) {
    x.iter_mut().zip(factors.iter().cycle()).for_each(|(x, factor)| *x /= factor);
}

/// Measures the quality of `x` as the solution for `b`, and turns `x` into the next vector of an inverse iteration.
fn measure(request: &Request<'_>, shift: Shift, scaling: &Scaling, x: &mut [f64], b: &mut [f64]) -> Quality {
    let size = request.system().size();
    request.system().subtract_complex_product(shift.0, x, b);
    let (_, residual) = largest(b.iter().zip(scaling.rows.iter().cycle()).map(|(r, factor)| r * factor));
    divide(x, &scaling.cols);
    let (index, growth) = largest(x.iter().copied());
    let condition = scaling.norm * growth;
    let backward_error = if condition.is_finite() { residual / (condition + 1.0) } else { f64::INFINITY };
    // The next right-hand side is the normalised complex conjugate of the solution.
    let (re, im) = x.split_at_mut(size);
    divide(re, &[growth]);
    divide(im, &[-growth]);
    Quality { backward_error, condition, row: index % size.max(1) }
}
