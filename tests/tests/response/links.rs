//! Questions with links or a nonlinear force.

use dg_response::{Question, Route};
use dg_runtime::{Bilinear, Field, Force, Link, Signal, SparseMatrix, System};
use dg_tests::laws::{BoucWen, cubic, duffing, impact, linear, power_damper, smooth, stop, yielding};
use dg_tests::models::{chain, dense, oscillator};
use dg_tests::relative_error;

use crate::judge::{assert_accurate, errors, evidence};

const ROUTES: [Route; 2] = [Route::Subspace, Route::Full];

fn of_unit_mass(stiffness: f64) -> Question {
    Question::new(&oscillator(1.0, 0.0, stiffness)).fields(&[Field::Displacement])
}

#[test]
fn duffings_solution_and_its_force_are_within_the_accuracy_on_each_route() {
    for (route, accuracy) in
        ROUTES.into_iter().flat_map(|route| [1e-3, 1e-9].map(|accuracy| (route, accuracy)))
    {
        let question = of_unit_mass(1.0).displacement(&[1.0]).link(Link::grounded(0, cubic(2.0)));
        let answer = question.t_end(60.0).route(route).accuracy(accuracy).answer().unwrap();
        assert_accurate(&answer, 3, |_, t| {
            let u = duffing(1.0, 2.0, t);
            vec![u, u, 2.0 * u.powi(3)]
        });
    }
}

#[test]
fn any_force_is_within_the_accuracy_on_full_slabs() {
    let question = || {
        let force = Force::new(|_, u, _, g| {
            g[0] = 2.0 * u[0].powi(3);
            Ok(())
        });
        of_unit_mass(0.0).displacement(&[1.0]).force(force).t_end(100.0).accuracy(1e-7)
    };
    assert_accurate(&question().answer().unwrap(), 1, |_, t| vec![duffing(0.0, 2.0, t)]);
    assert!(
        question().route(Route::Subspace).answer().unwrap_err().to_string().contains("no vectors to start")
    );
    assert!(
        question()
            .displacement(&[0.0])
            .static_start(true)
            .answer()
            .unwrap_err()
            .to_string()
            .contains("no other nonlinear force")
    );
}

#[test]
fn impacts_and_their_peak_force_are_within_the_accuracy() {
    for (route, stiffness, accuracy) in
        [(Route::Full, 1e2, 1e-3), (Route::Subspace, 1e4, 1e-8), (Route::Full, 1e8, 1e-5)]
    {
        let question = of_unit_mass(1.0).displacement(&[-1.0]).link(Link::grounded(0, stop(0.5, stiffness)));
        let answer = question.t_end(30.0).route(route).accuracy(accuracy).answer().unwrap();
        let exact: Vec<f64> = answer.times.iter().map(|&t| impact(0.5, stiffness, t)).collect();
        assert!(evidence(&answer).is_reached() && relative_error(&answer.histories[0], &exact) < accuracy);
        // All the energy is then in the two springs.
        let depth = (0.25 + 0.75 * (1.0 + stiffness)).sqrt() / (1.0 + stiffness) - 0.5 / (1.0 + stiffness);
        assert!((answer.summary.peaks[2].value / (stiffness * depth) - 1.0).abs() < accuracy, "{stiffness}");
    }
}

#[test]
fn a_yielding_link_never_exceeds_its_yield_force() {
    let question =
        of_unit_mass(0.0).velocity(&[2.0]).link(Link::grounded(0, Bilinear::new(1.0, 1.0, 0.0).unwrap()));
    let answer = question.t_end(5.0).accuracy(1e-6).answer().unwrap();
    let turns = std::f64::consts::FRAC_PI_6 + 3.0_f64.sqrt();
    let force = |t: f64| if t < turns { yielding(t).min(1.0) } else { yielding(t) - 1.5 };
    assert_accurate(&answer, 3, |_, t| vec![yielding(t), yielding(t), force(t)]);
    assert_eq!(answer.summary.peaks[2].value, 1.0);
}

/// A damped chain of 200 masses with three kinds of links, one of them to a moving support.
fn linked_chain() -> Question {
    let system = chain(200).with_rayleigh(0.01, 0.5).unwrap();
    let ramp = Signal::new(|t: f64| 1.0 - (0.1 * t).cos()).with_derivative(|t| 0.1 * (0.1 * t).sin());
    Question::new(&system)
        .prescribe(&[0], ramp)
        .load(vec![1e-3; 200], |t: f64| (0.05 * t).sin())
        .link(Link::between(10, 0, BoucWen))
        .link(Link::grounded(100, stop(0.2, 5.0)))
        .link(Link::between(150, 120, power_damper(0.05, 0.5)))
        .link_columns(&[1, 0])
        .fields(&[Field::Displacement])
        .unknowns(&[60])
        .t_end(150.0)
        .sample_dt(0.5)
}

#[test]
fn a_subspace_of_a_model_with_links_has_the_answer_of_its_full_slabs() {
    let fine = linked_chain().dt(0.125).degree(4).answer().unwrap();
    let answer = linked_chain().route(Route::Subspace).accuracy(1e-3).check(true).answer().unwrap();
    assert_accurate(&answer, 5, |row, _| fine.histories.iter().map(|history| history[row]).collect());
    assert!(evidence(&answer).vectors < 150 && answer.summary.statistics.factorizations == 1);
    let energy = answer.summary.energy.unwrap();
    assert!(energy.nonlinear.abs() > 1e-3 && energy.largest_defect < 1e-12 * energy.largest_energy);
}

#[test]
fn each_record_of_a_suite_starts_its_links_anew() {
    let record = |scale: f64| {
        (scale, Signal::table([(0.0, 0.0), (1.0, 1.0), (3.0, -1.0), (4.0, 0.0), (9.0, 0.0)]).unwrap())
    };
    let question = || {
        let link = Link::grounded(0, Bilinear::new(5.0, 0.3, 0.1).unwrap());
        Question::new(&chain(3)).link(link).sample_dt(0.1).accuracy(1e-6).route(Route::Subspace)
    };
    let suite = question().suite(&[1.0; 3], [2.0, 0.5].map(record)).answers().unwrap();
    for (answer, (scale, signal)) in suite.iter().zip([2.0, 0.5].map(record)) {
        let alone = question()
            .ground_motion(&[1.0; 3], scale, signal)
            .route(Route::Full)
            .accuracy(1e-8)
            .answer()
            .unwrap();
        let errors = errors(answer, 8, |row, _| alone.histories.iter().map(|history| history[row]).collect());
        assert!(errors.iter().all(|&error| error < 1e-6), "{errors:?}");
    }
}

/// Two unit masses and a spring of 100 between them. Only links hold them, under a weight of 3 on the second.
fn hanging(links: impl IntoIterator<Item = Link<'static>>) -> Question {
    let system =
        System::new(&dense(2, &[1.0, 0.0, 0.0, 1.0]), &dense(2, &[100.0, -100.0, -100.0, 100.0])).unwrap();
    let question = Question::new(&system).load([0.0, 3.0], |_| 1.0).static_start(true).t_end(2.0);
    links.into_iter().fold(question, Question::link).fields(&[Field::Displacement])
}

#[test]
fn a_static_start_rests_on_links_that_are_all_that_holds_the_model() {
    let cases = [
        (Link::grounded(0, cubic(3.0 / 8.0)), 2.0),
        (Link::grounded(0, stop(40.0, 1e6)), 40.0 + 3e-6),
        (Link::grounded(0, Bilinear::new(10.0, 1.0, 0.1).unwrap()), 2.1),
        (Link::grounded(0, BoucWen), 0.75),
        (Link::grounded(0, linear(1e-4, 1.0)), 3e4),
    ];
    for (link, x) in cases {
        for question in [
            hanging([link.clone()]).dt(0.1),
            hanging([link.clone()]).tolerance(1e-6),
            hanging([link.clone()]),
        ] {
            let answer = question.answer().unwrap();
            assert!(answer.summary.evidence.is_none_or(|evidence| evidence.is_reached()));
            for (history, value) in answer.histories.iter().zip([x, x + 0.03, x, 3.0]) {
                assert!(history.iter().all(|found| (found / value - 1.0).abs() < 1e-8), "{x}: {history:?}");
            }
        }
    }
    let weak = Link::grounded(0, Bilinear::new(10.0, 1.0, 0.0).unwrap());
    for link in [weak, Link::grounded(0, power_damper(1.0, 0.5))] {
        assert!(
            hanging([link]).answer().unwrap_err().to_string().contains("the links do not carry the loads")
        );
    }
}

#[test]
fn a_static_start_is_found_beside_a_link_that_softens_the_model() {
    let question = |stiffness: f64| {
        of_unit_mass(1.0)
            .load([0.01], |_| 1.0)
            .link(Link::grounded(0, linear(stiffness, 0.0)))
            .static_start(true)
    };
    assert!((question(-0.99).t_end(1.0).answer().unwrap().histories[0][0] - 1.0).abs() < 1e-11);
    // This equilibrium is unstable.
    assert!(question(-1.5).t_end(1.0).answer().is_err());
}

#[test]
fn a_static_start_beyond_a_limit_load_is_refused() {
    let sine = || Link::grounded(0, smooth(|at| [at.x.sin(), at.x.cos(), 0.0]));
    let start = |stiffness: f64, link: Link<'static>, load: f64| {
        of_unit_mass(stiffness).load([load], |_| 1.0).link(link).static_start(true).t_end(1.0).answer()
    };
    // The largest value of 4 x - x^3 is 3.079.
    assert!((start(4.0, Link::grounded(0, cubic(-1.0)), 3.0).unwrap().histories[0][0] - 1.0).abs() < 1e-11);
    assert!((start(0.0, sine(), 0.99).unwrap().histories[0][0].sin() - 0.99).abs() < 1e-11);
    for excess in [1.01, 1.04, 1.1, 1.3, 3.0, 100.0] {
        for (stiffness, link, limit) in [
            (4.0, Link::grounded(0, cubic(-1.0)), 3.079),
            (0.0, sine(), 1.0),
            (4.0, Link::grounded(0, linear(-4.0, 0.0)), 1.0),
        ] {
            let error =
                start(stiffness, link, excess * limit).map(|answer| answer.histories[0][0]).unwrap_err();
            assert!(error.to_string().contains("finds no equilibrium"), "{excess} x {limit}: {error}");
        }
    }
}

#[test]
fn the_motion_about_a_static_start_is_that_from_its_displacement() {
    let shaken = |question: Question| {
        question.load([1.0, 0.0], |t: f64| (3.0 * t).sin()).sample_dt(0.05).accuracy(1e-8)
    };
    let link = || Link::grounded(0, Bilinear::new(10.0, 1.0, 0.1).unwrap());
    let given = shaken(hanging([link()])).static_start(false).displacement(&[2.1, 2.13]).answer().unwrap();
    for route in ROUTES {
        let answer = shaken(hanging([link()])).route(route).answer().unwrap();
        assert_accurate(&answer, 4, |row, _| given.histories.iter().map(|history| history[row]).collect());
    }
}

#[test]
fn links_and_their_columns_are_checked() {
    let one = SparseMatrix::from_diagonal(&[1.0]).unwrap();
    let message = |link: Link<'static>, columns: &[usize]| {
        let question = Question::new(&System::new(&one, &one).unwrap()).link(link).link_columns(columns);
        question.t_end(1.0).static_start(true).answer().unwrap_err().to_string()
    };
    assert!(message(Link::grounded(1, cubic(1.0)), &[]).contains("link 0 names unknown 1"));
    assert!(message(Link::grounded(0, cubic(1.0)), &[1]).contains("there is no link 1"));
}
