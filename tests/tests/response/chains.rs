//! Long chains, whose modes are sines: records, waves, and resonances that a small subspace does not show.

use std::f64::consts::PI;

use dg_response::{Question, Route, SuitePeaks};
use dg_runtime::nalgebra::Complex;
use dg_runtime::{Field, Signal};
use dg_tests::models::chain;
use dg_tests::modes::{Mode, record};
use fastrand::Rng;

use crate::judge::{assert_accurate, evidence};

pub fn frequency(size: usize, mode: usize) -> f64 {
    2.0 * (PI * mode as f64 / (2 * size + 2) as f64).sin()
}

/// Modes count from 1, and unknowns from 0.
pub fn shape(size: usize, mode: usize, unknown: usize) -> f64 {
    (2.0 / (size + 1) as f64).sqrt() * (PI * (mode * (unknown + 1)) as f64 / (size + 1) as f64).sin()
}

pub fn point(size: usize, unknown: usize) -> Vec<f64> {
    (0..size).map(|i| f64::from(i == unknown)).collect()
}

/// The displacements of some unknowns, from that of each mode under a unit force.
pub fn superposed<R: Fn(f64) -> f64, T: Fn(f64) -> R>(
    force: &[f64],
    unknowns: &[usize],
    response: T,
) -> impl Fn(usize, f64) -> Vec<f64> + use<R, T> {
    let size = force.len();
    let of_mode = |mode: usize| {
        let loaded = force.iter().enumerate().filter(|(_, force)| **force != 0.0);
        let share: f64 = loaded.map(|(i, force)| force * shape(size, mode, i)).sum();
        (
            response(frequency(size, mode)),
            unknowns.iter().map(|&i| share * shape(size, mode, i)).collect::<Vec<_>>(),
        )
    };
    let (modes, count): (Vec<_>, _) = ((1..=size).map(of_mode).collect(), unknowns.len());
    move |_, t| {
        let mut sums = vec![0.0; count];
        for (response, shares) in &modes {
            let value = response(t);
            sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += value * share);
        }
        sums
    }
}

pub fn under_table(omega: f64, [a, b]: [f64; 2], samples: &[(f64, f64)]) -> impl Fn(f64) -> f64 + use<> {
    let response =
        Mode { damping: a + b * omega * omega, square: omega * omega }.under_table([0.0; 2], samples);
    move |t| response(t)[0]
}

/// Undamped, from rest, under `sin(drive t)`.
pub fn under_sine(omega: f64, drive: f64) -> impl Fn(f64) -> f64 {
    move |t| match (omega - drive).abs() < 1e-12 {
        true => ((omega * t).sin() - omega * t * (omega * t).cos()) / (2.0 * omega * omega),
        false => ((drive * t).sin() - drive / omega * (omega * t).sin()) / (omega * omega - drive * drive),
    }
}

/// Once a Ricker wavelet is over, each mode rings with its Fourier transform.
pub fn after_wavelet(omega: f64, hertz: f64, delay: f64) -> impl Fn(f64) -> f64 {
    let x = omega / (2.0 * PI * hertz);
    move |t| 2.0 * x * x * (-x * x).exp() / (PI.sqrt() * hertz) * (omega * (t - delay)).sin() / omega
}

fn displacements(size: usize, rayleigh: [f64; 2], unknowns: &[usize]) -> Question {
    let system = chain(size).with_rayleigh(rayleigh[0], rayleigh[1]).unwrap();
    Question::new(&system).fields(&[Field::Displacement]).unknowns(unknowns)
}

#[test]
fn an_earthquake_takes_a_few_vectors_and_has_a_row_for_each_sample() {
    let (size, rayleigh, unknowns) = (300, [5e-4, 1.0], [0, 149]);
    let samples = record(&mut Rng::with_seed(1), 250, 5000.0, false);
    let exact = superposed(&[-2.0; 300], &unknowns, |omega| under_table(omega, rayleigh, &samples));
    for accuracy in [1e-2, 1e-4, 1e-6] {
        let question = displacements(size, rayleigh, &unknowns).accuracy(accuracy);
        let answer = question
            .ground_motion(&[1.0; 300], 2.0, Signal::table(samples.clone()).unwrap())
            .answer()
            .unwrap();
        assert_accurate(&answer, 1, &exact);
        assert!(evidence(&answer).route == Route::Subspace && evidence(&answer).vectors < 100);
        assert!(
            answer.times.len() == 251
                && answer.times[250] == 5000.0
                && answer.summary.statistics.factorizations == 1
        );
        let peak = answer.summary.peaks[1];
        assert!((exact(0, peak.time)[1] / peak.value - 1.0).abs() < accuracy);
        assert!(answer.histories[1].iter().all(|u| u.abs() <= peak.value.abs()));
    }
}

#[test]
fn all_columns_are_held_to_the_accuracy_though_few_are_watched() {
    let (unknowns, rayleigh): (Vec<usize>, _) = ((0..200).collect(), [1e-3, 2.0]);
    let samples = [(0.0, 0.0), (3.0, 1.0), (500.0, 1.0)];
    let question =
        displacements(200, rayleigh, &unknowns).load(point(200, 3), Signal::table(samples).unwrap());
    let answer = question.sample_dt(10.0).route(Route::Subspace).answer().unwrap();
    assert_accurate(
        &answer,
        1,
        superposed(&point(200, 3), &unknowns, |omega| under_table(omega, rayleigh, &samples)),
    );
}

#[test]
fn a_suite_takes_one_factorisation_and_each_record_is_accurate() {
    let (rayleigh, random) = ([5e-4, 1.0], &mut Rng::with_seed(2));
    let records = [(2.0, 3000.0, false), (-1.0, 900.0, true), (0.5, 4000.0, false)]
        .map(|(scale, t_end, uneven)| (scale, record(random, 120, t_end, uneven)));
    let signals = records.iter().map(|(scale, samples)| (*scale, Signal::table(samples.clone()).unwrap()));
    let answers = displacements(200, rayleigh, &[99])
        .suite(&[1.0; 200], signals)
        .sample_dt(20.0)
        .route(Route::Subspace)
        // Finding all modes would be as quick, but does not fit in this limit.
        .memory_limit(2_000_000)
        .answers()
        .unwrap();
    for ((scale, samples), answer) in records.iter().zip(&answers) {
        assert_accurate(
            answer,
            1,
            superposed(&[-scale; 200], &[99], |omega| under_table(omega, rayleigh, samples)),
        );
        assert_eq!(answer.summary.time, samples[120].0);
    }
    let work: Vec<_> = answers.iter().map(|answer| &answer.summary.statistics).collect();
    assert_eq!(work.iter().map(|own| own.factorizations).collect::<Vec<_>>(), [1, 0, 0]);
    // The source and the output each have a sequence, one vector ahead, and the output's norm takes a solve.
    assert!(
        work.iter().map(|own| own.solves as usize).sum::<usize>() <= 2 * evidence(&answers[2]).vectors + 3
    );
    assert!(work[1..].iter().all(|own| own.solves < work[0].solves / 4), "{work:?}");
    let [a, b, c] = [0, 1, 2].map(|k| answers[k].summary.peaks[0].value.abs());
    let all = SuitePeaks::of(answers.iter().map(|answer| &answer.summary));
    assert_eq!((all.mean, all.envelope), (vec![(a + b + c) / 3.0], vec![a.max(b).max(c)]));
}

#[test]
fn a_pulse_is_right_at_a_far_receiver() {
    let (size, hertz, delay) = (1200, 0.02, 90.0);
    let exact = superposed(&point(size, 200), &[1000], |omega| after_wavelet(omega, hertz, delay));
    for (accuracy, route) in
        [(1e-2, None), (1e-4, Some(Route::Subspace)), (1e-4, Some(Route::Full)), (1e-6, None)]
    {
        let question =
            displacements(size, [0.0; 2], &[1000]).load(point(size, 200), Signal::ricker(hertz, delay));
        let question = route.into_iter().fold(question, Question::route).t_end(1000.0).sample_dt(2.5);
        assert_accurate(&question.accuracy(accuracy).answer().unwrap(), 1, &exact);
    }
}

#[test]
fn a_burst_that_no_small_subspace_carries_to_the_receiver_is_not_missed() {
    let (size, unknowns) = (900, [100, 600]);
    let burst =
        |k: u32| (f64::from(k), (0.4 * f64::from(k)).sin() * (PI * f64::from(k) / 150.0).sin().powi(4));
    let samples: Vec<(f64, f64)> = (0..=150).map(burst).collect();
    let exact = superposed(&point(size, 100), &unknowns, |omega| under_table(omega, [0.0; 2], &samples));
    let question = displacements(size, [0.0; 2], &unknowns)
        .load(point(size, 100), Signal::table(samples.clone()).unwrap());
    let answer = question.t_end(640.0).sample_dt(4.0).accuracy(1e-2).route(Route::Subspace).answer().unwrap();
    assert_accurate(&answer, 1, exact);
}

#[test]
fn a_packet_that_long_slabs_remove_before_it_reaches_a_column_is_not_lost() {
    let size = 400;
    let packet = |i: usize| 0.05 * (-((i as f64 - 200.0) / 15.0).powi(2)).exp() * (0.5 * i as f64).cos();
    let start: Vec<f64> = (0..size).map(|i| (PI * (i + 1) as f64 / 401.0).sin() + packet(i)).collect();
    let exact = superposed(&start, &[60], |omega| move |t: f64| (omega * t).cos());
    for route in [Route::Subspace, Route::Full] {
        let question = displacements(size, [0.0; 2], &[60]).displacement(&start).t_end(1600.0).sample_dt(7.0);
        assert_accurate(&question.accuracy(1e-2).route(route).answer().unwrap(), 1, &exact);
    }
}

#[test]
fn a_short_packet_that_one_vector_stands_for_is_not_lost_at_a_small_column() {
    let size = 400;
    for (height, accuracy) in [(1e-3, 1e-4), (1e-3, 1e-3), (0.1, 1e-2)] {
        let packet =
            |i: usize| height * (-((i as f64 - 200.0) / 15.0).powi(2)).exp() * (2.0 * i as f64).cos();
        let start: Vec<f64> = (0..size).map(|i| (PI * (i + 1) as f64 / 401.0).sin() + packet(i)).collect();
        let exact = superposed(&start, &[20], |omega| move |t: f64| (omega * t).cos());
        for route in [Route::Subspace, Route::Full] {
            let question =
                displacements(size, [0.0; 2], &[20]).displacement(&start).t_end(400.0).sample_dt(0.7);
            assert_accurate(&question.degree(7).accuracy(accuracy).route(route).answer().unwrap(), 1, &exact);
        }
    }
}

#[test]
fn a_resonance_with_a_small_share_of_the_load_is_not_missed() {
    let size = 1500;
    for (mode, periods, accuracy) in [(41, 3000.0, 1e-2), (81, 3000.0, 1e-4), (21, 10_000.0, 1e-2)] {
        let drive = frequency(size, mode);
        // The load's modal components fall off like the third power of the mode's number.
        let force: Vec<f64> = (1..=size).map(|i| (i * (size + 1 - i)).pow(2) as f64).collect();
        let t_end = periods * 2.0 * PI / drive;
        let question =
            displacements(size, [0.0; 2], &[749]).load(force.clone(), move |t: f64| (drive * t).sin());
        let answer = question
            .t_end(t_end)
            .sample_dt(t_end / 211.3)
            .accuracy(accuracy)
            .route(Route::Subspace)
            .answer()
            .unwrap();
        assert_accurate(&answer, 1, superposed(&force, &[749], |omega| under_sine(omega, drive)));
    }
}

#[test]
fn a_resonance_is_not_missed_in_a_table_either() {
    let (size, drive) = (400, frequency(400, 41));
    let sample = |k: u32| {
        (
            3.0 * f64::from(k),
            (PI * f64::from(k) / 2000.0).sin().powi(2) * (1.0 + (3.0 * drive * f64::from(k)).sin()),
        )
    };
    let samples: Vec<(f64, f64)> = (0..=2000).map(sample).collect();
    let exact = superposed(&[1.0; 400], &[132], |omega| under_table(omega, [0.0; 2], &samples));
    for route in [Route::Subspace, Route::Full] {
        let question =
            displacements(size, [0.0; 2], &[132]).load([1.0; 400], Signal::table(samples.clone()).unwrap());
        assert_accurate(&question.sample_dt(23.0).route(route).answer().unwrap(), 1, &exact);
    }
}

#[test]
fn a_pulse_of_any_width_takes_few_slabs() {
    // Gaussians, and blasts at the start and later. Each acts as an impulse at its centroid, which is `delay` widths
    // after `time`.
    for (formula, time, delay) in [
        ("exp(-pi*((t-0.5)/W)^2)", 0.5, 0.0),
        ("exp(-t/W)", 0.0, 1.0),
        ("step(t-0.5)*exp(-abs(t-0.5)/W)", 0.5, 1.0),
    ] {
        for width in [1e-5, 1e-8] {
            let pulse = dg_io::parse_signal(&formula.replace('W', &width.to_string())).unwrap();
            let question =
                displacements(1, [0.0; 2], &[0]).load([1.0 / width], pulse).load([1.0], Signal::step(0.0));
            let answer = question.t_end(1.0).sample_dt(0.0301).answer().unwrap();
            let omega = 2.0_f64.sqrt();
            let exact = |_, t: f64| {
                vec![
                    (omega * (t - time - delay * width).max(0.0)).sin() / omega
                        + (1.0 - (omega * t).cos()) / 2.0,
                ]
            };
            assert_accurate(&answer, 1, exact);
            assert!(answer.summary.statistics.slabs < 2000, "{:?}", answer.summary);
        }
    }
}

#[test]
fn a_narrow_pulse_gets_short_slabs_of_its_own() {
    let (rayleigh, width) = ([1e-2, 0.5], 0.01_f64);
    // Outside the pulse a pole `p` gives `sqrt(pi) width exp(p t + (p width / 2)^2)`.
    let mode = |omega: f64| {
        let decay = (rayleigh[0] + rayleigh[1] * omega * omega) / 2.0;
        let pole = Complex::new(-decay, (omega * omega - decay * decay).sqrt());
        let gain = PI.sqrt() * width / pole.im * (pole * width / 2.0).powi(2).exp();
        move |t: f64| if t < 300.0 { 0.0 } else { (gain * (pole * (t - 300.0)).exp()).im }
    };
    let pulse = dg_io::parse_signal("exp(-((t-300)/0.01)^2)").unwrap();
    let question = displacements(40, rayleigh, &[7, 30]).load(point(40, 7), pulse);
    let answer = question.t_end(600.0).sample_dt(0.7).answer().unwrap();
    assert_accurate(&answer, 1, superposed(&point(40, 7), &[7, 30], mode));
    assert!(answer.summary.statistics.slabs < 1000, "{:?}", answer.summary);
}
