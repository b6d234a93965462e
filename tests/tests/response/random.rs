//! Random models with every kind of damping, load and support, against the exponential of their matrix.

use dg_response::{BuiltinSolver, Question, Route};
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Family, Field, Quadrature, Signal, System};
use fastrand::Rng;

use crate::judge::{assert_accurate, evidence};

const SIZE: usize = 24;
const T_END: f64 = 12.0;
const ROWS: usize = 300;
const FIELDS: [Field; 3] = [Field::Displacement, Field::Velocity, Field::Acceleration];

/// Elements between neighbours, each with these two entries times a random factor.
fn assembled(random: &mut Rng, [own, mutual]: [f64; 2], share: f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(SIZE, SIZE);
    for i in 1..SIZE {
        let factor = if random.f64() < share { 0.3 + random.f64() } else { 0.0 };
        for (row, col, entry) in [(i, i, own), (i - 1, i - 1, own), (i, i - 1, mutual), (i - 1, i, mutual)] {
            matrix[(row, col)] += factor * entry;
        }
    }
    matrix
}

/// The question, and the exact `u`, `v` and `a` of all unknowns in each row.
fn problem(seed: u64) -> (Question, Vec<Vec<f64>>) {
    let random = &mut Rng::with_seed(seed);
    let m = assembled(random, [2.0, 1.0], 1.0) / 6.0;
    let mut a = assembled(random, [40.0, -40.0], 1.0);
    let skew = DMatrix::from_fn(SIZE, SIZE, |i, j| f64::from(i == j + 2) - f64::from(j == i + 2));
    let rayleigh = [[0.0, 0.0], [0.2, 0.004], [0.0, 0.0], [0.1, 0.0], [0.3, 0.01]][seed as usize % 5];
    let d = match seed % 5 {
        2 => assembled(random, [2.0, -2.0], 0.2),
        3 => &skew * 0.5,
        _ => &skew * 0.0,
    };
    if seed % 5 == 4 {
        a += &skew * 0.2;
    }
    let system = System::new(&m, &a)
        .unwrap()
        .with_damping(&d)
        .unwrap()
        .with_rayleigh(rayleigh[0], rayleigh[1])
        .unwrap();
    let d = d + &m * rayleigh[0] + &a * rayleigh[1];

    // After u and v, the state has sin, cos and 1, which drive the loads and the support.
    let (omega, [sin, cos, one]) = (0.5 + 9.0 * random.f64(), [0, 1, 2].map(|k| 2 * SIZE + k));
    let wave = Signal::harmonic(omega / std::f64::consts::TAU, 0.0);
    let mut forces = DMatrix::zeros(SIZE, 2 * SIZE + 3);
    forces.columns_mut(0, SIZE).copy_from(&-&a);
    forces.columns_mut(SIZE, SIZE).copy_from(&-&d);
    forces[(5, sin)] = 3.0;
    forces.set_column(one, &(&m * DVector::repeat(SIZE, -0.1)));
    let mut state = DVector::zeros(2 * SIZE + 3);
    (state[cos], state[one]) = (1.0, 1.0);
    if random.bool() {
        (2..2 * SIZE).for_each(|i| state[i] = 0.2 * (i as f64 * 0.2).sin() * f64::from(i % SIZE > 1));
    }
    let mut question = Question::new(&system)
        .displacement(&state.as_slice()[..SIZE])
        .velocity(&state.as_slice()[SIZE..2 * SIZE])
        .load(forces.column(sin).as_slice(), wave.clone())
        .ground_motion(&[1.0; SIZE], 0.1, Signal::step(0.0));
    let mut mass = m;
    // A free body, one that is fixed, or one that is fixed and shaken.
    for held in 0..seed as usize / 5 % 3 {
        mass.row_mut(held).fill(0.0);
        mass[(held, held)] = 1.0;
        forces.row_mut(held).fill(0.0);
        if held == 0 {
            question = question.fix(&[0]);
        } else {
            question = question.prescribe(&[1], wave.clone());
            (forces[(1, sin)], state[SIZE + 1]) = (-omega * omega, omega);
        }
    }
    let mut rates = DMatrix::zeros(2 * SIZE + 3, 2 * SIZE + 3);
    rates.view_mut((0, SIZE), (SIZE, SIZE)).fill_with_identity();
    rates.rows_mut(SIZE, SIZE).copy_from(&mass.lu().solve(&forces).unwrap());
    (rates[(sin, cos)], rates[(cos, sin)]) = (omega, -omega);
    let step = (&rates * (T_END / ROWS as f64)).exp();
    let row = |_| {
        let row = [&state.as_slice()[..2 * SIZE], &(&rates * &state).as_slice()[SIZE..2 * SIZE]].concat();
        state = &step * &state;
        row
    };
    (question.t_end(T_END).sample_dt(T_END / ROWS as f64).fields(&FIELDS), (0..=ROWS).map(row).collect())
}

#[test]
fn every_field_of_a_random_model_is_as_accurate_as_asked_on_both_routes() {
    for seed in 0..30 {
        let route = [Route::Subspace, Route::Full][seed as usize / 15];
        let (question, exact) = problem(seed);
        let answer =
            question.accuracy([1e-2, 1e-4, 1e-6, 1e-3][seed as usize % 4]).route(route).answer().unwrap();
        assert_eq!(evidence(&answer).route, route);
        assert_accurate(&answer, 3, |k, _| exact[k].clone());
    }
}

#[test]
fn every_field_of_a_random_model_is_as_accurate_as_asked_with_the_iterative_solver() {
    for seed in 30..60 {
        let (question, exact) = problem(seed);
        let question = question.accuracy([1e-2, 1e-4, 1e-6, 1e-3][seed as usize % 4]);
        let question = if seed < 45 { question } else { question.route(Route::Full) };
        let answer = question.builtin_solver(BuiltinSolver::Iterative).answer().unwrap();
        assert!(answer.summary.statistics.iterations > 0, "seed {seed}");
        assert_accurate(&answer, 3, |k, _| exact[k].clone());
    }
}

#[test]
fn a_chosen_scheme_or_degree_is_kept_and_is_as_accurate() {
    let schemes = [
        (Family::Dg2, Quadrature::Exact, 4),
        (Family::Dg1, Quadrature::Lobatto, 4),
        (Family::Dg1, Quadrature::Exact, 2),
    ];
    for ((family, quadrature, degree), route) in
        schemes.into_iter().zip([Route::Subspace, Route::Full].repeat(2))
    {
        let (question, exact) = problem(6);
        let question = question.fields(&FIELDS[..1]).scheme(family, quadrature).degree(degree);
        let answer = question.route(route).answer().unwrap();
        assert_eq!(answer.summary.method, dg_runtime::Method::new(family, degree, quadrature).unwrap());
        assert_accurate(&answer, 1, |k, _| exact[k][..SIZE].to_vec());
    }
}
