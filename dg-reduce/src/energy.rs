//! A bound of the error of Arnoldi's method, from the energy that its residual can put in.
//!
//! The error follows `e' = L e + (s - L) w r(t)`, where `w` has the energy 1 and `r = (s - d/dt) sum of weight_j x_j`
//! over the modes. So `e - w r` is driven by `w (s r - r')` alone, and since `L` lets the energy norm grow by at most
//! `sqrt(e)`,
//!
//! ```text
//! |e| <= max |r| + sqrt(e) (integral of |s r - r'| + sum of the jumps of r)
//! ```
//!
//! Slow modes are sampled in time. For fast ones, the particular solution is sampled and the free vibration is bounded.

use std::sync::Arc;

use dg_runtime::Profile;
use dg_runtime::vectors::{self, add_scaled};
use faer::c64;

use crate::bank::{Bank, Motion, Readout};
use crate::mode::Mode;
use crate::ringing::Ringing;
use crate::sampling::{PHASE_STEP, SAMPLING_LOSS, TAIL_SHARE};

/// The residual that Arnoldi's method leaves for one load vector or initial state, under one signal.
pub(crate) struct ArnoldiResidual<'a> {
    /// The modes, each with its weight in the residual.
    pub(crate) modes: Vec<(Mode, f64)>,
    pub(crate) signal: &'a Arc<Profile>,
    pub(crate) shift: f64,
    /// Whether the source is an initial state, and not a force.
    pub(crate) is_initial: bool,
}

/// The maps from the bank's state to the residual's signal `r` and to `s r - r'`, given the map to the `modes`.
fn readouts(bank: &Bank, modes: &Readout, shift: f64) -> [Readout; 2] {
    let residual = bank.combined(modes, [shift, -1.0]);
    let force = bank.combined(&residual, [shift, -1.0]);
    [residual, force]
}

impl ArnoldiResidual<'_> {
    /// Whether the signal's derivative of this order has an impulse, which makes that of the residual unbounded.
    fn has_impulse(&self, order: usize) -> bool {
        (0..self.signal.pieces()).any(|index| {
            let is_impulse =
                self.signal.piece(index).impulses != [0.0; 2] && !(self.is_initial && order == 0);
            is_impulse || (order > 0 && self.signal.jumps(index)[..order].iter().any(|&jump| jump != 0.0))
        })
    }

    /// What each mode's free vibration adds to the bound: twice its size in `r`, plus its integral in `s r - r'`.
    fn ringing(&self, order: usize) -> Vec<f64> {
        let duration = self.signal.end();
        let mut ringing = Ringing::new(Bank::new(self.modes.iter().copied(), duration));
        (0..self.signal.pieces()).for_each(|index| ringing.enter(self.signal, index));
        let mut sizes = vec![0.0; self.modes.len()];
        ringing.amplitudes(order, &mut sizes);
        for ((size, (mode, _)), pole) in sizes.iter_mut().zip(&self.modes).zip(ringing.bank.poles.iter()) {
            let distance = (self.shift - pole).norm();
            *size *= distance * (2.0 + distance * mode.memory(duration));
        }
        sizes
    }

    /// The error bound from time samples of the first `slow` modes, and of only the particular solution of the others.
    fn sampled(&self, order: usize, slow: usize) -> f64 {
        let duration = self.signal.end();
        let [bank, fast] = [&self.modes[..slow], &self.modes[slow..]]
            .map(|modes| Bank::new(modes.iter().copied(), duration));
        let mut readouts = readouts(&bank, &bank.derivative(order), self.shift);
        let particular = fast.particular(order);
        for (readout, of_fast) in
            readouts.iter_mut().zip([[self.shift, -1.0, 0.0], [self.shift.powi(2), -2.0 * self.shift, 1.0]])
        {
            let mut sums: Vec<f64> = readout.direct.iter().map(|factors| factors.iter().sum()).collect();
            sums.resize(Profile::TERMS + of_fast.len(), 0.0);
            for (k, factors) in particular.direct.iter().enumerate() {
                add_scaled(&mut sums[k..], factors.iter().sum(), &of_fast);
            }
            readout.direct = sums.into_iter().map(|sum| vec![sum]).collect();
        }
        let frequency = vectors::largest(&bank.poles.im);
        let speed = bank.poles.iter().map(c64::norm).fold(0.0, f64::max);
        let mut motion = Motion::new(bank.into(), self.signal.clone());
        let [mut largest, mut integral, mut before] = [0.0_f64; 3];
        for (index, piece) in self.signal.iter().enumerate() {
            let mut latest = readouts.each_ref().map(|readout| motion.sum(readout));
            integral += (latest[0] - before).abs();
            largest = largest.max(latest[0].abs());
            let count =
                (piece.length() * frequency / PHASE_STEP).max(piece.coefficients.len() as f64 / 2.0).ceil();
            let step = piece.length() / count;
            // After a jump or kink of the signal, the first samples are as close as the fastest mode's time scale.
            let halvings =
                self.signal.roughness(index).map_or(0, |_| (speed * step).log2().ceil().max(0.0) as i32);
            let graded = (1..=halvings).rev().map(|k| piece.start + step * 0.5_f64.powi(k));
            for time in graded.chain((1..=count as usize).map(|k| piece.end - step * (count - k as f64))) {
                let length = time - motion.time;
                motion.advance(time);
                let earlier =
                    std::mem::replace(&mut latest, readouts.each_ref().map(|readout| motion.sum(readout)));
                largest = largest.max(latest[0].abs());
                integral += length * f64::midpoint(earlier[1].abs(), latest[1].abs());
            }
            before = latest[0];
            motion.enter_next_piece();
        }
        SAMPLING_LOSS * (largest + 0.5_f64.exp() * integral)
    }

    /// Bounds the error in the time derivative of this `order`, for an output of norm 1. The bound is sharp down to the
    /// target error `aim`, if `work` multiplications allow it.
    pub(crate) fn bound(&mut self, order: usize, aim: f64, work: f64) -> f64 {
        if self.has_impulse(order) {
            return f64::INFINITY;
        }
        let duration = self.signal.end();
        let frequency = |(mode, _): &(Mode, f64)| mode.fractions(duration).first[0].im.abs();
        self.modes.sort_by(|a, b| frequency(a).total_cmp(&frequency(b)));
        let affordable = PHASE_STEP * work
            / (duration * (4 * Profile::TERMS * (self.modes.len() + Profile::TERMS)) as f64);
        let mut tail = 0.0;
        let mut slow = self.modes.len();
        for (mode, ringing) in self.modes.iter().zip(self.ringing(order)).rev() {
            let with_it = tail + 0.5_f64.exp() * ringing;
            let rate = frequency(mode);
            if rate <= affordable && (with_it > TAIL_SHARE * aim || rate * duration < PHASE_STEP) {
                break;
            }
            tail = with_it;
            slow -= 1;
        }
        let bound = tail + self.sampled(order, slow);
        if bound.is_nan() { f64::INFINITY } else { bound }
    }
}
