//! Models in which rounding could pass for mechanics, in every subspace alike.

use dg_response::{Question, Route};
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Field, Signal, SparseMatrix, System};
use fastrand::Rng;

use crate::judge::evidence;

#[test]
fn the_rounding_of_a_free_body_s_own_entries_gets_no_modal_damping() {
    for seed in 0..8 {
        let mut random = Rng::with_seed(seed);
        let mut stiffness = DMatrix::zeros(10, 10);
        for left in 0..9 {
            let spring = 1e10 * (1.0 + random.f64());
            let mut element = stiffness.view_mut((left, left), (2, 2));
            element += DMatrix::from_row_slice(2, 2, &[spring, -spring, -spring, spring]);
        }
        let body = System::new(&DMatrix::identity(10, 10), &stiffness).unwrap();
        let damper =
            SparseMatrix::from_triplets(10, 10, [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)]);
        for system in [body.clone(), body.with_damping(damper.unwrap()).unwrap()] {
            let push = DVector::from_fn(10, |i, _| if i == 0 { 10.0 } else { 0.0 });
            let question = Question::new(&system).load(push.as_slice().to_vec(), Signal::new(|_| 1.0));
            let question =
                question.modal_damping(0.5).t_end(2.0).fields(&[Field::Displacement]).unknowns(&[0]);
            let travelled = question.answer().unwrap().summary.peaks[0].value;
            assert!((travelled / 2.0 - 1.0).abs() < 1e-4, "seed {seed}: {travelled}");
        }
    }
}

/// Ten elements whose rotations have no mass, clamped by a penalty.
fn cantilever(penalty: f64) -> System {
    let element =
        [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    let mut stiffness = DMatrix::zeros(22, 22);
    for first in (0..20).step_by(2) {
        let mut block = stiffness.view_mut((first, first), (4, 4));
        block += 2e6 * DMatrix::from_row_slice(4, 4, element.as_flattened());
    }
    stiffness[(0, 0)] += penalty;
    stiffness[(1, 1)] += penalty;
    System::new(&DMatrix::from_diagonal(&DVector::from_vec([50.0, 0.0].repeat(11))), &stiffness).unwrap()
}

#[test]
fn the_acceleration_of_a_massless_unknown_beside_a_penalty_is_right_or_is_not_claimed() {
    for penalty in [1e12, 1e18, 1e20, 1e22, 1e24] {
        let jolt = Signal::table([(0.0, 1.0), (0.1, 0.0)]).unwrap();
        let question = Question::new(&cantilever(penalty)).ground_motion(&[1.0, 0.0].repeat(11), 1.0, jolt);
        let question = question.modal_damping(0.05).route(Route::Subspace).fields(&[Field::Acceleration]);
        let answer = question.unknowns(&[21]).answer().unwrap();
        // All masses start alike, so nothing turns.
        let error = (answer.histories[0][0] / answer.summary.peaks[0].value).abs();
        let claimed = evidence(&answer).errors[0];
        assert!(error <= claimed && (penalty > 1e12 || claimed <= 1e-4), "{penalty}: {error} for {claimed}");
    }
}

/// A free chain of unit masses, whose stiffness has gone through `round`.
fn free_chain(size: usize, seed: u64, round: impl Fn(f64) -> f64) -> System {
    let mut random = Rng::with_seed(seed);
    let springs: Vec<f64> =
        (0..=size).map(|i| if (1..size).contains(&i) { 3e7 * (1.0 + random.f64()) } else { 0.0 }).collect();
    let diagonal = (0..size).map(|i| (i, i, round(springs[i] + springs[i + 1])));
    let ties = (1..size).flat_map(|i| [(i, i - 1), (i - 1, i)].map(|(a, b)| (a, b, -round(springs[i]))));
    let stiffness = SparseMatrix::from_triplets(size, size, diagonal.chain(ties)).unwrap();
    System::new(SparseMatrix::from_diagonal(&vec![1.0; size]).unwrap(), stiffness).unwrap()
}

#[test]
fn a_free_body_with_few_digits_moves_as_one_or_is_refused() {
    let mut refusals = [0; 2];
    for (seed, digits) in (0..).zip([6, 7, 8, 9, 10, 11, 12, 0, 0]) {
        let round = |x: f64| {
            if digits == 0 { f64::from(x as f32) } else { format!("{x:.*e}", digits - 1).parse().unwrap() }
        };
        for (size, t_end, ratio) in [(7, 1e-4, 0.0), (7, 20.0, 0.0), (60, 0.5, 0.03), (60, 20.0, 0.0)] {
            let question =
                Question::new(&free_chain(size, seed, round)).load(vec![2.0; size], Signal::new(|_| 1.0));
            let outcome = question
                .modal_damping(ratio)
                .t_end(t_end)
                .fields(&[Field::Displacement])
                .unknowns(&[0])
                .answer();
            refusals[usize::from(outcome.is_err())] += 1;
            match outcome {
                Ok(answer) => assert!(
                    (answer.summary.peaks[0].value / t_end.powi(2) - 1.0).abs() < 1e-4,
                    "{digits}, {size}"
                ),
                Err(error) => {
                    assert!(error.to_string().contains("free body") && t_end > 1e-4, "{digits}: {error}")
                }
            }
        }
    }
    assert!(refusals.iter().all(|&count| count >= 9), "{refusals:?}");
}

#[test]
fn a_slender_beam_whose_few_digits_are_exact_is_no_free_body() {
    let (elements, bending) = (40, 1_749_300.0);
    let element =
        [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    let size = 2 * elements + 2;
    let mut stiffness = DMatrix::zeros(size, size);
    for first in (0..2 * elements).step_by(2) {
        let mut block = stiffness.view_mut((first, first), (4, 4));
        block += bending * DMatrix::from_row_slice(4, 4, element.as_flattened());
    }
    let beam = System::new(&DMatrix::identity(size, size), &stiffness).unwrap();
    let push = DVector::from_fn(size, |i, _| f64::from(i == size - 2));
    let question = Question::new(&beam).fix(&[0, 1]).load(push.as_slice().to_vec(), Signal::new(|_| 1.0));
    let answer = question.static_start(true).t_end(10.0).unknowns(&[size - 2]).answer().unwrap();
    assert!((answer.summary.peaks[0].value * 3.0 * bending / 40.0_f64.powi(3) - 1.0).abs() < 1e-6);
}

#[test]
fn neither_other_units_nor_a_link_hide_the_rounding_of_a_free_body() {
    let body = free_chain(9, 3, |x| format!("{x:.6e}").parse::<f64>().unwrap() * 1e-3);
    let question = || Question::new(&body).velocity(&[1.0; 9]).t_end(20.0);
    let gap = dg_runtime::Link::new([(0, 1.0), (1, -1.0)], dg_io::parse_law("max(x - 1, 0)", None).unwrap());
    for question in [question(), question().link(gap)] {
        assert!(question.answer().unwrap_err().to_string().contains("free body"));
    }
}

#[test]
fn a_spring_that_is_added_with_all_digits_does_not_hide_the_rounding() {
    let rounded = free_chain(30, 5, |x| format!("{x:.7e}").parse().unwrap());
    let spring = 1e6 / 3.0;
    let added = [(4, 4, spring), (4, 9, -spring), (9, 4, -spring), (9, 9, spring)];
    let stiffness = SparseMatrix::from_triplets(30, 30, rounded.stiffness().entries().chain(added)).unwrap();
    let body = System::new(rounded.mass().clone(), stiffness).unwrap();
    let refusal = Question::new(&body).velocity(&[1.0; 30]).t_end(20.0).answer().unwrap_err();
    assert!(refusal.to_string().contains("free body"));
}

#[test]
fn a_rounded_body_on_an_isolator_is_no_free_body() {
    let peak = |body: System| {
        let isolator = dg_runtime::Link::grounded(0, dg_runtime::Bilinear::new(9e5, 20.0, 0.1).unwrap());
        let question = Question::new(&body).link(isolator).ground_motion(&[1.0; 5], 9.0, |t: f64| t.sin());
        let answer = question.t_end(3.0).fields(&[Field::Displacement]).unknowns(&[4]).answer().unwrap();
        answer.summary.peaks[0].value
    };
    let rounded = peak(free_chain(5, 2, |x| format!("{x:.7e}").parse().unwrap()));
    assert!((rounded / peak(free_chain(5, 2, |x| x)) - 1.0).abs() < 1e-3);
}

#[test]
fn a_free_body_that_is_rounded_to_fixed_decimals_is_refused() {
    // The long entries of the one stiff spring say nothing of the rounding of the others.
    let soft = free_chain(30, 1, |x| (x * 1e-3).round());
    let spring = 123_456_789.0;
    let added = [(3, 3, spring), (3, 4, -spring), (4, 3, -spring), (4, 4, spring)];
    let stiffness = SparseMatrix::from_triplets(30, 30, soft.stiffness().entries().chain(added));
    let body = System::new(soft.mass().clone(), stiffness.unwrap()).unwrap();
    let refusal = Question::new(&body).velocity(&[1.0; 30]).t_end(20.0).answer().unwrap_err();
    assert!(refusal.to_string().contains("free body"));
}
