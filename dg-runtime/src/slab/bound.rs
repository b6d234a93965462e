//! Tight bounds of many Legendre series on [0, 1], for a fraction of the work of finding their peaks.
//!
//! With `s = (1 - cos θ) / 2`, a polynomial of degree `n` in `s` is one in `cos θ`. At a distance `δ` in `θ` from its
//! peak it is still at least `cos(n δ)` times the peak (Ehlich and Zeller). So samples at even steps of `θ` bound it.

use std::f64::consts::PI;

use dg_exact::tables::Table;

use crate::legendre;

/// Number of sampling intervals per polynomial degree. A bound from the samples then exceeds the peak by at most 8.3%.
const STEPS_PER_DEGREE: usize = 4;

#[derive(Debug)]
pub(super) struct Sampling {
    /// Each Legendre polynomial (columns) at the sample points up to 1/2 (rows). Symmetry gives the other half.
    values: Table,
    /// The largest possible ratio of the peak to the largest sample.
    excess: f64,
}

/// A cheap bound of each of `L` Legendre series: the sum of its coefficients' magnitudes, as no `|P_k|` exceeds 1.
#[inline(always)]
pub(super) fn rough_bounds<const L: usize>(series: &[[f64; L]]) -> [f64; L] {
    let mut sums = [0.0; L];
    for coefficients in series {
        (0..L).for_each(|lane| sums[lane] += coefficients[lane].abs());
    }
    sums
}

impl Sampling {
    pub(super) fn new(degree: usize) -> Self {
        let steps = STEPS_PER_DEGREE * degree.max(1);
        let place = |step: usize| (1.0 - (PI * step as f64 / steps as f64).cos()) / 2.0;
        let value = |step: usize, l: usize| legendre::value(l, place(step));
        Self {
            values: Table::from_fn(steps / 2 + 1, degree + 1, value),
            excess: (PI / (2 * STEPS_PER_DEGREE) as f64).cos().recip(),
        }
    }

    /// An upper bound of the magnitude on [0, 1] of each of `L` Legendre series, from samples.
    #[inline(always)]
    pub(super) fn bounds<const L: usize>(&self, series: &[[f64; L]]) -> [f64; L] {
        let mut largest = [0.0; L];
        for values in self.values.values.chunks(self.values.cols) {
            let mut even = [0.0; L];
            let mut odd = [0.0; L];
            for (values, series) in values.chunks(2).zip(series.chunks(2)) {
                (0..L).for_each(|lane| even[lane] += values[0] * series[0][lane]);
                if let (Some(value), Some(coefficients)) = (values.get(1), series.get(1)) {
                    (0..L).for_each(|lane| odd[lane] += value * coefficients[lane]);
                }
            }
            for lane in 0..L {
                // The larger of the series' magnitudes at this sample point `s` and at `1 - s`.
                let size = even[lane].abs() + odd[lane].abs();
                largest[lane] = if size > largest[lane] { size } else { largest[lane] };
            }
        }
        largest.iter_mut().for_each(|size| *size *= self.excess);
        largest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_is_above_the_peak_and_close_to_it() {
        let mut random = fastrand::Rng::with_seed(7);
        for degree in (0..=14).cycle().take(300) {
            let series: Vec<f64> = (0..=degree).map(|_| (random.f64() - 0.5).powi(3)).collect();
            let lanes: Vec<[f64; 1]> = series.iter().map(|&coefficient| [coefficient]).collect();
            let [bound] = Sampling::new(degree).bounds(&lanes);
            let sizes = (0..=2000).map(|k| legendre::evaluate(&series, f64::from(k) / 2000.0).abs());
            let peak = sizes.fold(0.0, f64::max);
            assert!(peak <= bound && bound <= 1.083 * peak, "{degree}: {bound} for {peak}");
        }
    }
}
