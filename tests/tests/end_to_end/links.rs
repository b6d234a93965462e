//! Links with smooth laws: the linear scheme for a linear law, the full order for others, and what goes wrong.

use dg_runtime::{
    Builder, Error, Family, Field, Integrator, Law, Link, LinkId, Load, Quadrature, RuntimeScheme, Scheme,
    Signal, SparseMatrix, Steps, Strategy, System, Warning,
};
use dg_tests::laws::{BoucWen, Maxwell, cubic, duffing, linear, smooth, stop};
use dg_tests::models::{KINDS, Problem, chain, dense, history, oscillator};
use dg_tests::relative_error;
use dg_tests::schemes::{dg1, dg2};

/// The system with a spring and a damper on the deformation that has these weights.
fn with_element(system: &System, weights: &[(usize, f64)], stiffness: f64, damping: f64) -> System {
    let size = system.size();
    let [a, b] = system.rayleigh();
    let scaled = |matrix: &SparseMatrix, factor: f64| {
        matrix.entries().map(|(i, j, value)| (i, j, factor * value)).collect::<Vec<_>>()
    };
    let element = |factor: f64| {
        weights.iter().flat_map(move |&(i, x)| weights.iter().map(move |&(j, y)| (i, j, factor * x * y)))
    };
    let dampers = [
        system.damping().map_or(vec![], |own| scaled(own, 1.0)),
        scaled(system.mass(), a),
        scaled(system.stiffness(), b),
    ];
    let dampers =
        SparseMatrix::from_triplets(size, size, dampers.concat().into_iter().chain(element(damping)));
    let springs =
        SparseMatrix::from_triplets(size, size, system.stiffness().entries().chain(element(stiffness)));
    System::new(system.mass(), springs.unwrap()).unwrap().with_damping(dampers.unwrap()).unwrap()
}

#[test]
fn a_linear_link_is_the_same_spring_and_damper_in_the_matrices() {
    let lobatto = RuntimeScheme::new(Family::Dg1, 3, Quadrature::Lobatto).unwrap();
    let schemes: [&dyn Scheme; 6] = [dg1(0), dg1(2), dg1(3), dg1(7), dg1(9), &lobatto];
    let weights: [&[(usize, f64)]; 2] = [&[(3, 1.0), (1, -1.0)], &[(0, 0.5), (2, 1.0), (0, 0.25)]];
    // The first, soft link converges by substitution, and the others by Newton's method.
    for (seed, (stiffness, damping)) in
        [(0.1, 0.01), (30.0, 0.0), (0.0, 20.0), (300.0, 5.0)].into_iter().enumerate()
    {
        for (kind, scheme) in KINDS.into_iter().flat_map(|kind| schemes.map(|scheme| (kind, scheme))) {
            let mut problem = Problem::new(kind, 5, seed as u64);
            let linked = |strategy: Strategy| {
                let links = weights.map(|own| Link::new(own.iter().copied(), linear(stiffness, damping)));
                let builder = links.into_iter().fold(problem.builder(scheme), Builder::link);
                history(builder.strategy(strategy), Problem::DT, Problem::SLABS)
            };
            let found = [Strategy::Decoupled, Strategy::Coupled].map(linked);
            for own in weights {
                problem.system = with_element(&problem.system, own, stiffness, damping);
            }
            let expected = history(problem.builder(scheme), Problem::DT, Problem::SLABS);
            for found in found {
                let error = relative_error(&found, &expected);
                assert!(error < 2e-11, "{kind:?}, {}, {stiffness}, {damping}: {error:e}", scheme.method());
            }
        }
    }
}

#[test]
fn links_to_held_unknowns_and_on_diagonal_models_are_such_springs_too() {
    let diagonal = SparseMatrix::from_diagonal(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    for system in [chain(4), System::new(&diagonal, &diagonal).unwrap()] {
        let ends = [(1, 0), (2, 3), (2, 1)];
        let run = |system: &System, links: &[(usize, usize)]| {
            let shaking = Signal::new(|t: f64| t.sin().powi(2)).with_derivative(|t| (2.0 * t).sin());
            let builder = Integrator::builder(system, dg1(3)).prescribe(&[0], shaking).fix(&[3]);
            let links = links.iter().map(|&(first, second)| Link::between(first, second, linear(7.0, 0.4)));
            history(links.fold(builder, Builder::link), 0.3, 20)
        };
        let whole = ends
            .iter()
            .fold(system.clone(), |own, &(i, j)| with_element(&own, &[(i, 1.0), (j, -1.0)], 7.0, 0.4));
        assert!(relative_error(&run(&system, &ends), &run(&whole, &[])) < 1e-12);
    }
}

#[test]
fn hundreds_of_links_on_a_long_chain_are_such_springs_too() {
    let system = chain(3000);
    let places = (0..100).map(|k| 10 * k + 1000);
    let whole = places.clone().fold(system.clone(), |own, i| with_element(&own, &[(i, 1.0)], 50.0, 0.0));
    let start: Vec<f64> = (0..3000).map(|i| f64::from(i).sin()).collect();
    let builder = |system| Integrator::builder(system, dg1(1)).velocity(&start);
    let linked = places.map(|i| Link::grounded(i, linear(50.0, 0.0))).fold(builder(&system), Builder::link);
    assert!(relative_error(&history(linked, 0.5, 3), &history(builder(&whole), 0.5, 3)) < 1e-12);
}

#[test]
fn a_maxwell_link_is_a_spring_and_a_damper_with_a_massless_joint() {
    for damping in [0.01, 3.0] {
        let joint =
            System::new(&dense(2, &[1.0, 0.0, 0.0, 0.0]), &dense(2, &[6.0, -5.0, -5.0, 5.0])).unwrap();
        let joint = joint.with_damping(&dense(2, &[0.0, 0.0, 0.0, damping])).unwrap();
        let expected = history(Integrator::builder(&joint, dg1(3)).velocity(&[1.0, 0.0]), 0.4, 20);
        let expected: Vec<f64> = expected.into_iter().step_by(2).collect();
        let link = Link::grounded(0, Maxwell { stiffness: 5.0, damping });
        let found = history(
            Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(3)).velocity(&[1.0]).link(link),
            0.4,
            20,
        );
        assert!(relative_error(&found, &expected) < 1e-12, "{damping}");
    }
}

fn swing<'a>(stiffness: f64, scheme: &'a dyn Scheme, law: impl Law + 'a) -> Builder<'a> {
    Integrator::builder(&oscillator(1.0, 0.0, stiffness), scheme)
        .displacement(&[1.0])
        .link(Link::grounded(0, law))
}

#[test]
fn duffings_oscillator_converges_to_its_elliptic_solution_with_order_two_r_plus_one() {
    for (r, dt) in [(1, 0.02), (2, 0.05), (3, 0.125), (4, 0.25)] {
        let error = |dt: f64| {
            let mut worst = 0.0_f64;
            let mut integrator = swing(1.0, dg1(r), cubic(2.0)).build().unwrap();
            integrator
                .run_with(dt, 10.0, |slab| {
                    worst = worst.max((slab.u()[0] - duffing(1.0, 2.0, slab.end())).abs())
                })
                .unwrap();
            let statistics = integrator.statistics();
            assert_eq!((statistics.factorizations, statistics.slabs), (1, (10.0 / dt).round() as u64));
            worst
        };
        let order = (error(dt) / error(dt / 2.0)).log2();
        assert!((order - (2 * r + 1) as f64).abs() < 0.15, "r = {r}: {order}");
    }
}

#[test]
fn a_tolerance_holds_on_duffings_oscillator_also_if_the_link_is_its_only_spring() {
    for (stiffness, tolerance) in [(1.0, 1e-4), (1.0, 1e-9), (0.0, 1e-4), (0.0, 1e-9)] {
        for steps in [Steps::tolerance(tolerance), Steps::tolerance_with_any_degree(tolerance)] {
            let mut worst = 0.0_f64;
            let mut integrator = swing(stiffness, dg1(3), cubic(2.0)).build().unwrap();
            let observer = |slab: dg_runtime::Slab<'_>| {
                let t = f64::midpoint(slab.start(), slab.end());
                let u = slab.at(Field::Displacement, t).unwrap().get(0);
                worst = worst.max((u - duffing(stiffness, 2.0, t)).abs());
            };
            integrator.run_with(steps, 50.0, observer).unwrap();
            assert!(
                worst < tolerance && integrator.statistics().slabs < 4000,
                "{stiffness}, {steps:?}: {worst:e}"
            );
            assert!(integrator.error_estimate().unwrap() <= tolerance);
        }
    }
}

#[test]
fn a_links_state_and_force_are_known_inside_a_slab() {
    let mut integrator = swing(1.0, dg1(6), cubic(2.0)).build().unwrap();
    let slab = integrator.step(0.1).unwrap();
    let x = duffing(1.0, 2.0, 0.03);
    assert!((slab.link_state(0, 0.03).unwrap().x - x).abs() < 1e-12);
    assert!(
        (slab.link_state(0, 0.03).unwrap().v - slab.at(Field::Velocity, 0.03).unwrap().get(0)).abs() < 1e-14
    );
    assert!((slab.link_force(0, 0.03).unwrap() - 2.0 * x.powi(3)).abs() < 1e-11);
    assert!(slab.link_force(1, 0.03).is_err() && slab.link_state(0, 0.2).is_err());
}

fn shaken_chain<'a>() -> Builder<'a> {
    let load = Load::new().with_term([0.0, 1.0, 2.0], |t: f64| (2.0 * t).sin());
    Integrator::builder(&chain(3).with_rayleigh(0.05, 0.0).unwrap(), dg1(3))
        .load(load)
        .link(Link::between(1, 0, BoucWen))
        .link(Link::grounded(2, stop(0.3, 200.0)))
        .link(Link::between(2, 1, dg_runtime::Bilinear::new(20.0, 0.5, 0.1).unwrap()))
}

#[test]
fn the_energy_balance_and_the_slab_equations_hold_with_links() {
    let mut work = 0.0;
    let observer = |slab: dg_runtime::Slab<'_>| {
        let balance = slab.balance();
        assert!(balance.defect.abs() < 1e-14 && slab.residual() < 1e-12, "{balance:?}");
        work += balance.nonlinear;
    };
    shaken_chain().build().unwrap().run_with(0.2, 10.0, observer).unwrap();
    assert!(work > 1.0);

    // All that a spring takes, it stores.
    let mut work = 0.0;
    let mut integrator = swing(1.0, dg1(6), cubic(2.0)).build().unwrap();
    integrator.run_with(0.1, 2.5, |slab| work += slab.balance().nonlinear).unwrap();
    assert!((work - (integrator.u()[0].powi(4) - 1.0) / 2.0).abs() < 1e-13);
}

#[test]
fn a_run_with_links_goes_on_from_any_slab_to_the_same_bits() {
    for steps in [Steps::fixed(0.2), Steps::tolerance(1e-5)] {
        let mut whole = shaken_chain().build().unwrap();
        let mut snapshots = Vec::new();
        while whole.advance(steps, 4.0).unwrap().is_some() {
            snapshots.push(whole.snapshot());
        }
        assert!(whole.statistics().rejected > 0);
        for snapshot in snapshots.into_iter().step_by(7) {
            let mut resumed = shaken_chain().resume(snapshot).build().unwrap();
            resumed.run(steps, 4.0).unwrap();
            assert_eq!((resumed.u(), resumed.v()), (whole.u(), whole.v()), "{steps:?}");
        }
    }
}

#[test]
fn a_jump_of_a_massless_unknown_that_has_a_link_brings_a_warning() {
    let system = System::new(&dense(2, &[1.0, 0.0, 0.0, 0.0]), &dense(2, &[2.0, -1.0, -1.0, 1.0])).unwrap();
    let warns = |signal: Signal<'static>, start: f64| {
        let builder = Integrator::builder(&system, dg1(3)).displacement(&[0.0, start]);
        let builder = builder.load(Load::new().with_term([0.0, 1.0], signal));
        let mut integrator = builder.link(Link::grounded(1, cubic(1.0))).build().unwrap();
        integrator.run(0.1, 1.0).unwrap();
        let warns = integrator.warnings().contains(&Warning::NonlinearJump);
        assert!(warns || integrator.warnings().is_empty(), "{:?}", integrator.warnings());
        warns
    };
    assert!(warns(Signal::new(|t| f64::from(t >= 0.5)).with_breakpoints([0.5]), 0.0));
    // The spring and the link each carry 1 at a displacement of 1.
    assert!(warns(Signal::new(|_| 2.0), 0.0) && warns(Signal::new(|_| 1.0), 1.0));
    assert!(!warns(Signal::new(|_| 2.0), 1.0) && !warns(Signal::new(f64::sin), 0.0));
}

#[test]
fn a_snapshot_is_refused_by_a_run_with_other_links() {
    let plain = || Integrator::builder(&chain(2), dg1(1));
    let at = |unknown: usize| plain().link(Link::grounded(unknown, cubic(1.0)));
    for (first, second) in [(at(0), plain()), (plain(), at(0)), (at(0), at(1))] {
        assert!(matches!(second.resume(first.build().unwrap().snapshot()).build(), Err(Error::OtherModel)));
    }
}

#[test]
fn links_that_cannot_be_used_are_refused_with_the_reason() {
    let refusal =
        |scheme, link| Integrator::builder(&chain(2), scheme).link(link).build().unwrap_err().to_string();
    assert!(refusal(dg2(2), Link::grounded(0, cubic(1.0))).contains("needs dG1: dG2 does not damp"));
    let beyond = refusal(dg1(1), Link::between(0, 2, cubic(1.0)).named("brace"));
    assert_eq!(beyond, "link \"brace\" names unknown 2, but there are 2");
    assert_eq!(refusal(dg1(1), Link::between(1, 1, cubic(1.0))), "link 0 joins an unknown to itself");
    assert!(refusal(dg1(1), Link::new([(0, f64::NAN)], cubic(1.0))).contains("the weight NaN"));

    let mut integrator = swing(1.0, dg1(1), cubic(1.0)).build().unwrap();
    integrator.set_scheme(dg2(2));
    assert!(matches!(integrator.step(0.1), Err(Error::NonlinearDg2)));
}

#[test]
fn a_fixed_step_stops_where_newtons_method_fails_and_a_tolerance_shortens_it() {
    // The motion stays where the force has a value, but a long slab leaves that range.
    let bounded =
        smooth(|at| [at.x / (1.21 - at.x * at.x).sqrt(), 1.21 * (1.21 - at.x * at.x).powf(-1.5), 0.0]);
    let build = || {
        swing(0.0, dg1(2), linear(0.0, 0.0)).link(Link::grounded(0, bounded).named("rope")).build().unwrap()
    };
    let mut integrator = build();
    integrator.run(0.1, 1.0).unwrap();
    let before = integrator.snapshot();
    let error = integrator.run(50.0, 100.0).unwrap_err();
    assert!(
        matches!(error, Error::NotConverged { time: 1.0, link: Some(LinkId { index: 1, .. }), .. }),
        "{error}"
    );
    assert!(error.to_string().contains("from t = 1: the force of link \"rope\""), "{error}");
    assert_eq!((integrator.time(), integrator.u(), integrator.v()), (1.0, before.u(), before.v()));

    let mut integrator = build();
    integrator.run(Steps::tolerance(1e-6), 100.0).unwrap();
    let energy = integrator.v()[0].powi(2) / 2.0 - (1.21 - integrator.u()[0].powi(2)).sqrt();
    assert!((energy + 0.21_f64.sqrt()).abs() < 1e-6);
}

#[test]
fn a_solution_that_blows_up_stops_the_run_at_that_time_or_gets_a_warning() {
    // From u = 1 and v = 1, the solution of u'' = 2 u^3 is 1 / (1 - t).
    for steps in [Steps::tolerance(1e-6), Steps::fixed(0.3).halved_to(1e-6)] {
        let mut integrator = swing(0.0, dg1(3), cubic(-2.0)).velocity(&[1.0]).build().unwrap();
        assert!(integrator.run(steps, 2.0).is_err());
        assert!((integrator.time() - 1.0).abs() < 1e-5, "{steps:?}: {}", integrator.time());
    }
    // The equations of a given step have a solution beyond that time too.
    let mut integrator = swing(0.0, dg1(3), cubic(-2.0)).velocity(&[1.0]).build().unwrap();
    _ = integrator.run(0.01, 2.0);
    assert!(
        integrator.warnings()[0]
            .to_string()
            .starts_with("from t = 0.99 on, the force of link 0 changes faster"),
        "{:?}",
        integrator.warnings()
    );
}
