//! Steppers, against the integrator and against closed forms.

use dg_runtime::nalgebra::{DMatrix, DVector, Matrix1, Matrix2, Matrix3, SMatrix, SVector, Vector1, Vector2};
use dg_runtime::{Error, GeneratedScheme, Integrator, Load, Stepper, System, dg_scheme};
use dg_tests::models::{KINDS, Kind, Problem, history, random_vector};
use dg_tests::relative_error;
use fastrand::Rng;

dg_scheme!(dg1, r = 0);
dg_scheme!(dg1, r = 3);
dg_scheme!(dg1, r = 12);
dg_scheme!(dg1, r = 2, quadrature = lobatto);
dg_scheme!(dg2, r = 1);
dg_scheme!(dg2, r = 9);
dg_scheme!(dg2, r = 4, quadrature = lobatto);

fn fixed<const N: usize>(matrix: &DMatrix<f64>) -> SMatrix<f64, N, N> {
    SMatrix::from_column_slice(matrix.as_slice())
}

fn assert_agrees<S: GeneratedScheme, const N: usize>() {
    for kind in KINDS.into_iter().filter(|kind| N > 1 || !matches!(kind, Kind::SingularMass)) {
        let mut problem = Problem::new(kind, N, 6);
        let [m, d, a] = problem.matrices.each_ref().map(fixed::<N>);
        let force = SVector::<f64, N>::from_column_slice(&problem.force);
        let stepper = Stepper::<S, N>::new(&m, &d, &a, Problem::DT).unwrap();
        for is_loaded in [false, true] {
            let (mut u, mut v) =
                (SVector::from_column_slice(&problem.u), SVector::from_column_slice(&problem.v));
            if let Kind::SingularMass = kind {
                // The integrator would first bring the massless unknown into balance.
                let load = if is_loaded { force[0] * 1.0_f64.sin() } else { 0.0 };
                v[0] += (load - (d * v + a * u)[0]) / d[0];
                problem.v[0] = v[0];
            }
            let mut found = Vec::new();
            for slab in 0..Problem::SLABS {
                if is_loaded {
                    stepper.step_with(&mut u, &mut v, slab as f64 * Problem::DT, |t| {
                        force * (2.0 * t + 1.0).sin()
                    });
                } else {
                    stepper.step(&mut u, &mut v);
                }
                found.extend(u.iter().chain(&v));
            }
            let builder = problem.builder(S::default());
            let builder = if is_loaded { builder } else { builder.load(Load::new()) };
            let error = relative_error(&found, &history(builder, Problem::DT, Problem::SLABS));
            assert!(error < 1e-12, "{stepper:?}, {kind:?}, loaded: {is_loaded}: {error:e}");
        }
    }
}

#[test]
fn a_stepper_ends_each_slab_where_the_integrator_does() {
    assert_agrees::<Dg1R0, 4>();
    assert_agrees::<Dg1R3, 1>();
    assert_agrees::<Dg1R3, 4>();
    assert_agrees::<Dg1R3, 12>();
    assert_agrees::<Dg1R12, 4>();
    assert_agrees::<Dg1R2, 4>();
    assert_agrees::<Dg2R1, 4>();
    assert_agrees::<Dg2R9, 4>();
    assert_agrees::<Dg2R4, 4>();
}

#[test]
fn a_load_may_jump_where_slabs_meet() {
    fn end<S: GeneratedScheme>(is_on: impl Fn(f64) -> bool) -> f64 {
        let one = Matrix1::new(1.0);
        let stepper = Stepper::<S, 1>::new(&one, &Matrix1::zeros(), &one, 0.01).unwrap();
        let (mut u, mut v) = (Vector1::zeros(), Vector1::zeros());
        for slab in 0..100 {
            stepper.step_with(&mut u, &mut v, f64::from(slab) * 0.01, |t| Vector1::new(f64::from(is_on(t))));
        }
        u[0]
    }
    for start in (0..100).map(|k| f64::from(k) / 100.0) {
        for is_on in [f64::gt, f64::ge].map(|is_later| move |t: f64| is_later(&t, &start)) {
            for u in [end::<Dg1R3>(is_on), end::<Dg1R2>(is_on), end::<Dg2R4>(is_on)] {
                assert!((u - (1.0 - (1.0 - start).cos())).abs() < 1e-9, "{start}: {u}");
            }
        }
    }
}

#[test]
fn the_largest_steppers_are_built_within_the_stack_of_a_thread() {
    fn oscillate<S: GeneratedScheme, const N: usize>() -> f64 {
        let one = SMatrix::<f64, N, N>::identity();
        let stepper = Stepper::<S, N>::new(&one, &one, &one, 1e-3).unwrap();
        let (mut u, mut v) = (SVector::zeros(), SVector::repeat(1.0));
        stepper.step(&mut u, &mut v);
        u[N - 1]
    }
    for u in [oscillate::<Dg1R0, 64>(), oscillate::<Dg1R3, 32>(), oscillate::<Dg1R12, 12>()] {
        assert!((u - 1e-3).abs() < 2e-6);
    }
}

#[test]
fn units_penalties_and_multipliers_cost_no_digits() {
    // Two masses in a chain, of which a penalty or a multiplier holds the first.
    let springs = Matrix3::new(3.0, -1.0, 0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0);
    let penalty = springs + Matrix3::from_diagonal(&[1e20, 0.0, 1.0].into());
    let multiplier = springs + Matrix3::new(0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0);
    for stiffness in [penalty, multiplier] {
        for units in [[1.0; 3], [1e-30, 1e12, 1e40]] {
            let scale = Matrix3::from_diagonal(&units.into());
            let mass = scale * Matrix3::from_diagonal(&[2.0, 1.0, 0.0].into()) * scale;
            let stepper =
                Dg1R12::stepper(&mass, &Matrix3::zeros(), &(scale * stiffness * scale), 1.0).unwrap();
            let (mut u, mut v) = (SVector::zeros(), [0.0, 1.0 / units[1], 0.0].into());
            (0..10).for_each(|_| stepper.step(&mut u, &mut v));
            let [u, v] = [scale * u, scale * v];
            let error = relative_error(&[u[0], u[1], v[1]], &[0.0, 10.0_f64.sin(), 10.0_f64.cos()]);
            assert!(error < 1e-12, "{stiffness} {units:?}: {error:e}");
        }
    }
}

#[test]
fn a_multiplier_that_ties_two_masses_costs_no_digits_at_short_steps() {
    // The constraint `u0 = ratio u1` leaves one mode.
    let ratio: f64 = 1.7;
    let mass = Matrix3::from_diagonal(&[1.0, 2.0, 0.0].into());
    let stiffness = Matrix3::new(2.0, -1.0, 1.0, -1.0, 2.0, -ratio, 1.0, -ratio, 0.0);
    let square = (2.0 * ratio * ratio - 2.0 * ratio + 2.0) / (ratio * ratio + 2.0);
    let mode = SVector::from([ratio, 1.0, (square - 2.0) * ratio + 1.0]);
    for slabs in [100, 100_000] {
        let stepper = Dg1R3::stepper(&mass, &Matrix3::zeros(), &stiffness, 1.0 / f64::from(slabs)).unwrap();
        let (mut u, mut v) = (mode, SVector::zeros());
        (0..slabs).for_each(|_| stepper.step(&mut u, &mut v));
        let error = relative_error(&u.as_slice()[..2], &(mode * square.sqrt().cos()).as_slice()[..2]);
        assert!(error < 1e-12, "{slabs}: {error:e}");
    }
}

#[test]
fn a_million_short_steps_keep_their_digits() {
    let one = Matrix1::new(1.0);
    let stepper = Dg1R3::stepper(&one, &Matrix1::zeros(), &one, 1e-6).unwrap();
    let (mut u, mut v) = (Vector1::new(1.0), Vector1::zeros());
    (0..1_000_000).for_each(|_| stepper.step(&mut u, &mut v));
    assert!(relative_error(&[u[0], v[0]], &[1.0_f64.cos(), -1.0_f64.sin()]) < 1e-12);
}

#[test]
fn the_discrete_form_is_the_exponential_of_the_continuous_one() {
    let [m, d, a] = Problem::new(Kind::Nonsymmetric, 2, 3).matrices.each_ref().map(fixed::<2>);
    let dt = 0.4;
    // x = [u; v; f; rise], in units of a slab.
    let inverse = m.try_inverse().unwrap();
    let mut rate = DMatrix::zeros(8, 8);
    let one = Matrix2::identity();
    for (place, block) in [
        ((0, 2), one * dt),
        ((2, 0), -inverse * a * dt),
        ((2, 2), -inverse * d * dt),
        ((2, 4), inverse * dt),
        ((4, 6), one),
    ] {
        rate.view_mut(place, (2, 2)).copy_from(&block);
    }
    let exact = rate.exp();
    let stepper = Dg1R12::stepper(&m, &d, &a, dt).unwrap();
    for (found, first) in
        [(stepper.transition(), 0), (stepper.load_matrix(0), 4), (stepper.load_matrix(1), 6)]
    {
        let expected = exact.view((0, first), found.shape()).into_owned();
        assert!(found.nrows() == 4 && relative_error(found.as_slice(), expected.as_slice()) < 1e-13);
    }
}

#[test]
fn the_discrete_form_is_what_a_step_does_at_any_power() {
    let force = Vector2::new(0.3, -1.0);
    for (kind, power) in [(Kind::Damped, 0), (Kind::Damped, 7), (Kind::SingularMass, 1)] {
        let [m, d, a] = Problem::new(kind, 2, 3).matrices.each_ref().map(fixed::<2>);
        let stepper = Dg2R4::stepper(&m, &d, &a, 2.0).unwrap();
        let (mut u, mut v) = (Vector2::new(1.0, 2.0), Vector2::new(3.0, 4.0));
        stepper.step_with(&mut u, &mut v, 5.0, |t| force * ((t - 5.0) / 2.0).powi(power));
        let start = DVector::from_vec(vec![1.0, 2.0, 3.0, 4.0]);
        let end = stepper.transition() * start + stepper.load_matrix(power as u32) * force;
        assert!(relative_error(end.as_slice(), &[u[0], u[1], v[0], v[1]]) < 1e-14);
    }
}

#[test]
fn bad_matrices_and_steps_get_the_integrators_errors() {
    let (one, zero) = (Matrix2::identity(), Matrix2::zeros());
    let half = Matrix2::new(1.0, 0.0, 0.0, 0.0);
    for (m, d, a, dt) in [
        (one, zero, one, 0.0),
        (one, zero, one, -1.0),
        (one, zero, one, f64::NAN),
        (one, zero, one * 1e300, 1e100),
        (one, Matrix2::new(0.0, f64::NAN, 0.0, 0.0), one, 0.1),
        (one, zero, Matrix2::new(1.0, 0.0, f64::INFINITY, 1.0), 0.1),
        (Matrix2::new(1.0, 0.0, 0.0, -1.0), zero, one, 0.1),
        (Matrix2::new(1.0, 2.0, 2.0, 1.0), zero, one, 0.1),
        (half, half, half, 0.1),
        (one, zero, Matrix2::new(1.0, -1.0, -1.0, 1.0) * 1e20, 0.01),
    ] {
        let general = || -> Result<(), Error> {
            let system = System::new(&m, &a)?.with_damping(&d)?;
            Integrator::builder(&system, Dg1R3).build()?.step(dt).map(drop)
        };
        let [found, expected] = [Dg1R3::stepper(&m, &d, &a, dt).unwrap_err(), general().unwrap_err()];
        assert_eq!(std::mem::discriminant(&found), std::mem::discriminant(&expected), "{found}; {expected}");
        let subject = |error: &Error| error.to_string().split(", but").next().map(str::to_owned);
        assert_eq!(subject(&found), subject(&expected));
    }
}

#[test]
fn a_free_motion_is_found_where_rounding_hides_it() {
    let random = &mut Rng::with_seed(9);
    for _ in 0..200 {
        let shape = SMatrix::<f64, 4, 3>::from_vec(random_vector(random, 12));
        let m = shape * shape.transpose();
        let dt = 10.0_f64.powf(4.0 * random.f64() - 3.0);
        let outcomes = [
            Dg1R0::stepper(&m, &(m * 0.3), &(m * 7.0), dt).map(drop),
            Dg1R3::stepper(&m, &(m * 0.3), &(m * 7.0), dt).map(drop),
            Dg2R9::stepper(&m, &(m * 0.3), &(m * 7.0), dt).map(drop),
        ];
        assert!(
            outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Singular { .. }))),
            "{outcomes:?}"
        );
    }
}

#[test]
fn a_checked_step_names_what_is_not_finite_and_keeps_the_state() {
    let one = Matrix2::identity();
    let stepper = Dg1R3::stepper(&one, &one, &-one, 2.0).unwrap();
    for (start, t, force, message) in [
        (f64::NAN, 0.0, 0.0, "the displacement has NaN in row 1"),
        (1.0, f64::INFINITY, 0.0, "the time is inf"),
        (1.0, 0.0, f64::NAN, "the load is NaN at t = 0.02"),
        (f64::MAX, 0.0, 0.0, "not finite at t = 2, in unknown 1"),
    ] {
        let (mut u, mut v) = (Vector2::new(3.0, start), Vector2::zeros());
        let error = stepper.try_step_with(&mut u, &mut v, t, |_| Vector2::new(0.0, force)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
        assert_eq!((u[0], v), (3.0, Vector2::zeros()));
    }
    let [mut checked, mut plain] = [(Vector2::x(), Vector2::y()); 2];
    stepper.try_step_with(&mut checked.0, &mut checked.1, 1.0, Vector2::repeat).unwrap();
    stepper.step_with(&mut plain.0, &mut plain.1, 1.0, Vector2::repeat);
    assert_eq!(checked, plain);
}
