//! The first derivatives of a function on one side of a time, from a polynomial through its values.

use std::sync::LazyLock;

use super::quadrature::Sampler;
use crate::error::Result;
use crate::legendre::{self, GAUSS, GAUSS_POINTS, binomial};
use crate::vectors::add_scaled;

/// Number of results, the value and three derivatives: a Lagrange multiplier follows its constraint's second
/// derivative, and its velocity follows the third.
pub(super) const ORDERS: usize = 4;

/// Number of terms of the fitted polynomial. More would add more rounding error than they remove truncation error.
const TERMS: usize = 10;

/// The fraction of a slab over which the function is sampled. The fastest wave that a slab of the highest degree
/// resolves advances by about a radian there.
pub(super) const REACH: f64 = 1.0 / 16.0;

/// A fraction of the sampled interval so small that a smooth function does not change over it.
const NUDGE: f64 = 1e-12;

/// For each of the Gauss rule's nodes, its weight in each derivative at 0.
static WEIGHTS: LazyLock<[[f64; ORDERS]; GAUSS_POINTS]> = LazyLock::new(|| {
    let derivative_at_start = |l: usize, order: usize| {
        let factorial: f64 = (1..=order).map(|k| k as f64).product();
        legendre::at_start(l + order) * factorial * binomial(l, order) * binomial(l + order, order)
    };
    GAUSS.map(|(node, weight)| {
        std::array::from_fn(|order| {
            let terms = legendre::values(node).take(TERMS).enumerate();
            terms.map(|(l, psi)| (2 * l + 1) as f64 * weight * psi * derivative_at_start(l, order)).sum()
        })
    })
});

/// Writes the value at `time` and the derivatives there, from samples up to `time + reach`. `reach` may be negative; if
/// it is 0, the derivatives are zero.
pub(super) fn expand(
    function: Sampler<'_>,
    time: f64,
    reach: f64,
    sample: &mut [f64],
    results: [&mut [f64]; ORDERS],
) -> Result<()> {
    let [value, mut derivatives @ ..] = results;
    // A formula such as `sin(t) / t` has no value at the time itself.
    function(time, value).or_else(|_| function(time + NUDGE * reach, value))?;
    derivatives.iter_mut().for_each(|derivative| derivative.fill(0.0));
    if reach == 0.0 {
        return Ok(());
    }
    for ((node, _), weights) in GAUSS.iter().zip(&*WEIGHTS) {
        function(time + node * reach, sample)?;
        // Subtract the value, so that a constant has derivatives of exactly zero.
        add_scaled(sample, -1.0, value);
        for (order, derivative) in (1..).zip(&mut derivatives) {
            add_scaled(derivative, weights[order] / reach.powi(order as i32), sample);
        }
    }
    // Zero each higher derivative that the rounding of values and times could explain, as in a linear table.
    for (order, derivative) in (1..).zip(&mut derivatives).skip(1) {
        let gain =
            WEIGHTS.iter().map(|weights| weights[order].abs()).sum::<f64>() / reach.abs().powi(order as i32);
        for ((derivative, value), change) in derivative.iter_mut().zip(&*value).zip(&*sample) {
            let noise = f64::EPSILON * (value.abs() + change.abs() * (1.0 + (time / reach).abs()));
            if derivative.abs() <= gain * noise {
                *derivative = 0.0;
            }
        }
    }
    Ok(())
}

/// The value and the derivatives of a scalar function, by [`expand`].
pub(super) fn expand_scalar(
    function: impl Fn(f64) -> Result<f64>,
    time: f64,
    reach: f64,
) -> Result<[f64; ORDERS]> {
    let mut results = [0.0; ORDERS];
    let mut sampler = |t: f64, values: &mut [f64]| function(t).map(|value| values[0] = value);
    expand(&mut sampler, time, reach, &mut [0.0], results.each_mut().map(std::slice::from_mut))?;
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_has_no_curvature_however_short_the_reach() {
        let [_, slope, higher @ ..] = expand_scalar(|t| Ok(0.3 + 0.7 * (t - 5.1)), 5.3, 1e-4).unwrap();
        assert!((slope - 0.7).abs() < 1e-8 && higher == [0.0; 2]);
    }

    #[test]
    fn the_derivatives_of_an_exponential_are_its_powers_from_either_side() {
        for reach in [0.25, -0.25] {
            let found = expand_scalar(|t| Ok((2.0 * t).exp()), 0.0, reach).unwrap();
            assert!(found.iter().zip([1.0, 2.0, 4.0, 8.0]).all(|(a, b)| (a - b).abs() < 1e-6), "{found:?}");
        }
    }
}
