//! Response spectra, against the closed form of an oscillator.

use std::f64::consts::TAU;

use dg_response::{response_spectrum, response_spectrum_to};
use dg_tests::modes::{Mode, record};
use fastrand::Rng;

/// An oscillator's displacement, and a time after the record by which its free vibration has had a summit.
fn swinging_out(samples: &[(f64, f64)], ratio: f64, omega: f64) -> (impl Fn(f64) -> f64, f64) {
    let last = samples[samples.len() - 1].0;
    let end = last + TAU / omega / (1.0 - ratio * ratio).sqrt();
    let samples = [samples, &[(last, 0.0), (end, 0.0)]].concat();
    let mode = Mode { damping: 2.0 * ratio * omega, square: omega * omega };
    let exact = mode.under_table([0.0; 2], &samples);
    (move |t| exact(t)[0], end)
}

#[test]
fn a_spectrum_has_the_peaks_between_the_samples_of_even_and_uneven_records() {
    for (is_uneven, ratio) in [(false, 0.05), (true, 0.0), (true, 0.3)] {
        let samples = record(&mut Rng::with_seed(2), 41, 2.0, is_uneven);
        let first = samples[0].0;
        let periods = [5.0, 0.03, 0.4, 0.11];
        for (value, period) in response_spectrum(&samples, ratio, &periods).unwrap().iter().zip(periods) {
            let omega = TAU / period;
            let (exact, last) = swinging_out(&samples, ratio, omega);
            let times = (0..=100_000).map(|k| first + (last - first) * f64::from(k) / 1e5);
            let sampled = times.map(|t| exact(t).abs()).fold(0.0, f64::max);
            // Half a step from its summit, a wave has lost (omega step)^2 / 8.
            let missed = (omega.max(50.0) * (last - first) / 1e5).powi(2) / 8.0;
            assert!(
                (-1e-8..missed + 1e-8).contains(&(value.displacement / sampled - 1.0)),
                "{value:?}: {sampled}"
            );
            assert_eq!([value.pseudo_velocity, value.period], [omega * value.displacement, period]);
            assert_eq!(value.pseudo_acceleration, omega * omega * value.displacement);
        }
    }
}

#[test]
fn a_rigid_oscillator_has_the_records_peak_and_impossible_ones_are_refused() {
    let samples = [(0.0, 0.0), (1.0, -3.0), (2.0, 1.0)];
    assert_eq!(response_spectrum(&samples, 0.05, &[0.0]).unwrap()[0].pseudo_acceleration, 3.0);
    for (ratio, period) in [(5.0, 1.0), (-0.1, 1.0), (0.05, -1.0), (0.05, f64::NAN), (0.05, 1e-12)] {
        assert!(response_spectrum(&samples, ratio, &[period]).is_err(), "{ratio}, {period}");
    }
}

#[test]
fn an_accuracy_that_a_spectrum_cannot_keep_is_refused() {
    for accuracy in [0.0, 1e-9, 0.1, f64::NAN] {
        let error = response_spectrum_to(&[(0.0, 0.0), (1.0, 1.0)], 0.05, &[1.0], accuracy).unwrap_err();
        assert!(error.to_string().contains("must be from 1e-8 to 1e-2"), "{error}");
    }
}

/// The exact peak: the largest of many samples of the closed form, with each local maximum refined by ternary search.
fn exact_peak(samples: &[(f64, f64)], ratio: f64, omega: f64) -> f64 {
    let (exact, end) = swinging_out(samples, ratio, omega);
    let size = |t: f64| exact(t.clamp(0.0, end)).abs();
    let count =
        (8.0 * samples.len() as f64 * end / samples[samples.len() - 1].0 + 3.0 * omega * end) as usize;
    let step = end / count as f64;
    let sizes: Vec<f64> = (0..=count).map(|k| size(k as f64 * step)).collect();
    let sampled = sizes.iter().copied().fold(0.0, f64::max);
    let is_summit =
        |&k: &usize| sizes[k] >= (0.9 * sampled).max(sizes[k.max(1) - 1]).max(sizes[count.min(k + 1)]);
    let refined = |k: usize| {
        let (mut low, mut high) = (((k as f64 - 1.0) * step).max(0.0), ((k as f64 + 1.0) * step).min(end));
        for _ in 0..25 {
            let third = (high - low) / 3.0;
            if size(low + third) < size(high - third) { low += third } else { high -= third }
        }
        size((low + high) / 2.0)
    };
    (0..=count).filter(is_summit).map(refined).fold(sampled, f64::max)
}

#[test]
fn each_accuracy_is_kept_under_the_hardest_records() {
    let random = &mut Rng::with_seed(8);
    let even =
        |count: u32, value: &dyn Fn(u32) -> f64| Vec::from_iter((0..count).map(|k| (f64::from(k), value(k))));
    let tooth = |k: u32| {
        let height = (TAU * (f64::from(k) + 0.5) / 40.0).sin().powi(2);
        [(f64::from(k), height), (f64::from(k + 1), -height)]
    };
    let records = [
        ("reversed", vec![(0.0, 1.0), (1.0, -2.0)]),
        ("sawtooth", (0..20).flat_map(tooth).collect()),
        // A kick, after which a slow oscillator moves nearly as Chebyshev's cubic does.
        ("cubic", vec![(0.0, 288.0), (0.0625, 288.0), (0.0625, -96.0), (1.0625, 96.0)]),
        ("sudden", even(12, &|_| 1.0)),
        ("ramp", even(2, &f64::from)),
        ("alternating", even(12, &|k| if k % 2 == 0 { 1.0 } else { -1.0 })),
        ("spike", even(12, &|k| f64::from(k == 1))),
        ("late second spike", even(120, &|k| f64::from(k == 1 || k == 110))),
        ("rough", record(random, 30, 30.0, false)),
        ("uneven", record(random, 12, 12.0, true)),
    ];
    // From 0.05 to 20 radians between samples.
    let periods: Vec<f64> =
        (0..40).map(|k| TAU / (0.05 * 400.0_f64.powf((f64::from(k) + random.f64()) / 40.0))).collect();
    for (name, samples) in &records {
        for ratio in [0.0, 0.05, 0.7, 0.99] {
            let exact = periods.iter().map(|period| exact_peak(samples, ratio, TAU / period));
            let exact: Vec<f64> = exact.collect();
            for accuracy in [1e-2, 1e-4, 1e-6, 1e-8] {
                let spectrum = response_spectrum_to(samples, ratio, &periods, accuracy).unwrap();
                for (value, exact) in spectrum.iter().zip(&exact) {
                    let error = (value.displacement / exact - 1.0).abs();
                    assert!(error <= accuracy, "{name}, {ratio}, {}: {error:e} > {accuracy:e}", value.period);
                }
            }
        }
    }
}

#[test]
fn a_spectrum_has_the_free_vibration_after_a_short_pulse() {
    // A block of the length `d` leaves an undamped oscillator with the amplitude `2 sin(w d / 2) / w^2`.
    let block = dg_response::response_spectrum(&[(0.0, 3.0), (0.02, 3.0)], 0.0, &[0.7]).unwrap()[0];
    assert!(
        (block.pseudo_acceleration / (6.0 * (std::f64::consts::PI * 0.02 / 0.7).sin()) - 1.0).abs() < 1e-8
    );
    for ratio in [0.05, 0.9] {
        let pulse = [(0.0, 0.0), (0.01, -4.0), (0.03, 1.0), (0.04, 0.0)];
        let [short, long] = [pulse.to_vec(), [&pulse[..], &[(9.0, 0.0)]].concat()]
            .map(|samples| dg_response::response_spectrum(&samples, ratio, &[0.05, 0.3, 4.0]).unwrap());
        assert!(
            short
                .iter()
                .zip(long)
                .all(|(short, long)| (short.displacement / long.displacement - 1.0).abs() < 2e-8)
        );
    }
}
