//! Dense `M`, `D` and `A`, checked and scaled as the integrator does with sparse ones, but without allocating.

use faer::MatRef;

use crate::diagnostics::{FILE_EXPONENT, ROUNDED_ZERO};
use crate::error::{Error, Result};
use crate::solver::dense::first_negative_pivot;
use crate::solver::equilibrate;

/// A matrix is symmetric but for rounding if its entries differ from their mirror images by at most this share of the
/// diagonal.
const SYMMETRIC: f64 = 1e-9;

/// An unknown whose scaled mass is below this counts as massless. Its `omega h` would be about a hundred or more.
const MASSLESS: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Matrices<'a> {
    pub(super) mass: MatRef<'a, f64>,
    pub(super) damping: MatRef<'a, f64>,
    pub(super) stiffness: MatRef<'a, f64>,
}

/// Row and column factors, all powers of two, which bring `|M| + h |D| + h^2 |A|` to entries of at most about 1.
pub(super) struct Scaling<'a> {
    pub(super) rows: &'a mut [f64],
    pub(super) cols: &'a mut [f64],
    /// Three vectors for finding the factors.
    pub(super) scratch: [&'a mut [f64]; 3],
}

impl Matrices<'_> {
    pub(super) fn size(&self) -> usize {
        self.mass.nrows()
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let size = self.size();
        (0..size).flat_map(move |row| (0..size).map(move |col| (row, col)))
    }

    /// Refuses entries that are not finite, and a negative mass. `scratch` has room for one matrix.
    pub(super) fn check(&self, scratch: &mut [f64]) -> Result<()> {
        for (matrix, values) in
            [("mass", self.mass), ("damping", self.damping), ("stiffness", self.stiffness)]
        {
            if let Some((row, col)) = self.places().find(|&place| !values[place].is_finite()) {
                return Err(Error::NonFiniteEntry { matrix, row, col, value: values[(row, col)] });
            }
        }
        self.negative_mass(scratch).map_or(Ok(()), |row| Err(Error::NegativeMass { row }))
    }

    /// A row at which the mass is negative. If it is not symmetric only its diagonal is tested, as its pivots then tell
    /// nothing.
    fn negative_mass(&self, scratch: &mut [f64]) -> Option<usize> {
        let size = self.size();
        let mass = self.mass;
        let largest = (0..size).map(|i| mass[(i, i)]).fold(0.0, f64::max);
        let noise = (ROUNDED_ZERO * largest).max(f64::MIN_POSITIVE);
        if let Some(row) = (0..size).find(|&i| mass[(i, i)] < -noise) {
            return Some(row);
        }
        let scale = |i: usize| (mass[(i, i)].abs() + noise).sqrt();
        if self.places().any(|(i, j)| (mass[(i, j)] - mass[(j, i)]).abs() > SYMMETRIC * scale(i) * scale(j)) {
            return None;
        }
        let rounding = 10.0_f64.powi(FILE_EXPONENT);
        for ((j, i), entry) in self.places().zip(&mut *scratch) {
            *entry = mass[(i, j)] + if i == j { rounding * mass[(i, i)] + 2.0 * noise } else { 0.0 };
        }
        first_negative_pivot(size, &mut scratch[..size * size])
    }

    /// The step `h` at which `M_ii = h^2 A_ii`, for each unknown with both mass and stiffness.
    pub(super) fn balanced_steps(self) -> impl Iterator<Item = f64> {
        let steps = (0..self.size()).map(move |i| (self.mass[(i, i)] / self.stiffness[(i, i)]).abs().sqrt());
        steps.filter(|step| step.is_normal())
    }

    /// Whether an unknown has next to no mass at the step that `scaling` is for: a multiplier, or one under a penalty.
    pub(super) fn has_massless(&self, scaling: &Scaling<'_>) -> bool {
        (0..self.size()).any(|i| scaling.rows[i] * self.mass[(i, i)] * scaling.cols[i] < MASSLESS)
    }

    /// Finds the scaling for the step `h`.
    pub(super) fn balance(&self, h: f64, Scaling { rows, cols, scratch }: &mut Scaling<'_>) -> Result<()> {
        let magnitude = |place: (usize, usize)| {
            self.mass[place].abs() + h * self.damping[place].abs() + h * h * self.stiffness[place].abs()
        };
        let row = |i: usize| (0..self.size()).map(move |j| (j, magnitude((i, j))));
        equilibrate(row, |_| (), rows, cols, scratch).map(drop)
    }
}
