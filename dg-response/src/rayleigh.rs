//! Recognises a damping matrix that is `a M + b A`. Knowing the two coefficients lets a reduced model uncouple into
//! oscillators, and lets the error control count on the damping, which makes a run several times faster.

use dg_runtime::nalgebra::{Matrix2, Vector2};
use dg_runtime::{Result, SparseMatrix, System};

/// A damping entry may differ from `a M + b A` by this share of those two terms: the rounding of their sum and the fit.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// About this number of rows is used to fit the coefficients, which are then tested on all rows.
const FITTED_ROWS: usize = 256;

/// The number of least-squares fits. Each corrects the one before, and takes its weights from it.
const FITS: usize = 3;

/// The entries of the mass, the stiffness and the damping at one row and column.
#[derive(Clone, Copy)]
struct Entry {
    mass: f64,
    stiffness: f64,
    damping: f64,
}

impl Entry {
    fn residual(self, [a, b]: [f64; 2]) -> f64 {
        self.damping - (a * self.mass + b * self.stiffness)
    }

    fn terms(self, [a, b]: [f64; 2]) -> f64 {
        (a * self.mass).abs() + (b * self.stiffness).abs()
    }

    fn fits(self, coefficients: [f64; 2]) -> bool {
        let residual = self.residual(coefficients);
        residual.is_finite() && residual.abs() <= ROUNDING * self.terms(coefficients)
    }
}

/// Fits `[a, b]` of `D = a M + b A` by least squares, with each entry's residual relative to its own size.
fn fit_both(sample: &[Entry]) -> Option<[f64; 2]> {
    let mut fitted = Vector2::zeros();
    for _ in 0..FITS {
        let mut normal = Matrix2::zeros();
        let mut right = Vector2::zeros();
        for entry in sample {
            let size = entry.terms(fitted.into()).max(entry.damping.abs());
            if size > 0.0 {
                let row = Vector2::new(entry.mass, entry.stiffness) / size;
                normal += row * row.transpose();
                right += row * (entry.residual(fitted.into()) / size);
            }
        }
        fitted += normal.try_inverse()? * right;
    }
    Some(fitted.into())
}

/// The `[a, b]` that give the damping to rounding, if there are any that are not negative.
fn rayleigh_of(mass: &SparseMatrix, stiffness: &SparseMatrix, damping: &SparseMatrix) -> Option<[f64; 2]> {
    let entry = |(_, [mass, stiffness, damping]): (usize, [f64; 3])| Entry { mass, stiffness, damping };
    let of_row = |row: usize| SparseMatrix::merged_row([mass, stiffness, damping], row).map(entry);
    let rows = 0..mass.rows();
    let sample: Vec<Entry> = rows.clone().step_by(1 + rows.len() / FITTED_ROWS).flat_map(of_row).collect();
    // Try each coefficient alone first: a fit of both would leave rounding in place of one that is zero.
    let first = sample.iter().find(|entry| entry.damping != 0.0)?;
    let alone = [[first.damping / first.mass, 0.0], [0.0, first.damping / first.stiffness]];
    alone
        .into_iter()
        .chain(fit_both(&sample))
        .find(|&[a, b]| a >= 0.0 && b >= 0.0 && rows.clone().flat_map(of_row).all(|entry| entry.fits([a, b])))
}

/// Puts coefficients in the place of a damping matrix that is only Rayleigh's damping. Returns whether it has.
pub(crate) fn recognise_rayleigh(system: &mut System) -> Result<bool> {
    // Skipped under MPI, where each process's part of the matrices could fit different coefficients.
    let damping = system.damping().filter(|_| system.has_entries() && !system.is_distributed());
    let found = damping.and_then(|matrix| rayleigh_of(system.mass(), system.stiffness(), matrix));
    let Some([of_mass, of_stiffness]) = found else { return Ok(false) };
    let [a, b] = system.rayleigh();
    let zero = SparseMatrix::from_triplets(system.size(), system.size(), [])?;
    *system = system.clone().with_damping(zero)?.with_rayleigh(a + of_mass, b + of_stiffness)?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 700;

    /// A matrix with a band at this `offset` from the diagonal, whose rows have very different units.
    fn banded(offset: usize, scale: f64, random: &mut fastrand::Rng) -> SparseMatrix {
        let places = (0..SIZE).flat_map(|i| [(i, i), (i, (i + offset) % SIZE)]);
        let entries: Vec<_> =
            places.map(|(i, j)| (i, j, scale * 1e3_f64.powi(i as i32 % 3) * (random.f64() - 0.3))).collect();
        SparseMatrix::from_triplets(SIZE, SIZE, entries).unwrap()
    }

    #[test]
    fn rayleigh_damping_is_recognised_and_one_faint_damper_beside_it_is_not() {
        let mut random = fastrand::Rng::with_seed(2);
        for [a, b] in [[0.4, 1e-3], [0.0, 0.3], [7.0, 0.0], [1e-3, 1e-9]] {
            let [mass, stiffness] =
                [(1, 1e-2), (2, 1e7)].map(|(offset, scale)| banded(offset, scale, &mut random));
            let found = |damper: f64| {
                let of_mass = mass.entries().map(|(i, j, value)| (i, j, a * value));
                let of_stiffness = stiffness.entries().map(|(i, j, value)| (i, j, b * value));
                let all = of_mass.chain(of_stiffness).chain([(1, 9, damper)]);
                rayleigh_of(&mass, &stiffness, &SparseMatrix::from_triplets(SIZE, SIZE, all).unwrap())
            };
            let [own_a, own_b] = found(0.0).unwrap();
            assert!((own_a - a).abs() <= ROUNDING * a && (own_b - b).abs() <= ROUNDING * b);
            assert_eq!(found(1e-30), None);
        }
    }
}
