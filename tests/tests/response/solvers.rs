//! Waves in a cube, whose modes are products of sines: the subspace without a factor, and the run's choice of a solver.

use std::f64::consts::{PI, TAU};

use dg_response::{Answer, BuiltinSolver, Question, Route};
use dg_runtime::{Field, Signal, SparseMatrix, System};
use dg_tests::models::chain;

use crate::chains::{after_wavelet, frequency, point, shape, superposed, under_sine};
use crate::judge::{assert_accurate, errors, evidence};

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
        let question =
            Question::new(&system).load(point(size, 100), Signal::ricker(HERTZ / unit, DELAY * unit));
        let question = question.fields(&[Field::Displacement]).unknowns(&unknowns).t_end(400.0 * unit);
        let question = question
            .sample_times(&Vec::from_iter((4..40).map(|k| 10.0 * f64::from(k) * unit)))
            .accuracy(1e-8)
            .builtin_solver(BuiltinSolver::Iterative);
        let answer = question.answer().unwrap();
        let exact = superposed(&point(size, 100), &unknowns, |omega| after_wavelet(omega, HERTZ, DELAY));
        assert_accurate(&answer, 1, |k, t| exact(k, t / unit));
        assert!(evidence(&answer).accuracy_is_bound() && answer.summary.statistics.solves == 0, "{unit}");
    }
}

#[test]
fn a_support_that_a_penalty_or_a_huge_mass_moves_drives_the_rest() {
    let (size, unknowns, wave) = (300, [1, 5], Signal::harmonic(0.5 / TAU, 0.0));
    // The first mass follows the wave, so the spring to it loads a chain of the others.
    let exact = superposed(&point(size - 1, 0), &[0, 4], |omega| under_sine(omega, 0.5));
    for penalty in [1e15, 1e20, 1e30] {
        let springs = chain(size).stiffness().entries().chain([(0, 0, penalty)]).collect::<Vec<_>>();
        let held = System::new(chain(size).mass(), SparseMatrix::from_triplets(size, size, springs).unwrap())
            .unwrap();
        let masses = SparseMatrix::from_diagonal(&[vec![penalty], vec![1.0; size - 1]].concat()).unwrap();
        let heavy = System::new(masses, chain(size).stiffness()).unwrap();
        let force = |factor: f64| Vec::from_iter(point(size, 0).iter().map(|entry| factor * entry));
        for (system, push, velocity) in [(&held, penalty, 0.0), (&heavy, -0.25 * penalty, 0.5)] {
            let question = || {
                let question =
                    Question::new(system).load(force(push), wave.clone()).velocity(&force(velocity));
                let question = question.fields(&[Field::Displacement]).unknowns(&unknowns);
                question.t_end(30.0).sample_dt(1.0).builtin_solver(BuiltinSolver::Iterative)
            };
            let is_within =
                |answer: &Answer, allowed| errors(answer, 1, &exact).iter().all(|&error| error < allowed);
            // Beside a mass this large, no solver can show that the answer is accurate.
            assert!(
                velocity > 0.0 && penalty > 1e15 || is_within(&question().answer().unwrap(), 1e-4),
                "{push:e}"
            );
            assert!(is_within(&question().dt(0.25).degree(5).answer().unwrap(), 1e-7), "{push:e}");
        }
    }
}

#[test]
fn a_loaded_part_without_mass_or_support_is_refused_as_with_factors() {
    let floating =
        [(5, 5, 1.0), (5, 6, -1.0), (6, 5, -1.0), (6, 6, 1.7), (6, 7, -0.7), (7, 6, -0.7), (7, 7, 0.7)];
    let springs = SparseMatrix::from_triplets(8, 8, chain(5).stiffness().entries().chain(floating)).unwrap();
    let masses = SparseMatrix::from_diagonal(&[1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]).unwrap();
    let question = Question::new(&System::new(masses, springs).unwrap()).t_end(2.0).dt(0.5);
    let question =
        question.load([1.0; 8], Signal::harmonic(0.1, 0.0)).builtin_solver(BuiltinSolver::Iterative);
    assert!(question.answer().unwrap_err().to_string().contains("singular"));
}

#[test]
fn a_long_run_of_a_large_rounded_free_body_is_refused_whatever_its_rigid_motion() {
    let (side, random) = (200, &mut fastrand::Rng::with_seed(1));
    let size = side * side;
    let rounded = |value: f64| format!("{value:.5e}").parse::<f64>().unwrap();
    for spread in [0.0, 1.0] {
        let units = Vec::from_iter((0..size).map(|_| 1.0 + spread * random.f64()));
        let ties = [1, side]
            .into_iter()
            .flat_map(|k| (0..size).filter(move |i| i / k % side > 0).map(move |i| (i, i - k)));
        let springs = ties.flat_map(|(i, j)| {
            let spring = 1.0 + random.f64();
            [(i, i, spring), (j, j, spring), (i, j, -spring), (j, i, -spring)]
        });
        let exact = SparseMatrix::from_triplets(size, size, springs).unwrap();
        let entries = exact.entries().map(|(i, j, value)| (i, j, rounded(units[i] * units[j] * value)));
        let masses =
            SparseMatrix::from_diagonal(&Vec::from_iter(units.iter().map(|unit| unit * unit))).unwrap();
        let system = System::new(masses, SparseMatrix::from_triplets(size, size, entries).unwrap()).unwrap();
        let run = |t_end: f64| {
            let question = Question::new(&system).load(units.clone(), Signal::step(0.0)).unknowns(&[0]);
            question.builtin_solver(BuiltinSolver::Iterative).t_end(t_end).answer()
        };
        assert!(run(1e4).unwrap_err().to_string().contains("digits"), "{spread}");
        assert!(run(1.0).is_ok());
    }
}

#[test]
fn a_part_of_a_model_has_its_size_though_the_middle_unknown_is_alone() {
    let springs =
        chain(100).stiffness().entries().filter(|&(i, j, _)| (i == 50) == (j == 50)).collect::<Vec<_>>();
    let system =
        System::new(chain(100).mass(), SparseMatrix::from_triplets(100, 100, springs).unwrap()).unwrap();
    assert_eq!([30, 70, 200].map(|size| system.neighbourhood(size).unwrap().size()), [30, 70, 100]);
}

#[test]
fn a_far_column_gets_the_faint_ringing_that_alone_can_reach_it() {
    // Springs to the ground stop the pulse itself. Only the jumps of its fourth derivative send out waves.
    let (size, unknowns, rate) = (100, [0, 60], PI / 80.0);
    let springs = chain(size).stiffness().entries().chain((0..size).map(|i| (i, i, 2.0))).collect::<Vec<_>>();
    let system =
        System::new(chain(size).mass(), SparseMatrix::from_triplets(size, size, springs).unwrap()).unwrap();
    let exact = superposed(&point(size, 0), &unknowns, |omega| {
        let square = omega * omega + 2.0;
        let of_cosine = move |drive: f64, t: f64| {
            ((drive * t).cos() - (square.sqrt() * t).cos()) / (square - drive * drive)
        };
        let endless = move |t: f64| {
            (3.0 * of_cosine(0.0, t) - 4.0 * of_cosine(2.0 * rate, t) + of_cosine(4.0 * rate, t)) / 8.0
        };
        move |t| endless(t) - endless((t - 80.0).max(0.0))
    });
    for solver in [BuiltinSolver::Direct, BuiltinSolver::Iterative] {
        let pulse = dg_io::parse_signal("sin(pi*t/80)^4 * step(80 - t)").unwrap();
        let question = Question::new(&system).load(point(size, 0), pulse).t_end(400.0).sample_dt(2.0);
        let question = question.fields(&[Field::Displacement]).unknowns(&unknowns).route(Route::Full);
        assert_accurate(&question.builtin_solver(solver).answer().unwrap(), 1, &exact);
    }
}
