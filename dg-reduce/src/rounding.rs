//! What rounding adds to the error of a reduced model, to first order.
//!
//! Each mode is run beside a copy that is perturbed by the reduction's rounding error. Their difference is the mode's
//! error, whether the mode is rigid, resonant or static. It reaches an output in two ways: as the load's coefficient in
//! that mode times the output's norm, and as the output's coefficient times the load's norm.

use std::sync::Arc;

use dg_runtime::Profile;
use dg_runtime::vectors::norm;
use faer::MatRef;

use crate::bank::{Bank, Motion};
use crate::mode::Mode;
use crate::reduced::{ORDERS, probe_times, row_norms};
use crate::spectrum::{ComputedMode, ROUNDING, Spectrum};

/// Bounds of the difference between a signal and the polynomial pieces that stand for it.
struct Remainder {
    integral: f64,
    /// The total variation of the difference, taken as that of a polynomial of the next higher degree.
    variation: f64,
    /// The largest difference of each derivative.
    largest: [f64; ORDERS],
}

impl Remainder {
    fn of(signal: &Profile) -> Self {
        // A mode's derivatives are read from its state and the signal, whose terms cancel if it is stiff.
        let largest = [ROUNDING * signal.peak(), 0.0, 0.0];
        let mut sums = Self { integral: 0.0, variation: 0.0, largest };
        for piece in signal.iter().filter(|piece| piece.remainder > 0.0) {
            sums.integral += piece.remainder * piece.length();
            sums.variation += 2.0 * piece.remainder * piece.coefficients.len() as f64;
            (0..).zip(&mut sums.largest).for_each(|(order, most)| *most = most.max(piece.uncertainty(order)));
        }
        sums
    }

    /// The most that the error of the signal's polynomial pieces adds to a mode's time derivative of this `order`.
    fn in_mode(&self, mode: Mode, order: usize, duration: f64) -> f64 {
        let fractions = mode.fractions(duration);
        let [pole, weight] = fractions.first;
        let rate = pole.norm().max(duration.recip());
        let weight = match mode {
            Mode::Oscillator { mass, damping, .. } if mass > 0.0 => {
                (mass * mode.frequency().max(duration.recip())).max(damping).recip()
            }
            _ => weight.norm(),
        };
        // `z' = pole z + g` gives each derivative from the one before.
        let of_state = self.integral.min(self.largest[0] * mode.memory(duration)).min(self.variation / rate);
        let of_derivative = self.largest[..order].iter().fold(of_state, |lower, term| rate * lower + term);
        // The signal's error jumps between two pieces, and such a jump reaches the acceleration whatever the damping.
        let of_jumps = match mode {
            Mode::Oscillator { mass, .. } if mass > 0.0 && order == 2 => 2.0 * self.largest[0] / mass,
            _ => 0.0,
        };
        (weight * of_derivative).max(of_jumps) + fractions.direct.abs() * self.largest[order]
    }
}

/// For each time derivative and mode, the sampled peak, and the largest difference from its perturbed copy.
fn sizes(spectrum: &Spectrum, signal: &Arc<Profile>, orders: &[usize]) -> Vec<[Vec<f64>; 2]> {
    let count = spectrum.modes.len();
    let modes = || spectrum.modes.iter();
    let both = modes().map(|computed| computed.mode).chain(modes().map(|computed| computed.perturbed));
    let bank = Bank::new(both.map(|mode| (mode, 1.0)), signal.end());
    let readouts: Vec<_> = orders.iter().map(|&order| bank.derivative(order)).collect();
    let mut motion = Motion::new(bank.into(), signal.clone());
    let mut all = vec![[vec![0.0_f64; count], vec![0.0_f64; count]]; orders.len()];
    let mut values = vec![0.0; 2 * count];
    for time in probe_times(signal) {
        motion.advance(time);
        for (readout, [sizes, differences]) in readouts.iter().zip(&mut all) {
            values.fill(0.0);
            motion.read(readout, &mut values);
            let (originals, copies) = values.split_at(count);
            for (index, (value, copy)) in originals.iter().zip(copies).enumerate() {
                sizes[index] = sizes[index].max(value.abs());
                differences[index] = differences[index].max((value - copy).abs());
            }
        }
    }
    all
}

/// Adds one load's rounding error to each output's `errors`, for each time derivative whose list is not empty. `gains`
/// scale the load on each mode, `shapes` are the modes' outputs, and `norms` has `sqrt(c' S^-1 c)` for each output `c`.
pub(crate) fn add(
    spectrum: &Spectrum,
    gains: &[f64],
    signal: &Arc<Profile>,
    shapes: MatRef<'_, f64>,
    norms: &[f64],
    errors: &mut [Vec<f64>; ORDERS],
) {
    let orders: Vec<usize> = (0..ORDERS).filter(|&order| !errors[order].is_empty()).collect();
    let remainder = Remainder::of(signal);
    let is_exact = spectrum.modes.iter().all(|computed| computed.noise == 0.0);
    let sampled = if is_exact { Vec::new() } else { sizes(spectrum, signal, &orders) };
    let source = norm(&spectrum.shares);
    for (place, &order) in orders.iter().enumerate() {
        let of_mode = |(index, computed): (usize, &ComputedMode)| {
            let Some([sizes, differences]) = sampled.get(place) else { return 0.0 };
            let drift = if computed.isolated_error < 1.0 {
                differences[index].min(computed.isolated_error * sizes[index])
            } else {
                differences[index]
            };
            let of_pieces = ROUNDING * (signal.pieces() as f64).sqrt();
            let noise = computed.noise + of_pieces * computed.mode.fractions(signal.end()).cancellation;
            gains[index].abs() * (noise * sizes[index] + drift)
        };
        let of_modes: Vec<f64> = spectrum.modes.iter().enumerate().map(of_mode).collect();
        let weighted: Vec<f64> =
            spectrum.shares.iter().zip(&of_modes).map(|(share, error)| share * error).collect();
        let through_source = norm(&weighted);
        let through_outputs = row_norms(shapes, of_modes.iter().copied());
        let modes = spectrum.modes.iter().zip(&spectrum.shares).zip(gains);
        let in_mode = |computed: &ComputedMode| remainder.in_mode(computed.mode, order, signal.end());
        let of_signal = modes.map(|((computed, share), gain)| share * gain * in_mode(computed));
        let of_signal = row_norms(shapes, of_signal);
        let spread = (spectrum.modes.len() as f64).sqrt();
        for (output, error) in errors[order].iter_mut().enumerate() {
            *error += norms[output] * through_source
                + source * through_outputs[output]
                + spread * of_signal[output];
        }
    }
}
