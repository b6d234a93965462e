//! Where the true solution jumps, every field and every peak is right from the first slab on.

use dg_runtime::{
    Builder, Field, Integrator, Load, Peak, Scheme, Signal, SparseMatrix, Steps, System, Warning,
};
use dg_tests::models::dense;
use dg_tests::schemes::{dg1, dg2};

const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];
const T_END: f64 = 3.0;

/// `[u, v, a]` of `level + cosine cos(omega t) + sine sin(omega t)` from `t = 0` on, and 0 before.
fn wave(level: f64, cosine: f64, sine: f64, omega: f64, t: f64) -> [f64; 3] {
    let (sin, cos) = (omega * t).sin_cos();
    let swing = cosine * cos + sine * sin;
    [level + swing, omega * (sine * cos - cosine * sin), -omega * omega * swing]
        .map(|x| if t < 0.0 { 0.0 } else { x })
}

fn plus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|k| a[k] + b[k])
}

/// Holds one unknown against its closed form: in both schemes; with steps that meet the times 0.75 and 1.5, with
/// steps that do not, and by tolerance.
fn check(
    builder: impl Fn(&'static dyn Scheme) -> Builder<'static>,
    unknown: usize,
    exact: impl Fn(f64) -> [f64; 3],
) {
    check_schemes(&[dg1(4), dg2(6)], builder, unknown, exact);
}

fn check_schemes(
    schemes: &[&'static dyn Scheme],
    builder: impl Fn(&'static dyn Scheme) -> Builder<'static>,
    unknown: usize,
    exact: impl Fn(f64) -> [f64; 3],
) {
    let grid = (0..=30_000).map(|k| T_END * f64::from(k) / 30_000.0).flat_map(|t| [t, (t - 1e-12).max(0.0)]);
    let largest =
        grid.map(&exact).fold([0.0; 3], |most, found| [0, 1, 2].map(|k| found[k].abs().max(most[k])));
    for &scheme in schemes {
        for steps in [Steps::fixed(0.125), Steps::fixed(0.11), Steps::tolerance(1e-9)] {
            let mut integrator = builder(scheme).build().unwrap();
            let mut peaks = [Peak::default(); 3];
            while let Some(slab) = integrator.advance(steps, T_END).unwrap() {
                let length = slab.end() - slab.start();
                for (k, field) in FIELDS.into_iter().enumerate() {
                    for (s, inward) in [(0.0, 1e-12), (0.04, 0.0), (0.5, 0.0), (0.83, 0.0), (1.0, -1e-12)] {
                        let t = slab.start() + s * length;
                        let found = slab.at(field, t).unwrap().get(unknown);
                        let error = (found - exact(t + inward)[k]).abs();
                        assert!(
                            error <= 1e-4 * largest[k],
                            "{}, {steps:?}, {field:?} at {t}: {found} is off by {error:e}",
                            scheme.method()
                        );
                    }
                    slab.raise_peak(field, unknown, &mut peaks[k]);
                }
            }
            assert!(
                (0..3).all(|k| (peaks[k].value.abs() - largest[k]).abs() <= 1e-4 * largest[k]),
                "{peaks:?} {largest:?}"
            );
        }
    }
}

fn system(n: usize, mass: &[f64], stiffness: &[f64]) -> System {
    System::new(&dense(n, mass), &dense(n, stiffness)).unwrap()
}

/// `2 u1'' + 8 u1 = f` and `u2 = u1 + f / 5`, for a load on the second unknown.
fn with_massless_end() -> System {
    system(2, &[2.0, 0.0, 0.0, 0.0], &[13.0, -5.0, -5.0, 5.0])
}

#[test]
fn a_massless_unknown_follows_a_step_of_its_load() {
    let exact = |t: f64| wave(0.325, -0.125, 0.0, 2.0, t - 0.75);
    let term = || Load::new().with_term([0.0, 1.0], Signal::step(0.75));
    check(|scheme| Integrator::builder(&with_massless_end(), scheme).load(term()), 1, exact);
    let function = || Load::from_fn(|t, f| f[1] = f64::from(t >= 0.75)).with_breakpoints([0.75]);
    check(|scheme| Integrator::builder(&with_massless_end(), scheme).load(function()), 1, exact);
}

#[test]
fn a_massless_unknown_follows_the_kinks_of_its_load() {
    let ramp = |t: f64| {
        plus(wave(0.0, 0.0, -0.0625, 2.0, t), [0.325 * t.max(0.0), 0.325 * f64::from(t >= 0.0), 0.0])
    };
    let load =
        || Load::new().with_term([0.0, 1.0], Signal::table([(0.75, 0.0), (1.5, 0.75), (9.0, 0.75)]).unwrap());
    let exact = |t: f64| plus(ramp(t - 0.75), ramp(t - 1.5).map(|x| -x));
    check(|scheme| Integrator::builder(&with_massless_end(), scheme).load(load()), 1, exact);
}

#[test]
fn initial_values_that_contradict_a_massless_row_jump_at_once() {
    let builder = |scheme| {
        Integrator::builder(&with_massless_end(), scheme).displacement(&[1.0, 7.0]).velocity(&[1.0, -40.0])
    };
    check(builder, 1, |t| wave(0.0, 1.0, 0.5, 2.0, t));
}

#[test]
fn a_singular_mass_without_a_zero_row_jumps_too() {
    // `q = u1 + 2 u2` has `q'' + 4 q = f / 2`, and `u2 = -q'' / 16`.
    let singular = system(2, &[1.0, 2.0, 2.0, 4.0], &[8.0, 0.0, 0.0, 32.0]);
    let load = || Load::new().with_term([1.0, 0.0], Signal::step(1.5));
    check(
        |scheme| Integrator::builder(&singular, scheme).load(load()),
        1,
        |t| wave(0.0, -1.0 / 32.0, 0.0, 2.0, t - 1.5),
    );
}

#[test]
fn a_multiplier_jumps_with_the_load() {
    // Masses 2 and 3 are tied: `5 u'' + 45 u = f`, and the multiplier is `3 u'' - f`.
    let tied = system(
        3,
        &[2.0, 0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 0.0],
        &[45.0, 0.0, 1.0, 0.0, 0.0, -1.0, 1.0, -1.0, 0.0],
    );
    for start in [0.0, 0.75] {
        let load = || Load::new().with_term([0.0, 1.0, 0.0], Signal::step(start));
        check(
            |scheme| Integrator::builder(&tied, scheme).load(load()),
            2,
            |t| wave(-1.0, 0.6, 0.0, 3.0, t - start),
        );
    }
    // A jump of the tie's own length, `u1 - u2 = 1`, moves the masses by 3/5 and -2/5. The tie then holds
    // only to rounding, which dG2 never damps, and which the acceleration of the multiplier has times `h^-4`.
    let lengthened = || Load::new().with_term([0.0, 0.0, 1.0], Signal::step(1.5));
    check_schemes(
        &[dg1(4)],
        |scheme| Integrator::builder(&tied, scheme).load(lengthened()),
        2,
        |t| wave(0.0, -16.2, 0.0, 3.0, t - 1.5),
    );
    // Velocities that break the tie end in a plastic impact.
    let colliding = |scheme| Integrator::builder(&tied, scheme).velocity(&[5.0, 0.0, 0.0]);
    check(colliding, 0, |t| wave(0.0, 0.0, 2.0 / 3.0, 3.0, t));
    check(colliding, 2, |t| wave(0.0, 0.0, -18.0, 3.0, t));
}

/// `4 u'' + 9 u = 9 g - 2 g''`, with the support `g` as its first unknown.
fn bar() -> System {
    system(2, &[4.0, 2.0, 2.0, 4.0], &[9.0, -9.0, -9.0, 9.0])
}

#[test]
fn a_kink_of_a_support_kicks_its_neighbour() {
    let line = |t: f64| [t.max(0.0), f64::from(t >= 0.0), 0.0];
    let ramp = |t: f64| plus(line(t), wave(0.0, 0.0, -1.0, 1.5, t));
    let motion = || Signal::table([(0.75, 0.0), (1.5, 0.75), (9.0, 0.75)]).unwrap();
    let builder = |scheme| Integrator::builder(&bar(), scheme).prescribe(&[0], motion());
    check(builder, 1, |t| plus(ramp(t - 0.75), ramp(t - 1.5).map(|x| -x)));
    check(builder, 0, |t| plus(line(t - 0.75), line(t - 1.5).map(|x| -x)));
}

#[test]
fn a_jump_of_a_support_moves_its_neighbour_through_the_mass_and_the_damping() {
    check(
        |scheme| Integrator::builder(&bar(), scheme).prescribe(&[0], Signal::step(0.75)),
        1,
        |t| wave(1.0, -1.5, 0.0, 1.5, t - 0.75),
    );

    // `2 u'' + 6 (u' - g') = 0` has the velocity `3 e^(-3 t)` after a unit jump.
    let dashpot =
        system(2, &[1.0, 0.0, 0.0, 2.0], &[0.0; 4]).with_damping(&dense(2, &[6.0, -6.0, -6.0, 6.0])).unwrap();
    let creep = |t: f64| {
        [1.0 - (-3.0 * t).exp(), 3.0 * (-3.0 * t).exp(), -9.0 * (-3.0 * t).exp()]
            .map(|x| if t < 0.0 { 0.0 } else { x })
    };
    check(
        |scheme| Integrator::builder(&dashpot, scheme).prescribe(&[0], Signal::step(0.75)),
        1,
        |t| creep(t - 0.75),
    );
}

#[test]
fn a_prescribed_unknown_has_the_fields_of_its_signal() {
    let motion = || Signal::harmonic(2.0 / std::f64::consts::PI, 0.0);
    check(
        |scheme| Integrator::builder(&bar(), scheme).prescribe(&[0], motion()),
        0,
        |t| wave(0.0, 0.0, 1.0, 4.0, t),
    );
}

#[test]
fn the_energy_of_a_jump_is_the_work_of_the_load() {
    let load = Load::new().with_term([0.0, 1.0], Signal::step(0.75));
    let mut integrator = Integrator::builder(&with_massless_end(), dg1(4)).load(load).build().unwrap();
    let (mut input, mut stored) = (0.0, 0.0);
    integrator
        .run_with(0.11, 2.0, |slab| (input, stored) = (input + slab.balance().input, slab.balance().stored))
        .unwrap();
    // The spring holds 1/10 at once, and the load then works on the mass's way.
    assert!((input - stored).abs() < 1e-10 && (stored - 0.1 - (1.0 - 2.5_f64.cos()) / 8.0).abs() < 1e-10);
}

#[test]
fn a_step_that_is_cut_at_a_jump_resumes_to_the_same_bits_and_keeps_its_grid() {
    let load = || Load::new().with_term([0.0, 1.0], Signal::step(0.75));
    let builder = || Integrator::builder(&with_massless_end(), dg1(3)).load(load());
    for steps in [Steps::fixed(0.2), Steps::tolerance_with_any_degree(1e-6)] {
        let mut unbroken = builder().build().unwrap();
        let (mut snapshot, mut ends) = (unbroken.snapshot(), Vec::new());
        while unbroken.advance(steps, 1.2).unwrap().is_some() {
            let mut resumed = builder().resume(snapshot).build().unwrap();
            resumed.advance(steps, 1.2).unwrap();
            assert_eq!(
                (resumed.time(), resumed.u(), resumed.v()),
                (unbroken.time(), unbroken.u(), unbroken.v())
            );
            snapshot = resumed.snapshot();
            ends.push(unbroken.time());
        }
        assert!(steps != Steps::fixed(0.2) || ends == [0.2, 0.4, 3.0 * 0.2, 0.75, 0.8, 1.0, 1.2], "{ends:?}");
    }
}

#[test]
fn a_record_on_a_massless_unknown_warns_of_slabs_across_its_samples_and_one_through_the_mass_costs_nothing() {
    let record = Signal::table((0..100).map(|k| (0.01 * f64::from(k), f64::from(k % 2)))).unwrap();
    // The first unknown is held by a penalty.
    let springs =
        [(0, 0, 1e36), (0, 1, -8.0), (1, 0, -8.0), (1, 1, 13.0), (1, 2, -5.0), (2, 1, -5.0), (2, 2, 5.0)];
    let mass = SparseMatrix::from_diagonal(&[1.0, 2.0, 0.0]).unwrap();
    let frame = System::new(mass, SparseMatrix::from_triplets(3, 3, springs).unwrap()).unwrap();
    for (vector, dt, warns) in
        [([0.0, 0.0, 1.0], 0.05, true), ([0.0, 0.0, 1.0], 0.01, false), ([1.0, 2.0, 0.0], 0.05, false)]
    {
        let load = Load::new().with_term(vector, record.clone());
        let mut integrator = Integrator::builder(&frame, dg1(3)).load(load).build().unwrap();
        integrator.run(dt, 0.9).unwrap();
        assert_eq!(
            integrator.warnings().iter().any(|warning| matches!(warning, Warning::JumpInsideSlab { .. })),
            warns,
            "{vector:?}, {dt}"
        );
        // Beside the slabs: four solves to test the load, and two passes of ten at the start.
        assert!(vector[2] == 1.0 || integrator.statistics().solves == 2 * 18 + 4 + 2 * 10);
    }
}

#[test]
fn where_nothing_jumps_a_soft_model_under_a_fast_load_is_left_alone() {
    // `u'' + u / 10000 = sin(30 t)`, and the massless unknown follows it.
    let soft = system(2, &[1.0, 0.0, 0.0, 0.0], &[2e-4, -1e-4, -1e-4, 1e-4]);
    let exact = ((30.0 * 2.0_f64).sin() - 3000.0 * 0.02_f64.sin()) / (1e-4 - 900.0);
    for scheme in [dg1(6), dg2(8)] {
        for steps in [Steps::fixed(0.1), Steps::tolerance(1e-6)] {
            let load = Load::new().with_term([1.0, 0.0], |t: f64| (30.0 * t).sin());
            let mut integrator = Integrator::builder(&soft, scheme).load(load).build().unwrap();
            integrator.run(steps, 2.0).unwrap();
            assert!(
                (integrator.u()[0] / exact - 1.0).abs() < 1e-11,
                "{steps:?}: {}",
                integrator.u()[0] / exact - 1.0
            );
        }
    }
}

#[test]
fn a_load_needs_no_value_at_the_very_start() {
    let exact = |t: f64| wave(0.325, -0.125, 0.0, 2.0, t);
    let load = || Load::new().with_term([0.0, 1.0], |t: f64| t / t.abs());
    check(|scheme| Integrator::builder(&with_massless_end(), scheme).load(load()), 1, exact);
}

#[test]
fn the_creep_that_rayleigh_damping_makes_of_a_jump_is_followed() {
    // The spring to the massless unknown stretches by `(1 - e^(-t / b)) / 5`.
    for (b, start) in [(1e-2, 0.5), (1e-3, 0.0), (1e-4, 0.53), (1e-6, 0.5), (1e-7, 0.5), (1e-9, 0.5)] {
        for scheme in [dg1(5), dg2(6)] {
            let damped = with_massless_end().with_rayleigh(0.0, b).unwrap();
            let load = Load::new().with_term([0.0, 1.0], Signal::step(start));
            let mut integrator = Integrator::builder(&damped, scheme).load(load).build().unwrap();
            while let Some(slab) = integrator.advance(0.1, 1.0).unwrap() {
                let t = f64::midpoint(slab.start(), slab.end());
                if t > start + 0.01 {
                    let fade = (-(t - start) / b).exp() / 5.0;
                    for (field, exact) in FIELDS.into_iter().zip([0.2 - fade, fade / b, -fade / b / b]) {
                        let sample = slab.at(field, t).unwrap();
                        let stretch = sample.get(1) - sample.get(0);
                        assert!(
                            (stretch - exact).abs() < 1e-3 * (0.2 + exact.abs()),
                            "{}, {b}, {field:?} at {t}: {stretch}",
                            scheme.method()
                        );
                    }
                }
            }
            assert!(integrator.statistics().factorizations <= 6, "{b}: {:?}", integrator.statistics());
        }
    }
}

#[test]
fn a_creep_under_a_damping_matrix_that_the_step_cannot_follow_brings_a_warning() {
    for (dashpot, warns) in [(1e-3, true), (1.0, false)] {
        let damped = with_massless_end().with_damping(&dense(2, &[0.0, 0.0, 0.0, dashpot])).unwrap();
        let load = Load::new().with_term([0.0, 1.0], Signal::step(0.5));
        let mut integrator = Integrator::builder(&damped, dg1(3)).load(load).build().unwrap();
        integrator.run(0.1, 1.0).unwrap();
        assert_eq!(
            integrator.warnings().iter().any(|warning| matches!(warning, Warning::FastCreep { .. })),
            warns
        );
    }
}

#[test]
fn in_a_very_long_run_the_modes_with_mass_are_not_taken_to_jump() {
    // The mass overshoots its rest at 1/8 by `e^(-pi zeta / sqrt(1 - zeta^2))`, with `zeta = 1/10`.
    let damped = with_massless_end().with_rayleigh(0.4, 0.0).unwrap();
    let load = Load::new().with_term([0.0, 1.0], Signal::step(1.0));
    let mut integrator = Integrator::builder(&damped, dg1(3)).load(load).build().unwrap();
    let mut peak = Peak::default();
    integrator
        .run_with(Steps::tolerance(1e-5), 1e9, |slab| slab.raise_peak(Field::Displacement, 0, &mut peak))
        .unwrap();
    assert!(
        (8.0 * peak.value - 1.0 - (-std::f64::consts::PI / 99.0_f64.sqrt()).exp()).abs() < 1e-4,
        "{peak:?}"
    );
}

#[test]
fn the_brief_velocity_beside_a_steep_ramp_of_a_support_does_not_loosen_the_tolerance() {
    for (width, scheme) in [(1e-3, dg1(3)), (1e-5, dg1(3)), (1e-7, dg1(5)), (1e-5, dg2(4))] {
        let ramp = Signal::table([(1.0, 0.0), (1.0 + width, 1.0), (99.0, 1.0)]).unwrap();
        let mut integrator = Integrator::builder(&bar(), scheme).prescribe(&[0], ramp).build().unwrap();
        integrator.run(Steps::tolerance(1e-4), 15.0).unwrap();
        let [exact, ..] = wave(1.0, -1.5, 0.0, 1.5, 14.0 - width / 2.0);
        assert!((integrator.u()[1] - exact).abs() < 1e-3, "{width}: {}", integrator.u()[1]);
    }
}
