//! Series in the shifted Legendre polynomials `psi_k(s) = P_k(2s - 1)`, in doubles.

/// `psi_0(s)`, `psi_1(s)`, ..
pub(crate) fn values(s: f64) -> impl Iterator<Item = f64> {
    let x = 2.0 * s - 1.0;
    let (mut before, mut now) = (0.0, 1.0);
    (0_u32..).map(move |k| {
        let (k, value) = (f64::from(k), now);
        (before, now) = (now, ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0));
        value
    })
}

/// Coefficient `l` of the integral from 0 to `s` of a series.
pub(crate) fn integral(series: impl Fn(usize) -> f64, len: usize, l: usize) -> f64 {
    let term = |k: usize| if k < len { series(k) / (4 * k + 2) as f64 } else { 0.0 };
    term(l.saturating_sub(1)) - term(l + 1)
}

/// Coefficient `k` of the derivative of `psi_l`.
pub(crate) fn derivative(k: usize, l: usize) -> f64 {
    if k < l && (l - k) % 2 == 1 { (4 * k + 2) as f64 } else { 0.0 }
}
