//! Series in the shifted Legendre polynomials `psi_k(s) = P_k(2s - 1)`, in doubles.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// The shifted Legendre polynomials at `s`, without end: `psi_0(s)`, `psi_1(s)`, ..
pub(crate) fn values(s: f64) -> impl Iterator<Item = f64> {
    let x = 2.0 * s - 1.0;
    let mut before = 0.0;
    let mut now = 1.0;
    (0_u32..).map(f64::from).map(move |k| {
        let next = ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0);
        before = std::mem::replace(&mut now, next);
        before
    })
}

/// The shifted Legendre polynomial of degree `l` at `s`.
pub(crate) fn value(l: usize, s: f64) -> f64 {
    values(s).nth(l).unwrap_or_default()
}

/// The value of a series at `s`.
#[cfg(test)]
pub(crate) fn evaluate(series: &[f64], s: f64) -> f64 {
    series.iter().zip(values(s)).map(|(coefficient, psi)| coefficient * psi).sum()
}

/// The shifted Legendre polynomial of degree `l` at 0, which is `(-1)^l`.
pub(crate) fn at_start(l: usize) -> f64 {
    if l.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// Coefficient `l` of the integral from 0 to `s` of a series.
pub(crate) fn integral(series: impl Fn(usize) -> f64, len: usize, l: usize) -> f64 {
    let term = |k: usize| if k < len { series(k) / (4 * k + 2) as f64 } else { 0.0 };
    term(l.saturating_sub(1)) - term(l + 1)
}

/// Legendre coefficient `k` of the derivative of the shifted Legendre polynomial `psi_l`.
pub(crate) fn derivative(k: usize, l: usize) -> f64 {
    if k < l && (l - k) % 2 == 1 { (4 * k + 2) as f64 } else { 0.0 }
}

/// The Legendre series of `psi_0`, `psi_1`, .. on the subinterval `[from, to]`, in that subinterval's own basis.
pub(crate) fn restricted(from: f64, to: f64) -> impl Iterator<Item = Vec<f64>> {
    let mut before = Vec::new();
    let mut now = vec![1.0];
    (0_u32..).map(f64::from).map(move |k| {
        // Legendre's three-term recurrence, applied to series: `x = 2s - 1` is linear in the subinterval's variable.
        let at = |series: &[f64], l: usize| series.get(l).copied().unwrap_or(0.0);
        let coefficient = |l: usize| {
            let n = l as f64;
            let raised = if l == 0 { 0.0 } else { n / (2.0 * n - 1.0) * now[l - 1] };
            let lowered = (n + 1.0) / (2.0 * n + 3.0) * at(&now, l + 1);
            let times_x = (to - from) * (raised + lowered) + (from + to - 1.0) * at(&now, l);
            ((2.0 * k + 1.0) * times_x - k * at(&before, l)) / (k + 1.0)
        };
        let next = (0..=now.len()).map(coefficient).collect();
        before = std::mem::replace(&mut now, next);
        before.clone()
    })
}

pub(crate) fn binomial(n: usize, k: usize) -> f64 {
    if k > n { 0.0 } else { (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64) }
}

pub(crate) const GAUSS_POINTS: usize = 12;

/// The nodes and weights of the Gauss rule on [0, 1], for integrals that are not the scheme's own.
pub(crate) static GAUSS: LazyLock<[(f64, f64); GAUSS_POINTS]> =
    LazyLock::new(|| std::array::from_fn(gauss_point));

fn gauss_point(index: usize) -> (f64, f64) {
    // The guess has two digits, and each of Newton's steps doubles them.
    const NEWTON_STEPS: usize = 5;
    let n = GAUSS_POINTS as f64;
    let slope = |s: f64| {
        let x = 2.0 * s - 1.0;
        2.0 * n * (value(GAUSS_POINTS - 1, s) - x * value(GAUSS_POINTS, s)) / (1.0 - x * x)
    };
    let guess = (1.0 - (PI * (index as f64 + 0.75) / (n + 0.5)).cos()) / 2.0;
    let node = (0..NEWTON_STEPS).fold(guess, |s, _| s - value(GAUSS_POINTS, s) / slope(s));
    (node, 1.0 / (node * (1.0 - node) * slope(node).powi(2)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restricted_polynomial_has_the_values_of_the_whole() {
        for (series, whole) in restricted(0.2, 0.7).zip(values(0.2 + 0.5 * 0.9)).take(20) {
            assert!((evaluate(&series, 0.9) - whole).abs() < 1e-14);
        }
    }

    #[test]
    fn the_gauss_rule_integrates_powers_up_to_twice_its_points() {
        for power in 0..2 * GAUSS_POINTS as i32 {
            let sum: f64 = GAUSS.iter().map(|(node, weight)| weight * node.powi(power)).sum();
            assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-14, "{power}");
        }
    }
}
