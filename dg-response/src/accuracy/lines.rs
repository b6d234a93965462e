//! The lines in a signal's spectrum: frequencies that it keeps up for many periods, so that they can build up a
//! mode which has almost no share in the load.

use std::f64::consts::{FRAC_PI_2, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

/// The samples that are transformed.
const SAMPLES: std::ops::RangeInclusive<f64> = 256.0..=4_194_304.0;

/// A line stands this many times above the median of the bins around it: those of a band, or so many, on each
/// side. Noise, of which a record is made, stays below.
const PROMINENCE: f64 = 10.0;
const NEIGHBOURS: usize = 24;

/// The signal is faded over this share of the run at each end, so that a strong line does not bury a weak one.
const FADE: f64 = 0.05;

/// The strongest line is taken from each band. A band ends at this many times its start, and the first starts at
/// so many periods in the run; fewer build up nothing.
const BAND: f64 = 1.4;
const FEWEST_PERIODS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    /// Its signal's place among those of the problem.
    pub(super) signal: usize,
    /// In radians for each unit of time.
    pub(super) frequency: f64,
    /// The magnitude of the signal's Fourier integral there: half the amplitude times the duration.
    pub(super) strength: f64,
    /// The largest magnitude of the signal.
    pub(super) peak: f64,
}

/// Looks at about so many `samples` of a function. A line is left out if even a resonance for the whole run would
/// stay below `accuracy` of the static response to the signal's peak.
pub(super) fn find(
    signal: usize,
    function: impl Fn(f64) -> f64,
    samples: f64,
    t_end: f64,
    accuracy: f64,
) -> Vec<Line> {
    let count = samples.round().clamp(*SAMPLES.start(), *SAMPLES.end()) as usize;
    let spacing = t_end / count as f64;
    let mut bins: Vec<Complex64> = (0..count).map(|k| function((k as f64 + 0.5) * spacing).into()).collect();
    let peak = bins.iter().fold(0.0, |most, value| value.re.abs().max(most));
    for (k, value) in bins.iter_mut().enumerate() {
        let from_end = (k.min(count - 1 - k) as f64 + 0.5) / count as f64;
        *value *= (FRAC_PI_2 * (from_end / FADE).min(1.0)).sin().powi(2);
    }
    FftPlanner::new().plan_fft_forward(count).process(&mut bins);
    let strengths: Vec<f64> = bins[..count / 2].iter().map(|bin| spacing * bin.norm()).collect();
    let mut lines = Vec::new();
    let mut start = FEWEST_PERIODS;
    while start < strengths.len() {
        let end = ((BAND * start as f64).ceil() as usize).min(strengths.len());
        let bin = (start..end).max_by(|&a, &b| strengths[a].total_cmp(&strengths[b])).unwrap_or(start);
        let reach = NEIGHBOURS.max((bin as f64 * (1.0 - BAND.recip())) as usize);
        let mut around = strengths[bin.saturating_sub(reach)..(bin + reach).min(strengths.len())].to_vec();
        let middle = around.len() / 2;
        let median = *around.select_nth_unstable_by(middle, f64::total_cmp).1;
        let line = Line { signal, frequency: TAU * bin as f64 / t_end, strength: strengths[bin], peak };
        // The flank of a falling spectrum is above its median too.
        let is_summit = strengths[bin - 1] <= line.strength && strengths.get(bin + 1) <= Some(&line.strength);
        if is_summit
            && line.strength > PROMINENCE * median
            && line.strength * line.frequency > accuracy * peak
        {
            lines.push(line);
        }
        start = end;
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_are_lines_and_noise_and_steps_are_not() {
        let found =
            find(0, |t| 1.0 + (TAU * 30.0 * t).sin() + 1e-3 * (TAU * 200.0 * t).cos(), 8192.0, 10.0, 1e-4);
        let [slow, fast] = found[..] else { panic!("{found:?}") };
        assert!(
            (slow.frequency / TAU - 30.0).abs() < 1e-9 && (fast.strength / 5e-3 - 1.0 + FADE).abs() < 1e-3
        );
        let noise = |t: f64| fastrand::Rng::with_seed(t.to_bits()).f64() - 0.5;
        assert!(find(0, noise, 8192.0, 10.0, 1e-4).is_empty());
        assert!(find(0, |t| f64::from(t > 3.3), 8192.0, 10.0, 1e-4).is_empty());
    }
}
