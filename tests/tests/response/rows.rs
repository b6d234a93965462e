//! Rows at listed times.

use dg_response::{Question, Route};
use dg_runtime::Field;
use dg_tests::models::oscillator;

fn swing() -> Question {
    Question::new(&oscillator(1.0, 0.0, 1.0)).velocity(&[1.0]).fields(&[Field::Displacement])
}

#[test]
fn rows_are_at_the_listed_times_however_the_slabs_are_chosen() {
    let times = [0.3, 0.3, 0.31, 2.0, 7.77];
    for question in [
        swing().accuracy(1e-9).route(Route::Subspace),
        swing().accuracy(1e-9).route(Route::Full),
        swing().dt(0.25).degree(7),
        swing().tolerance(1e-9),
    ] {
        let answer = question.sample_times(&times).answer().unwrap();
        assert_eq!((&answer.times[..], answer.summary.time), (&times[..], 7.77));
        assert!(times.iter().zip(&answer.histories[0]).all(|(t, u)| (u - t.sin()).abs() < 1e-9));
    }
}

#[test]
fn a_last_time_that_passes_the_end_by_rounding_has_its_row() {
    let answer = swing().t_end(0.3).sample_times(&[0.0, 0.1 + 0.2]).answer().unwrap();
    assert_eq!(answer.times, [0.0, 0.1 + 0.2]);
}

#[test]
fn times_that_descend_or_leave_the_run_are_refused() {
    for (times, words) in [
        (&[][..], "is empty"),
        (&[0.5, 0.4], "0.4 after 0.5"),
        (&[-0.1, 0.4], "-0.1 after 0"),
        (&[0.1, f64::NAN], "NaN after 0.1"),
        (&[0.1, 1.5], "goes on to 1.5"),
    ] {
        let error = swing().t_end(1.0).sample_times(times).answer().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
