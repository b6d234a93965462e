//! Zeros of functions of the state.

use std::f64::consts::{FRAC_PI_2, PI};

use dg_runtime::{Builder, Error, Event, Integrator, Link, Load, Scheme, Signal, Steps};
use dg_tests::laws::{impact, stop};
use dg_tests::models::{chain, oscillator};
use dg_tests::schemes::{dg1, dg2};

/// `u = sin t`.
fn sine(scheme: &dyn Scheme) -> Builder<'_> {
    Integrator::builder(&oscillator(1.0, 0.0, 1.0), scheme).velocity(&[1.0])
}

#[test]
fn crossings_are_told_in_their_order_and_change_no_slab() {
    for scheme in [dg1(8), dg2(9)] {
        let events = [
            Event::new(|_, u, _| u[0]),
            Event::new(|_, _, v| v[0]).rising(),
            Event::new(|_, u, _| u[0] - 2.0),
        ];
        let mut integrator = events.into_iter().fold(sine(scheme), Builder::event).build().unwrap();
        let mut found = Vec::new();
        integrator.run_with(2.0, 10.0, |slab| found.extend_from_slice(slab.crossings())).unwrap();
        let expected = [(0, PI, false), (1, 1.5 * PI, true), (0, 2.0 * PI, true), (0, 3.0 * PI, false)];
        assert_eq!(found.len(), expected.len());
        for (found, (event, time, is_rising)) in found.iter().zip(expected) {
            assert!(
                found.event == event && found.is_rising == is_rising && (found.time - time).abs() < 1e-8,
                "{found:?}"
            );
        }
        assert_eq!((integrator.statistics().slabs, integrator.stopped_at()), (5, None));
    }
}

#[test]
fn a_run_stops_on_each_event_with_the_accuracy_of_a_slabs_end_and_goes_on() {
    for steps in [Steps::fixed(0.25), Steps::tolerance(1e-8)] {
        let builder = || sine(dg1(4)).event(Event::new(|_, u, _| u[0] - 0.5).stopping());
        let mut integrator = builder().build().unwrap();
        for time in [1.0, 5.0, 13.0].map(|sixths| sixths * PI / 6.0) {
            integrator.run(steps, 7.0).unwrap();
            assert_eq!(integrator.stopped_at().unwrap().time, integrator.time());
            assert!(
                (integrator.time() - time).abs() < 1e-11 && (integrator.u()[0] - 0.5).abs() < 1e-13,
                "{steps:?}"
            );
            integrator = builder().resume(integrator.snapshot()).build().unwrap();
        }
        integrator.run(steps, 7.0).unwrap();
        assert!(integrator.time() == 7.0 && (integrator.u()[0] - 7.0_f64.sin()).abs() < 1e-11);
    }
}

#[test]
fn fixed_steps_keep_their_grid_after_a_stop() {
    let events = [0.3, 0.35, 0.5].map(|time| Event::new(move |t, _, _| t - time).stopping());
    let mut integrator = events.into_iter().fold(sine(dg1(3)), Builder::event).build().unwrap();
    let mut ends = Vec::new();
    let mut stops = Vec::new();
    while integrator.time() < 1.0 {
        integrator.run_with(0.25, 1.0, |slab| ends.push(slab.end())).unwrap();
        stops.extend(integrator.stopped_at().map(|crossing| crossing.event));
    }
    assert_eq!(stops, [0, 1, 2]);
    assert!(dg_tests::relative_error(&ends, &[0.25, 0.3, 0.35, 0.5, 0.75, 1.0]) < 1e-15);
}

#[test]
fn an_event_inside_a_divided_step_stops_it() {
    let builder = Integrator::builder(&oscillator(1.0, 0.0, 1.0), dg1(4)).displacement(&[-1.0]);
    let deepest = Event::new(|_, _, v| v[0]).falling().stopping();
    let mut integrator = builder.link(Link::grounded(0, stop(0.0, 9999.0))).event(deepest).build().unwrap();
    integrator.run(0.1, 3.0).unwrap();
    assert!((integrator.time() - 1.01 * FRAC_PI_2).abs() < 1e-9 && (integrator.u()[0] - 0.01).abs() < 1e-10);
    integrator.run(0.1, 3.0).unwrap();
    assert!((integrator.u()[0] - impact(0.0, 9999.0, 3.0)).abs() < 1e-9);
}

#[test]
fn a_run_that_starts_where_another_has_stopped_does_not_stop_there_again() {
    for steps in [Steps::fixed(0.1), Steps::tolerance(1e-8)] {
        // A ball falls from a height of 1, and leaves each bounce with nine tenths of its speed.
        let [mut time, mut u, mut v] = [0.0, 1.0, 0.0];
        for bounce in 1..=12 {
            let builder = Integrator::builder(&oscillator(1.0, 0.0, 0.0), dg1(3)).start_time(time);
            let builder =
                builder.displacement(&[u]).velocity(&[v]).load(Load::new().with_term([-2.0], |_| 1.0));
            let mut integrator = builder.event(Event::new(|_, u, _| u[0]).stopping()).build().unwrap();
            integrator.run(steps, time + 2.5).unwrap();
            [time, u, v] = [integrator.time(), integrator.u()[0], -0.9 * integrator.v()[0]];
            assert!((time - (19.0 - 20.0 * 0.9_f64.powi(bounce))).abs() < 1e-11, "{bounce}: {time}");
        }
    }
}

#[test]
fn an_event_sees_prescribed_unknowns_and_may_jump() {
    let builder = Integrator::builder(&chain(3), dg1(3)).prescribe(&[2], Signal::harmonic(1.0, 0.0));
    let mut integrator =
        builder.event(Event::new(|_, u, _| (u[2] + 0.5).signum()).stopping()).build().unwrap();
    integrator.run(0.1, 1.0).unwrap();
    assert!((integrator.time() - 7.0 / 12.0).abs() < 1e-14);
}

#[test]
fn a_function_without_a_value_stops_the_run_before_that_slab() {
    let mut integrator = sine(dg1(3)).event(Event::new(|t, _, _| (0.55 - t).sqrt())).build().unwrap();
    let error = integrator.run(0.1, 1.0).unwrap_err();
    assert!(
        matches!(error, Error::Callback(_)) && error.to_string().contains("event 0 is NaN at t = 0.55"),
        "{error}"
    );
    assert!(integrator.time() == 0.5 && (integrator.u()[0] - 0.5_f64.sin()).abs() < 1e-12);
}
