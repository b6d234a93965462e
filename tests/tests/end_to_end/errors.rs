//! Bad input gets a typed error that names the cause.

use dg_runtime::nalgebra::DMatrix;
use dg_runtime::wording::Setting;
use dg_runtime::{Error, Integrator, Load, SparseMatrix, Strategy, Subject, System};
use dg_tests::models::{chain, dense, oscillator, random_vector};
use dg_tests::schemes::{GENERATED, dg1, dg2};

#[test]
fn wrong_sizes_name_the_matrix_or_vector() {
    let (two, three) = (DMatrix::identity(2, 2), DMatrix::identity(3, 3));
    assert!(matches!(
        System::new(&two, &three),
        Err(Error::MatrixSize { matrix: "stiffness", rows: 3, expected: 2, .. })
    ));
    assert!(matches!(
        System::new(&DMatrix::zeros(2, 3), &two),
        Err(Error::MatrixSize { matrix: "mass", .. })
    ));
    assert!(matches!(
        System::new(&DMatrix::zeros(0, 0), &two),
        Err(Error::MatrixSize { matrix: "mass", .. })
    ));
    assert!(matches!(chain(2).with_damping(&three), Err(Error::MatrixSize { matrix: "damping", .. })));
    let builder = || Integrator::builder(&chain(2), dg1(1));
    assert!(matches!(
        builder().velocity(&[1.0]).build(),
        Err(Error::VectorSize { vector: "initial velocity", .. })
    ));
    let load = Load::new().with_term([1.0; 3], f64::sin);
    assert!(matches!(builder().load(load).build(), Err(Error::VectorSize { len: 3, expected: 2, .. })));
}

#[test]
fn malformed_arrays_are_refused() {
    for matrix in [
        SparseMatrix::from_triplets(2, 2, [(2, 0, 1.0)]),
        SparseMatrix::from_triplets(usize::MAX, 2, []),
        SparseMatrix::from_csr(2, 2, &[0, 1], &[0], &[1.0]),
        SparseMatrix::from_csr(2, 2, &[0, 2, 1], &[0], &[1.0]),
        SparseMatrix::from_csr(2, 2, &[1, 2, 3], &[0, 1], &[1.0, 1.0]),
        SparseMatrix::from_csr(2, 2, &[0, 1, 1], &[-1], &[1.0]),
        SparseMatrix::from_csc(2, 2, &[0, 1, 1], &[0, 1], &[1.0]),
    ] {
        assert!(matches!(matrix, Err(Error::InvalidMatrix { .. })));
    }
}

#[test]
fn non_finite_input_is_located() {
    let error = System::new(&DMatrix::identity(2, 2), &dense(2, &[1.0, 0.0, f64::NAN, 1.0])).unwrap_err();
    assert_eq!(error.to_string(), "the stiffness matrix has NaN in row 1, column 0");
    assert!(matches!(chain(2).with_rayleigh(0.0, f64::INFINITY), Err(Error::InvalidNumber { .. })));
    let builder = Integrator::builder(&chain(2), dg1(1)).displacement(&[0.0, f64::INFINITY]);
    assert!(matches!(builder.build(), Err(Error::NonFiniteVector { row: 1, .. })));
}

#[test]
fn a_non_finite_load_stops_the_run_and_keeps_the_state() {
    let root = |t: f64| (1.0 - t).sqrt();
    for load in [Load::new().with_term([0.0, 1.0], root), Load::from_fn(move |t, f| f[1] = root(t))] {
        let mut integrator = Integrator::builder(&chain(2), dg1(2)).load(load).build().unwrap();
        let error = integrator.run(0.25, 2.0).unwrap_err();
        assert!(matches!(error, Error::NonFiniteLoad { time, row: 1, .. } if time > 1.0 && time < 1.25));
        assert!(integrator.time() == 1.0 && integrator.u()[1] > 0.0);
    }
}

#[test]
fn overflow_stops_the_run_and_keeps_the_state() {
    let mut integrator =
        Integrator::builder(&oscillator(1.0, 0.0, -1.0), dg1(3)).displacement(&[1.0]).build().unwrap();
    // cosh t overflows at t = 710.5.
    assert!(matches!(integrator.run(1.0, 1000.0), Err(Error::NonFiniteSolution { time: 705.0..712.0, .. })));
    assert!(integrator.u()[0].is_finite());
}

#[test]
fn steps_and_ends_out_of_range_are_refused() {
    let mut integrator = Integrator::builder(&chain(2), dg1(1)).build().unwrap();
    for dt in [0.0, -0.1, f64::NAN, f64::INFINITY, 1e-300] {
        assert!(
            matches!(
                integrator.step(dt),
                Err(Error::InvalidNumber { name: Subject::Setting(Setting::Dt), .. })
            ),
            "{dt}"
        );
        assert!(
            matches!(
                integrator.run(dt, 1.0),
                Err(Error::InvalidNumber { name: Subject::Setting(Setting::Dt), .. })
            ),
            "{dt}"
        );
    }
    for t_end in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            integrator.run(0.1, t_end),
            Err(Error::InvalidNumber { name: Subject::Setting(Setting::TEnd), .. })
        ));
    }
}

#[test]
fn a_singular_slab_system_is_an_error_on_every_path() {
    let ones = dense(2, &[1.0; 4]);
    let system = System::new(&ones, &ones).unwrap();
    for &scheme in GENERATED {
        for strategy in [Strategy::Decoupled, Strategy::Coupled] {
            let mut integrator = Integrator::builder(&system, scheme).strategy(strategy).build().unwrap();
            assert!(matches!(integrator.step(0.1), Err(Error::Singular { .. })), "{}", scheme.method());
        }
    }
}

#[test]
fn singularity_is_found_when_rounding_hides_the_zero_pivot() {
    let mut random = fastrand::Rng::with_seed(13);
    for n in (3..60).step_by(4) {
        let b = DMatrix::from_vec(n, n - 1, random_vector(&mut random, n * (n - 1)));
        let mass = &b * b.transpose();
        let system = System::new(&mass, &(&mass * 3.7)).unwrap();
        for scheme in [dg1(0), dg1(3), dg2(2)] {
            let mut integrator = Integrator::builder(&system, scheme).build().unwrap();
            assert!(matches!(integrator.step(0.3), Err(Error::Singular { .. })), "n = {n}");
        }
    }
}

#[test]
fn an_unconnected_unknown_is_named() {
    let matrix = SparseMatrix::from_diagonal(&[1.0, 0.0, 1.0]).unwrap();
    let mut integrator =
        Integrator::builder(&System::new(&matrix, &matrix).unwrap(), dg1(2)).build().unwrap();
    assert!(matches!(integrator.step(0.1), Err(Error::Singular { row: Some(1), .. })));
}
