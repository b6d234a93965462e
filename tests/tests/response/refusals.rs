//! Questions that have no answer.

use dg_response::{Question, Route};
use dg_runtime::{Signal, SparseMatrix, System};
use dg_tests::models::chain;

#[test]
fn each_refusal_names_its_cause() {
    let good = || Question::new(&chain(3)).velocity(&[1.0; 3]).t_end(1.0);
    let hollow = SparseMatrix::from_diagonal(&[1.0, 1.0, 0.0]).unwrap();
    let singular = || {
        Question::new(&System::new(&hollow, &hollow).unwrap()).fix(&[0]).load([1.0; 3], f64::sin).t_end(1.0)
    };
    for (question, words) in [
        (Question::new(&chain(3)), "`t_end` is needed"),
        (good().t_end(-1.0), "`t_end` is -1"),
        (good().t_end(f64::NAN), "`t_end` is NaN"),
        (good().accuracy(0.0), "`accuracy` is 0"),
        (good().accuracy(f64::NAN), "`accuracy` is NaN"),
        (good().accuracy(1.0), "`accuracy` is 1"),
        (good().sample_dt(0.0), "must be positive"),
        (good().sample_dt(1e-20), "rows"),
        (good().unknowns(&[3]), "no unknown 3"),
        (good().unknowns(&[]), "`unknowns` is empty"),
        (good().fields(&[]), "`fields` is empty"),
        (good().fix(&[7]), "no unknown 7: they count from 0 to 2"),
        (good().displacement(&[1.0]), "has 1 entries"),
        (good().load([1.0; 2], f64::sin), "has 2 entries"),
        (good().load([f64::NAN; 3], f64::sin), "NaN in row 0"),
        (good().load([0.0, 0.0, 1.0], |t: f64| (0.5 - t).sqrt()), "in row 2"),
        (good().ground_motion(&[1.0], 1.0, f64::sin), "influence vector has 1"),
        (good().prescribe(&[0], Signal::new(f64::sin)), "needs its velocity"),
        (good().dt(0.1).route(Route::Full), "`route` and `dt` exclude"),
        (good().load_fn(|_, _| (), &[]).route(Route::Subspace), "no vectors"),
        (good().suite(&[1.0; 3], [(1.0, Signal::step(0.0))]), "use `answers`"),
        (good().load([1.0; 3], |t: f64| (1e4 * t).sin()).t_end(10.0).degree(0), "the load alone needs"),
        (good().degree(33), "33"),
        (singular(), "at unknown 2"),
        (singular().route(Route::Subspace), "at unknown 2"),
    ] {
        let message = question.answer().unwrap_err().to_string();
        assert!(message.contains(words), "{words}: {message}");
    }
    assert!(good().suite(&[1.0; 3], []).answers().unwrap_err().to_string().contains("is empty"));
}

#[test]
fn a_model_that_overflows_is_an_error_on_every_route() {
    let [mass, stiffness] = [1.0, -1e4].map(|entry| SparseMatrix::from_diagonal(&[entry]).unwrap());
    for route in [None, Some(Route::Subspace), Some(Route::Full)] {
        let question = Question::new(&System::new(&mass, &stiffness).unwrap()).velocity(&[1.0]).t_end(100.0);
        let message = route.into_iter().fold(question, Question::route).answer().unwrap_err().to_string();
        assert!(message.contains("unstable") || message.contains("grows without bound"), "{message}");
    }
}
