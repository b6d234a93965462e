//! Where a polynomial on [0, 1] is largest, from its Bernstein coefficients.
//!
//! The polynomial lies between the least and the greatest of them, and it has no more extremes than
//! they have. So most polynomials are settled at a glance, and the others by halving.

use dg_exact::tables::Table;

use crate::legendre::{self, binomial};
use crate::vectors::{MAX_BLOCKS, largest};

/// The most coefficients of a field on a slab.
pub(super) const MAX_TERMS: usize = MAX_BLOCKS + 1;

/// A bound that exceeds the best value by less than this share is only rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// An extreme is flat, so a place that is right to the root of the precision gives its value in full.
pub(super) const RESOLUTION: f64 = 1e-8;

/// Enough for halving alone to reach the resolution.
const MOST_ITERATIONS: usize = 30;

/// The Bernstein coefficients (rows) of the Legendre polynomials (columns) up to this degree.
pub(super) fn bernstein_table(degree: usize) -> Table {
    Table::from_fn(degree + 1, degree + 1, |i, l| {
        let term =
            |j: usize| legendre::at_start(l + j) * binomial(l, j).powi(2) * binomial(degree - l, i - j);
        (0..=i.min(l)).map(term).sum::<f64>() / binomial(degree, i)
    })
}

/// A place, and the value there.
#[derive(Clone, Copy)]
pub(super) struct Extreme {
    pub(super) place: f64,
    pub(super) value: f64,
}

/// The first extreme of largest magnitude, if that is above `floor`.
pub(super) fn extreme_above(coefficients: &[f64], floor: f64) -> Option<Extreme> {
    let mut search = Search { size: floor, best: None };
    search.consider(0.0, coefficients[0]);
    search.consider(1.0, coefficients[coefficients.len() - 1]);
    search.inside(coefficients, 0.0, 1.0);
    search.best
}

struct Search {
    size: f64,
    best: Option<Extreme>,
}

impl Search {
    fn consider(&mut self, place: f64, value: f64) {
        if value.abs() > self.size {
            self.size = value.abs();
            self.best = Some(Extreme { place, value });
        }
    }

    /// Searches a part of the interval, whose ends have been considered.
    fn inside(&mut self, coefficients: &[f64], from: f64, width: f64) {
        if largest(coefficients) <= self.size * (1.0 + ROUNDING) || width < RESOLUTION {
            return;
        }
        let rises = |pair: &[f64]| pair[1] > pair[0];
        let turns = coefficients.windows(3).filter(|three| rises(three) != rises(&three[1..])).count();
        if turns == 1 {
            let Extreme { place, value } = only_extreme(coefficients);
            return self.consider(from + place * width, value);
        }
        let terms = coefficients.len();
        let mut left = [0.0; MAX_TERMS];
        let mut right = [0.0; MAX_TERMS];
        right[..terms].copy_from_slice(coefficients);
        for (level, first) in left[..terms].iter_mut().enumerate() {
            *first = right[0];
            (0..terms - 1 - level).for_each(|i| right[i] = (right[i] + right[i + 1]) / 2.0);
        }
        self.consider(from + width / 2.0, right[0]);
        self.inside(&left[..terms], from, width / 2.0);
        self.inside(&right[..terms], from + width / 2.0, width / 2.0);
    }
}

/// Newton's method on the derivative, kept inside a bracket. There are at least three coefficients.
fn only_extreme(coefficients: &[f64]) -> Extreme {
    let terms = coefficients.len();
    let degree = (terms - 1) as f64;
    let starts_rising = coefficients[1] > coefficients[0];
    let turn = coefficients.windows(2).position(|pair| (pair[1] > pair[0]) != starts_rising).unwrap_or(0);
    let mut bracket = 0.0..=1.0;
    let mut extreme = Extreme { place: turn as f64 / degree, value: 0.0 };
    let mut work = [0.0; MAX_TERMS];
    for _ in 0..MOST_ITERATIONS {
        let s = extreme.place;
        // De Casteljau's scheme, down to the three coefficients that give two derivatives.
        work[..terms].copy_from_slice(coefficients);
        for level in (3..terms).rev() {
            (0..level).for_each(|i| work[i] += s * (work[i + 1] - work[i]));
        }
        let first = work[1] - work[0];
        let second = work[2] - work[1] - first;
        let slope = first + s * second;
        extreme.value = work[0] + s * (first + slope);
        bracket = if (slope > 0.0) == starts_rising { s..=*bracket.end() } else { *bracket.start()..=s };
        let newton = s - slope / ((degree - 1.0) * second);
        extreme.place =
            if bracket.contains(&newton) { newton } else { f64::midpoint(*bracket.start(), *bracket.end()) };
        if (extreme.place - s).abs() < RESOLUTION {
            break;
        }
    }
    extreme
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectors::dot;

    #[test]
    fn the_extreme_of_a_random_series_is_at_least_that_of_a_fine_grid() {
        let mut random = fastrand::Rng::with_seed(5);
        for degree in (1..=12).cycle().take(360) {
            let series: Vec<f64> = (0..=degree).map(|_| random.f64() - 0.5).collect();
            let table = bernstein_table(degree);
            let coefficients: Vec<f64> = (0..=degree).map(|i| dot(table.row(i), &series)).collect();
            let Extreme { place, value } = extreme_above(&coefficients, 0.0).unwrap();
            let sampled = (0..=500)
                .map(|k| legendre::evaluate(&series, f64::from(k) / 500.0).abs())
                .fold(0.0, f64::max);
            assert!(
                (legendre::evaluate(&series, place) - value).abs() < 1e-12 && value.abs() > sampled - 1e-12
            );
            assert!(extreme_above(&coefficients, value.abs() + 1e-12).is_none());
        }
    }
}
