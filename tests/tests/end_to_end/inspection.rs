//! The facts of a system, and the warnings of a run.

use std::f64::consts::{PI, TAU};

use dg_runtime::check::{Assumption, Definiteness, condition, inspect};
use dg_runtime::nalgebra::DMatrix;
use dg_runtime::{Error, Family, Integrator, SparseMatrix, System, Warning};
use dg_tests::models::{Kind, Problem, chain, dense};
use dg_tests::schemes::{dg1, dg2};

fn pair(mass: [f64; 4], stiffness: [f64; 4]) -> System {
    System::new(&dense(2, &mass), &dense(2, &stiffness)).unwrap()
}

const IDENTITY: [f64; 4] = [1.0, 0.0, 0.0, 1.0];

#[test]
fn a_chain_has_the_frequencies_of_its_closed_form() {
    let facts = inspect(&chain(300), Family::Dg1).unwrap();
    let frequency = |k: f64| 2.0 * (k * PI / 602.0).sin() / TAU;
    assert!((facts.lowest_frequency.unwrap() / frequency(1.0) - 1.0).abs() < 1e-9);
    assert!((facts.highest_frequency.unwrap() / frequency(300.0) - 1.0).abs() < 1e-3);
    assert_eq!(
        (facts.assumption, facts.damping.definiteness, facts.warnings.len()),
        (Some(Assumption::Undamped), Definiteness::Zero, 0)
    );
}

#[test]
fn rigid_modes_are_counted_and_skipped() {
    // Seven free pairs, with springs 1, 2, ..
    let springs = (0..14).flat_map(|i| [(i, i, (i / 2 + 1) as f64), (i, i ^ 1, -((i / 2 + 1) as f64))]);
    let system =
        System::new(&DMatrix::identity(14, 14), SparseMatrix::from_triplets(14, 14, springs).unwrap())
            .unwrap();
    assert_eq!(inspect(&system, Family::Dg1).unwrap().assumption, None);
    let facts = inspect(&system.with_rayleigh(0.1, 0.0).unwrap(), Family::Dg1).unwrap();
    assert_eq!((facts.stiffness.nullity, facts.assumption), (7, Some(Assumption::Damped)));
    assert!((facts.lowest_frequency.unwrap() * TAU - 2.0_f64.sqrt()).abs() < 1e-7);
}

#[test]
fn condition_estimates_are_close_below_the_dense_values() {
    for seed in 0..10 {
        for method in [dg1(2).method(), dg2(3).method()] {
            let system = Problem::new(Kind::Damped, 8, seed).system;
            let sparse = system.slab_matrix(method, 0.1).unwrap();
            let mut matrix = DMatrix::zeros(sparse.rows(), sparse.rows());
            sparse.entries().for_each(|(i, j, x)| matrix[(i, j)] = x);
            let norm = |matrix: &DMatrix<f64>| matrix.abs().row_sum().max();
            let ratio = condition(&system, method, 0.1).unwrap()
                / (norm(&matrix) * norm(&matrix.clone().try_inverse().unwrap()));
            assert!((0.5..1.0 + 1e-9).contains(&ratio), "{ratio}");
        }
    }
    assert_eq!(
        condition(&pair(IDENTITY, [1.0, -1.0, -1.0, 1.0]), dg2(2).method(), 0.1).unwrap(),
        f64::INFINITY
    );
}

#[test]
fn a_negative_mass_is_an_error_that_names_the_row() {
    assert!(matches!(
        System::new(&dense(2, &[1.0, 0.0, 0.0, -1.0]), &dense(2, &IDENTITY)),
        Err(Error::NegativeMass { row: 1, .. })
    ));
    let hidden = pair([1.0, 2.0, 2.0, 1.0], IDENTITY);
    assert!(matches!(inspect(&hidden, Family::Dg1), Err(Error::NegativeMass { .. })));
    assert!(matches!(Integrator::builder(&hidden, dg1(1)).build(), Err(Error::NegativeMass { .. })));
}

#[test]
fn systems_outside_the_theory_run_with_one_warning() {
    let (singular, spring) = ([1.0, 0.0, 0.0, 0.0], [2.0, -1.0, -1.0, 1.0]);
    for (system, scheme, start, words) in [
        (pair(IDENTITY, [1.0, 2.0, 2.0, 1.0]), dg1(2), [1.0, 0.0], "indefinite"),
        (pair(IDENTITY, [2.0, 1.0, 0.0, 2.0]), dg1(2), [1.0, 0.0], "stiffness is not symmetric"),
        (pair([1.0; 4], IDENTITY), dg2(2), [1.0, 1.0], "dG2 does not damp"),
        (pair(singular, spring), dg1(2), [1.0, 0.0], "massless row 1"),
        (pair(singular, spring), dg1(2), [1.0, 1.0], ""),
    ] {
        let mut integrator = Integrator::builder(&system, scheme).displacement(&start).build().unwrap();
        integrator.run(0.1, 10.0).unwrap();
        let warnings = integrator.warnings();
        assert!(
            warnings.len() == usize::from(!words.is_empty())
                && warnings.iter().all(|own| own.to_string().contains(words)),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_large_indefinite_system_is_noticed_when_it_grows() {
    let n = 40_000;
    let stiffness = chain(n)
        .stiffness()
        .entries()
        .map(|(i, j, x)| (i, j, if i == j { 1.5 } else { x }))
        .collect::<Vec<_>>();
    let system = System::new(chain(n).mass(), SparseMatrix::from_triplets(n, n, stiffness).unwrap()).unwrap();
    let mut integrator = Integrator::builder(&system, dg1(0)).displacement(&vec![1.0; n]).build().unwrap();
    integrator.run(0.01, 0.64).unwrap();
    assert!(integrator.warnings().iter().any(|warning| matches!(warning, Warning::IndefiniteStiffness)));
}

#[test]
fn a_penalty_support_disturbs_neither_the_facts_nor_the_frequency() {
    for penalty in [1e15, 1e36, 1e60] {
        let springs: Vec<_> = chain(251).stiffness().entries().chain([(250, 250, penalty)]).collect();
        let system =
            System::new(chain(251).mass(), SparseMatrix::from_triplets(251, 251, springs).unwrap()).unwrap();
        let facts = inspect(&system, Family::Dg1).unwrap();
        assert_eq!((facts.assumption, facts.warnings.len()), (Some(Assumption::Undamped), 0));
        assert!((facts.lowest_frequency.unwrap() * PI / (PI / 502.0).sin() - 1.0).abs() < 1e-8, "{facts:?}");
    }
    let hidden = SparseMatrix::from_diagonal(&[1e36, 1.0, -1.0]).unwrap();
    assert!(matches!(System::new(&hidden, &hidden), Err(Error::NegativeMass { row: 2, .. })));
}

#[test]
fn the_nonsymmetric_matrices_of_fluid_and_structure_are_not_called_negative() {
    // This system's frequencies are the roots of `w^4 - 17 w^2 + 16`.
    let system = pair([1.0, 0.0, 3.0, 1.0], [4.0, -3.0, 0.0, 4.0]);
    assert!(
        inspect(&system, Family::Dg1)
            .unwrap()
            .warnings
            .iter()
            .all(|warning| matches!(warning, Warning::NotSymmetric { .. }))
    );
    for scheme in [dg1(4), dg2(5)] {
        let mut integrator = Integrator::builder(&system, scheme).displacement(&[1.0, 1.0]).build().unwrap();
        integrator.run(0.05, 5.0).unwrap();
        assert!(integrator.u().iter().all(|u| (u - 5.0_f64.cos()).abs() < 1e-10));
        assert!(integrator.warnings().iter().all(|warning| matches!(warning, Warning::NotSymmetric { .. })));
    }
}

/// A free chain of unit masses, whose diagonal is off by `offset` in its eighth digit.
fn rounded_free_chain(n: usize, offset: f64) -> System {
    let spring = |i: usize| if (1..n).contains(&i) { 2_345_671.0 + 1_000.3 * (i % 5) as f64 } else { 0.0 };
    let rounded = |x: f64| format!("{x:.7e}").parse::<f64>().unwrap();
    let diagonal = (0..n).map(|i| (i, i, rounded(spring(i) + spring(i + 1) + offset)));
    let ties = (1..n).flat_map(|i| [(i, i - 1, -rounded(spring(i))), (i - 1, i, -rounded(spring(i)))]);
    System::new(chain(n).mass(), SparseMatrix::from_triplets(n, n, diagonal.chain(ties)).unwrap()).unwrap()
}

#[test]
fn rounding_of_either_sign_leaves_a_rigid_mode_rigid() {
    let exact = inspect(&rounded_free_chain(12, 0.0), Family::Dg1).unwrap();
    for offset in [-0.1, 0.1] {
        let facts = inspect(&rounded_free_chain(12, offset), Family::Dg1).unwrap();
        assert_eq!((facts.stiffness.nullity, facts.stiffness.definiteness), (1, Definiteness::Semidefinite));
        assert!((facts.lowest_frequency.unwrap() / exact.lowest_frequency.unwrap() - 1.0).abs() < 1e-6);
    }
    // A soft mount that was typed exactly is no rounding.
    let mounted = inspect(&pair(IDENTITY, [1e7 + 1.0, -1e7, -1e7, 1e7]), Family::Dg1).unwrap();
    assert!(
        mounted.stiffness.nullity == 0
            && (mounted.lowest_frequency.unwrap() * TAU - 0.5_f64.sqrt()).abs() < 1e-6
    );
}

#[test]
fn a_free_body_is_refused_once_the_rounding_of_its_stiffness_would_show() {
    // A spring of 0.1 on each unit mass takes `0.1 t^2 / 2` from a rigid motion.
    for (offset, t_end, is_refused) in
        [(-0.1, 0.04, false), (-0.1, 0.05, true), (0.1, 3.0, true), (0.0, 300.0, false)]
    {
        let moving = || {
            Integrator::builder(&rounded_free_chain(12, offset), dg1(1)).velocity(&[1.0; 12]).build().unwrap()
        };
        for outcome in [moving().run(t_end / 4.0, t_end), moving().step(t_end).map(drop)] {
            assert_eq!(
                matches!(outcome, Err(Error::RoundedFreeBody { digits: 8, .. })),
                is_refused,
                "{offset}, {t_end}"
            );
        }
    }
}

#[test]
fn a_rigid_mode_that_grows_in_a_matrix_too_large_to_test_beforehand_brings_a_warning() {
    for scheme in [dg1(1), dg2(2)] {
        let builder = Integrator::builder(&rounded_free_chain(40_000, -0.1), scheme);
        let mut integrator = builder.velocity(&vec![1.0; 40_000]).build().unwrap();
        integrator.run(0.75, 3.0).unwrap();
        assert!(integrator.warnings().iter().any(|warning| matches!(warning, Warning::RoundedGrowth)));
    }
}

#[test]
fn a_row_of_the_mass_that_is_only_rounding_is_massless() {
    let mass = dg_tests::models::dense(3, &[2.0, 3e-17, 0.0, 3e-17, -4e-16, 0.0, 0.0, 0.0, 1.0]);
    let system = System::new(&mass, dg_tests::models::chain(3).stiffness()).unwrap();
    let facts = dg_runtime::check::inspect(&system, dg_runtime::Family::Dg1).unwrap();
    assert_eq!(
        (facts.mass.definiteness, facts.mass.nullity),
        (dg_runtime::check::Definiteness::Semidefinite, 1)
    );
}
