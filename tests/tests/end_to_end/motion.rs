//! Signals, prescribed motion and snapshots.

use dg_runtime::{Builder, Error, Integrator, Load, Scheme, Signal, Steps, System};
use dg_tests::models::{chain, dense, oscillator};
use dg_tests::schemes::{dg1, dg2};

/// A bar element with a consistent mass and Rayleigh damping. One end follows `sin 2t`, and a load
/// makes the other follow `cos t`.
fn bar(scheme: &dyn Scheme, k: f64) -> Builder<'_> {
    let (a, b) = (0.3, 0.02);
    let system = System::new(&dense(2, &[2.0, 1.0, 1.0, 2.0]), &dense(2, &[k, -k, -k, k]))
        .unwrap()
        .with_rayleigh(a, b)
        .unwrap();
    let force = move |t: f64| {
        let ((s1, c1), (s2, c2)) = (t.sin_cos(), (2.0 * t).sin_cos());
        -4.0 * s2 - 2.0 * c1 + a * (2.0 * c2 - 2.0 * s1) + k * (b * (-s1 - 2.0 * c2) + c1 - s2)
    };
    let motion = Signal::harmonic(1.0 / std::f64::consts::PI, 0.0);
    Integrator::builder(&system, scheme)
        .displacement(&[9.0, 1.0])
        .prescribe(&[0], motion)
        .load(Load::new().with_term([9.0, 1.0], force))
}

#[test]
fn prescribed_motion_keeps_the_order_of_the_scheme() {
    for (scheme, order, dt) in [
        (dg1(1), 3.0, 0.02),
        (dg1(2), 5.0, 0.05),
        (dg1(3), 7.0, 0.2),
        (dg2(2), 3.0, 0.02),
        (dg2(3), 5.0, 0.05),
    ] {
        let error = |dt: f64| {
            let mut integrator = bar(scheme, 3.0).build().unwrap();
            integrator.run(dt, 2.0).unwrap();
            assert!(
                (integrator.u()[0] - 4.0_f64.sin()).abs() < 1e-13
                    && (integrator.v()[0] - 2.0 * 4.0_f64.cos()).abs() < 1e-12
            );
            (integrator.u()[1] - 2.0_f64.cos()).hypot(integrator.v()[1] + 2.0_f64.sin())
        };
        let observed = (error(dt) / error(dt / 2.0)).log2();
        assert!((observed - order).abs() < 0.2, "{}: {observed}", scheme.method());
    }
}

#[test]
fn prescribed_motion_meets_a_tolerance_on_soft_and_stiff_bars() {
    for k in [3.0, 1e8] {
        let mut integrator = bar(dg1(4), k).build().unwrap();
        integrator
            .run_with(Steps::tolerance(1e-7), 10.0, |slab| {
                assert!((slab.u()[1] - slab.end().cos()).abs() < 1e-7)
            })
            .unwrap();
        assert!(integrator.statistics().slabs < 300, "{:?}", integrator.statistics());
    }
}

#[test]
fn a_kink_in_the_motion_passes_its_impulse_through_the_mass() {
    // Without springs, the momentum v_1 + 2 v_2 stays 0.
    let system = System::new(&dense(2, &[2.0, 1.0, 1.0, 2.0]), &dense(2, &[0.0; 4])).unwrap();
    let ramp = Signal::table([(0.33, 0.0), (2.33, 2.0)]).unwrap();
    let mut integrator = Integrator::builder(&system, dg1(2)).prescribe(&[0], ramp).build().unwrap();
    integrator.run(0.25, 1.0).unwrap();
    assert!((integrator.v()[1] + 0.5).abs() < 1e-13 && (integrator.u()[1] + 0.335).abs() < 1e-13);
}

#[test]
fn fixed_unknowns_ignore_their_loads_and_initial_values() {
    let load = Load::from_fn(|_, f| f[0] = 5.0).with_term([0.0, 0.0, 7.0], |_| 1.0);
    let mut integrator = Integrator::builder(&chain(3), dg1(4))
        .displacement(&[1.0; 3])
        .fix(&[0, 2])
        .load(load)
        .build()
        .unwrap();
    integrator.run(0.1, 1.0).unwrap();
    assert!(
        integrator.u()[0] == 0.0
            && integrator.u()[2] == 0.0
            && (integrator.u()[1] - 2.0_f64.sqrt().cos()).abs() < 1e-12
    );
}

#[test]
fn impossible_constraints_are_refused() {
    let builder = || Integrator::builder(&chain(2), dg1(1));
    assert!(matches!(builder().fix(&[2]).build(), Err(Error::InvalidNumber { .. })));
    assert!(matches!(
        builder().fix(&[1]).prescribe(&[1], Signal::step(1.0)).build(),
        Err(Error::InvalidNumber { .. })
    ));
    assert!(matches!(
        builder().prescribe(&[1], Signal::new(f64::sin)).build(),
        Err(Error::MissingDerivative)
    ));
    assert!(Signal::table([(1.0, 0.0), (0.5, 0.0)]).is_err() && Signal::table([(1.0, f64::NAN)]).is_err());
}

#[test]
fn a_table_is_integrated_exactly_across_its_kinks_and_jumps() {
    // A triangle of area 0.3 about t = 0.4, and a block of area 0.4 about t = 0.9.
    let table =
        Signal::table([(0.1, 0.0), (0.4, 1.0), (0.7, 0.0), (0.8, 0.0), (0.8, 2.0), (1.0, 2.0)]).unwrap();
    let mut integrator = Integrator::builder(&oscillator(1.0, 0.0, 0.0), dg1(1))
        .load(Load::new().with_term([1.0], table))
        .build()
        .unwrap();
    integrator.run(0.75, 3.0).unwrap();
    assert!(
        (integrator.v()[0] - 0.7).abs() < 1e-14
            && (integrator.u()[0] - (0.3 * 2.6 + 0.4 * 2.1)).abs() < 1e-14
    );
}

#[test]
fn built_in_signals_have_their_derivatives() {
    for signal in
        [Signal::ricker(3.0, 0.2), Signal::gaussian_derivative(3.0, 0.2), Signal::harmonic(3.0, 0.2)]
    {
        let difference = (signal.value(0.31 + 1e-6) - signal.value(0.31 - 1e-6)) / 2e-6;
        assert!((signal.derivative(0.31).unwrap() - difference).abs() < 1e-7);
    }
    assert!((Signal::gaussian_derivative(0.5, 0.0).value(1.0 / std::f64::consts::PI) - 1.0).abs() < 1e-15);
}

#[test]
fn a_run_that_is_resumed_after_every_slab_gives_the_same_bits() {
    for steps in [Steps::fixed(0.1), Steps::tolerance_with_any_degree(1e-8)] {
        let mut unbroken = bar(dg1(3), 3.0).build().unwrap();
        let mut snapshot = unbroken.snapshot();
        while unbroken.advance(steps, 5.05).unwrap().is_some() {
            let mut resumed = bar(dg1(3), 3.0).resume(snapshot).build().unwrap();
            resumed.advance(steps, 5.05).unwrap();
            assert_eq!(
                (resumed.time(), resumed.u(), resumed.v()),
                (unbroken.time(), unbroken.u(), unbroken.v())
            );
            snapshot = resumed.snapshot();
        }
        assert!(matches!(bar(dg1(3), 3.5).resume(snapshot).build(), Err(Error::OtherModel)));
    }
}
