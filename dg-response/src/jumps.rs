//! Finds the jumps of functions that have not declared them, by halving the gaps in which their samples leap.

use dg_runtime::Signal;

use crate::problem::{Problem, Support};

/// A function is sampled so often in the run. A briefer pulse may go unseen.
const SAMPLES: usize = 2048;

/// A gap between samples is searched if its rise is this many times further off its neighbours' than a gap's nearby is.
const OUTSIZED: f64 = 4.0;

/// Below this share of the function's peak, that may be the rounding of single precision.
const ROUNDING: f64 = 1e-6;

/// The first and the last sample lie this share of the run inside it, since a function may have no value at its ends.
const INSIDE: f64 = 1e-12;

/// Halving leaves a jump whole, and half of a smooth rise. The search ends when it has left less than this share.
const LEFT_OF_A_JUMP: f64 = 0.6;

/// The smaller of two rises, or 0 if they go different ways. A jump beside it does not show in that.
fn gentler(first: f64, second: f64) -> f64 {
    if first * second > 0.0 { first.signum() * first.abs().min(second.abs()) } else { 0.0 }
}

/// The first time after a jump between two samples, beside which the function has about this slope.
fn locate(
    function: &mut impl FnMut(f64) -> f64,
    [mut low, mut high]: [(f64, f64); 2],
    slope: f64,
) -> Option<f64> {
    let excess = |from: (f64, f64), to: (f64, f64)| (to.1 - from.1 - slope * (to.0 - from.0)).abs();
    loop {
        let time = f64::midpoint(low.0, high.0);
        if time <= low.0 || time >= high.0 {
            return Some(high.0);
        }
        let middle = (time, function(time));
        let before = excess(low, high);
        if excess(low, middle) > excess(middle, high) {
            high = middle
        } else {
            low = middle
        }
        // That is false for NaN, too.
        let goes_on = excess(low, high) > LEFT_OF_A_JUMP * before;
        if !goes_on {
            return None;
        }
    }
}

/// Those up to `t_end`, but for any in a gap that holds a `declared` time.
fn jumps_of(mut function: impl FnMut(f64) -> f64, t_end: f64, declared: &[f64]) -> Vec<f64> {
    let gap = t_end / SAMPLES as f64;
    let times = (0..=SAMPLES).map(|k| t_end * (k as f64 / SAMPLES as f64).clamp(INSIDE, 1.0 - INSIDE));
    let samples: Vec<(f64, f64)> = times.map(|time| (time, function(time))).collect();
    let peak = samples.iter().fold(0.0, |peak, sample| sample.1.abs().max(peak));
    let rises: Vec<f64> = samples.windows(2).map(|pair| pair[1].1 - pair[0].1).collect();
    let last = rises.len() - 1;
    let usual_rise = |k: usize| gentler(rises[k.abs_diff(1)], rises[last - (last - k).abs_diff(1)]);
    let excesses: Vec<f64> = (0..=last).map(|k| (rises[k] - usual_rise(k)).abs()).collect();
    let is_suspect = |&k: &usize| {
        let nearby =
            excesses[k.saturating_sub(2)..=last.min(k + 2)].iter().copied().fold(f64::INFINITY, f64::min);
        let is_declared = || declared.iter().any(|time| (samples[k].0..=samples[k + 1].0).contains(time));
        excesses[k] > (OUTSIZED * nearby).max(ROUNDING * peak) && !is_declared()
    };
    let located = |k: usize| locate(&mut function, [samples[k], samples[k + 1]], usual_rise(k) / gap);
    (0..=last).filter(is_suspect).filter_map(located).collect()
}

/// A table has declared its own.
pub(crate) fn declare(signal: &mut Signal<'static>, t_end: f64) {
    if signal.sample_times().is_empty() {
        let jumps = jumps_of(|t| signal.value(t), t_end, signal.declared_times());
        *signal = signal.clone().with_breakpoints(jumps);
    }
}

/// Of all that drives the model.
pub(crate) fn declare_all(problem: &mut Problem, t_end: f64) {
    problem.terms.iter_mut().for_each(|term| declare(&mut term.signal, t_end));
    for Support { signal, .. } in
        problem.supports.iter_mut().filter(|own| own.signal.sample_times().is_empty())
    {
        declare(signal, t_end);
        // A kink of a support is a jump of the load.
        let kinks = jumps_of(|t| signal.derivative(t).unwrap_or(0.0), t_end, signal.declared_times());
        *signal = signal.clone().with_breakpoints(kinks);
    }
    if let Some(sum) = problem.function_as_one_number() {
        let jumps = jumps_of(sum, t_end, &problem.breakpoints);
        problem.breakpoints.extend(jumps);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jumps_of_a_wave_are_found_to_the_bit_and_its_kinks_are_not() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..200 {
            let start = 0.01 + 9.0 * random.f64();
            let end = start + 0.005 + 0.5 * random.f64().powi(4);
            let [height, frequency] = [0.1 + random.f64(), 20.0 * random.f64()];
            let function = |t: f64| {
                (frequency * t).sin() + (t - 3.3).abs() + if (start..end).contains(&t) { height } else { 0.0 }
            };
            assert_eq!(jumps_of(function, 10.0, &[]), [start, end]);
            assert_eq!(jumps_of(function, 10.0, &[start]), [end]);
        }
    }
}
