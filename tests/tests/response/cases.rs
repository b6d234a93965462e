//! Several sets of loads for one model: each is answered as if alone, and they share their work.

use dg_response::{Answer, BuiltinSolver, Case, Question, Route};
use dg_runtime::{Field, Signal, SparseMatrix, System};
use dg_tests::models::chain;

use crate::chains::{point, superposed, under_sine};
use crate::judge::assert_accurate;

const SIZE: usize = 1500;
const RECEIVERS: [usize; 2] = [700, 720];

/// The unknown and the frequency of a shot. Some shots share an unknown.
fn shot(index: usize) -> (usize, f64) {
    (700 + 2 * (index % 9), 0.2 + 0.01 * index as f64)
}

fn shots(system: &System, count: usize) -> Question {
    let case = |(unknown, omega): (usize, f64)| {
        Case::new().load(point(SIZE, unknown), Signal::harmonic(omega / std::f64::consts::TAU, 0.0))
    };
    let question = Question::new(system).fields(&[Field::Displacement]).unknowns(&RECEIVERS);
    question.cases((0..count).map(shot).map(case)).t_end(40.0).sample_dt(1.0)
}

fn assert_shots_are_accurate(answers: &[Answer]) {
    for (index, answer) in answers.iter().enumerate() {
        let (unknown, drive) = shot(index);
        assert_accurate(
            answer,
            1,
            superposed(&point(SIZE, unknown), &RECEIVERS, |omega| under_sine(omega, drive)),
        );
    }
}

#[test]
fn each_shot_has_its_closed_form_with_either_solver_on_either_route() {
    for solver in [BuiltinSolver::Direct, BuiltinSolver::Iterative] {
        for route in [Route::Subspace, Route::Full] {
            let answers = shots(&chain(SIZE), 11).builtin_solver(solver).route(route).answers().unwrap();
            assert_eq!(answers.len(), 11);
            assert_shots_are_accurate(&answers);
        }
    }
}

#[test]
fn later_cases_factor_nothing_anew() {
    let damped = chain(SIZE).with_damping(SparseMatrix::from_diagonal(&point(SIZE, 0)).unwrap()).unwrap();
    for question in [shots(&chain(SIZE), 5), shots(&damped, 5).dt(0.5)] {
        let answers = question.builtin_solver(BuiltinSolver::Direct).answers().unwrap();
        let counts = Vec::from_iter(answers.iter().map(|answer| answer.summary.statistics.factorizations));
        assert!(counts[0] > 0 && counts[1..] == [0; 4], "{counts:?}");
    }
}

#[test]
fn eight_shots_share_each_pass_over_the_stiffness() {
    let passes = |count| {
        let answers = shots(&chain(SIZE), count).builtin_solver(BuiltinSolver::Iterative).answers().unwrap();
        answers.iter().map(|answer| answer.summary.statistics.iterations).sum::<u64>()
    };
    assert!(passes(8) < 2 * passes(1));
}

#[test]
fn the_loads_of_the_question_act_in_every_case() {
    let wave = Signal::harmonic(0.3 / std::f64::consts::TAU, 0.0);
    let answers = shots(&chain(SIZE), 3).load(point(SIZE, 710), wave).answers().unwrap();
    for (index, answer) in answers.iter().enumerate() {
        let parts = [shot(index), (710, 0.3)].map(|(unknown, drive)| {
            superposed(&point(SIZE, unknown), &RECEIVERS, move |omega| under_sine(omega, drive))
        });
        assert_accurate(answer, 1, |k, t| {
            parts[0](k, t).iter().zip(parts[1](k, t)).map(|(a, b)| a + b).collect()
        });
    }
}

#[test]
fn a_faulty_case_is_refused_before_any_is_run() {
    let good = || Case::new().load([1.0, 0.0], Signal::step(0.0));
    let faulty = [
        (Case::new().load([1.0], Signal::step(0.0)), "1 entries"),
        (Case::new().load([1.0, f64::NAN], Signal::step(0.0)), "finite"),
        (good().prescribe(&[1], Signal::harmonic(1.0, 0.0)), "prescribe"),
    ];
    for (case, words) in faulty {
        let error = Question::new(&chain(2)).cases([good(), case]).t_end(1.0).start().err().unwrap();
        assert!(error.to_string().contains(words), "{error}");
    }
}
