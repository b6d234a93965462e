//! At which times, and up to which frequency, the errors of test oscillators are sampled.
//!
//! At each time there is a *cut*, a cutoff frequency. Slower oscillators are sampled four times a period. Of faster
//! ones only the particular solution is sampled. Their ringing, the *tail*, adds at most `sqrt(integral of envelope^2)`
//! over the source's spectral measure. By the Chebyshev-Markov-Stieltjes inequalities, that measure has each Ritz
//! value's weight between the two neighbouring Ritz values. The cut is the lowest that leaves a small enough tail, and
//! falls as damping ends the ringing.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};
use std::sync::Arc;

use dg_runtime::Profile;

use crate::bank::Bank;
use crate::mode::{ClassicalDamping, Normalization};
use crate::model::Action;
use crate::reduced::ORDERS;
use crate::ringing::Ringing;

/// The largest phase by which an oscillator advances between samples, or drifts from the next test frequency within its
/// decay time. Each of the two can miss a peak by the factor `1 / cos(PHASE_STEP / 2)` at most.
pub(crate) const PHASE_STEP: f64 = FRAC_PI_2;
pub(crate) const SAMPLING_LOSS: f64 = SQRT_2;

/// The fraction of a bound's target error that is allowed for unsampled fast vibration. It costs under one more vector.
pub(crate) const TAIL_SHARE: f64 = 0.1;

/// The cutoff frequency is chosen anew at 1/2, 1/4, ... of each piece of a signal. This caps the total count.
const HALVINGS: usize = 4096;

/// One load vector under one signal, with damping that depends only on the frequency.
#[derive(Clone, Copy)]
pub(crate) struct Excitation<'a> {
    pub(crate) signal: &'a Arc<Profile>,
    pub(crate) action: Action,
    pub(crate) damping: ClassicalDamping,
    pub(crate) normalization: Normalization,
    /// The Ritz values' frequencies, ascending, and each one's part of the load vector's squared norm.
    pub(crate) frequencies: &'a [f64],
    pub(crate) measure: &'a [f64],
    /// The frequencies of all Ritz values, ascending, from the Lanczos sequences of the load and of any outputs.
    pub(crate) nodes: &'a [f64],
}

/// An interval within one piece of the signal, on which the cutoff frequency is constant.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub(crate) piece: usize,
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The cutoff frequency, as an index into [`Sampling::cuts`].
    pub(crate) cut: usize,
}

pub(crate) struct Sampling {
    /// The candidate cutoff frequencies, ascending. The last is infinite if the fastest oscillators are overdamped.
    pub(crate) cuts: Vec<f64>,
    /// For each cutoff frequency, the highest damped frequency of the oscillators below it. It sets the sampling rate.
    pub(crate) rates: Vec<f64>,
    pub(crate) stretches: Vec<Stretch>,
    /// For each time derivative, the most that unsampled vibration above the chosen cutoffs adds to the error.
    pub(crate) tails: [f64; ORDERS],
    /// By derivative and cutoff frequency: the largest unsampled vibration above it, and the largest envelope at it.
    pub(crate) largest_tails: [Vec<f64>; ORDERS],
    pub(crate) envelopes: [Vec<f64>; ORDERS],
}

impl Excitation<'_> {
    pub(crate) fn bank(&self, frequencies: &[f64]) -> Bank {
        let modes =
            frequencies.iter().map(|&frequency| self.damping.oscillator(frequency, self.normalization));
        Bank::new(modes.map(|mode| (mode, self.action.gain(mode, self.damping))), self.signal.end())
    }

    /// The test frequencies: close enough to resolve resonances up to `dense`, and then a third of an octave apart up
    /// to `highest`. There are none if they would be more than `most`.
    pub(crate) fn test_frequencies(&self, dense: f64, highest: f64, most: f64) -> Option<Vec<f64>> {
        let Excitation { damping, nodes: ritz, .. } = *self;
        let blur = self.signal.end().recip();
        let fastest = ritz.iter().copied().filter(|w| w.is_finite()).fold(0.0, f64::max);
        let next = |&w: &f64| {
            let resonance = if w < dense { PHASE_STEP * damping.of(1.0, w * w) / 2.0 } else { f64::INFINITY };
            let trend = if w > 4.0 * fastest { w } else { w / 4.0 };
            (w < highest).then(|| w + resonance.min(trend).max(PHASE_STEP * blur))
        };
        let all: Vec<f64> = std::iter::successors(Some(0.0), next).take(most as usize).collect();
        (all.last() >= Some(&highest)).then_some(all)
    }

    /// The candidate cutoff frequencies, half an octave apart, up to where a mode's mass is lost in rounding. Each
    /// avoids the Ritz values, since the response's step at a cutoff is divided by its distance from them.
    fn cuts(&self) -> Vec<f64> {
        let octaves = std::iter::successors(Some(TAU / self.signal.end()), |w| Some(SQRT_2 * w));
        let placed = |frequency: f64| {
            let above = self.nodes.partition_point(|&w| w < frequency);
            let low = above.checked_sub(1).map_or(0.0, |below| self.nodes[below]);
            let high = self.nodes.get(above).copied().unwrap_or(f64::INFINITY);
            if high <= 2.0 * low {
                (low * high).sqrt()
            } else {
                frequency.max(SQRT_2 * low).min(high / SQRT_2)
            }
        };
        let highest = (self.normalization.shift() / f64::EPSILON.sqrt()).max(2.0 * TAU / self.signal.end());
        let mut cuts: Vec<f64> = octaves.take_while(|&w| w < highest).map(placed).collect();
        cuts.dedup();
        cuts
    }

    /// For each cutoff frequency, the part of the load's squared norm that is surely in modes above it but not surely
    /// above the next cutoff, and the part that may lie on either side of it.
    fn measure_at(&self, cuts: &[f64]) -> [Vec<f64>; 2] {
        let [mut above, mut across] = [(); 2].map(|()| vec![0.0; cuts.len()]);
        for (index, share) in self.measure.iter().enumerate() {
            let low = index.checked_sub(1).map_or(0.0, |below| self.frequencies[below]);
            let high = self.frequencies.get(index + 1).copied().unwrap_or(f64::INFINITY);
            let [first, last] = [low, high].map(|w| cuts.partition_point(|&cut| cut <= w));
            above[..first].last_mut().into_iter().for_each(|sum| *sum += share);
            across[first..last].iter_mut().for_each(|sum| *sum += share);
        }
        [above, across]
    }

    /// Chooses for each time the lowest cutoff frequency above which the unsampled vibration is within `allowed`. That
    /// is `None` for a derivative that is not wanted. No cutoff has a higher index than `highest`.
    pub(crate) fn sampling(&self, allowed: [Option<f64>; ORDERS], highest: usize) -> Sampling {
        let mut cuts = self.cuts();
        let count = cuts.len();
        let [above, across] = self.measure_at(&cuts);
        let mut ringing = Ringing::new(self.bank(&cuts));
        let damped = &ringing.bank.poles.im[..count];
        let mut rates: Vec<f64> =
            (1..=count).map(|end| damped[..end].iter().copied().fold(0.0, f64::max)).collect();
        if damped[count - 1] == 0.0 {
            cuts.push(f64::INFINITY);
            rates.push(rates[count - 1]);
        }
        let last = highest.min(cuts.len() - 1);
        let zeros = || std::array::from_fn(|_| vec![0.0; cuts.len()]);
        let (mut tails, largest_tails, envelopes) = (zeros(), zeros(), zeros());
        let mut sampling =
            Sampling { cuts, rates, stretches: Vec::new(), tails: [0.0; ORDERS], largest_tails, envelopes };
        let mut amplitudes = vec![0.0; count];
        // The ceiling keeps the square of an envelope finite.
        let ceiling = f64::MAX.cbrt();
        let halvings = (HALVINGS / self.signal.pieces()).min(f64::MANTISSA_DIGITS as usize) as i32;
        for (index, piece) in self.signal.iter().enumerate() {
            ringing.enter(self.signal, index);
            let mut age = 0.0_f64;
            while age < 1.0 {
                let mut cut = 0;
                for (order, allowed) in
                    allowed.iter().enumerate().filter_map(|(order, tail)| Some((order, (*tail)?)))
                {
                    ringing.amplitudes(order, &mut amplitudes);
                    let [mut envelope, mut square] = [0.0_f64; 2];
                    for k in (0..count).rev() {
                        envelope =
                            if amplitudes[k] <= envelope { envelope } else { amplitudes[k].min(ceiling) };
                        square += above[k] * envelope * envelope;
                        // The factor 2 covers the ringing of both the model and the reduced model.
                        tails[order][k] = 2.0 * (square + across[k] * envelope * envelope).sqrt();
                        sampling.largest_tails[order][k] =
                            sampling.largest_tails[order][k].max(tails[order][k]);
                        sampling.envelopes[order][k] = sampling.envelopes[order][k].max(amplitudes[k]);
                    }
                    cut = cut.max(tails[order].iter().rposition(|&tail| tail > allowed).map_or(0, |k| k + 1));
                }
                // Take the highest cutoff that needs no more samples, since it leaves less vibration unsampled.
                let rate = sampling.rates[cut.min(last)];
                let cut = sampling.rates[..=last].partition_point(|&other| other <= rate) - 1;
                sampling.tails.iter_mut().zip(&tails).for_each(|(most, tail)| *most = most.max(tail[cut]));
                let first = (Profile::TERMS as f64 * PHASE_STEP / rate / piece.length()).log2().ceil().exp2();
                let next = (2.0 * age).max(age + first.max(0.5_f64.powi(halvings))).min(1.0);
                let [start, end] = [age, next]
                    .map(|age| if age == 1.0 { piece.end } else { piece.start + age * piece.length() });
                sampling.stretches.push(Stretch { piece: index, start, end, cut });
                ringing.decay((next - age) * piece.length());
                age = next;
            }
        }
        sampling
    }
}

impl Sampling {
    /// The number of samples in an interval, with its cutoff's index capped at `highest`. They resolve the signal too.
    pub(crate) fn samples(&self, signal: &Profile, stretch: &Stretch, highest: usize) -> f64 {
        let piece = signal.piece(stretch.piece);
        let of_signal = piece.coefficients.len() as f64 / 2.0 / piece.length();
        let density = of_signal.max(self.rates[stretch.cut.min(highest)] / PHASE_STEP);
        (density * (stretch.end - stretch.start) * (1.0 - f64::EPSILON.sqrt())).ceil().max(1.0)
    }
}
