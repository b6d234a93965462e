//! The response spectrum of a record: the peaks of oscillators `u'' + 2 Z w u' + w^2 u = -a(t)` that start from rest.

mod limits;

use std::f64::consts::{PI, TAU};

use dg_runtime::{Field, Integrator, Load, Method, Peak, Signal, SparseMatrix, System};

use self::limits::{SlabLimit, SlabLimits};
use crate::damping::check_ratio;
use crate::error::{Refusal, Result, require_number};
use crate::schemes;

/// The range of accuracies that can be asked for. Below it, the rounding of a long record would show.
const FINEST: f64 = 1e-8;
const COARSEST: f64 = 1e-2;

/// The cap on an oscillator's frequency times the record's length, in radians. Its slabs then take a few seconds.
const MOST_RADIANS: f64 = 1.5e7;

/// Gaps between samples count as equal if they differ by less than this share, which covers the rounding of the times.
const EVEN: f64 = 1e-9;

/// The peak response of one oscillator, in the units of the record.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpectralValue {
    /// The undamped period `2 pi / w`.
    pub period: f64,
    /// The largest magnitude of the displacement relative to the ground.
    pub displacement: f64,
    /// The displacement times `w`.
    pub pseudo_velocity: f64,
    /// The displacement times `w^2`; for a period of 0, the peak of the record.
    pub pseudo_acceleration: f64,
}

/// The end of each stretch of evenly spaced samples, with their spacing.
fn stretches(times: &[f64]) -> Vec<(f64, f64)> {
    let gaps: Vec<&[f64]> = times.windows(2).collect();
    let length = |gap: &[f64]| gap[1] - gap[0];
    let even = gaps.chunk_by(|a, b| (length(a) - length(b)).abs() <= EVEN * length(a));
    even.map(|gaps| {
        let end = gaps[gaps.len() - 1][1];
        (end, (end - gaps[0][0]) / gaps.len() as f64)
    })
    .collect()
}

/// The peak displacements of oscillators with similar frequencies. They share their slabs, which land on every sample.
fn displacements(
    record: &Signal<'static>,
    ratio: f64,
    frequencies: &[f64],
    limit: SlabLimit,
) -> Result<Vec<f64>> {
    let diagonal = |entry: &dyn Fn(f64) -> f64| {
        SparseMatrix::from_diagonal(
            &frequencies.iter().map(|&frequency| entry(frequency)).collect::<Vec<_>>(),
        )
    };
    let system = System::new(diagonal(&|_| 1.0)?, diagonal(&|frequency| frequency * frequency)?)?
        .with_damping(diagonal(&|frequency| 2.0 * ratio * frequency)?)?;
    let method =
        Method::new(Default::default(), limit.degree, Default::default()).map_err(dg_runtime::Error::from)?;
    let times = record.sample_times();
    let mut integrator = Integrator::builder(&system, schemes::scheme(method))
        .start_time(times[0])
        .load(Load::new().with_term(vec![-1.0; frequencies.len()], record.clone()))
        .threads(1)
        .build()?;
    let fastest = frequencies.iter().copied().fold(0.0, f64::max);
    let all: Vec<usize> = (0..frequencies.len()).collect();
    let mut peaks = vec![Peak::default(); frequencies.len()];
    for (end, spacing) in stretches(times) {
        let step = spacing / (spacing * fastest / limit.radians).ceil();
        integrator.run_with(step, end, |slab| slab.raise_peaks(Field::Displacement, &all, &mut peaks))?;
    }
    let peak = |i: usize| {
        peaks[i].value.abs().max(free_peak(integrator.u()[i], integrator.v()[i], frequencies[i], ratio))
    };
    Ok((0..frequencies.len()).map(peak).collect())
}

/// The magnitude of the first extreme of a free vibration from `u` and `v`. The later ones are no larger.
///
/// With `w_d = w sqrt(1 - Z^2)` and the angle `x = w_d t`, the velocity is a multiple of `v w_d cos x - w (w u + Z v) sin x`.
fn free_peak(u: f64, v: f64, frequency: f64, ratio: f64) -> f64 {
    let damped = frequency * (1.0 - ratio * ratio).sqrt();
    let angle = (v * damped).atan2(frequency * (frequency * u + ratio * v)).rem_euclid(PI);
    let decay = (-ratio * frequency * angle / damped).exp();
    (decay * (u * angle.cos() + (v + ratio * frequency * u) / damped * angle.sin())).abs()
}

/// The response spectrum of a ground acceleration that is linear between its samples `(t, a)`, for one ratio of
/// critical damping. The peaks are found between the samples too, and in the free vibration after the last.
/// Each is right to 1e-8 of itself.
///
/// ```
/// // A sudden load bends an undamped oscillator twice as far as a slow one.
/// let spectrum = dg_response::response_spectrum(&[(0.0, 1.0), (10.0, 1.0)], 0.0, &[0.7])?;
/// assert!((spectrum[0].pseudo_acceleration - 2.0).abs() < 1e-8);
/// # Ok::<(), dg_response::Error>(())
/// ```
pub fn response_spectrum(
    samples: &[(f64, f64)],
    damping_ratio: f64,
    periods: &[f64],
) -> Result<Vec<SpectralValue>> {
    response_spectrum_to(samples, damping_ratio, periods, FINEST)
}

/// The [`response_spectrum`] to a relative accuracy from 1e-8 to 1e-2. A looser one takes less time.
pub fn response_spectrum_to(
    samples: &[(f64, f64)],
    damping_ratio: f64,
    periods: &[f64],
    accuracy: f64,
) -> Result<Vec<SpectralValue>> {
    check_ratio("the damping ratio", damping_ratio)?;
    let range = format_args!("from {FINEST:e} to {COARSEST:e}");
    require_number((FINEST..=COARSEST).contains(&accuracy), "the accuracy of a spectrum", accuracy, range)?;
    let record = Signal::table(samples.iter().copied())?;
    let &[first, .., last] = record.sample_times() else {
        return Err(Refusal::TooFewSamples.into());
    };
    let shortest = (last - first) * TAU / MOST_RADIANS;
    for &period in periods {
        let is_valid = period == 0.0 || (period >= shortest && period.is_finite());
        let range = format_args!("0, or finite and at least {shortest:.1e} for a record of this length");
        require_number(is_valid, "a period", period, range)?;
    }
    let pseudo_acceleration = samples.iter().fold(0.0, |most, (_, value)| value.abs().max(most));
    let rigid = SpectralValue { period: 0.0, displacement: 0.0, pseudo_velocity: 0.0, pseudo_acceleration };
    let mut spectrum = vec![rigid; periods.len()];

    let mut flexible: Vec<usize> = (0..periods.len()).filter(|&index| periods[index] > 0.0).collect();
    flexible.sort_by(|&a, &b| periods[a].total_cmp(&periods[b]));
    let spacing = (last - first) / (record.sample_times().len() - 1) as f64;
    let turn = flexible.first().map_or(0.0, |&fastest| (last - first) * TAU / periods[fastest]);
    let limits = SlabLimits::new(accuracy, damping_ratio, turn);
    let group_of = |index: usize| limits.group(spacing * TAU / periods[index]);
    for group in flexible.chunk_by(|&a, &b| group_of(a) == group_of(b)) {
        let frequencies: Vec<f64> = group.iter().map(|&index| TAU / periods[index]).collect();
        let found = displacements(&record, damping_ratio, &frequencies, group_of(group[0]).limit)?;
        for ((&index, frequency), displacement) in group.iter().zip(frequencies).zip(found) {
            spectrum[index] = SpectralValue {
                period: periods[index],
                displacement,
                pseudo_velocity: frequency * displacement,
                pseudo_acceleration: frequency * frequency * displacement,
            };
        }
    }
    Ok(spectrum)
}
