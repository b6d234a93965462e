//! An envelope of the free vibration ("ringing") of oscillators that are too fast to be sampled.
//!
//! On each piece of a signal an oscillator is a polynomial that follows the signal, and a free vibration. Where pieces
//! meet, each pole's vibration changes by `sum of jump(g^(k)) / pole^(k + 1)`. Adding up the magnitudes of those
//! changes, as they decay, gives an envelope that is smooth in the frequency. So a few frequencies stand for all.

use dg_runtime::Profile;
use faer::c64;

use crate::bank::Bank;
use crate::reduced::ORDERS;

pub(crate) struct Ringing {
    pub(crate) bank: Bank,
    inverses: Vec<c64>,
    /// For displacement, velocity and acceleration, the magnitude of each pole's weight in its mode.
    weights: [Vec<f64>; ORDERS],
    /// A bound of the amplitude of each pole's free vibration.
    sizes: Vec<f64>,
    /// The length of the latest interval, and the factor by which each pole decays over it.
    interval: f64,
    decay_factors: Vec<f64>,
    per_pole: Vec<f64>,
}

impl Ringing {
    pub(crate) fn new(bank: Bank) -> Self {
        let weights =
            std::array::from_fn(|order| bank.derivative(order).weights.iter().map(c64::norm).collect());
        let [sizes, decay_factors, per_pole] = [0.0, 1.0, 0.0].map(|value| vec![value; bank.lanes()]);
        let inverses = bank.poles.iter().map(|pole| pole.inv()).collect();
        Self { bank, inverses, weights, sizes, interval: 0.0, decay_factors, per_pole }
    }

    /// Adds the vibration that the jumps and impulses at the start of the signal's piece `index` excite.
    pub(crate) fn enter(&mut self, signal: &Profile, index: usize) {
        let jumps = signal.jumps(index);
        let jumps = &jumps[..jumps.iter().rposition(|&jump| jump != 0.0).map_or(0, |last| last + 1)];
        let [impulse, doublet] = signal.piece(index).impulses;
        for ((size, pole), inverse) in self.sizes.iter_mut().zip(self.bank.poles.iter()).zip(&self.inverses) {
            let change = jumps.iter().rev().fold(c64::ZERO, |sum, jump| (sum + jump) * inverse);
            *size += (change + impulse + pole * doublet).norm_sqr().sqrt();
        }
    }

    /// Lets the vibrations decay for this long.
    pub(crate) fn decay(&mut self, time: f64) {
        if (time - self.interval).abs() > f64::EPSILON.sqrt() * time {
            self.interval = time;
            for (factor, decay) in self.decay_factors.iter_mut().zip(&self.bank.poles.re) {
                *factor = (decay * time).exp();
            }
        }
        self.sizes.iter_mut().zip(&self.decay_factors).for_each(|(size, factor)| *size *= factor);
    }

    /// Writes each oscillator's envelope in the derivative of this order, from now to the piece's end.
    pub(crate) fn amplitudes(&mut self, order: usize, amplitudes: &mut [f64]) {
        let inputs = self.sizes.iter().zip(&self.weights[order]);
        self.per_pole.iter_mut().zip(inputs).for_each(|(value, (size, weight))| *value = size * weight);
        amplitudes.fill(0.0);
        self.bank.gather(&self.per_pole, amplitudes);
    }
}
