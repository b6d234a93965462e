//! A bank of uncoupled modes under one signal, integrated exactly.
//!
//! Each mode is a sum over poles, `z' = pole z + g`. On an interval of length `h` on which `g = sum of g_k s^k`, with
//! `s` from 0 to 1,
//!
//! ```text
//! z(h) = exp(x) z(0) + h sum of g_k psi_k(x)        x = pole h        psi_k(x) = integral of exp(x (1 - s)) s^k
//! ```
//!
//! This exponential integrator is the limit of ever shorter dG slabs. Its factors serve every interval of length `h`.

use std::sync::Arc;

use dg_runtime::vectors::{add_scaled, dot};
use dg_runtime::{Piece, Profile};
use faer::c64;
use pulp::{Arch, Simd, WithSimd};

use crate::mode::Mode;

/// Times within this relative distance count as equal. A table's times and the output times are each rounded twice.
pub(crate) const SAME_TIME: f64 = 4.0 * f64::EPSILON;

/// Complex numbers, with the real parts apart from the imaginary ones, for vector registers.
#[derive(Clone, Default)]
pub(crate) struct Lanes {
    pub(crate) re: Vec<f64>,
    pub(crate) im: Vec<f64>,
}

impl Lanes {
    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> c64 {
        c64::new(self.re[lane], self.im[lane])
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = c64> + Clone {
        self.re.iter().zip(&self.im).map(|(&re, &im)| c64::new(re, im))
    }
}

impl FromIterator<c64> for Lanes {
    fn from_iter<I: IntoIterator<Item = c64>>(values: I) -> Self {
        let (re, im) = values.into_iter().map(|value| (value.re, value.im)).unzip();
        Self { re, im }
    }
}

/// The poles of some modes: the first pole of every mode, followed by the second poles of the modes that have two.
pub(crate) struct Bank {
    pub(crate) poles: Lanes,
    /// The mode of each second pole.
    owners: Vec<usize>,
    /// The map from the poles' states to the modes' displacements.
    pub(crate) readout: Readout,
}

/// A linear map from a bank's state to a value for each mode: `Re(sum of weight z)` over the mode's poles, plus
/// multiples of the signal and its derivatives.
#[derive(Clone)]
pub(crate) struct Readout {
    pub(crate) weights: Lanes,
    /// For each derivative of the signal, from the signal itself on, its factor in each mode.
    pub(crate) direct: Vec<Vec<f64>>,
}

impl Bank {
    /// A bank of modes, each given with the multiple of the signal that drives it.
    pub(crate) fn new(modes: impl IntoIterator<Item = (Mode, f64)>, duration: f64) -> Self {
        let mut firsts = Vec::new();
        let mut seconds = Vec::new();
        let mut owners = Vec::new();
        let mut direct = Vec::new();
        for (index, (mode, share)) in modes.into_iter().enumerate() {
            let fractions = mode.fractions(duration);
            let shared = |[pole, weight]: [c64; 2]| (pole, weight * share);
            firsts.push(shared(fractions.first));
            seconds.extend(fractions.second.map(shared));
            owners.extend(fractions.second.map(|_| index));
            direct.push(share * fractions.direct);
        }
        let all = || firsts.iter().chain(&seconds);
        let readout = Readout { weights: all().map(|pair| pair.1).collect(), direct: vec![direct] };
        Self { poles: all().map(|pair| pair.0).collect(), owners, readout }
    }

    pub(crate) fn modes(&self) -> usize {
        self.lanes() - self.owners.len()
    }

    pub(crate) fn lanes(&self) -> usize {
        self.poles.re.len()
    }

    /// Adds the value of each pole to that of its mode.
    #[inline(always)]
    pub(crate) fn gather(&self, per_pole: &[f64], per_mode: &mut [f64]) {
        let (firsts, seconds) = per_pole.split_at(self.modes());
        per_mode.iter_mut().zip(firsts).for_each(|(sum, value)| *sum += value);
        self.owners.iter().zip(seconds).for_each(|(&owner, value)| per_mode[owner] += value);
    }

    /// The map from the bank's state to `level x + slope x'`, where `x` is what the map `readout` gives.
    pub(crate) fn combined(&self, readout: &Readout, [level, slope]: [f64; 2]) -> Readout {
        let weights = readout.weights.iter().zip(self.poles.iter());
        let mut direct = vec![vec![0.0; self.modes()]];
        self.gather(&readout.weights.re, &mut direct[0]);
        direct.extend(readout.direct.iter().cloned());
        direct.iter_mut().flatten().for_each(|factor| *factor *= slope);
        for (sums, factors) in direct.iter_mut().zip(&readout.direct) {
            add_scaled(sums, level, factors);
        }
        Readout { weights: weights.map(|(weight, pole)| weight * (level + slope * pole)).collect(), direct }
    }

    /// The map from the bank's state to each mode's time derivative of this `order`.
    pub(crate) fn derivative(&self, order: usize) -> Readout {
        (0..order).fold(self.readout.clone(), |readout, _| self.combined(&readout, [0.0, 1.0]))
    }

    /// The map that gives a time derivative of each mode's particular solution under a polynomial signal,
    /// `z = -sum of g^(k) / pole^(k + 1)`. It depends on the signal alone, so it has no weights on the state.
    pub(crate) fn particular(&self, order: usize) -> Readout {
        let mut direct = vec![vec![0.0; self.modes()]; Profile::TERMS];
        direct[order].clone_from(&self.readout.direct[0]);
        let mut terms: Lanes = self.readout.weights.iter().map(|weight| -weight).collect();
        for sums in &mut direct[order..] {
            terms = terms.iter().zip(self.poles.iter()).map(|(term, pole)| term / pole).collect();
            self.gather(&terms.re, sums);
        }
        Readout { weights: Lanes::default(), direct }
    }
}

/// The integrals `psi_k(x)` of `exp(x (1 - s)) s^k` over [0, 1], for each `k` below `terms` and each `x`. Their
/// recurrence is stable upwards while `k <= |x|`, and downwards beyond.
fn moments(x: &Lanes, terms: usize) -> Vec<Lanes> {
    let sizes: Vec<f64> = x.iter().map(|x| x.norm_sqr().sqrt()).collect();
    let widest = sizes.iter().copied().filter(|&size| size < terms as f64).fold(0.0, f64::max);
    // The downward recurrence starts from 0, at a `k` so high that its factors `|x| / k` shrink that error to rounding.
    let mut highest = terms;
    let mut left = 1.0;
    while left > f64::EPSILON {
        left *= widest / highest as f64;
        highest += 1;
    }
    let mut moment: Lanes = x.iter().map(|_| c64::ZERO).collect();
    let mut all = vec![Lanes::default(); terms];
    vectorised(
        #[inline(always)]
        || {
            for k in (0..highest).rev() {
                let factor = ((k + 1) as f64).recip();
                for ((re, im), (by_re, by_im)) in
                    moment.re.iter_mut().zip(&mut moment.im).zip(x.re.iter().zip(&x.im))
                {
                    let product = [by_re * *re - by_im * *im, by_re * *im + by_im * *re];
                    *re = factor * (product[0] + 1.0);
                    *im = factor * product[1];
                }
                all.get_mut(k).into_iter().for_each(|lanes| lanes.clone_from(&moment));
            }
        },
    );
    for (lane, (x, size)) in x.iter().zip(sizes).enumerate().filter(|(_, (_, size))| *size >= 1.0) {
        let inverse = x.inv();
        let mut term = x.exp();
        for (k, lanes) in (1..).zip(&mut all).take((size as usize).saturating_add(1)) {
            let moment = (term - 1.0) * inverse;
            lanes.re[lane] = moment.re;
            lanes.im[lane] = moment.im;
            term = moment * f64::from(k);
        }
    }
    all
}

/// The factors that advance the state of each pole over an interval of one length.
struct Propagator {
    length: f64,
    /// `exp(x) - 1`. The rounding of `exp(x)` itself would make a slow mode drift.
    increments: Lanes,
    /// `h psi_k`, for each power of the signal.
    gains: Vec<Lanes>,
}

impl Propagator {
    fn new(poles: &Lanes, length: f64, terms: usize) -> Self {
        let x: Lanes = poles.iter().map(|pole| pole * length).collect();
        let mut gains = moments(&x, terms);
        let increments = gains[0].iter().zip(x.iter()).map(|(moment, x)| moment * x).collect();
        for Lanes { re, im } in &mut gains {
            [re, im].into_iter().for_each(|parts| parts.iter_mut().for_each(|part| *part *= length));
        }
        Self { length, increments, gains }
    }

    #[inline(always)]
    fn apply(&self, signal: &[f64], state: &mut Lanes) {
        let increments = self.increments.re.iter().zip(&self.increments.im);
        for ((re, im), (by_re, by_im)) in state.re.iter_mut().zip(&mut state.im).zip(increments) {
            let change = [by_re * *re - by_im * *im, by_re * *im + by_im * *re];
            *re += change[0];
            *im += change[1];
        }
        for (gains, &term) in self.gains.iter().zip(signal) {
            add_scaled(&mut state.re, term, &gains.re);
            add_scaled(&mut state.im, term, &gains.im);
        }
    }
}

/// Runs an inlined closure with the widest vector instructions. Calling it as `FnOnce`, as pulp does, would go through
/// a shim that is compiled without them.
pub(crate) fn vectorised(work: impl FnMut()) {
    struct Work<F>(F);
    impl<F: FnMut()> WithSimd for Work<F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) {
            (self.0)();
        }
    }
    Arch::new().dispatch(Work(work));
}

/// The state of uncoupled modes (a `Bank`) that one signal drives from rest. It only moves forwards in time.
pub(crate) struct Motion {
    pub(crate) bank: Arc<Bank>,
    signal: Arc<Profile>,
    /// The index of the signal's present piece.
    pub(crate) index: usize,
    pub(crate) time: f64,
    /// How far the state lags behind `time`, because steps that differ only by rounding reuse one `Propagator`.
    lag: f64,
    pub(crate) state: Lanes,
    /// Propagators for recent step lengths, the latest first. It has room for a step and all of its repeated halvings.
    propagators: Vec<Propagator>,
    per_pole: Vec<f64>,
}

impl Motion {
    /// The state just after `t = 0`, with any impulse at the start applied.
    pub(crate) fn new(bank: Arc<Bank>, signal: Arc<Profile>) -> Self {
        let state = bank.poles.iter().map(|_| c64::ZERO).collect();
        let per_pole = vec![0.0; bank.lanes()];
        let mut motion =
            Self { bank, signal, index: 0, time: 0.0, lag: 0.0, state, propagators: Vec::new(), per_pole };
        motion.take_impulses();
        motion
    }

    pub(crate) fn piece(&self) -> Piece<'_> {
        self.signal.piece(self.index)
    }

    fn take_impulses(&mut self) {
        let [impulse, doublet] = self.piece().impulses;
        if impulse != 0.0 || doublet != 0.0 {
            let states = self.state.iter().zip(self.bank.poles.iter());
            self.state = states.map(|(state, pole)| state + impulse + pole * doublet).collect();
        }
    }

    /// Advances to a time within the present piece of the signal.
    fn cross(&mut self, time: f64) {
        let piece = self.signal.piece(self.index);
        let step = time - self.time;
        if step <= 0.0 {
            return;
        }
        let terms = piece.coefficients.len();
        let length = if self.lag.abs() < step / 2.0 { step + self.lag } else { step };
        let slack = (SAME_TIME * time).min(length * f64::EPSILON.sqrt());
        let serves = |cached: &Propagator| (cached.length - length).abs() <= slack;
        let known = self.propagators.iter().position(serves);
        let place = known.unwrap_or(self.propagators.len().min(f64::MANTISSA_DIGITS as usize));
        if known.is_none_or(|place| self.propagators[place].gains.len() < terms) {
            let propagator = Propagator::new(&self.bank.poles, length, terms);
            match self.propagators.get_mut(place) {
                Some(cached) => *cached = propagator,
                None => self.propagators.push(propagator),
            }
        }
        self.propagators[..=place].rotate_right(1);
        let Self { propagators, state, .. } = self;
        let signal = piece.expanded(self.time, step);
        vectorised(
            #[inline(always)]
            || propagators[0].apply(&signal[..terms], state),
        );
        self.lag += step - self.propagators[0].length;
        self.time = time;
    }

    /// Advances to the end of the present piece, and enters the next one. Returns false if there is none.
    pub(crate) fn enter_next_piece(&mut self) -> bool {
        self.cross(self.piece().end);
        let has_next = self.index + 1 < self.signal.pieces();
        if has_next {
            self.index += 1;
            self.take_impulses();
        }
        has_next
    }

    /// Advances to any later time. If the signal jumps at that time, the motion stops just before the jump.
    pub(crate) fn advance(&mut self, time: f64) {
        while self.piece().end * (1.0 + SAME_TIME) < time && self.enter_next_piece() {}
        self.cross(time.min(self.piece().end));
    }

    /// The sum of all modes' values now. Each list in the readout's `direct` must already be summed over the modes.
    pub(crate) fn sum(&self, Readout { weights, direct }: &Readout) -> f64 {
        let piece = self.piece();
        let signal = piece.derivatives(self.time);
        let of_signal: f64 =
            direct.iter().zip(&signal[..piece.coefficients.len()]).map(|(sum, term)| sum[0] * term).sum();
        of_signal + dot(&weights.re, &self.state.re) - dot(&weights.im, &self.state.im)
    }

    /// Evaluates `readout` at the present state, and adds each mode's result to its entry of `values`.
    pub(crate) fn read(&mut self, readout: &Readout, values: &mut [f64]) {
        self.read_from(0, readout, values);
    }

    /// Like [`read`](Self::read), for the modes from `first` on. Unless `first` is 0, the readout must have no weights.
    pub(crate) fn read_from(&mut self, first: usize, readout: &Readout, values: &mut [f64]) {
        let piece = self.signal.piece(self.index);
        let signal = piece.derivatives(self.time);
        let Self { bank, state, per_pole, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                if !readout.weights.re.is_empty() {
                    let weights = readout.weights.re.iter().zip(&readout.weights.im);
                    let states = state.re.iter().zip(&state.im);
                    for (value, ((by_re, by_im), (re, im))) in per_pole.iter_mut().zip(weights.zip(states)) {
                        *value = by_re * re - by_im * im;
                    }
                    bank.gather(per_pole, values);
                }
                for (factors, &derivative) in readout.direct.iter().zip(&signal[..piece.coefficients.len()]) {
                    add_scaled(&mut values[first..], derivative, &factors[first..]);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moments_are_those_of_a_fine_quadrature() {
        let all = [0.0, 1e-9, 0.3, 0.99, 1.01, 5.5, 15.2, 40.0, 0.5].map(|size| c64::from_polar(size, 1.9));
        let moments = moments(&all.into_iter().collect(), Profile::TERMS);
        for (lane, x) in all.into_iter().enumerate() {
            for (k, found) in (0..).zip(moments.iter().map(|lanes| lanes.get(lane))) {
                let simpson = |i: i32| [2.0, 4.0][i as usize % 2] - f64::from(i == 0 || i == 20_000);
                let term = |i: i32, s: f64| (x * (1.0 - s)).exp() * s.powi(k) * simpson(i) / 60_000.0;
                let sum: c64 = (0..=20_000).map(|i| term(i, f64::from(i) / 20_000.0)).sum();
                assert!((found - sum).norm() < 1e-13, "{x}, {k}");
            }
        }
    }
}
