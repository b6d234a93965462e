//! The shift of a subspace, from the frequencies of its signals.

use std::sync::Arc;

use dg_runtime::Profile;

/// The phase that the lowest mode that matters is assumed to cover in a run, at least: about ten periods.
const FEWEST_RADIANS: f64 = 60.0;

/// A signal's mean slope over its mean size, between its jumps.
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

/// The frequency above which the pieces of a signal hold less than a `share` of its peak. A component of frequency `w`
/// has an amplitude of at most `max |g^(k)| / w^k`, for every `k`. Straight pieces have only what their samples
/// resolve.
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
    // An even or an odd piece lacks every other derivative.
    (1..terms - 2).map(|order| of_order(order).max(of_order(order + 1))).fold(f64::INFINITY, f64::min)
}

/// The shift `s` for these signals, with the Rayleigh coefficient `b`. Lanczos's method takes about
/// `T (s^2 + w^2) / 2s` vectors for waves up to the frequency `w`, which is least for `s = w`. A rough signal has no
/// highest frequency. Its modes' amplitudes fall like `w^-2`, or damping ends them at `1 / b`, and the shift is the
/// geometric mean of that frequency and the lowest. The lowest is taken between what the run and the signal suggest.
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
