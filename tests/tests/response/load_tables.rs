//! Loads that are given for every unknown at some times.

use dg_response::{Question, Route};
use dg_runtime::{Field, SparseMatrix, System};
use dg_tests::models::random_vector;
use dg_tests::modes::Mode;
use fastrand::Rng;

use crate::judge::{assert_accurate, evidence};

const SIZE: usize = 40;
const TIMES: usize = 60;

fn square(unknown: usize) -> f64 {
    1.0 + unknown as f64 / 4.0
}

/// Each unknown is an oscillator of its own.
fn oscillators() -> Question {
    let stiffness = SparseMatrix::from_diagonal(&(0..SIZE).map(square).collect::<Vec<_>>()).unwrap();
    let system = System::new(SparseMatrix::from_diagonal(&[1.0; SIZE]).unwrap(), stiffness).unwrap();
    Question::new(&system).fields(&[Field::Displacement]).accuracy(1e-7)
}

fn times() -> Vec<f64> {
    (0..TIMES).map(|k| 0.25 * k as f64).collect()
}

fn random_rows(patterns: usize) -> Vec<f64> {
    let mut random = Rng::with_seed(patterns as u64);
    let mut rows = vec![0.0; TIMES * SIZE];
    for _ in 0..patterns {
        let [history, pattern] = [TIMES, SIZE].map(|count| random_vector(&mut random, count));
        rows.iter_mut().enumerate().for_each(|(k, value)| *value += history[k / SIZE] * pattern[k % SIZE]);
    }
    rows
}

fn exact(rows: &[f64], ratio: f64, is_static: bool) -> impl Fn(usize, f64) -> Vec<f64> {
    let response = |unknown: usize| {
        let samples: Vec<_> = times().into_iter().zip(rows.chunks(SIZE).map(|row| row[unknown])).collect();
        let start = if is_static { rows[unknown] / square(unknown) } else { 0.0 };
        let mode = Mode { damping: 2.0 * ratio * square(unknown).sqrt(), square: square(unknown) };
        mode.under_table([start, 0.0], &samples)
    };
    let responses: Vec<_> = (0..SIZE).map(response).collect();
    move |_, t| responses.iter().map(|response| response(t)[0]).collect()
}

#[test]
fn a_table_of_a_few_patterns_starts_a_subspace() {
    let rows = random_rows(3);
    let answer = oscillators().load_table(&times(), rows.clone()).route(Route::Subspace).answer().unwrap();
    assert_accurate(&answer, 1, exact(&rows, 0.0, false));
}

#[test]
fn a_table_of_many_patterns_takes_full_slabs_unless_modal_damping_needs_a_subspace() {
    let rows = random_rows(SIZE);
    for (ratio, route) in [(0.0, Route::Full), (0.05, Route::Subspace)] {
        let answer = oscillators().load_table(&times(), rows.clone()).modal_damping(ratio).answer().unwrap();
        assert_eq!((evidence(&answer).route, answer.summary.time), (route, 14.75));
        assert_accurate(&answer, 1, exact(&rows, ratio, false));
    }
}

#[test]
fn a_static_start_balances_the_first_row() {
    for rows in [random_rows(2), random_rows(SIZE)] {
        let answer = oscillators().load_table(&times(), rows.clone()).static_start(true).answer().unwrap();
        assert_accurate(&answer, 1, exact(&rows, 0.0, true));
    }
}

#[test]
fn an_unknown_in_a_far_smaller_unit_keeps_its_own_history() {
    let mut rows = random_rows(1);
    (0..TIMES).for_each(|k| rows[k * SIZE + 5] = 1e-20 * (k as f64).sin());
    let question = oscillators().load_table(&times(), rows.clone()).unknowns(&[5]).route(Route::Full);
    let all = exact(&rows, 0.0, false);
    assert_accurate(&question.answer().unwrap(), 1, |k, t| vec![all(k, t)[5]]);
}

#[test]
fn a_faulty_table_is_refused_with_its_place() {
    let mut with_nan = vec![0.0; 2 * SIZE];
    with_nan[SIZE + 2] = f64::NAN;
    for (times, rows, words) in [
        (&[0.0][..], vec![0.0; SIZE], "two different times"),
        (&[0.0, 1.0], vec![0.0; SIZE], "40 values for 2 times and 40 unknowns"),
        (&[0.0, 1.0], with_nan, "NaN at t = 1, in row 2"),
        (&[1.0, 0.0], vec![0.0; 2 * SIZE], "at least the one before it"),
    ] {
        let error = oscillators().load_table(times, rows).answer().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_table_in_single_precision_has_its_patterns_and_keeps_a_faint_one_that_it_resolves() {
    let size = 280;
    let times: Vec<f64> = (0..300).map(|k| 0.01 * f64::from(k)).collect();
    let strong = |t: f64| if t < 1.0 { (9.0 * t).sin() } else { 0.0 };
    let faint = |t: f64| if t > 1.5 { 1e-9 * (5.0 * t).cos() } else { 0.0 };
    // The strong load is odd, so the sum of all displacements shows only the faint one.
    let value =
        |t: f64, i: usize| strong(t) * (i as f64 - 139.5) * 0.37 + faint(t) * (1.0 + (i as f64).sqrt());
    let rows = |round: fn(f64) -> f64| -> Vec<f64> {
        times.iter().flat_map(|&t| (0..size).map(move |i| round(value(t, i)))).collect()
    };
    let identity = dg_runtime::SparseMatrix::from_diagonal(&vec![1.0; size]).unwrap();
    let sum = dg_runtime::SparseMatrix::from_triplets(1, size, (0..size).map(|i| (0, i, 1.0))).unwrap();
    let system = dg_runtime::System::new(&identity, &identity).unwrap();
    let peaks = |rows: Vec<f64>| {
        let question = Question::new(&system).load_table(&times, rows).modal_damping(0.05).observe(&sum);
        question.fields(&[Field::Displacement]).unknowns(&[3]).answer().unwrap().summary.peaks
    };
    let [single, double] = [peaks(rows(|x| f64::from(x as f32))), peaks(rows(|x| x))];
    assert!((single[0].value / double[0].value - 1.0).abs() < 1e-5);
    assert!((single[1].value / double[1].value - 1.0).abs() < 1e-3, "{single:?} {double:?}");
}
