//! Steps by tolerance: the true error, and the cost beside the best fixed step.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use dg_runtime::wording::Setting;
use dg_runtime::{
    Error, Family, Field, Integrator, Load, Peak, Quadrature, RuntimeScheme, Scheme, Signal, Steps, Subject,
    System, Warning,
};
use dg_tests::known::{self, Known};
use dg_tests::models::{chain, dense, oscillator};
use dg_tests::modes::{Mode, random_problem, record};
use dg_tests::outside_data;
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
fn a_fast_transient_that_a_damper_ends_is_not_taken_for_the_pace_of_the_run() {
    let diagonal = |entries: [f64; 2]| dg_runtime::SparseMatrix::from_diagonal(&entries).unwrap();
    let system = System::new(diagonal([1.0, 1.0]), diagonal([1.0, 1e12])).unwrap();
    let system = system.with_damping(diagonal([0.0, 6e4])).unwrap();
    let method = dg_runtime::Method::new(dg_runtime::Family::Dg1, 3, dg_runtime::Quadrature::Exact).unwrap();
    let builder = Integrator::builder(&system, dg_runtime::RuntimeScheme::from(method));
    let mut integrator = builder.displacement(&[1.0, 1e-6]).build().unwrap();
    integrator.run(Steps::tolerance(1e-4), 1000.0).unwrap();
    assert!((integrator.u()[0] - 1000.0_f64.cos()).abs() < 1e-4 * 2.0_f64.sqrt());
}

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
#[ignore = "needs the outside data that DG_SHARED names"]
fn the_ore_car_of_the_outside_data_meets_the_tolerance_at_a_fair_cost() {
    let [mass, stiffness] = ["m", "k"]
        .map(|x| dg_io::read_matrix(outside_data(&format!("models/bcsst11_12/bcsst{x}11.mtx"))).unwrap());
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

    // With room for only one set of factors, each new step size evicts the other's.
    let room = dg_runtime::check::forecast(&system, dg1(3).method(), 0.01).unwrap().peak_bytes;
    let mut tight = builder(&start, &start).memory_limit(room).build().unwrap();
    [0.004, 0.01].repeat(10).into_iter().for_each(|dt| _ = tight.step(dt).unwrap());
    assert_eq!((tight.statistics().factorizations, tight.u()), (20, cached.u()));
    assert!(matches!(
        builder(&start, &start).memory_limit(room - 1).build().unwrap().step(0.01),
        Err(Error::OutOfMemory { .. })
    ));
}

#[test]
fn random_problems_hold_three_times_the_tolerance_and_their_estimate() {
    let lobatto = RuntimeScheme::new(Family::Dg1, 4, Quadrature::Lobatto).unwrap();
    let mut ratios = Vec::new();
    // Each of the five dampings, six loads and seven schemes meets each of the others.
    for seed in 0..210 {
        let tolerance = [1e-2, 1e-3, 1e-4, 1e-6][fastrand::Rng::with_seed(seed).usize(..4)];
        let (scheme, steps): (&dyn Scheme, _) = match seed as usize % 7 {
            0 => (dg1(3), Steps::tolerance_with_any_degree(tolerance)),
            k => ([dg1(2), dg1(3), dg1(6), dg2(4), dg2(5), &lobatto][k - 1], Steps::tolerance(tolerance)),
        };
        let (error, estimate, _) = random_problem(seed).run(scheme, steps);
        let estimate = estimate.unwrap();
        assert!(
            error <= 3.0 * tolerance && estimate <= tolerance,
            "seed {seed}: {error:e}, estimated {estimate:e}"
        );
        ratios.push(error / estimate);
    }
    ratios.sort_by(f64::total_cmp);
    assert!(ratios[209] < 4.0 && (0.5..1.5).contains(&ratios[105]) && ratios[21] > 0.1, "{ratios:?}");
}

/// One mode under a record, which is a thousand samples long unless it is `uneven`.
fn shaken(mode: Mode, uneven: bool) -> Known {
    let samples = record(&mut fastrand::Rng::with_seed(4), if uneven { 300 } else { 1000 }, 10.0, uneven);
    let (exact, signal) = (mode.under_table([0.0; 2], &samples), Signal::table(samples).unwrap());
    Known {
        name: "record",
        system: oscillator(1.0, 0.0, mode.square).with_rayleigh(mode.damping, 0.0).unwrap(),
        load: Rc::new(move || Load::new().with_term([1.0], signal.clone())),
        t_end: 10.0,
        exact: Rc::new(move |t| exact(t).into()),
    }
}

#[test]
fn slabs_cross_samples_at_a_loose_tolerance_and_land_on_them_at_a_tight_one() {
    let problem = shaken(Mode { damping: 0.5, square: 6.0 }, false);
    for scheme in [dg1(3), dg2(4)] {
        let (error, _, crossing) = problem.run(scheme, Steps::tolerance(2e-2));
        assert!(error < 6e-2 && crossing.slabs < 250, "{error:e} {crossing:?}");
        // No fixed step with half the solves would do.
        let half = problem.t_end / (crossing.solves / 4) as f64;
        assert!(problem.run(scheme, Steps::fixed(half)).0 > 2e-2, "{crossing:?}");

        let (error, _, landing) = problem.run(scheme, Steps::tolerance(1e-7));
        assert!(error < 3e-7 && landing.slabs < 1100 && landing.factorizations < 12, "{error:e} {landing:?}");
    }
}

#[test]
fn uneven_samples_do_not_cost_a_factorisation_each() {
    let (error, _, statistics) =
        shaken(Mode { damping: 0.5, square: 6.0 }, true).run(dg1(3), Steps::tolerance(1e-3));
    assert!(error < 3e-3 && statistics.factorizations < 20, "{error:e} {statistics:?}");
}

#[test]
fn rayleigh_damping_is_credited() {
    // After a hundred decay times, the errors of a driven mode are no larger than after ten.
    let estimate = |t_end: f64| {
        let system = oscillator(1.0, 0.0, 9.0).with_rayleigh(0.2, 0.0).unwrap();
        let load = Load::new().with_term([1.0], |t: f64| (3.0 * t).sin());
        let mut integrator = Integrator::builder(&system, dg1(1)).load(load).check(true).build().unwrap();
        integrator.run(0.1, t_end).unwrap();
        integrator.error_estimate().unwrap()
    };
    assert!((estimate(1000.0) / estimate(100.0) - 1.0).abs() < 0.01);
}

#[test]
fn no_built_in_pulse_is_stepped_over() {
    // A free mass under `g''` moves by `g`. For these loads `g` is a Gaussian, or its integral.
    let (frequency, delay) = (700.0, 41.7);
    let ricker = 0.5 / (PI * frequency).powi(2);
    let gaussian = (TAU * 1.0_f64.exp()).sqrt() / (TAU * frequency).powi(2);
    let formula = |text: &str| dg_io::parse_signal(text).unwrap();
    for (signal, field, expected) in [
        (Signal::ricker(frequency, delay), Field::Displacement, -ricker),
        (formula("4 * ricker(83.4 - 2*t, 350)"), Field::Displacement, -4.0 * ricker),
        (Signal::gaussian_derivative(frequency, delay), Field::Displacement, -gaussian),
        (formula("exp(-((t - 41.7) / 2e-4)^2)"), Field::Velocity, 2e-4 * PI.sqrt()),
    ] {
        for scheme in [dg1(3), dg2(5)] {
            let load = Load::new().with_term([1.0], signal.clone());
            let mut integrator =
                Integrator::builder(&oscillator(1.0, 0.0, 0.0), scheme).load(load).build().unwrap();
            let mut peak = Peak::default();
            integrator
                .run_with(Steps::tolerance(1e-5), 60.0, |slab| {
                    if slab.start() < 41.71 && slab.end() < 41.72 {
                        slab.raise_peak(field, 0, &mut peak)
                    }
                })
                .unwrap();
            assert!((peak.value / expected - 1.0).abs() < 1e-3, "{signal:?}: {peak:?}, not {expected:e}");
            assert!(integrator.statistics().slabs < 200, "{:?}", integrator.statistics());
        }
    }
}

#[test]
fn extending_or_resuming_a_run_does_not_renew_its_budget() {
    for scheme in [dg1(2), dg2(3)] {
        let builder = || Integrator::builder(&oscillator(1.0, 0.0, 25.0), scheme).displacement(&[1.0]);
        let mut integrator = builder().build().unwrap();
        for leg in 1..=60 {
            if leg % 2 == 0 {
                integrator = builder().resume(integrator.snapshot()).build().unwrap();
            }
            integrator.run(Steps::tolerance(1e-3), 3.0 * f64::from(leg)).unwrap();
        }
        let error = (integrator.u()[0] - 900.0_f64.cos()).hypot(integrator.v()[0] / 5.0 + 900.0_f64.sin());
        assert!(
            error < 1e-3 && integrator.error_estimate().unwrap() <= 1e-3 && integrator.warnings().is_empty()
        );

        integrator.run(Steps::tolerance(1e-6), 181.0).unwrap();
        assert!(
            integrator
                .warnings()
                .iter()
                .any(|warning| matches!(warning, Warning::ToleranceExceeded { tolerance: 1e-6, .. }))
        );
    }
}

#[test]
fn a_run_that_would_take_absurdly_long_says_so_in_its_first_slabs() {
    let mut force = vec![0.0; 200];
    force[70] = 1.0;
    let load = || Load::new().with_term(force.clone(), Signal::step(0.0));
    for (scheme, damping, warns) in [(dg1(3), 0.0, true), (dg2(4), 0.0, true), (dg1(3), 0.05, false)] {
        let system = chain(200).with_rayleigh(damping, 0.0).unwrap();
        let mut integrator = Integrator::builder(&system, scheme).load(load()).build().unwrap();
        (0..60).for_each(|_| _ = integrator.advance(Steps::tolerance(1e-5), 1e8).unwrap());
        let warnings = integrator.warnings();
        assert_eq!(
            warnings
                .iter()
                .any(|warning| matches!(warning, Warning::SlowProgress { is_due_to_load: false, .. })),
            warns,
            "{warnings:?}"
        );
    }
    let mut fixed = Integrator::builder(&chain(2), dg1(1)).build().unwrap();
    fixed.advance(1e-9, 30.0).unwrap();
    assert!(fixed.warnings()[0].to_string().contains("3e10 slabs"));
}

#[test]
fn a_sound_model_is_never_called_singular() {
    let pair = |mass: &[f64], stiffness: &[f64]| System::new(&dense(2, mass), &dense(2, stiffness)).unwrap();
    // At rest, a free body is offered one slab for the whole run, in which its mass is lost.
    let free = pair(&[1.0, 0.0, 0.0, 1.0], &[1e12, -1e12, -1e12, 1e12]);
    for scheme in [dg1(3), dg2(3)] {
        let mut integrator = Integrator::builder(&free, scheme).build().unwrap();
        integrator.run(Steps::tolerance(1e-4), 1e4).unwrap();
        assert_eq!((integrator.time(), integrator.u()), (1e4, &[0.0; 2][..]));
        let refusal = integrator.step(1e4).unwrap_err();
        assert!(
            matches!(refusal, Error::InvalidNumber { name: Subject::Setting(Setting::Dt), .. }),
            "{refusal}"
        );
    }
}

#[test]
fn breakpoints_are_not_refused_however_close_they_are() {
    // `q = u1 + 2 u2` has `q'' + 4 q = f / 2`, and the rest has no mass.
    let singular = System::new(&dense(2, &[1.0, 2.0, 2.0, 4.0]), &dense(2, &[8.0, 0.0, 0.0, 32.0])).unwrap();
    let regular = System::new(&dense(2, &[2.0, 0.0, 0.0, 1.0]), &dense(2, &[8.0, 0.0, 0.0, 1.0])).unwrap();
    for gap in [0.0, 3e-16, 4e-15, 1e-13, 1e-11, 1e-9, 1e-6] {
        for (system, scheme) in [(&singular, dg1(3)), (&regular, dg1(3)), (&regular, dg2(4))] {
            let samples = [(0.7, 0.0), (0.7 + gap, 1.0), (3.0 - gap, 1.0)];
            let signal = Signal::table(samples).unwrap().with_breakpoints(samples.map(|(time, _)| time));
            let mut integrator = Integrator::builder(system, scheme)
                .load(Load::new().with_term([1.0, 0.0], signal))
                .build()
                .unwrap();
            integrator.run(Steps::tolerance(1e-6), 3.0).unwrap_or_else(|error| panic!("{gap:e}: {error}"));
            let q = integrator.u()[0] + 2.0 * integrator.u()[1];
            assert!((q - (1.0 - (4.6 - gap).cos()) / 8.0).abs() < 1e-6, "{gap:e}: {q}");
        }
    }
}

#[test]
fn the_highest_degrees_take_a_tolerance() {
    let scheme = RuntimeScheme::new(Family::Dg1, 32, Quadrature::Exact).unwrap();
    let problem = known::all().swap_remove(3);
    assert!(problem.run(&scheme, Steps::tolerance(1e-7)).0 < 3e-7);
}

#[test]
fn a_step_load_after_a_long_rest_is_estimated_as_one_at_the_start() {
    let modes = [3.0, 170.0].map(|omega| Mode { damping: 0.0, square: omega * omega });
    let system =
        System::new(&dense(2, &[1.0, 0.0, 0.0, 1.0]), &dense(2, &[9.0, 0.0, 0.0, 28_900.0])).unwrap();
    for k in 0..24 {
        let samples = [(0.31 + 0.11 * f64::from(k), 1.0), (9.0, 1.0)];
        let [slow, fast] = modes.map(|mode| mode.under_table([0.0; 2], &samples));
        let problem = Known {
            name: "late step",
            system: system.clone(),
            load: Rc::new(move || Load::new().with_term([1.0, 1.0], Signal::step(samples[0].0))),
            t_end: 3.0,
            exact: Rc::new(move |t| vec![slow(t)[0], fast(t)[0], slow(t)[1], fast(t)[1]]),
        };
        let (error, estimate, _) = problem.run(dg1(3), Steps::tolerance_with_any_degree(1e-5));
        assert!(error < 2.0 * estimate.unwrap(), "{k}: {error:e} {estimate:?}");
    }
}
