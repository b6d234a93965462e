//! The modes of a bank on one interval, each as a polynomial plus a bound of its free vibration ("ringing").
//!
//! With `x = pole h`, the state of a slow pole is its Taylor series, `(k + 1) a_(k+1) = x a_k + h g_k`. For a fast pole
//! the same recurrence, run downwards, gives the polynomial particular solution. The rest rings, and never grows.

use std::sync::LazyLock;

use dg_runtime::Profile;
use dg_runtime::vectors::add_scaled;
use faer::{Mat, MatMut, c64};

use crate::bank::{Lanes, Motion, Readout, vectorised};

/// A pole gets a Taylor series up to this `|pole h|`. The terms after the first [`POWERS`] are then below rounding.
pub(crate) const TAYLOR_RADIUS: f64 = 3.0;
const POWERS: usize = 26;

/// The Legendre coefficients on [0, 1] (columns) of each power (rows). Higher degrees add less than 1e-13.
pub(crate) static LEGENDRE: LazyLock<Mat<f64>> = LazyLock::new(|| {
    let coefficient = |power: usize, degree: usize| {
        let ratios = (1..=degree).map(|k| (power as f64 + 1.0 - k as f64) / (power + 1 + k) as f64);
        (2 * degree + 1) as f64 / (power + 1) as f64 * ratios.product::<f64>()
    };
    Mat::from_fn(POWERS, Profile::TERMS, coefficient)
});

#[derive(Default)]
pub(crate) struct Expansion {
    step: f64,
    signal: [f64; Profile::TERMS],
    /// For each power of time, its coefficient in each pole's polynomial. Only the first `count` are in use.
    powers: Vec<Lanes>,
    pub(crate) count: usize,
    /// The magnitude of each pole's ringing.
    ringing: Vec<f64>,
    per_pole: Vec<f64>,
}

/// The number of terms that give the series of `exp(x)` to rounding, for `|x| = size`.
fn taylor_terms(size: f64) -> usize {
    let mut term = 1.0;
    let is_left = |k: &usize| {
        term *= size / *k as f64;
        term > f64::EPSILON
    };
    (1..POWERS).take_while(is_left).count() + 1
}

impl Expansion {
    /// Finds each pole's polynomial over a motion's next `step`, which must end within the signal's present piece.
    pub(crate) fn find(&mut self, motion: &Motion, step: f64) {
        let piece = motion.piece();
        let Motion { bank, state, .. } = motion;
        let terms = piece.coefficients.len();
        let square = |pole: c64| pole.norm_sqr() * step * step;
        let limit = TAYLOR_RADIUS * TAYLOR_RADIUS;
        let widest = bank.poles.iter().map(square).filter(|&x| x <= limit).fold(0.0, f64::max).sqrt();
        self.step = step;
        self.signal = piece.expanded(motion.time, step);
        // An oscillator integrates the signal twice, so its polynomial needs further terms.
        self.count = (taylor_terms(widest) + terms + 1).min(POWERS);
        self.powers.resize(POWERS, Lanes::default());
        for lanes in &mut self.powers[..self.count] {
            lanes.re.resize(bank.lanes(), 0.0);
            lanes.im.resize(bank.lanes(), 0.0);
        }
        self.powers[0].clone_from(state);
        let Self { powers, signal, count, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                for k in 1..*count {
                    let (earlier, later) = powers.split_at_mut(k);
                    let (before, next) = (&earlier[k - 1], &mut later[0]);
                    let (factor, force) = (step / k as f64, signal.get(k - 1).copied().unwrap_or(0.0));
                    let poles = bank.poles.re.iter().zip(&bank.poles.im);
                    let inputs = poles.zip(before.re.iter().zip(&before.im));
                    for ((re, im), ((by_re, by_im), (old_re, old_im))) in
                        next.re.iter_mut().zip(&mut next.im).zip(inputs)
                    {
                        *re = factor * (by_re * old_re - by_im * old_im + force);
                        *im = factor * (by_re * old_im + by_im * old_re);
                    }
                }
            },
        );
        self.ringing.clear();
        self.ringing.resize(bank.lanes(), 0.0);
        for (lane, pole) in bank.poles.iter().enumerate().filter(|&(_, pole)| square(pole) > limit) {
            let inverse = pole.inv();
            let mut term = c64::ZERO;
            for k in (0..self.count).rev() {
                if k < terms {
                    term = (term * ((k + 1) as f64 / step) - self.signal[k]) * inverse;
                }
                self.powers[k].re[lane] = term.re;
                self.powers[k].im[lane] = term.im;
            }
            self.ringing[lane] = (state.get(lane) - term).norm_sqr().sqrt();
        }
    }

    /// Adds each mode's polynomial coefficients to its row of `factors`, and its ringing amplitude to `ringing`.
    pub(crate) fn add(
        &mut self,
        motion: &Motion,
        readout: &Readout,
        mut factors: MatMut<'_, f64>,
        ringing: &mut [f64],
    ) {
        let Self { step, signal, powers, count, per_pole, .. } = self;
        let Readout { weights, direct } = readout;
        per_pole.resize(motion.bank.lanes(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (k, power) in powers[..*count].iter().enumerate() {
                    let Some(sums) = factors.as_mut().col_mut(k).try_as_col_major_mut() else { continue };
                    let sums = sums.as_slice_mut();
                    let inputs = weights.re.iter().zip(&weights.im).zip(power.re.iter().zip(&power.im));
                    for (value, ((by_re, by_im), (re, im))) in per_pole.iter_mut().zip(inputs) {
                        *value = by_re * re - by_im * im;
                    }
                    motion.bank.gather(per_pole, sums);
                    let mut scale = 1.0;
                    for (order, (gains, term)) in direct.iter().zip(signal.iter().skip(k)).enumerate() {
                        add_scaled(sums, scale * term, gains);
                        scale *= (k + order + 1) as f64 / *step;
                    }
                }
                for (value, (weight, size)) in per_pole.iter_mut().zip(weights.iter().zip(&self.ringing)) {
                    *value = weight.norm_sqr().sqrt() * size;
                }
                motion.bank.gather(per_pole, ringing);
            },
        );
    }
}
