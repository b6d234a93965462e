//! The largest value that an unknown reaches, inside slabs too.

use std::f64::consts::PI;

use super::{Field, Slab};
use crate::system::dot;
use crate::{MAX_DEGREE, legendre};

/// The value of largest magnitude so far, with its sign, and when it was first reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Peak {
    /// When.
    pub time: f64,
    /// The value.
    pub value: f64,
}

impl Slab<'_> {
    /// Replaces `peak` if this slab has a larger one. Most slabs are ruled out without a search.
    ///
    /// ```
    /// # use dg_runtime::{Field, Integrator, Peak, SparseMatrix, System};
    /// # dg_runtime::dg_scheme!(dg1, r = 6);
    /// # let one = SparseMatrix::from_diagonal(&[1.0])?;
    /// # let system = System::new(&one, &one)?;
    /// let mut peak = Peak::default();
    /// let mut integrator = Integrator::builder(&system, Dg1R6).velocity(&[1.0]).build()?;
    /// integrator.run_with(1.0, 3.0, |slab| slab.raise_peak(Field::Displacement, 0, &mut peak))?;
    /// assert!((peak.value - 1.0).abs() < 1e-8 && (peak.time - std::f64::consts::FRAC_PI_2).abs() < 1e-6);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    ///
    /// # Panics
    /// If the system has no such unknown, as indexing a slice does.
    pub fn raise_peak(&self, field: Field, unknown: usize, peak: &mut Peak) {
        let (table, h) = (self.series.of(field), self.span.length);
        let (mut own, mut all) = ([0.0; MAX_DEGREE + 3], [0.0; MAX_DEGREE + 2]);
        own.iter_mut()
            .zip(self.vectors.chunks_exact(self.size()))
            .for_each(|(own, vector)| *own = vector[unknown]);
        let (start, slope, scale) = match field {
            Field::Displacement => (own[0], h * own[1], h),
            Field::Velocity => (own[1], 0.0, 1.0),
            Field::Acceleration => (0.0, 0.0, 1.0 / h),
        };
        // Legendre coefficients; s is (psi_0 + psi_1) / 2.
        all[..2].copy_from_slice(&[start + slope / 2.0, slope / 2.0]);
        let series = &mut all[..table.rows()];
        series.iter_mut().enumerate().for_each(|(l, c)| *c += scale * dot(table.row(l), &own[2..]));
        if series.iter().map(|c| c.abs()).sum::<f64>() <= peak.value.abs() {
            return;
        }
        let at = |s: f64| series.iter().zip(legendre::values(s)).map(|(c, psi)| c * psi).sum::<f64>();
        // Points that crowd towards the ends, as a polynomial's extremes do.
        let count = 3 * series.len();
        let point = |k: usize| (1.0 - (PI * k.min(count) as f64 / count as f64).cos()) / 2.0;
        let (mut before, mut here) = (0.0, at(0.0).abs());
        for k in 0..=count {
            let next = at(point(k + 1)).abs();
            if here >= before && here >= next && 1.2 * here > peak.value.abs() {
                let inner = summit(point(k.saturating_sub(1)), point(k + 1), |s| at(s).abs());
                for s in [point(k), inner] {
                    if at(s).abs() > peak.value.abs() {
                        *peak = Peak { time: self.span.start + s * h, value: at(s) };
                    }
                }
            }
            (before, here) = (here, next);
        }
    }
}

/// Where a function with one maximum in an interval has it, by golden section.
fn summit(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let mut best = low + GOLDEN * (high - low);
    let mut value = f(best);
    while (high - low).abs() > 1e-8 {
        // `best` is the inner point nearer to `high`; the interval turns round when the other loses.
        let other = high - GOLDEN * (high - low);
        match f(other) {
            found if found > value => (high, best, value) = (best, other, found),
            _ => (low, high) = (high, other),
        }
    }
    best
}
