//! Where a polynomial on [0, 1] is largest, from its Bernstein coefficients.
//!
//! A polynomial lies between its least and its greatest Bernstein coefficient, and has no more extremes than their
//! sequence has. So most polynomials need no search, and the others are bisected.
//!
//! `L` polynomials are searched side by side, in the lanes of vector registers. Each result is bit for bit what the
//! polynomial would get alone.

use dg_exact::tables::Table;

use crate::legendre::{self, binomial};
use crate::vectors::MAX_BLOCKS;

/// The most Legendre coefficients that a displacement, velocity or acceleration has on a slab.
pub(super) const MAX_TERMS: usize = MAX_BLOCKS + 1;

/// A bound that exceeds the best value by less than this fraction does so only by rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The tolerance of a peak's position. The value's error is quadratic in it, so `sqrt(eps)` gives full precision.
pub(super) const RESOLUTION: f64 = 1e-8;

/// The limit on Newton's iterations, which is enough for bisection alone to reach the resolution.
const MAX_ITERATIONS: usize = 30;

/// The Bernstein coefficients (rows) of the Legendre polynomials (columns) up to this degree.
pub(super) fn bernstein_table(degree: usize) -> Table {
    Table::from_fn(degree + 1, degree + 1, |i, l| {
        let term =
            |j: usize| legendre::at_start(l + j) * binomial(l, j).powi(2) * binomial(degree - l, i - j);
        (0..=i.min(l)).map(term).sum::<f64>() / binomial(degree, i)
    })
}

/// For each of `L` polynomials, the value of largest magnitude so far, and its position in [0, 1].
#[derive(Clone, Copy)]
pub(super) struct Extremes<const L: usize> {
    pub(super) places: [f64; L],
    pub(super) values: [f64; L],
}

/// The array of `value(lane)`. Unlike `array::from_fn`, it is always inlined, and so vectorised.
#[inline(always)]
fn lanes<T: Copy + Default, const L: usize>(value: impl Fn(usize) -> T) -> [T; L] {
    let mut values = [T::default(); L];
    for (lane, target) in values.iter_mut().enumerate() {
        *target = value(lane);
    }
    values
}

impl<const L: usize> Extremes<L> {
    /// Updates each extreme if its polynomial, given by Bernstein coefficients, reaches a larger magnitude on [0, 1].
    #[inline(always)]
    pub(super) fn raise(&mut self, coefficients: &[[f64; L]]) {
        self.consider(Self { places: [0.0; L], values: coefficients[0] });
        self.consider(Self { places: [1.0; L], values: coefficients[coefficients.len() - 1] });
        self.search_inside(coefficients, 0.0, 1.0);
    }

    #[inline(always)]
    fn consider(&mut self, other: Self) {
        let is_larger: [bool; L] = lanes(|k| other.values[k].abs() > self.values[k].abs());
        self.places = lanes(|k| if is_larger[k] { other.places[k] } else { self.places[k] });
        self.values = lanes(|k| if is_larger[k] { other.values[k] } else { self.values[k] });
    }

    /// Searches inside `[from, from + width]`, given the Bernstein coefficients there. The caller has checked its ends.
    #[inline(always)]
    fn search_inside(&mut self, coefficients: &[[f64; L]], from: f64, width: f64) {
        let mut bounds = [0.0; L];
        for row in coefficients {
            bounds = lanes(|k| if row[k].abs() > bounds[k] { row[k].abs() } else { bounds[k] });
        }
        let may_exceed: [bool; L] = lanes(|k| bounds[k] > self.values[k].abs() * (1.0 + ROUNDING));
        if may_exceed == [false; L] || width < RESOLUTION {
            return;
        }
        let mut turns = [0.0; L];
        let mut latest_turn = [0.0; L];
        for (index, three) in (1_u32..).zip(coefficients.windows(3)) {
            let turns_here: [bool; L] = lanes(|k| (three[1][k] > three[0][k]) != (three[2][k] > three[1][k]));
            turns = lanes(|k| if turns_here[k] { turns[k] + 1.0 } else { turns[k] });
            latest_turn = lanes(|k| if turns_here[k] { f64::from(index) } else { latest_turn[k] });
        }
        let is_simple: [bool; L] = lanes(|k| may_exceed[k] && turns[k] == 1.0);
        if is_simple != [false; L] {
            let found = single_extremes(coefficients, latest_turn, is_simple);
            self.consider(Self { places: lanes(|k| from + found.places[k] * width), ..found });
        }
        for lane in (0..L).filter(|&lane| may_exceed[lane] && !is_simple[lane]) {
            let mut own = Extremes { places: [self.places[lane]], values: [self.values[lane]] };
            own.search_halves(&mut coefficients.iter().map(|row| row[lane]), from, width);
            [self.places[lane]] = own.places;
            [self.values[lane]] = own.values;
        }
    }
}

impl Extremes<1> {
    fn search_halves(&mut self, coefficients: &mut dyn ExactSizeIterator<Item = f64>, from: f64, width: f64) {
        let terms = coefficients.len();
        let mut left = [[0.0]; MAX_TERMS];
        let mut right = [[0.0]; MAX_TERMS];
        right.iter_mut().zip(coefficients).for_each(|(target, coefficient)| *target = [coefficient]);
        for (level, first) in left[..terms].iter_mut().enumerate() {
            *first = right[0];
            (0..terms - 1 - level).for_each(|i| right[i] = [(right[i][0] + right[i + 1][0]) / 2.0]);
        }
        let middle = from + width / 2.0;
        self.consider(Self { places: [middle], values: right[0] });
        self.search_inside(&left[..terms], from, width / 2.0);
        self.search_inside(&right[..terms], middle, width / 2.0);
    }
}

/// Finds the extreme of each `wanted` lane, whose coefficients change direction only once, at the index `turn`. This is
/// Newton's method on the derivative, kept inside a bracket. The other lanes get the value 0.
#[inline(always)]
fn single_extremes<const L: usize>(
    coefficients: &[[f64; L]],
    turn: [f64; L],
    mut wanted: [bool; L],
) -> Extremes<L> {
    let terms = coefficients.len();
    let degree = (terms - 1) as f64;
    let starts_rising: [bool; L] = lanes(|k| coefficients[1][k] > coefficients[0][k]);
    let mut low = [0.0; L];
    let mut high = [1.0; L];
    let mut found = Extremes { places: lanes(|k| turn[k] / degree), values: [0.0; L] };
    let mut work = [[0.0; L]; MAX_TERMS];
    for _ in 0..MAX_ITERATIONS {
        let s = found.places;
        // De Casteljau's scheme, down to the three coefficients that give two derivatives.
        work[..terms].copy_from_slice(coefficients);
        for level in (3..terms).rev() {
            for i in 0..level {
                work[i] = lanes(|k| work[i][k] + s[k] * (work[i + 1][k] - work[i][k]));
            }
        }
        let first: [f64; L] = lanes(|k| work[1][k] - work[0][k]);
        let second: [f64; L] = lanes(|k| work[2][k] - work[1][k] - first[k]);
        let slope: [f64; L] = lanes(|k| first[k] + s[k] * second[k]);
        let is_before: [bool; L] = lanes(|k| (slope[k] > 0.0) == starts_rising[k]);
        low = lanes(|k| if is_before[k] { s[k] } else { low[k] });
        high = lanes(|k| if is_before[k] { high[k] } else { s[k] });
        let newton: [f64; L] = lanes(|k| s[k] - slope[k] / ((degree - 1.0) * second[k]));
        let next: [f64; L] = lanes(|k| {
            if (newton[k] >= low[k]) & (newton[k] <= high[k]) { newton[k] } else { (low[k] + high[k]) / 2.0 }
        });
        found.values =
            lanes(|k| if wanted[k] { work[0][k] + s[k] * (first[k] + slope[k]) } else { found.values[k] });
        found.places = lanes(|k| if wanted[k] { next[k] } else { s[k] });
        wanted = lanes(|k| wanted[k] & ((next[k] - s[k]).abs() >= RESOLUTION));
        if wanted == [false; L] {
            break;
        }
    }
    found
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
            let coefficients: Vec<[f64; 1]> = (0..=degree).map(|i| [dot(table.row(i), &series)]).collect();
            let mut found = Extremes { places: [0.0], values: [0.0] };
            found.raise(&coefficients);
            let Extremes { places: [place], values: [value] } = found;
            let sampled = (0..=500)
                .map(|k| legendre::evaluate(&series, f64::from(k) / 500.0).abs())
                .fold(0.0, f64::max);
            assert!(
                (legendre::evaluate(&series, place) - value).abs() < 1e-12 && value.abs() > sampled - 1e-12
            );
        }
    }
}
