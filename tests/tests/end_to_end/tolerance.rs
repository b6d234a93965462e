//! Steps by tolerance: the true error, and the cost beside the best fixed step.

use dg_runtime::{Error, Family, Integrator, Load, Quadrature, RuntimeScheme, Scheme, Signal, Steps, System};
use dg_tests::known::{self, Known};
use dg_tests::models::{chain, oscillator};
use dg_tests::reference::shared;
use dg_tests::schemes::{dg1, dg2};

/// What is wrong with a run, if anything. Its error is at most 3E, and no fixed step that takes a
/// third of its solves meets E.
fn fault(problem: &Known, scheme: &dyn Scheme, steps: Steps, tolerance: f64) -> Option<String> {
    let (error, _, statistics) = problem.run(scheme, steps);
    let systems: u64 = statistics.solver.split(' ').next().unwrap().parse().unwrap();
    let third = (statistics.solves - 1) / (3 * systems);
    // With a free degree, the rival has the highest degree that solves as many systems.
    let rival = if steps == Steps::tolerance(tolerance) { scheme } else { dg1(2 * systems as usize - 1) };
    let fixed =
        if third > 0 { problem.run(rival, Steps::fixed(problem.t_end / third as f64)).0 } else { 1.0 };
    let line = format!(
        "{}, {}, E = {tolerance:e}: error {:.2} E, fixed {:.1} E, {statistics:?}",
        problem.name,
        scheme.method(),
        error / tolerance,
        fixed / tolerance
    );
    println!("{line}");
    (error > 3.0 * tolerance || fixed <= tolerance).then_some(line)
}

fn check(problems: &[Known], scheme: &dyn Scheme, steps: fn(f64) -> Steps, tolerances: &[f64]) {
    let runs = problems.iter().flat_map(|problem| tolerances.iter().map(move |&e| (problem, e)));
    let faults: Vec<String> = runs.filter_map(|(problem, e)| fault(problem, scheme, steps(e), e)).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

const ALL: [f64; 4] = [1e-3, 1e-5, 1e-7, 1e-9];

#[test]
fn dg1_meets_the_tolerance_at_a_fair_cost() {
    check(&known::all(), dg1(3), Steps::tolerance, &ALL);
    check(&known::all(), dg1(5), Steps::tolerance, &ALL);
    check(&known::all(), dg1(2), Steps::tolerance, &ALL[..2]);
}

#[test]
fn a_free_degree_meets_the_tolerance_at_a_fair_cost() {
    check(&known::all(), dg1(3), Steps::tolerance_with_any_degree, &ALL);
}

#[test]
fn lobatto_meets_the_tolerance_at_a_fair_cost() {
    check(
        &known::all(),
        &RuntimeScheme::new(Family::Dg1, 4, Quadrature::Lobatto).unwrap(),
        Steps::tolerance,
        &ALL[..3],
    );
}

#[test]
fn dg2_meets_the_tolerance_at_a_fair_cost() {
    check(&known::all(), dg2(4), Steps::tolerance, &ALL[..2]);
    check(&known::all(), dg2(5), Steps::tolerance, &ALL[..3]);
}

#[test]
#[ignore = "needs the shared folder, named by DG_SHARED"]
fn the_ore_car_meets_the_tolerance_at_a_fair_cost() {
    let [mass, stiffness] = ["m", "k"].map(|x| {
        dg_io::read_matrix(shared().join(format!("data/models/bcsst11_12/bcsst{x}11.mtx"))).unwrap()
    });
    let problem =
        [known::modal("ore car", System::new(mass, stiffness).unwrap(), 2.0, 20, |k| 0.8_f64.powi(k as i32))];
    check(&problem, dg1(3), Steps::tolerance, &ALL);
    check(&problem, dg1(3), Steps::tolerance_with_any_degree, &ALL);
}

#[test]
fn slabs_land_on_a_short_pulse() {
    let (problem, mut ends) = (known::pulse(), Vec::new());
    let mut integrator = Integrator::builder(&problem.system, dg1(3)).load((problem.load)()).build().unwrap();
    integrator.run_with(Steps::tolerance(1e-6), 10.0, |slab| ends.push(slab.end())).unwrap();
    assert!(ends.contains(&5.0) && ends.contains(&5.01));
    assert!((integrator.u()[0] - (problem.exact)(10.0)[0]).abs() < 1e-6);
}

#[test]
fn evenly_spaced_breakpoints_share_their_factors() {
    let saw = Signal::new(|t| (t / 0.02 - (t / 0.02).round()).abs())
        .with_breakpoints((1..1000).map(|k| f64::from(k) * 0.01));
    let mut integrator = Integrator::builder(&oscillator(1.0, 0.1, 40.0), dg1(3))
        .load(Load::new().with_term([1.0], saw))
        .build()
        .unwrap();
    integrator.run(Steps::tolerance_with_any_degree(1e-6), 10.0).unwrap();
    let statistics = integrator.statistics();
    assert!(
        statistics.factorizations < 8 && (1000..1020).contains(&statistics.slabs) && statistics.solves < 3000,
        "{statistics:?}"
    );
}

#[test]
fn an_unreachable_tolerance_is_an_error() {
    let pole = || Load::new().with_term([1.0], |t: f64| 1.0 / (t - 1.0 / 3.0 + 1e-17));
    for (scheme, tolerance, load) in
        [(dg1(3), 1e-18, Load::new()), (dg1(0), 1e-10, Load::new()), (dg1(3), 1e-8, pole())]
    {
        let mut integrator = Integrator::builder(&oscillator(1.0, 0.0, 1.0), scheme)
            .displacement(&[1.0])
            .load(load)
            .build()
            .unwrap();
        let outcome = integrator.run(Steps::tolerance(tolerance), 10.0);
        assert!(matches!(outcome, Err(Error::ToleranceUnreachable { .. })), "{outcome:?}");
    }
}

#[test]
fn alternating_steps_factor_twice_and_equal_fresh_factorisations() {
    let (system, start) = (chain(40), (0..40).map(f64::from).collect::<Vec<_>>());
    let builder = |u: &[f64], v: &[f64]| Integrator::builder(&system, dg1(3)).displacement(u).velocity(v);
    let mut cached = builder(&start, &start).build().unwrap();
    for dt in [0.004, 0.01].repeat(10) {
        let mut fresh = builder(cached.u(), cached.v()).build().unwrap();
        assert_eq!(cached.step(dt).unwrap().u(), fresh.step(dt).unwrap().u());
    }
    assert_eq!(cached.statistics().factorizations, 2);

    // With room for one set of factors only, the other makes way.
    let room = dg_runtime::check::forecast(&system, dg1(3).method(), 0.01).unwrap().peak_bytes;
    let mut tight = builder(&start, &start).memory_limit(room).build().unwrap();
    [0.004, 0.01].repeat(10).into_iter().for_each(|dt| _ = tight.step(dt).unwrap());
    assert_eq!((tight.statistics().factorizations, tight.u()), (20, cached.u()));
    assert!(matches!(
        builder(&start, &start).memory_limit(room - 1).build().unwrap().step(0.01),
        Err(Error::OutOfMemory { .. })
    ));
}
