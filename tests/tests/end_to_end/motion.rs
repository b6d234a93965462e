//! Signals, prescribed motion and snapshots.

use dg_runtime::{
    Builder, Error, Field, Integrator, Load, Scheme, Signal, Snapshot, Steps, Strategy, System,
};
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
    assert!(matches!(builder().fix(&[2]).build(), Err(Error::NoSuchUnknown { unknown: 2, size: 2, .. })));
    assert!(matches!(
        builder().fix(&[1]).prescribe(&[1], Signal::step(1.0)).build(),
        Err(Error::HeldTwice { unknown: 1, .. })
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

#[test]
fn held_unknowns_are_eliminated_on_every_path_and_beside_any_mass() {
    // The middle unknown has `u'' + 16 u = 15 sin t`; the huge mass is free, and the last unknown is fixed.
    let mass = dense(4, &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1e40, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let stiffness =
        dense(4, &[15.0, -15.0, 0.0, 0.0, -15.0, 16.0, 0.0, -1.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0, 0.0, 1.0]);
    let system = System::new(&mass, &stiffness).unwrap();
    for scheme in [dg1(4), dg2(5)] {
        for strategy in [Strategy::Decoupled, Strategy::Coupled] {
            for steps in [Steps::fixed(0.05), Steps::tolerance(1e-9)] {
                let builder = Integrator::builder(&system, scheme).strategy(strategy).fix(&[3]);
                let mut integrator =
                    builder.prescribe(&[0], Signal::new(f64::sin).with_derivative(f64::cos)).build().unwrap();
                while let Some(slab) = integrator.advance(steps, 2.0).unwrap() {
                    let t = f64::midpoint(slab.start(), slab.end());
                    let found = slab.at(Field::Displacement, t).unwrap().to_vec();
                    let expected = [t.sin(), t.sin() - (4.0 * t).sin() / 4.0, 0.0, 0.0];
                    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8), "{found:?}");
                }
            }
        }
    }
}

#[test]
fn errors_name_the_users_unknown_and_all_may_be_held() {
    let loose = dense(3, &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    let builder = || Integrator::builder(&System::new(&loose, &loose).unwrap(), dg1(2));
    assert!(matches!(
        builder().fix(&[0]).build().unwrap().step(0.1),
        Err(Error::Singular { row: Some(2), .. })
    ));
    let load = Load::from_fn(|_, f| f.fill(f64::NAN));
    assert!(matches!(
        builder().fix(&[0, 2]).load(load).build().unwrap().step(0.1),
        Err(Error::NonFiniteLoad { row: 1, .. })
    ));

    for steps in [Steps::fixed(0.3), Steps::tolerance_with_any_degree(1e-6)] {
        let mut integrator =
            builder().fix(&[0, 2]).prescribe(&[1], Signal::step(0.5)).check(true).build().unwrap();
        integrator
            .run_with(steps, 1.0, |slab| assert_eq!(slab.balance().stored + slab.residual(), 0.0))
            .unwrap();
        assert_eq!(integrator.u(), [0.0, 1.0, 0.0]);
    }
}

#[test]
fn many_groups_each_follow_their_own_signal() {
    // Each free mass lies between two supports, and so has `u'' + 2 u = (k + 1) step`.
    let n = 4001;
    let hold = |builder: Builder<'static>, i: usize| {
        builder.prescribe(&[i], Signal::new(move |_| (i + 1) as f64 / 2.0).with_derivative(|_| 0.0))
    };
    for steps in [Steps::fixed(0.25), Steps::tolerance(1e-6)] {
        let mut integrator =
            (0..n).step_by(2).fold(Integrator::builder(&chain(n), dg1(4)), hold).build().unwrap();
        integrator.run(steps, 1.0).unwrap();
        let swing = (1.0 - 2.0_f64.sqrt().cos()) / 2.0;
        assert!((1..n).step_by(2).all(|i| (integrator.u()[i] / (i + 1) as f64 - swing).abs() < 1e-6));
    }
}

#[test]
fn a_record_of_another_version_costs_only_what_the_controller_had_learnt() {
    let mut first = bar(dg1(3), 3.0).build().unwrap();
    first.run(Steps::tolerance(1e-6), 4.0).unwrap();
    let mut stored = serde_json::to_value(first.snapshot()).unwrap();
    assert_eq!(serde_json::from_value::<Snapshot>(stored.clone()).unwrap(), first.snapshot());
    stored["controller"]["version"] = 77.into();
    let mut second = bar(dg1(3), 3.0).resume(serde_json::from_value(stored).unwrap()).build().unwrap();
    assert_eq!(
        (second.u(), second.error_estimate(), second.statistics().slabs),
        (first.u(), first.error_estimate(), first.statistics().slabs)
    );
    second.run(Steps::tolerance(1e-6), 8.0).unwrap();
    assert!((second.u()[1] - 8.0_f64.cos()).abs() < 1e-6);
}
