//! Ground motions and the supports, and what a run tells of its model.

use std::f64::consts::{PI, TAU};

use dg_response::{Answer, Error, Question, Route, Warning};
use dg_runtime::{Field, Link, Signal, SparseMatrix, System};

/// A bar of unit length, density and modulus, from the node `first` on. Its mass is consistent, or else lumped.
fn bar(elements: usize, first: usize, is_lumped: bool) -> System {
    let length = (elements as f64).recip();
    let assemble = |own: f64, other: f64| {
        let entries = (0..elements)
            .flat_map(|i| [(i, i, own), (i, i + 1, other), (i + 1, i, other), (i + 1, i + 1, own)]);
        let kept =
            entries.filter_map(|(i, j, value)| Some((i.checked_sub(first)?, j.checked_sub(first)?, value)));
        SparseMatrix::from_triplets(elements + 1 - first, elements + 1 - first, kept).unwrap()
    };
    let mass = if is_lumped { assemble(length / 2.0, 0.0) } else { assemble(length / 3.0, length / 6.0) };
    System::new(mass, assemble(length.recip(), -length.recip())).unwrap()
}

/// A question with a steady ground acceleration of 1, and so much damping that the model comes to rest.
fn settled(system: &System, influence: &[f64]) -> Question {
    let question = Question::new(&system.clone().with_rayleigh(3.0, 0.0).unwrap());
    question.ground_motion(influence, 1.0, Signal::new(|_| 1.0)).t_end(30.0).fields(&[Field::Displacement])
}

/// Linear elements have the exact static displacement at their nodes, which at the tip is `-1 / 2`.
fn error_at_the_tip(answer: &Answer) -> f64 {
    (answer.histories.last().unwrap().last().unwrap() / -0.5 - 1.0).abs()
}

#[test]
fn a_held_support_moves_with_the_ground_and_keeps_its_mass() {
    for of_support in [0.0, 1.0] {
        let influence = [of_support, 1.0, 1.0, 1.0];
        let fixed = settled(&bar(3, 0, false), &influence).fix(&[0]).answer().unwrap();
        let prescribed = settled(&bar(3, 0, false), &influence)
            .prescribe(&[0], Signal::table([(0.0, 0.0), (1.0, 0.0)]).unwrap());
        for answer in [fixed, prescribed.answer().unwrap()] {
            assert!(
                error_at_the_tip(&answer) < 1e-4 && answer.summary.warnings.is_empty(),
                "{:?}",
                answer.summary
            );
        }
    }
}

#[test]
fn the_static_shape_under_one_of_two_supports_leaves_the_other_at_rest() {
    let answer = settled(&bar(2, 0, false), &[1.0, 0.5, 0.0]).fix(&[0, 2]).answer().unwrap();
    // The load is `1/12 + 1/6`, on a stiffness of 4.
    assert!((answer.histories[1].last().unwrap() * 16.0 + 1.0).abs() < 1e-4);
}

#[test]
fn lost_mass_of_a_support_is_told_where_it_matters() {
    for (elements, is_lumped, is_told) in
        [(3, false, true), (8, false, true), (3, true, false), (40, false, false)]
    {
        let answer = settled(&bar(elements, 1, is_lumped), &vec![1.0; elements]).answer().unwrap();
        assert_eq!(
            answer.summary.warnings.iter().any(|own| matches!(own, Warning::MissingSupportMass { .. })),
            is_told,
            "{elements}"
        );
        assert_eq!(error_at_the_tip(&answer) > 1e-3, is_told, "{elements}");
    }
    // All neighbours of this translation are supports, but for a rotation.
    let mass = SparseMatrix::from_triplets(2, 2, [(0, 0, 156.0), (0, 1, -22.0), (1, 0, -22.0), (1, 1, 4.0)]);
    let stiffness =
        SparseMatrix::from_triplets(2, 2, [(0, 0, 12.0), (0, 1, -6.0), (1, 0, -6.0), (1, 1, 4.0)]);
    let beam = System::new(mass.unwrap(), stiffness.unwrap()).unwrap();
    assert!(
        settled(&beam, &[1.0, 0.0])
            .answer()
            .unwrap()
            .summary
            .warnings
            .iter()
            .any(|own| matches!(own, Warning::MissingSupportMass { .. }))
    );
    let whole =
        settled(&bar(3, 1, false), &[1.0; 3]).support_inertia([1.0 / 18.0, 0.0, 0.0]).answer().unwrap();
    assert!(error_at_the_tip(&whole) < 1e-4 && whole.summary.warnings.is_empty());
}

#[test]
fn a_ground_motion_on_a_model_with_rigid_modes_brings_a_warning() {
    let spring = || dg_io::parse_law("2 * x", None).unwrap();
    let partly = [1.0, 0.0, 0.0, 0.0];
    for (question, is_told) in [
        (settled(&bar(3, 0, true), &[1.0; 4]), true),
        (settled(&bar(3, 0, true), &partly).dt(1.0), true),
        (settled(&bar(40_000, 0, true), &[1.0; 40_001]).unknowns(&[0]).dt(30.0), true),
        (settled(&bar(3, 0, true), &[1.0; 4]).fix(&[0]), false),
        (settled(&bar(3, 0, true), &[1.0; 4]).link(Link::between(1, 2, spring())).dt(1.0), true),
        (settled(&bar(3, 0, true), &[1.0; 4]).link(Link::grounded(0, spring())).dt(1.0), false),
    ] {
        let warnings = question.answer().unwrap().summary.warnings;
        assert_eq!(
            warnings.iter().filter(|&own| *own == Warning::LooseOnGround).count(),
            usize::from(is_told)
        );
    }
}

#[test]
fn the_summary_has_the_lowest_frequency_on_every_route() {
    let exact = 2.0 * 20.0 * (PI / 80.0).sin() / TAU;
    let shaken =
        || Question::new(&bar(20, 1, true)).ground_motion(&[1.0; 20], 1.0, |t: f64| t.sin()).t_end(9.0);
    for question in [
        shaken().route(Route::Subspace),
        shaken().route(Route::Full),
        shaken().dt(0.1),
        shaken().tolerance(1e-3),
    ] {
        let seen = question.unknowns(&[19]).answer().unwrap().summary.lowest_frequency.unwrap();
        assert!((-1e-9..1e-3).contains(&(seen / exact - 1.0)), "{seen}");
    }
}

#[test]
fn an_answer_that_cannot_fit_in_memory_is_refused_before_it_is_begun() {
    let question = settled(&bar(999, 0, true), &[1.0; 1000]).fix(&[0]).sample_dt(1e-9);
    assert!(matches!(question.answer(), Err(Error::AnswerTooLarge { .. })));
}
