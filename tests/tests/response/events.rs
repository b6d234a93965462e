//! Questions with events.

use std::f64::consts::PI;

use dg_response::{Question, Route};
use dg_runtime::{Event, Field};
use dg_tests::models::oscillator;

fn swing() -> Question {
    Question::new(&oscillator(1.0, 0.0, 1.0)).velocity(&[1.0]).t_end(10.0)
}

fn each_control() -> [Question; 3] {
    [swing().accuracy(1e-9), swing().dt(0.3).degree(7), swing().tolerance(1e-9)]
}

#[test]
fn each_crossing_is_listed_once_with_the_columns_then() {
    for question in each_control() {
        let turns = Event::new(|_, _, v| v[0]);
        let descents = Event::new(|_, u, _| u[0] - 0.5).falling();
        let summary = question.event(turns).event(descents).answer().unwrap().summary;
        let expected = [(0, 0.5), (1, 5.0 / 6.0), (0, 1.5), (0, 2.5), (1, 17.0 / 6.0)];
        assert_eq!((summary.events.len(), summary.stopped_at, summary.time), (5, None, 10.0));
        for (row, (event, half_turns)) in summary.events.iter().zip(expected) {
            let time = half_turns * PI;
            assert_eq!(row.crossing.event, event);
            assert!((row.crossing.time - time).abs() < 2e-9);
            assert!((row.values[0] - time.sin()).abs() < 2e-9 && (row.values[1] - time.cos()).abs() < 2e-9);
        }
    }
}

#[test]
fn a_stopping_event_ends_the_rows_and_the_peaks() {
    for question in each_control() {
        let answer =
            question.event(Event::new(|_, u, _| u[0] - 0.5).stopping()).sample_dt(0.1).answer().unwrap();
        let summary = answer.summary;
        assert_eq!((answer.times.len(), summary.stopped_at.unwrap().time), (6, summary.time));
        assert!((summary.time - PI / 6.0).abs() < 2e-9 && (summary.peaks[0].value - 0.5).abs() < 1e-9);
        assert!(summary.evidence.is_none_or(|evidence| evidence.is_reached()));
    }
}

#[test]
fn a_stop_before_the_first_listed_time_leaves_no_row() {
    for question in each_control() {
        let question = question.event(Event::new(|t, _, _| t - 1.0).stopping());
        assert!(question.sample_times(&[2.0]).answer().unwrap().times.is_empty());
    }
}

#[test]
fn after_a_static_start_an_event_sees_the_whole_displacement() {
    let weighted = swing().load([1.0], |_| 3.0).static_start(true).fields(&[Field::Displacement]);
    let question = weighted.event(Event::new(|_, u, _| u[0] - 3.5).stopping()).accuracy(1e-9);
    assert!((question.answer().unwrap().summary.time - PI / 6.0).abs() < 1e-8);
}

#[test]
fn events_on_a_subspace_are_refused() {
    for question in [swing().route(Route::Subspace), swing().modal_damping(0.05)] {
        let error = question.event(Event::new(|t, _, _| t - 1.0)).answer().unwrap_err();
        assert!(error.to_string().contains("needs full slabs"));
    }
}
