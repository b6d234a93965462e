//! Where slabs end, and what may change between them.

use dg_runtime::{Family, Integrator, Load, Quadrature, RuntimeScheme, Signal, Strategy, System, Warning};
use dg_tests::models::{dense, oscillator};
use dg_tests::schemes::{GENERATED, dg1, dg2};

fn cosine() -> Integrator<'static> {
    Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(4)).displacement(&[1.0]).build().unwrap()
}

#[test]
fn a_run_ends_exactly_with_no_sliver_and_no_dropped_step() {
    let cases = [
        (1.0, 0.1, 10, 1),
        (0.07, 0.01, 7, 1),
        (0.05, 0.05 / 11.0, 11, 1),
        (1.0, 0.3, 4, 2),
        (1.0, 0.3333333333, 3, 2),
        (0.5, 2.0, 1, 1),
        (1e-9, 1.0, 1, 1),
        (0.0, 1.0, 0, 0),
    ];
    for (t_end, dt, slabs, factorizations) in cases {
        let mut integrator = cosine();
        integrator.run(dt, t_end).unwrap();
        let statistics = integrator.statistics();
        assert_eq!(
            (integrator.time(), statistics.slabs, statistics.factorizations),
            (t_end, slabs, factorizations)
        );
        assert!((integrator.u()[0] - t_end.cos()).abs() < 1e-11);
    }
}

#[test]
fn any_interval_divided_by_a_count_takes_that_many_slabs() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..200 {
        let (start, length, count) =
            (random.f64() * 200.0 - 100.0, 10.0_f64.powf(random.f64() * 6.0 - 4.0), random.u64(1..200));
        let mut integrator =
            Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(0)).start_time(start).build().unwrap();
        integrator.run(length / count as f64, start + length).unwrap();
        let statistics = integrator.statistics();
        assert_eq!(
            (integrator.time(), statistics.slabs, statistics.factorizations),
            (start + length, count, 1)
        );
    }
}

#[test]
fn step_and_degree_may_change_from_slab_to_slab() {
    let mut integrator = cosine();
    for k in 0..30 {
        integrator.set_scheme([dg1(5), dg2(7), dg1(9)][k % 3]);
        integrator.step([0.2, 0.35][k % 2]).unwrap();
    }
    assert!((integrator.time() - 8.25).abs() < 1e-13);
    assert!((integrator.u()[0] - 8.25_f64.cos()).abs() < 1e-12);
    assert_eq!(integrator.statistics().factorizations, 6);
}

#[test]
fn a_free_body_falls_in_both_schemes() {
    let system = System::new(&dense(2, &[1.0, 0.0, 0.0, 1.0]), &dense(2, &[1.0, -1.0, -1.0, 1.0])).unwrap();
    for &scheme in GENERATED.iter().filter(|scheme| scheme.method().degree() >= 2) {
        let load = Load::new().with_term([1.0, 1.0], |_| 2.0);
        let mut integrator =
            Integrator::builder(&system, scheme).velocity(&[1.0, 1.0]).load(load).build().unwrap();
        integrator.run(0.5, 3.0).unwrap();
        assert!(
            (integrator.u()[1] - 12.0).abs() < 1e-11 && (integrator.v()[0] - 7.0).abs() < 1e-11,
            "{}",
            scheme.method()
        );
    }
    let mut papers = Integrator::builder(&system, dg2(2)).strategy(Strategy::Coupled).build().unwrap();
    assert!(matches!(papers.step(0.5), Err(dg_runtime::Error::Singular { .. })));
}

#[test]
fn a_massless_unknown_follows_its_neighbour() {
    let system = System::new(&dense(2, &[1.0, 0.0, 0.0, 0.0]), &dense(2, &[2.0, -1.0, -1.0, 1.0])).unwrap();
    for scheme in [dg1(4), dg2(5)] {
        let mut integrator = Integrator::builder(&system, scheme).displacement(&[1.0, 1.0]).build().unwrap();
        integrator.run(0.1, 5.0).unwrap();
        assert!(integrator.u().iter().all(|u| (u - 5.0_f64.cos()).abs() < 1e-12));
    }
}

#[test]
fn a_pulse_inside_a_slab_gives_its_exact_impulse() {
    let pulse = |t: f64| if (0.30..0.31).contains(&t) { 100.0 } else { 0.0 };
    let term = Load::new().with_term([1.0], Signal::new(pulse).with_breakpoints([0.30, 0.31]));
    for load in [term, Load::from_fn(move |t, f| f[0] = pulse(t)).with_breakpoints([0.31, 0.30])] {
        let mut integrator =
            Integrator::builder(&oscillator(1.0, 0.0, 0.0), dg1(2)).load(load).build().unwrap();
        integrator.step(1.0).unwrap();
        assert!((integrator.v()[0] - 1.0).abs() < 1e-13 && (integrator.u()[0] - 0.695).abs() < 1e-13);
    }
}

#[test]
fn fixed_lobatto_steps_warn_of_a_pulse_between_their_nodes() {
    let scheme = RuntimeScheme::new(Family::Dg1, 3, Quadrature::Lobatto).unwrap();
    for (frequency, warns) in [(300.0, true), (0.2, false)] {
        let load = Load::new().with_term([1.0], Signal::ricker(frequency, 3.3));
        let mut integrator =
            Integrator::builder(&oscillator(1.0, 0.0, 1.0), &scheme).load(load).build().unwrap();
        integrator.run(1.0, 5.0).unwrap();
        assert_eq!(
            integrator.warnings().iter().any(|warning| matches!(warning, Warning::UndersampledLoad { .. })),
            warns
        );
    }
}

#[test]
fn a_formula_declares_the_kinks_of_nested_pieces() {
    for (formula, impulse) in [
        ("max(0, 1 - abs(t - 7.3) / 2e-4)", 2e-4),
        ("min(1, max(0, 2 * (t - 1.1)))", 8.65),
        ("step(1e-3 - abs(t - 4.4))", 2e-3),
        ("e^(-((t - 7.3) / 1e-4)^2)", 1e-4 * std::f64::consts::PI.sqrt()),
    ] {
        let load = Load::new().with_term([1.0], dg_io::parse_signal(formula).unwrap());
        let mut integrator =
            Integrator::builder(&oscillator(1.0, 0.0, 0.0), dg1(2)).load(load).build().unwrap();
        integrator.run(0.25, 10.0).unwrap();
        assert!((integrator.v()[0] / impulse - 1.0).abs() < 1e-7, "{formula}: {}", integrator.v()[0]);
    }
}
