//! Fits a signal with a piecewise polynomial (its profile): Chebyshev interpolants, split until exact to rounding.
//!
//! Interpolation alone would miss what lies between its nodes, so each polynomial is also checked at further points.
//! For a formula, interval arithmetic finds subintervals (cells) with no narrow feature, and each gives a few check
//! points. Any other function is sampled all over the run. A piece that fails is split at a jump or a kink if it has
//! one.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::breakpoints::merge;
use super::profile::{EXACT, Profile, horner};
use super::signal::Signal;
use crate::error::{Error, Result};
use crate::legendre::binomial;
use crate::span::between;
use crate::vectors::{dot, largest};

/// Number of interpolation nodes: two more than a piece's coefficients. The two extra coefficients test convergence;
/// one alone would vanish for an even or an odd function.
const NODES: usize = Profile::TERMS + 2;

/// Number of evenly spaced check points for a function with no smoothness test. For one with such a test, the most
/// subintervals that are tested in one piece.
const SAMPLES: usize = 1 << 16;

/// The most polynomial pieces that are fitted to a signal; they take 90 MB. A profile that needs more ends early.
const MAX_PIECES: usize = 1 << 19;

/// The monomial coefficients of a polynomial, from the constant term up.
type Terms = [f64; Profile::TERMS];

/// The interpolation nodes in [0, 1]; and for each Chebyshev polynomial, the nodes' weights in its coefficient, and its
/// monomial coefficients.
struct Chebyshev {
    places: [f64; NODES],
    weights: [[f64; NODES]; NODES],
    powers: [Terms; Profile::TERMS],
}

static CHEBYSHEV: LazyLock<Chebyshev> = LazyLock::new(|| {
    let angle = |node: usize| PI * (1.0 - (node as f64 + 0.5) / NODES as f64);
    let weight = |degree: usize, node: usize| {
        (if degree == 0 { 1.0 } else { 2.0 }) * (degree as f64 * angle(node)).cos() / NODES as f64
    };
    let power = |degree: usize, power: usize| match degree {
        0 => f64::from(power == 0),
        _ if power > degree => 0.0,
        _ => {
            let size = binomial(degree + power, 2 * power) * degree as f64 / (degree + power) as f64;
            (size * 4.0_f64.powi(power as i32)).round() * (-1.0_f64).powi((degree - power) as i32)
        }
    };
    Chebyshev {
        places: std::array::from_fn(|node| (1.0 + angle(node).cos()) / 2.0),
        weights: std::array::from_fn(|degree| std::array::from_fn(|node| weight(degree, node))),
        powers: std::array::from_fn(|degree| std::array::from_fn(|own| power(degree, own))),
    }
});

/// The magnitude of the finite difference of order `N - 1` of equally spaced values.
fn difference<const N: usize>(mut values: [f64; N]) -> f64 {
    (1..N).for_each(|order| (0..N - order).for_each(|k| values[k] -= values[k + 1]));
    values[0].abs()
}

/// An interpolant of the signal on one interval, not yet accepted into the profile.
struct Candidate {
    start: f64,
    end: f64,
    coefficients: Terms,
    tolerance: f64,
    /// The largest difference from the signal so far.
    remainder: f64,
    /// Whether the Chebyshev series falls below the tolerance within the terms that a piece can hold.
    is_resolved: bool,
    /// Whether the Chebyshev coefficients decay faster than the algebraic rate that a kink allows.
    is_converging: bool,
}

impl Candidate {
    /// Whether the polynomial matches one more sample. It may be off by the dropped terms times the Lebesgue constant
    /// of the nodes, and by the sample's own rounding.
    fn agrees(&mut self, (time, value): (f64, f64)) -> bool {
        let place = (time - self.start) / (self.end - self.start);
        self.remainder = self.remainder.max((horner(&self.coefficients, place) - value).abs());
        self.remainder <= 4.0 * self.tolerance
    }
}

struct Fit<'a> {
    signal: &'a Signal<'a>,
    end: f64,
    /// The caller's extra times at which the signal is checked.
    times: &'a [f64],
    /// The times and values of the check points over the whole run, ascending. Empty until they are needed.
    samples: Vec<(f64, f64)>,
    /// The largest magnitude of the signal so far.
    peak: f64,
    noise: f64,
}

impl Fit<'_> {
    /// Times closer than this count as equal. A piece is not checked this close to its ends, where the signal may jump.
    fn margin(&self) -> f64 {
        EXACT * self.end
    }

    /// The time and the signal's value. A NaN is retried one ulp later, for formulas such as `sin(t - 1) / (t - 1)`.
    fn sample(&mut self, time: f64) -> Result<(f64, f64)> {
        let mut value = self.signal.value(time);
        if value.is_nan() {
            value = self.signal.value(time.next_up());
        }
        self.peak = self.peak.max(value.abs());
        if value.is_finite() { Ok((time, value)) } else { Err(Error::NonFiniteLoad { time, row: 0, value }) }
    }

    fn sample_run(&mut self, count: usize, more: &[f64]) -> Result<Vec<(f64, f64)>> {
        let even = (0..count).map(|k| (k as f64 + 0.5) / count as f64 * self.end);
        let mut times: Vec<f64> =
            even.chain(more.iter().copied().filter(|&t| t > 0.0 && t < self.end)).collect();
        times.sort_by(f64::total_cmp);
        times.into_iter().map(|time| self.sample(time)).collect()
    }

    /// The spacing of times that single precision just resolves.
    fn finest_spacing(&self) -> f64 {
        PI * f64::from(f32::EPSILON) * self.end
    }

    /// The largest scatter that counts as noise, as from single precision. Anything larger is an oscillation of the
    /// signal.
    fn max_noise(&self) -> f64 {
        f64::from(f32::EPSILON).sqrt() * self.peak / 32.0
    }

    /// The signal's noise level just after each time, sorted by size. At a fine spacing the eighth difference of a
    /// smooth signal is only rounding, while noise of size 1 gives `sqrt(C(16, 8))` (Moré and Wild, SIAM J. Sci.
    /// Comput. 33, 2011).
    fn noise_levels(&mut self, times: impl Iterator<Item = f64>, spacing: f64) -> Result<Vec<f64>> {
        let mut levels = Vec::new();
        for time in times {
            let mut values = [0.0; 9];
            for (k, value) in values.iter_mut().enumerate() {
                *value = self.sample(time + k as f64 * spacing)?.1;
            }
            levels.push(8.0 * difference(values) / binomial(16, 8).sqrt());
        }
        levels.sort_by(f64::total_cmp);
        Ok(levels)
    }

    /// Measures the noise where the signal is large. The upper quartile is taken, since a few windows may hold a kink.
    fn measure_noise(&mut self, samples: &[(f64, f64)]) -> Result<()> {
        let spacing = self.finest_spacing();
        let is_large =
            |&&(time, value): &&(f64, f64)| 2.0 * value.abs() >= self.peak && time + 8.0 * spacing < self.end;
        let large: Vec<f64> = samples.iter().filter(is_large).map(|sample| sample.0).collect();
        let levels = self.noise_levels(large.iter().copied().step_by(1 + large.len() / NODES), spacing)?;
        self.noise = if levels.len() > 4 { levels[levels.len() * 3 / 4].min(self.max_noise()) } else { 0.0 };
        Ok(())
    }

    /// The noise level within one piece, as where large terms cancel. In a piece too short for `finest_spacing`,
    /// proportionally more noise is accepted, since the error in the signal's integral stays the same.
    fn noise_within(&mut self, start: f64, end: f64) -> Result<f64> {
        let spacing = self.finest_spacing().min((end - start) / (PI * (NODES * NODES) as f64));
        let times =
            CHEBYSHEV.places[1..NODES - 1].iter().step_by(2).map(|place| start + place * (end - start));
        let levels = self.noise_levels(times, spacing)?;
        let level = levels[levels.len() / 2];
        Ok(if level * spacing <= self.max_noise() * self.finest_spacing() { level } else { 0.0 })
    }

    /// The interpolant on a piece, and whether it matches the signal to within the noise.
    fn candidate(&mut self, start: f64, end: f64) -> Result<(Candidate, bool)> {
        let mut candidate = self.interpolate(start, end, self.noise)?;
        let mut fits = candidate.is_resolved && self.passes_checks(&mut candidate)?;
        if !fits && (candidate.is_resolved || !candidate.is_converging) {
            let noise = self.noise_within(start, end)?;
            if 4.0 * noise > candidate.tolerance {
                candidate = self.interpolate(start, end, self.noise + 4.0 * noise)?;
                fits = candidate.is_resolved && self.passes_checks(&mut candidate)?;
            }
        }
        Ok((candidate, fits))
    }

    fn interpolate(&mut self, start: f64, end: f64, noise: f64) -> Result<Candidate> {
        let mut values = [0.0; NODES];
        for (value, place) in values.iter_mut().zip(CHEBYSHEV.places) {
            *value = self.sample(start + place * (end - start))?.1;
        }
        // Subtracting one value first makes the series of a constant signal exact.
        let level = values[0];
        let changes = values.map(|value| value - level);
        let mut series = CHEBYSHEV.weights.map(|weights| dot(&weights, &changes));
        series[0] += level;
        // The rounding of a time moves the value along its slope.
        let variation: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        let time_rounding = 4.0 * f64::EPSILON * end * variation / (end - start);
        let tolerance = EXACT * self.peak.max(self.signal.offset.abs()) + noise + time_rounding;
        let kept = series.iter().rposition(|own| own.abs() > tolerance / 4.0).unwrap_or(0) + 1;
        let mut coefficients = [0.0; Profile::TERMS];
        for (factor, powers) in series[..kept].iter().zip(&CHEBYSHEV.powers) {
            coefficients.iter_mut().zip(powers).for_each(|(sum, power)| *sum += factor * power);
        }
        let remainder = largest(&series[kept..]);
        let is_resolved = kept <= Profile::TERMS;
        let is_converging =
            largest(&series[NODES - 4..]) * (NODES * NODES) as f64 <= largest(&series[NODES / 2 - 2..]);
        Ok(Candidate { start, end, coefficients, tolerance, remainder, is_resolved, is_converging })
    }

    /// Whether the candidate matches the signal on subintervals that are halved until they pass its smoothness test.
    /// `None` if the signal has no such test, or if the test needs too many subintervals.
    fn agrees_with_cells(&mut self, candidate: &mut Candidate, inside: [f64; 2]) -> Result<Option<bool>> {
        let Some(is_smooth) = &self.signal.smoothness else { return Ok(None) };
        let mut cells = vec![inside];
        for _ in 0..SAMPLES {
            let Some([from, to]) = cells.pop() else { return Ok(Some(true)) };
            let middle = f64::midpoint(from, to);
            if to - from > self.margin() && !is_smooth(from, to) {
                cells.extend([[middle, to], [from, middle]]);
                continue;
            }
            for time in [f64::midpoint(from, middle), middle, to] {
                if !candidate.agrees(self.sample(time)?) {
                    return Ok(Some(false));
                }
            }
        }
        Ok(None)
    }

    fn passes_checks(&mut self, candidate: &mut Candidate) -> Result<bool> {
        let inside = [candidate.start + self.margin(), candidate.end - self.margin()];
        if !(candidate.agrees(self.sample(inside[0])?) && candidate.agrees(self.sample(inside[1])?)) {
            return Ok(false);
        }
        if let Some(agrees) = self.agrees_with_cells(candidate, inside)? {
            return Ok(agrees);
        }
        if self.samples.is_empty() {
            self.samples = self.sample_run(SAMPLES, self.times)?;
        }
        let [first, last] = inside.map(|time| self.samples.partition_point(|sample| sample.0 < time));
        Ok(self.samples[first..last].iter().all(|&sample| candidate.agrees(sample)))
    }

    /// Looks for a jump or a kink inside a piece that failed to fit. Halving a window around one leaves a quarter or
    /// more of the fourth difference, but only a sixteenth where the signal is smooth.
    fn locate_breakpoint(&mut self, candidate: &Candidate) -> Result<Option<f64>> {
        if candidate.is_converging && !candidate.is_resolved {
            return Ok(None);
        }
        let mut window = [candidate.start + self.margin(), candidate.end - self.margin()];
        let mut earlier = 0.0;
        let mut smooth_halvings = 0;
        while 2.0 * (window[1] - window[0]) > self.margin() {
            let mut samples = [(0.0, 0.0); 9];
            for (k, sample) in samples.iter_mut().enumerate() {
                *sample = self.sample(window[0] + (window[1] - window[0]) * k as f64 / 8.0)?;
            }
            let roughness = |first: usize| difference::<5>(std::array::from_fn(|k| samples[first + k].1));
            let first =
                [0, 4, 2].into_iter().max_by(|&a, &b| roughness(a).total_cmp(&roughness(b))).unwrap_or(2);
            window = [samples[first].0, samples[first + 4].0];
            if roughness(first) <= candidate.tolerance {
                let is_rough = earlier > 0.0 && smooth_halvings == 0;
                return Ok(is_rough.then(|| f64::midpoint(window[0], window[1])));
            }
            smooth_halvings = if 10.0 * roughness(first) < earlier { smooth_halvings + 1 } else { 0 };
            if smooth_halvings == 2 {
                return Ok(None);
            }
            earlier = roughness(first);
        }
        let [mut low, mut high] = [self.sample(window[0])?, self.sample(window[1])?];
        while let time = f64::midpoint(low.0, high.0)
            && low.0 < time
            && time < high.0
        {
            let middle = self.sample(time)?;
            *(if (middle.1 - low.1).abs() > (high.1 - middle.1).abs() { &mut high } else { &mut low }) =
                middle;
        }
        Ok(Some(high.0))
    }

    /// Whether the profile has reached the limit on fitted pieces, or at its present rate would far exceed it.
    fn has_too_many(&self, profile: &Profile, breakpoints: usize) -> bool {
        let fitted = profile.pieces().saturating_sub(breakpoints);
        let projected = fitted as f64 * self.end / profile.end();
        fitted >= MAX_PIECES || (fitted >= SAMPLES && projected > (NODES * MAX_PIECES) as f64)
    }

    /// Builds the profile. Each stretch between two breakpoints, given or found, is halved until its pieces fit.
    fn pieces(&mut self, breakpoints: &[f64]) -> Result<Profile> {
        let shortest = 4.0 * self.margin();
        let mut profile = Profile::default();
        // Stacks of end times, nearest last: of the stretches between breakpoints, and of the current one's halves.
        let mut stretches: Vec<f64> = [self.end].iter().chain(breakpoints.iter().rev()).copied().collect();
        let mut halves = Vec::new();
        let mut settled = 0;
        while let Some(&end) = halves.last().or(stretches.last())
            && !self.has_too_many(&profile, breakpoints.len())
        {
            let start = profile.end();
            if end - start <= shortest {
                profile.push(end, &[self.sample(f64::midpoint(start, end))?.1], 0.0);
            } else {
                let (candidate, fits) = self.candidate(start, end)?;
                if !fits {
                    let is_inside = |&time: &f64| time - start > shortest && end - time > shortest;
                    if let Some(breakpoint) = self.locate_breakpoint(&candidate)?.filter(is_inside) {
                        stretches.push(breakpoint);
                        halves.clear();
                        profile.truncate(settled);
                    } else {
                        halves.push(f64::midpoint(start, end));
                    }
                    continue;
                }
                profile.push(end, &candidate.coefficients, candidate.remainder);
            }
            if halves.pop().is_none() {
                stretches.pop();
                settled = profile.pieces();
            }
        }
        Ok(profile)
    }
}

impl Signal<'_> {
    /// The signal as a piecewise polynomial from 0 to `end`, which must be positive and finite. A table gives its own
    /// straight segments. No feature of a formula or of a built-in signal is missed. Any other function is sampled at
    /// 65,536 evenly spaced times and at the given `times`, and more closely wherever it is rough; a pulse between two
    /// samples needs a [breakpoint](Self::with_breakpoints).
    pub fn profile(&self, end: f64, times: &[f64]) -> Result<Profile> {
        if !(end > 0.0 && end.is_finite()) {
            return Err(Error::number("the end of a profile", end, "positive and finite"));
        }
        self.breakpoints.check()?;
        let mut known = self.breakpoints.declared().to_vec();
        merge(&mut known, self.breakpoints.samples().iter().copied());
        let breakpoints = between(&known, 0.0, end);
        if self.is_straight {
            return Ok(self.straight_profile(breakpoints, end));
        }
        let mut fit = Fit { signal: self, end, times, samples: Vec::new(), peak: 0.0, noise: 0.0 };
        let coarse_samples = fit.sample_run(NODES * NODES, &[])?;
        fit.measure_noise(&coarse_samples)?;
        let first_peak = fit.peak;
        let profile = fit.pieces(breakpoints)?;
        // If the coarse samples missed a pulse, the tolerance before it was too tight. Fit again with the true peak.
        if fit.peak > 2.0 * first_peak && profile.end() == end {
            fit.pieces(breakpoints)
        } else {
            Ok(profile)
        }
    }

    fn straight_profile(&self, breakpoints: &[f64], end: f64) -> Profile {
        let mut profile = Profile::default();
        let last_sample = self.breakpoints.samples().last();
        for &end in breakpoints.iter().chain([&end]) {
            let start = profile.end();
            // A table still has its value at its last sample, and none after it.
            let level = self.value(if Some(&start) == last_sample { end } else { start });
            let rise = self.derivative(start).unwrap_or(0.0) * (end - start);
            profile.push(end, &[level, rise], f64::EPSILON * self.offset.abs());
        }
        profile
    }
}
