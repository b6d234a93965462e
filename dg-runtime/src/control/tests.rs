//! The controller on made-up errors, without a model.

use dg_exact::{Family, Method, Quadrature};

use super::budget::{Allowance, Budget};
use super::controller::{ControllerState, StepRequest, Trial};
use super::error_model::{ErrorModel, decay_rate};
use super::errors::{Errors, Estimate};
use super::global_error::GlobalError;
use super::pace::{Pace, Verdict};
use super::stops::Stops;
use crate::span::Span;

const END: f64 = 100.0;
const ONES: Errors = Errors { inside: 1.0, lasting: 1.0, scattered: 1.0 };

fn method() -> Method {
    Method::new(Family::Dg1, 3, Quadrature::Exact).unwrap()
}

fn request(now: f64, stops: &[f64], breakpoints: &[f64]) -> StepRequest {
    StepRequest {
        method: method(),
        free_degree: false,
        tolerance: 1e-6,
        memory: END,
        now,
        end: END,
        slack: 1e-12,
        stops: Stops::ahead(stops, now, END, 1e-11),
        breakpoints: Stops::ahead(breakpoints, now, END, 1e-11),
    }
}

fn start(limit: f64, factoring: f64) -> ControllerState {
    ControllerState::new(3, limit, f64::INFINITY, factoring)
}

/// A trial with these errors inside the slab, as shares of what is allowed.
fn trial(of_motion: f64, of_crossing: Option<f64>) -> Trial {
    let inside = |inside: f64| Errors { inside, ..Errors::default() };
    let estimate = Estimate {
        of_motion: inside(of_motion),
        of_load: inside(of_crossing.unwrap_or(0.0)),
        crosses: of_crossing.is_some(),
        ..Estimate::default()
    };
    Trial { model: ErrorModel::new(method()), estimate, allowance: Allowance { at_most: ONES, steady: ONES } }
}

/// Takes a run to its end, and returns the steps that passed and the number of different ones that were tried.
fn run(
    mut state: ControllerState,
    factoring: f64,
    breakpoints: &[f64],
    errors: impl Fn(Span) -> Trial,
) -> (Vec<f64>, usize) {
    let mut now = 0.0;
    let mut passed = Vec::new();
    let mut tried = std::collections::BTreeSet::new();
    while now < END - 1e-9 {
        state = state.choose(&request(now, &[], breakpoints)).factored(factoring, END - now);
        tried.insert(state.step.to_bits());
        let trial = errors(Span { margin: 1e-9, ..Span::new(now, now + state.step) });
        if trial.passes() {
            now += state.step;
            passed.push(state.step);
        }
        state = state.judge(&trial);
    }
    assert!((now - END).abs() < 1e-9);
    (passed, tried.len())
}

#[test]
fn the_first_step_is_the_longest_within_the_limit_that_divides_the_way_to_a_stop() {
    assert_eq!(start(0.3, 10.0).choose(&request(0.0, &[1.0], &[1.0])).step, 0.25);
}

#[test]
fn a_rejection_shortens_the_step_by_the_errors_power_and_repeated_ones_by_more() {
    let first = start(1.0, 10.0).choose(&request(0.0, &[], &[]));
    assert!((first.judge(&trial(0.7 * 32.0, None)).limit() - 0.5).abs() < 1e-12);
    assert_eq!(first.judge(&trial(f64::NAN, None)).limit(), 1.0 / 16.0);
    let second = first.judge(&trial(1.01, None)).choose(&request(0.0, &[], &[]));
    assert!(second.step <= 0.7 && second.judge(&trial(1.01, None)).limit() < 0.5 * second.step);
}

#[test]
fn from_any_guess_it_settles_near_the_longest_step_with_few_factorisations() {
    for guess in [1e-4, 0.03, 50.0] {
        let (steps, tried) =
            run(start(guess, 10.0), 10.0, &[], |span| trial((span.length / 0.1).powi(5), None));
        assert!((1000..1450).contains(&steps.len()) && tried <= 6, "{guess}: {} {tried}", steps.len());
    }
}

#[test]
fn a_longer_step_is_taken_only_if_it_saves_more_than_factoring_costs() {
    let slabs = |factoring: f64| {
        run(start(1.0, factoring), factoring, &[], |span| trial((span.length / 4.0).powi(5), None)).0.len()
    };
    assert!(slabs(1.0) < 50 && slabs(100.0) == 100);
}

#[test]
fn samples_are_crossed_where_that_allows_longer_steps_and_landed_on_where_not() {
    let samples: Vec<f64> = (1..1000).map(|k| 0.1 * f64::from(k)).collect();
    let slabs = |longest_crossing: f64| {
        let crossing = |span: Span| {
            (!span.inside(&samples).is_empty()).then(|| (span.length / longest_crossing).powi(2))
        };
        run(start(1.0, 10.0), 10.0, &samples, |span| trial((span.length / 2.0).powi(5), crossing(span)))
            .0
            .len()
    };
    assert!(slabs(0.5) < 320 && slabs(0.02) == 1000, "{} {}", slabs(0.5), slabs(0.02));
}

#[test]
fn a_free_degree_is_high_for_a_smooth_run_and_low_between_close_stops() {
    let stops: Vec<f64> = (1..1000).map(|k| 0.01 * f64::from(k)).collect();
    let degree = |stops: &[f64]| {
        start(0.2, 10.0).choose(&StepRequest { free_degree: true, ..request(0.0, stops, stops) }).degree
    };
    assert!(degree(&[]) >= 7 && degree(&stops) <= 3);
}

#[test]
fn a_step_at_which_rounding_made_the_matrices_singular_is_not_chosen_again() {
    let ahead = request(0.0, &[], &[]);
    assert!(start(1e-9, 10.0).choose(&ahead).avoiding_singular(1.0).choose(&ahead).step > 3e-9);
    assert!(start(END, 10.0).choose(&ahead).avoiding_singular(1.0).choose(&ahead).step <= END / 4.0);
}

#[test]
fn slabs_that_take_all_they_may_stay_within_the_tolerance_over_any_number_of_legs() {
    for (legs, decay) in [(1, 0.0), (50, 0.0), (1, 0.7), (50, 0.7)] {
        let mut global_error = GlobalError::new(0.0);
        global_error.raise_scale(3.0);
        for leg in (0..legs).map(f64::from) {
            let budget = Budget::new(1e-3, leg, leg + 1.0, &global_error.sums);
            for k in (0..20).map(f64::from) {
                let span = Span::new(leg + k / 20.0, leg + (k + 1.0) / 20.0);
                let greedy = Estimate {
                    of_motion: ONES,
                    lasting_decay: decay,
                    scattered_decay: decay,
                    ..Estimate::default()
                };
                let of_motion = budget.allowance(&global_error.sums, span, &greedy).at_most;
                global_error.record(span, &Estimate { of_motion, ..greedy });
            }
        }
        // A run that has used up its tolerance still goes on, with a further sixteenth of it.
        let most = if legs == 1 { 1.0 + 1e-12 } else { 17.0 / 16.0 };
        assert!(
            (0.9e-3..most * 1e-3).contains(&global_error.relative_error().unwrap()),
            "{legs}, {decay}: {global_error:?}"
        );
    }
}

#[test]
fn the_decay_rate_is_that_of_the_slower_root() {
    // s^2 + 2 s + 5, s^2 + 5 s + 4, and the creep of the highest modes under b = 1/2.
    assert_eq!(decay_rate([2.0, 0.0], 5.0_f64.sqrt()), 1.0);
    assert_eq!(decay_rate([5.0, 0.0], 2.0), 1.0);
    assert_eq!(decay_rate([0.0, 0.5], 1e4), 2.0);
    assert_eq!(decay_rate([-0.1, 0.5], 3.0), 0.0);
}

#[test]
fn a_pace_is_judged_only_once_it_has_lasted_and_damping_has_had_its_time() {
    let after = |slabs: u32| (0..slabs).fold(Pace::default(), |pace, _| pace.after(1e-9));
    assert_eq!(after(3).verdict(1.0, 1e-5, 0.0, 1e-4), Verdict::Fine);
    assert!(matches!(after(20).verdict(1.0, 1e-5, 0.0, 1e-4), Verdict::Slow { .. }));
    assert_eq!(after(3000).verdict(1.0, 1e-5, 0.0, 1e-4), Verdict::Hopeless);
    assert_eq!(after(3000).verdict(1.0, 1e-5, 1e4, 1e-4), Verdict::Fine);
    assert_eq!(after(3000).after(1e-8).verdict(1.0, 1e-5, 0.0, 1e-4), Verdict::Fine);
}
