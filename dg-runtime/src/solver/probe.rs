//! Judges fresh factors by solving with them. A pivot alone does not tell: rounding turns the zero
//! pivot of a singular matrix into a small number, and a small pivot can be harmless.

use super::scaling::Scaling;
use super::{Factors, Request, split};
use crate::{Error, Result};

/// At this condition number, rounding the entries can make the matrix singular.
const SINGULAR: f64 = 1.0 / (16.0 * f64::EPSILON);

/// One solve underestimates the condition number, but hardly ever by more than `SINGULAR / SUSPECT`.
const SUSPECT: f64 = 1e6;

/// The worst over all shifts. Both are infinite if a solve gave no finite numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Quality {
    /// The residual, relative to the sizes of the matrix and of the solution.
    pub(super) backward_error: f64,
    /// A lower bound of the condition number.
    condition: f64,
    /// Where the most amplified vector is largest.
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

pub(super) fn probe(
    request: &Request<'_>,
    scalings: &[Scaling],
    factors: &mut dyn Factors,
) -> Result<Quality> {
    let (system, shifts) = (request.system(), request.shifts());
    let n = system.size();
    let mut random = fastrand::Rng::with_seed(1);
    // In the scaled units, the largest entry of each right-hand side is about 1.
    let mut entry = || (0.5 + 0.5 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
    let mut scaled: Vec<f64> = (0..n * request.width()).map(|_| entry()).collect();
    let mut quality = Quality::default();
    for _ in 0..2 {
        let mut b = scaled.clone();
        for (b, scaling) in split(shifts, &mut b).zip(scalings) {
            b.iter_mut().zip(scaling.rows.iter().cycle()).for_each(|(b, factor)| *b /= factor);
        }
        scaled.copy_from_slice(&b);
        factors.solve_all(shifts, &mut scaled)?;
        for (((x, b), scaling), &shift) in
            split(shifts, &mut scaled).zip(split(shifts, &mut b)).zip(scalings).zip(shifts)
        {
            system.subtract_shifted(shift, x, b);
            let (_, residual) =
                largest(b.iter().zip(scaling.rows.iter().cycle()).map(|(r, factor)| r * factor));
            x.iter_mut().zip(scaling.cols.iter().cycle()).for_each(|(x, factor)| *x /= factor);
            let (index, growth) = largest(x.iter().copied());
            let condition = scaling.norm * growth;
            let backward_error =
                if condition.is_finite() { residual / (condition + 1.0) } else { f64::INFINITY };
            quality.backward_error = quality.backward_error.max(backward_error);
            if condition > quality.condition {
                (quality.condition, quality.row) = (condition, index % n);
            }
            // The conjugate, normalised, is the next vector of an inverse iteration.
            x.iter_mut().enumerate().for_each(|(i, x)| *x /= if i < n { growth } else { -growth });
        }
        if !(SUSPECT..SINGULAR).contains(&quality.condition) {
            break;
        }
    }
    Ok(quality)
}
