//! Chooses the Krylov shift `s` of `A + s D + s^2 M` from the frequencies of the loads.

use std::sync::Arc;

use dg_runtime::Profile;

/// A run is assumed to last at least this many radians, about ten periods, of the lowest mode that matters.
const FEWEST_RADIANS: f64 = 60.0;

/// A signal's typical frequency in radians: the mean of `|g'|` over the mean of `|g|`, leaving out its jumps.
pub(super) fn typical_frequency(signal: &Profile) -> f64 {
    let [mut levels, mut slopes] = [0.0; 2];
    for piece in signal.iter() {
        // Gauss's rule of two points.
        for place in [-1.0, 1.0].map(|side| 0.5 + side / 12.0_f64.sqrt()) {
            let [level, slope, ..] = piece.derivatives(piece.start + place * piece.length());
            levels += piece.length() * level.abs();
            slopes += piece.length() * slope.abs();
        }
    }
    if levels > 0.0 { slopes / levels } else { 0.0 }
}

/// The signal's bandwidth: the frequency above which its amplitudes are below `share` times its peak. A component of
/// frequency `w` has an amplitude of at most `max |g^(k)| / w^k`, for every `k`. If no piece is more than cubic, as in
/// a table, the result is the Nyquist frequency of the pieces.
pub(super) fn band(signal: &Profile, share: f64) -> f64 {
    let terms = signal.iter().map(|piece| piece.coefficients.len()).max().unwrap_or(0);
    if terms <= 4 {
        return std::f64::consts::PI * signal.pieces().saturating_sub(1) as f64 / signal.end();
    }
    let mut largest = [0.0_f64; Profile::TERMS];
    for piece in signal.iter() {
        let derivatives = piece.derivatives(f64::midpoint(piece.start, piece.end));
        largest.iter_mut().zip(derivatives).for_each(|(most, value)| *most = most.max(value.abs()));
    }
    let least = share * signal.peak();
    let of_order = |order: usize| (largest[order] / least).powf((order as f64).recip());
    // Take two derivatives at a time: at the middle of an even or an odd piece, every other one is zero.
    (1..terms - 2).map(|order| of_order(order).max(of_order(order + 1))).fold(f64::INFINITY, f64::min)
}

/// The Krylov shift `s` for these signals. For waves up to the frequency `w`, Lanczos's method takes about
/// `T (s^2 + w^2) / 2s` vectors, which is least for `s = w`. A signal with kinks has no highest frequency, but its
/// modes' amplitudes fall like `w^-2`, or Rayleigh's `b` ends them at `1 / b`. Then `s` is the geometric mean of that
/// limit and the lowest frequency, which is guessed from the run's length and the signal's typical frequency.
pub(super) fn shift(signals: &[Arc<Profile>], accuracy: f64, [_, b]: [f64; 2]) -> f64 {
    let of_signal = |signal: &Arc<Profile>| {
        let slowest = FEWEST_RADIANS / signal.end();
        let typical = typical_frequency(signal).max(slowest);
        let lowest = (slowest * typical).sqrt();
        let rough = (lowest * (typical / accuracy.sqrt()).min(b.recip())).sqrt().max(typical);
        let is_curved = signal.iter().any(|piece| piece.coefficients.len() > 4);
        if is_curved { band(signal, accuracy).max(slowest).min(rough) } else { rough }
    };
    signals.iter().map(of_signal).fold(0.0, f64::max)
}
