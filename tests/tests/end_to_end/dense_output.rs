//! The solution inside a slab.

use dg_runtime::{Field, Integrator, Peak, Scheme};
use dg_tests::models::{Kind, Problem, oscillator};
use dg_tests::relative_error;
use dg_tests::schemes::{GENERATED, dg1, dg2};

const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];

/// The largest errors of the three fields against `cos t`.
fn errors(scheme: &dyn Scheme, dt: f64) -> [f64; 3] {
    let mut worst = [0.0_f64; 3];
    let mut integrator =
        Integrator::builder(&oscillator(1.0, 0.0, 1.0), scheme).displacement(&[1.0]).build().unwrap();
    while let Some(slab) = integrator.advance(dt, 4.0).unwrap() {
        for t in (0..=20).map(|k| slab.start() + dt * f64::from(k) / 20.0) {
            for (k, exact) in [t.cos(), -t.sin(), -t.cos()].into_iter().enumerate() {
                worst[k] = worst[k].max((slab.at(FIELDS[k], t).unwrap().get(0) - exact).abs());
            }
        }
    }
    worst
}

#[test]
fn output_is_one_order_better_than_the_slab_polynomials() {
    for (scheme, expected) in
        [(dg1(2), [4.0, 4.0, 3.0]), (dg1(3), [5.0, 5.0, 4.0]), (dg2(3), [4.0, 4.0, 3.0])]
    {
        let (coarse, fine) = (errors(scheme, 0.1), errors(scheme, 0.05));
        for k in 0..3 {
            let order = (coarse[k] / fine[k]).log2();
            assert!((order - expected[k]).abs() < 0.25, "{}, {:?}: {order}", scheme.method(), FIELDS[k]);
        }
    }
}

#[test]
#[should_panic(expected = "there is no unknown 1: they count from 0 to 0")]
fn a_peak_of_an_unknown_that_does_not_exist_names_it() {
    let mut integrator = Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(2)).build().unwrap();
    integrator.step(0.5).unwrap().raise_peak(Field::Displacement, 1, &mut Peak::default());
}

#[test]
#[should_panic(expected = "there is no unknown 1: they count from 0 to 0")]
fn a_sample_of_an_unknown_that_does_not_exist_names_it() {
    let mut integrator = Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(2)).build().unwrap();
    integrator.step(0.5).unwrap().at(Field::Displacement, 0.2).unwrap().get(1);
}

#[test]
fn output_is_continuous_at_both_ends_of_a_slab() {
    let problem = Problem::new(Kind::Damped, 6, 7);
    for &scheme in GENERATED {
        let mut integrator = problem.builder(scheme).build().unwrap();
        let slab = integrator.step(0.5).unwrap();
        let ends = [(1e-13, [&problem.u[..], &problem.v]), (0.5 - 1e-13, [slab.u(), slab.v()])];
        for (t, states) in ends {
            for (field, state) in FIELDS.into_iter().zip(states) {
                let sample = slab.at(field, t).unwrap();
                assert!(relative_error(&sample.to_vec(), state) < 1e-10, "{}, {field:?}", scheme.method());
                assert!((sample.get(5) - state[5]).abs() < 1e-10);
            }
        }
        assert!(slab.at(Field::Velocity, 0.51).is_err());
    }
}

#[test]
fn peaks_are_those_of_the_output_whether_searched_alone_or_together() {
    let unknowns: Vec<usize> = (0..11).rev().collect();
    for (seed, &scheme) in GENERATED.iter().enumerate().step_by(3) {
        let mut integrator =
            Problem::new(Kind::Damped, 11, seed as u64).builder(scheme).fix(&[4]).build().unwrap();
        let slab = integrator.step(2.0).unwrap();
        for field in FIELDS {
            let mut peaks = [Peak::default(); 11];
            slab.raise_peaks(field, &unknowns, &mut peaks);
            let samples: Vec<_> =
                (0..=100).map(|k| slab.at(field, 0.02 * f64::from(k)).unwrap().to_vec()).collect();
            for (&unknown, peak) in unknowns.iter().zip(peaks) {
                let mut alone = Peak::default();
                slab.raise_peak(field, unknown, &mut alone);
                assert!(
                    alone == peak
                        && (slab.at(field, peak.time).unwrap().get(unknown) - peak.value).abs() < 1e-10
                );
                assert!(samples.iter().all(|sample| sample[unknown].abs() <= peak.value.abs() + 1e-10));
            }
        }
    }
}
