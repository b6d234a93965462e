//! Waves in a cube, whose modes are products of sines: the subspace without a factor, and the run's choice of a solver.

use std::f64::consts::TAU;

use dg_response::{Answer, BuiltinSolver, Question, Route};
use dg_runtime::{Field, Signal, SparseMatrix, System};
use dg_tests::models::chain;

use crate::chains::{after_wavelet, frequency, point, shape, superposed, under_sine};
use crate::judge::{assert_accurate, evidence};

const HERTZ: f64 = 0.1;
const DELAY: f64 = 2.0 / HERTZ;
const SOURCE: [usize; 3] = [3, 4, 5];
const RECEIVERS: [[usize; 3]; 2] = [[6, 4, 5], [9, 9, 9]];

fn index(side: usize, [x, y, z]: [usize; 3]) -> usize {
    (z * side + y) * side + x
}

/// Unit springs between neighbours, and to walls all round. The mass in one corner is given, and the others are 1.
fn cube(side: usize, corner: f64) -> System {
    let size = side.pow(3);
    let mut springs: Vec<_> = (0..size).map(|i| (i, i, 6.0)).collect();
    for stride in [1, side, side * side] {
        let inner = (0..size).filter(|i| i / stride % side > 0);
        springs.extend(inner.flat_map(|i| [(i, i - stride, -1.0), (i - stride, i, -1.0)]));
    }
    let masses = [vec![1.0; size - 1], vec![corner]].concat();
    System::new(
        SparseMatrix::from_diagonal(&masses).unwrap(),
        SparseMatrix::from_triplets(size, size, springs).unwrap(),
    )
    .unwrap()
}

/// The receivers' displacements once the wavelet is over.
fn shot(system: &System, side: usize) -> Question {
    let times = Vec::from_iter((0..30).map(|k| 2.0 * DELAY + f64::from(k)));
    Question::new(system)
        .load(point(system.size(), index(side, SOURCE)), Signal::ricker(HERTZ, DELAY))
        .fields(&[Field::Displacement])
        .unknowns(&RECEIVERS.map(|node| index(side, node)))
        .sample_times(&times)
}

fn assert_is_the_sum_of_the_modes(answer: &Answer, side: usize) {
    let modes = (0..side.pow(3)).map(|k| [k % side + 1, k / side % side + 1, k / side / side + 1]);
    let at =
        |mode: [usize; 3], node: [usize; 3]| (0..3).map(|k| shape(side, mode[k], node[k])).product::<f64>();
    let terms = Vec::from_iter(modes.map(|mode| {
        let omega = mode.iter().map(|&own| frequency(side, own).powi(2)).sum::<f64>().sqrt();
        (after_wavelet(omega, HERTZ, DELAY), RECEIVERS.map(|node| at(mode, node) * at(mode, SOURCE)))
    }));
    let history =
        |receiver: usize, t| terms.iter().map(|(response, shares)| shares[receiver] * response(t)).sum();
    assert_accurate(answer, 1, |_, t| vec![history(0, t), history(1, t)]);
}

#[test]
fn a_lumped_solid_is_bounded_with_no_factor_and_a_product_for_each_two_radians() {
    let answer = shot(&cube(34, 1.0), 34).answer().unwrap();
    assert_is_the_sum_of_the_modes(&answer, 34);
    let (statistics, evidence) = (&answer.summary.statistics, evidence(&answer));
    assert!(evidence.accuracy_is_bound() && (statistics.factorizations, statistics.solves) == (0, 0));
    let of_leapfrog = 12.0_f64.sqrt() * (2.0 * DELAY + 29.0) / 2.0;
    assert!((statistics.iterations as f64) < 1.2 * of_leapfrog, "{statistics:?}");
}

#[test]
fn full_slabs_of_a_solid_iterate_and_count_the_error_of_that() {
    let answer = shot(&cube(30, 1.0), 30).route(Route::Full).answer().unwrap();
    assert_is_the_sum_of_the_modes(&answer, 30);
    assert!(answer.summary.statistics.solver.contains("conjugate gradients"));
}

#[test]
fn the_direct_solver_is_taken_if_it_is_asked_for_or_the_model_is_small() {
    let small = shot(&cube(10, 1.0), 10);
    for (question, side) in
        [(small, 10), (shot(&cube(16, 1.0), 16).builtin_solver(BuiltinSolver::Direct), 16)]
    {
        let answer = question.answer().unwrap();
        assert_is_the_sum_of_the_modes(&answer, side);
        assert_eq!(answer.summary.statistics.iterations, 0);
    }
}

#[test]
fn one_light_mass_does_not_set_the_number_of_products() {
    // Leapfrog would take a thousand times the steps. The corner is too far away to be felt.
    let answer = shot(&cube(34, 1e-6), 34)
        .sample_times(&Vec::from_iter((0..22).map(|k| 2.0 * DELAY + 0.1 * f64::from(k))));
    let answer = answer.answer().unwrap();
    assert_is_the_sum_of_the_modes(&answer, 34);
    assert!(answer.summary.statistics.iterations < 3000, "{:?}", answer.summary.statistics);
}

#[test]
fn the_bound_without_a_factor_does_not_depend_on_the_unit_of_time() {
    let (size, unknowns) = (900, [200, 300]);
    for unit in [1e-6, 1.0, 1e6] {
        let masses = SparseMatrix::from_diagonal(&vec![unit * unit; size]).unwrap();
        let system = System::new(masses, chain(size).stiffness()).unwrap();
        let question = Question::new(&system).load(point(size, 100), Signal::harmonic(0.5 / TAU / unit, 0.0));
        let question = question.fields(&[Field::Displacement]).unknowns(&unknowns).t_end(400.0 * unit);
        let question =
            question.sample_dt(10.0 * unit).accuracy(1e-8).builtin_solver(BuiltinSolver::Iterative);
        let answer = question.answer().unwrap();
        let exact = superposed(&point(size, 100), &unknowns, |omega| under_sine(omega, 0.5));
        assert_accurate(&answer, 1, |k, t| exact(k, t / unit));
        assert!(evidence(&answer).accuracy_is_bound() && answer.summary.statistics.solves == 0, "{unit}");
    }
}
