//! The evidence for a run.

use dg_runtime::check::{ErrorNorms, convergence};
use dg_runtime::{Integrator, RuntimeScheme, Scheme};
use dg_tests::models::{Kind, Problem, oscillator};
use dg_tests::schemes::{GENERATED, dg1, dg2};

/// The worst relative defect and residual.
fn evidence(problem: &Problem, scheme: impl Scheme) -> [f64; 2] {
    let mut worst = [0.0_f64; 2];
    let observe = |slab: dg_runtime::Slab<'_>| {
        let balance = slab.balance();
        assert!(balance.scheme >= 0.0 && balance.damping >= 0.0);
        worst = [
            worst[0].max(balance.defect.abs() / balance.initial.max(balance.stored)),
            worst[1].max(slab.residual()),
        ];
    };
    problem.builder(scheme).build().unwrap().run_with(Problem::DT, 3.0, observe).unwrap();
    worst
}

#[test]
fn defect_and_residual_are_rounding_on_random_symmetric_systems() {
    for (seed, &scheme) in GENERATED.iter().enumerate() {
        for kind in [Kind::Undamped, Kind::Rayleigh, Kind::Damped, Kind::SingularMass] {
            let worst = evidence(&Problem::new(kind, 6, seed as u64), scheme);
            assert!(worst[0] < 1e-12 && worst[1] < 1e-11, "{}, {kind:?}: {worst:?}", scheme.method());
        }
    }
}

#[test]
fn a_wrong_coefficient_shows_in_the_defect() {
    for scheme in [dg1(3), dg2(3)] {
        for which in 0..3 {
            let mut tables = scheme.tables().clone();
            let transform = &mut tables.transform;
            [&mut transform.start, &mut transform.project, &mut transform.end][which].values.to_mut()[0] *=
                1.0 + 1e-6;
            let [defect, residual] =
                evidence(&Problem::new(Kind::Undamped, 6, 1), RuntimeScheme::from(tables));
            assert!(defect > 1e-9 && (residual > 1e-9 || which == 2), "{defect:e} {residual:e}");
        }
    }
}

fn damped(t: f64, u: &mut [f64], v: &mut [f64]) {
    // u'' + 2 u' + 5 u = 0.
    (u[0], v[0]) = ((-t).exp() * (2.0 * t).sin(), (-t).exp() * (2.0 * (2.0 * t).cos() - (2.0 * t).sin()));
}

#[test]
fn seminorms_converge_at_the_papers_orders() {
    for r in 1..=4 {
        for (scheme, order) in [(dg1(r), r as f64 + 0.5), (dg2(r), r as f64 - 0.5)] {
            let start = || Integrator::builder(&oscillator(1.0, 2.0, 5.0), scheme).velocity(&[2.0]).build();
            let rows = convergence(start, damped, &[0.02, 0.01], 1.0).unwrap();
            assert!((rows[1].orders.unwrap().seminorm - order).abs() < 0.05, "{}: {rows:?}", scheme.method());
        }
    }
}

#[test]
fn the_seminorm_of_one_backward_euler_step_is_that_derived_by_hand() {
    // v' + v = 0 from 1 gives 1/2. The error starts at 1/2, ends at 1/e - 1/2, and is e^-t - 1/2 between.
    let mut errors = ErrorNorms::new(|t, u, v| (u[0], v[0]) = (1.0 - (-t).exp(), (-t).exp()));
    errors.observe(
        Integrator::builder(&oscillator(1.0, 1.0, 0.0), dg1(0))
            .velocity(&[1.0])
            .build()
            .unwrap()
            .step(1.0)
            .unwrap(),
    );
    let e = (-1.0_f64).exp();
    let expected = 0.125 + (e - 0.5).powi(2) / 2.0 + (1.0 - e * e) / 2.0 - (1.0 - e) + 0.25;
    assert!((errors.norms().seminorm.powi(2) - expected).abs() < 1e-14);
}

#[test]
fn the_estimate_for_fixed_steps_is_close_to_the_true_error() {
    for (scheme, dt) in [(dg1(1), 0.05), (dg1(3), 0.5), (dg1(6), 3.0), (dg2(2), 0.05), (dg2(3), 0.2)] {
        let builder = || Integrator::builder(&oscillator(1.0, 0.0, 1.0), scheme).displacement(&[1.0]);
        let (mut integrator, mut errors) = (
            builder().check(true).build().unwrap(),
            ErrorNorms::new(|t, u, v| (u[0], v[0]) = (t.cos(), -t.sin())),
        );
        integrator.run_with(dt, 60.0, |slab| errors.observe(slab)).unwrap();
        let ratio = integrator.error_estimate().unwrap() / errors.norms().largest_energy;
        assert!((0.5..2.0).contains(&ratio), "{}: {ratio}", scheme.method());

        let mut unchecked = builder().build().unwrap();
        unchecked.run(dt, 60.0).unwrap();
        let statistics = unchecked.statistics();
        assert_eq!(
            (unchecked.error_estimate(), statistics.solves % statistics.slabs, unchecked.u()),
            (None, 0, integrator.u())
        );
    }
}
