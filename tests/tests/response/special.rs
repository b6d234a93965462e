//! Models that break a plain subspace: massless unknowns, penalties, multipliers, and rounding in a free body.

use dg_response::{Answer, Obstacle, Question, Route};
use dg_runtime::faer::c64;
use dg_runtime::{Field, Signal, SparseMatrix, System};
use dg_tests::models::{chain, oscillator};
use dg_tests::modes::Mode;

use crate::chains::{point, superposed, under_sine, under_table};
use crate::judge::{assert_accurate, evidence};

fn with_entries(matrix: &SparseMatrix, size: usize, more: &[(usize, usize, f64)]) -> SparseMatrix {
    SparseMatrix::from_triplets(size, size, matrix.entries().chain(more.iter().copied())).unwrap()
}

fn on_a_subspace(system: &System, unknowns: &[usize]) -> Question {
    let question = Question::new(system).fields(&[Field::Displacement]).unknowns(unknowns);
    question.route(Route::Subspace).t_end(200.0).sample_dt(2.0).accuracy(1e-6)
}

#[test]
fn a_massless_unknown_follows_its_load_at_once() {
    // Every other node has mass, and two springs of 2 act as one of 1.
    let mass = SparseMatrix::from_diagonal(&(0..81).map(|i| f64::from(i % 2)).collect::<Vec<_>>()).unwrap();
    let springs =
        SparseMatrix::from_triplets(81, 81, chain(81).stiffness().entries().map(|(i, j, x)| (i, j, 2.0 * x)));
    let samples = [(31.0, 1.0), (300.0, 1.0)];
    let system = System::new(mass, springs.unwrap()).unwrap();
    let answer = on_a_subspace(&system, &[19, 20])
        .load(point(81, 20), Signal::table(samples).unwrap())
        .answer()
        .unwrap();
    let halves: Vec<f64> = (0..40).map(|i| 0.5 * f64::from(i == 9 || i == 10)).collect();
    let neighbours = superposed(&halves, &[9, 10], |omega| under_table(omega, [0.0; 2], &samples));
    assert_accurate(&answer, 1, |k, t| {
        let u = neighbours(k, t);
        vec![u[0], (u[0] + u[1]) / 2.0 + 0.25 * f64::from(t > 31.0)]
    });
}

#[test]
fn a_load_on_a_penalty_support_moves_the_structure() {
    let exact = superposed(&point(60, 59), &[30, 59], |omega| under_sine(omega, 0.3));
    for penalty in [1e12, 1e20, 1e36, 1e60] {
        // The second case has a damping matrix, which is too small to have any effect.
        for damper in [0.0, 1e-30] {
            let stiffness = with_entries(chain(61).stiffness(), 61, &[(60, 60, penalty)]);
            let damping = SparseMatrix::from_triplets(61, 61, [(5, 5, damper)]).unwrap();
            let system = System::new(chain(61).mass(), stiffness).unwrap().with_damping(damping).unwrap();
            let force: Vec<f64> = point(61, 60).iter().map(|x| penalty * x).collect();
            let answer =
                on_a_subspace(&system, &[30, 59]).load(force, |t: f64| (0.3 * t).sin()).accuracy(1e-4);
            assert_accurate(&answer.answer().unwrap(), 1, &exact);
        }
    }
}

#[test]
fn the_ringing_of_a_fast_mode_after_the_kinks_of_a_table_counts_in_its_displacement() {
    let omega = 1e5_f64;
    let mut random = fastrand::Rng::with_seed(1);
    let samples: Vec<(f64, f64)> =
        (0..25).map(|k| (0.02 * f64::from(k), f64::from(k.min(1)) * (random.f64() - 0.5))).collect();
    let [mass, stiffness] = [1.0, omega * omega].map(|entry| SparseMatrix::from_diagonal(&[entry]).unwrap());
    let system = System::new(mass, stiffness).unwrap();
    let exact = under_table(omega, [0.0; 2], &samples);
    for route in [Route::Subspace, Route::Full] {
        let question = Question::new(&system).load(vec![1.0], Signal::table(samples.clone()).unwrap());
        let question = question.fields(&[Field::Displacement]).degree(7).route(route).accuracy(1e-3);
        assert_accurate(&question.answer().unwrap(), 1, |_, t| vec![exact(t)]);
    }
}

#[test]
fn ringing_that_two_kinks_add_up_counts_at_every_degree() {
    // The ramp lasts an odd number of half periods.
    let omega = 318_301.0 * std::f64::consts::PI / 0.1;
    let ramp = [(0.0, 0.0), (0.1, 1.0), (1.0, 1.0)];
    for degree in 1..=12 {
        let question = Question::new(&oscillator(1.0, 0.0, omega * omega)).fields(&[Field::Displacement]);
        let question = question.load([1.0], Signal::table(ramp).unwrap()).degree(degree).accuracy(1e-2);
        // Each kink leaves the amplitude `slope / omega`, relative to the peak.
        let claimed = evidence(&question.answer().unwrap()).accuracy();
        assert!(claimed >= 2.0 * 10.0 / omega, "{degree}: {claimed:e}");
    }
}

#[test]
fn a_lagrange_multiplier_is_as_accurate_as_the_other_columns() {
    // The multiplier holds the last of 41 masses, and equals the force of the spring before that mass.
    let stiffness = with_entries(chain(41).stiffness(), 42, &[(40, 41, 1.0), (41, 40, 1.0)]);
    let system = System::new(with_entries(chain(41).mass(), 42, &[]), stiffness).unwrap();
    let exact = superposed(&point(40, 30), &[10, 39], |omega| under_sine(omega, 0.3));
    let question = Question::new(&system).fields(&[Field::Displacement]).unknowns(&[10, 41]).t_end(200.0);
    assert_accurate(&question.load(point(42, 30), |t: f64| (0.3 * t).sin()).answer().unwrap(), 1, exact);
}

#[test]
fn a_stiff_free_body_keeps_its_rigid_motion_for_a_long_time() {
    // Plain products would leave a squared frequency of 1e-4, and so an error of several percent.
    let spring = |i: usize| 1e12 * (1 + i % 7) as f64;
    let entries = (1..50).flat_map(|i| {
        [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]
            .map(|(a, b, x)| (a, b, x * spring(i)))
    });
    let masses: Vec<f64> = (0..50).map(|i| 1.0 + 0.1 * f64::from(i)).collect();
    let total: f64 = masses.iter().sum();
    let system = System::new(
        SparseMatrix::from_diagonal(&masses).unwrap(),
        SparseMatrix::from_triplets(50, 50, entries).unwrap(),
    );
    let answer = on_a_subspace(&system.unwrap(), &[0, 49]).load(point(50, 3), |t: f64| t).answer().unwrap();
    assert_accurate(&answer, 1, |_, t| vec![t.powi(3) / 6.0 / total; 2]);
}

#[test]
fn a_free_body_drifts_exactly_for_long_and_a_run_too_long_for_its_rounding_says_so() {
    let stiffness = with_entries(chain(30).stiffness(), 30, &[(0, 0, -1.0), (29, 29, -1.0)]);
    let system = System::new(chain(30).mass(), stiffness).unwrap();
    let drift = |t_end: f64| {
        let question = Question::new(&system).fields(&[Field::Displacement]).velocity(&[1.0; 30]);
        question.t_end(t_end).route(Route::Subspace).answer().unwrap()
    };
    assert_accurate(&drift(1e11), 1, |_, t| vec![t; 30]);
    assert!(!evidence(&drift(1e16)).is_reached());
}

#[test]
fn a_stiffness_that_is_symmetric_only_to_rounding_still_couples_rigid_modes() {
    // Two free pairs of masses. One feels the other through an entry with no mirror image, or next to none.
    let (stiff, stray) = (1e8, 1e-7);
    let pair = |i: usize| [(i, i, stiff), (i + 1, i + 1, stiff), (i, i + 1, -stiff), (i + 1, i, -stiff)];
    for (free, pulled, image) in [(0, 2, 0.0), (2, 0, 0.0), (0, 2, 1e-30), (2, 0, 1e-30)] {
        let stiffness = SparseMatrix::from_triplets(
            4,
            4,
            pair(0).into_iter().chain(pair(2)).chain([(pulled, free, stray), (free, pulled, image)]),
        );
        let system =
            System::new(SparseMatrix::from_diagonal(&[1.0; 4]).unwrap(), stiffness.unwrap()).unwrap();
        let answer = on_a_subspace(&system, &[free, pulled]).velocity(&[1.0; 4]).answer().unwrap();
        assert_accurate(&answer, 1, |_, t| vec![t, t - stray * t.powi(3) / 12.0]);
    }
}

#[test]
fn a_fast_mode_that_grows_is_followed_though_the_load_is_slow() {
    let mode = Mode { damping: -16.0, square: 1e6 };
    // The load `1 - cos t` starts so gently that nothing shows at first. The mode is excited only by its curvature.
    let exact = |_, t: f64| {
        let steady = |t: f64| c64::cis(t) / c64::new(mode.square - 1.0, mode.damping);
        vec![mode.advance([steady(0.0).re, -steady(0.0).im], 1.0, 0.0, t)[0] - steady(t).re]
    };
    let system = oscillator(1.0, mode.damping, mode.square);
    for route in [Route::Subspace, Route::Full] {
        let question =
            on_a_subspace(&system, &[0]).load([1.0], |t: f64| 1.0 - t.cos()).t_end(2.0).sample_dt(0.01);
        let answer = question.accuracy(1e-3).route(route).answer().unwrap();
        assert_accurate(&answer, 1, exact);
        assert!(route == Route::Full || answer.summary.warnings[0].to_string().contains("unstable"));
    }
}

#[test]
fn the_acceleration_of_a_lone_stiff_mode_under_a_step_is_not_smoothed_away() {
    for route in [Route::Subspace, Route::Full] {
        let question = Question::new(&with_lone_mode(1e4)).load([1.0, 1.0], Signal::step(0.0));
        let question = question.fields(&[Field::Acceleration]).t_end(4.0).sample_dt(0.1).accuracy(1e-2);
        assert_accurate(&question.route(route).answer().unwrap(), 1, |_, t| vec![t.cos(), (1e4 * t).cos()]);
    }
}

/// `M = I` and `A = diag(1, omega^2)`.
fn with_lone_mode(omega: f64) -> System {
    let [mass, stiffness] =
        [[1.0, 1.0], [1.0, omega * omega]].map(|diagonal| SparseMatrix::from_diagonal(&diagonal).unwrap());
    System::new(&mass, &stiffness).unwrap()
}

/// The claim for a column is not below its error in the rows.
fn assert_honest(answer: &Answer, column: usize, scale: f64, exact: impl Fn(f64) -> f64) {
    let rows = answer.times.iter().zip(&answer.histories[column]);
    let error = rows.map(|(&t, value)| (value - exact(t)).abs() / scale).fold(0.0, f64::max);
    let claim = evidence(answer).errors[column];
    assert!(error <= claim, "{error:e}, where {claim:e} is claimed");
}

#[test]
fn ringing_that_short_slabs_keep_does_not_vanish_unseen_in_a_long_one() {
    // The ringing is far below the accuracy, so no step is shortened for it, but the reported error must count it.
    for omega in (0..12).map(|k| 1e5 * 1.9_f64.powi(k)) {
        let question = Question::new(&with_lone_mode(omega)).load([1.0, 2e-7], Signal::step(0.0));
        let answer =
            question.fields(&[Field::Acceleration]).t_end(1e-2).degree(7).accuracy(1e-2).answer().unwrap();
        assert_honest(&answer, 1, 1e-3, |t| 2e-7 * (omega * t).cos());
    }
}

#[test]
fn a_steep_ramp_in_a_table_is_followed_as_a_jump_is() {
    let (omega, rise) = (1e7, 1e-8);
    let system = with_lone_mode(omega).with_rayleigh(0.0, 0.2 / omega).unwrap();
    // At a ratio of 0.1, the velocity under a step peaks at this share of `1 / omega`.
    let angle = 0.1_f64.acos();
    let peak = (-angle / angle.tan()).exp() / omega;
    for later in [1, 100] {
        let held = (1..=later).map(|k| (0.3 + f64::from(k) / f64::from(later), 1.0));
        let table =
            Signal::table([(0.0, 0.0), (0.3, 0.0), (0.3 + rise, 1.0)].into_iter().chain(held)).unwrap();
        for route in [Route::Subspace, Route::Full] {
            let question = Question::new(&system).load([1e-9, 1.0], table.clone()).fields(&[Field::Velocity]);
            let found = question.route(route).accuracy(1e-3).answer().unwrap().summary.peaks[1].value;
            assert!((found / peak - 1.0).abs() < 2e-3, "{found:e} for {peak:e}");
        }
    }
}

#[test]
fn a_fast_mode_that_no_diagonal_shows_is_counted() {
    let mass =
        SparseMatrix::from_triplets(2, 2, [(0, 0, 1.0), (1, 1, 1.0), (0, 1, 1.0 - 1e-8), (1, 0, 1.0 - 1e-8)]);
    let system = System::new(mass.unwrap(), SparseMatrix::from_diagonal(&[100.0; 2]).unwrap()).unwrap();
    let question = Question::new(&system).load([1.0 + 1e-12, 1.0 - 1e-12], Signal::step(0.0));
    let answer = question.fields(&[Field::Acceleration]).t_end(1.0).accuracy(1e-2).answer().unwrap();
    assert_honest(&answer, 0, 0.5, |t| (50.0_f64.sqrt() * t).cos() / 2.0 + 1e-4 * (1e5 * t).cos());
}

#[test]
fn the_ringing_of_a_penalty_support_that_is_not_written_costs_no_accuracy() {
    let stiffness =
        SparseMatrix::from_triplets(2, 2, [(0, 0, 1e14), (0, 1, -4.0), (1, 0, -4.0), (1, 1, 4.0)]);
    let system = System::new(SparseMatrix::from_diagonal(&[1.0; 2]).unwrap(), stiffness.unwrap()).unwrap();
    let question = Question::new(&system).load([1.0, 1.0], Signal::step(0.0)).unknowns(&[1]);
    let answer = question.fields(&[Field::Acceleration]).t_end(3.0).answer().unwrap();
    assert_accurate(&answer, 1, |_, t| vec![(2.0 * t).cos()]);
}

#[test]
fn an_uneven_table_with_steep_ramps_reaches_its_accuracy() {
    let mode = Mode { damping: 1e3, square: 1e8 };
    for seed in 0..3 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut samples: Vec<(f64, f64)> = (0..60).map(|_| (random.f64(), random.f64() - 0.5)).collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let question =
            Question::new(&oscillator(1.0, 0.0, mode.square).with_rayleigh(mode.damping, 0.0).unwrap());
        let question =
            question.load([1.0], Signal::table(samples.clone()).unwrap()).fields(&[Field::Displacement]);
        let answer = question.answer().unwrap();
        let exact = mode.under_table([0.0; 2], &samples);
        assert_accurate(&answer, 1, |_, t| vec![exact(t)[0]]);
        // A slab for each radian would be 10,000.
        assert!(answer.summary.statistics.slabs < 20_000, "{:?}", answer.summary.statistics);
    }
}

#[test]
fn a_model_that_nothing_moves_stays_at_rest() {
    let unloaded = Question::new(&chain(3)).t_end(1.0);
    let held = Question::new(&chain(2)).load([1.0, 1.0], Signal::step(0.0)).fix(&[0, 1]).t_end(1.0);
    for question in [unloaded, held.route(Route::Subspace)] {
        let answer = question.answer().unwrap();
        assert!(answer.times.len() == 1001 && answer.histories.concat().iter().all(|&x| x == 0.0));
        assert_eq!(evidence(&answer).accuracy(), 0.0);
    }
}

#[test]
fn a_pore_pressure_that_drains_in_a_millionth_of_the_run_is_followed() {
    // `u - p = 1` and `u' + rate p = 0`.
    let rate = 1e6;
    let matrix = |entries: &[_]| SparseMatrix::from_triplets(2, 2, entries.iter().copied()).unwrap();
    let system = System::new(matrix(&[]), matrix(&[(0, 0, 1.0), (0, 1, -1.0), (1, 1, rate)])).unwrap();
    let question = || Question::new(&system.clone().with_damping(matrix(&[(1, 0, 1.0)])).unwrap());
    for question in
        [question().load_fn(|_, f| f[0] = 1.0, &[]), question().load([1.0, 0.0], Signal::step(0.0))]
    {
        let times: Vec<f64> = (-25..=0).map(|k| 2.0_f64.powi(k)).collect();
        let question = question.fields(&[Field::Displacement]).t_end(1.0).sample_times(&times);
        let answer = question.route(Route::Full).answer().unwrap();
        assert_accurate(&answer, 1, |_, t| vec![1.0 - (-rate * t).exp(), -(-rate * t).exp()]);
    }
}

#[test]
fn a_round_frequency_over_a_round_time_keeps_its_bound() {
    let square = std::f64::consts::TAU.powi(2);
    let question = Question::new(&oscillator(1.0, 0.0, square)).load([square], Signal::step(0.0));
    let answer = question.fields(&[Field::Displacement]).t_end(256.0).sample_dt(0.37).answer().unwrap();
    assert_accurate(&answer, 1, |_, t| vec![1.0 - (square.sqrt() * t).cos()]);
    assert!(evidence(&answer).accuracy_is_bound());
}

#[test]
fn a_drift_that_is_zero_in_rigid_motion_is_not_chased() {
    let spring = [(0, 0, 700.0), (0, 1, -700.0), (1, 0, -700.0), (1, 1, 700.0)];
    let body = System::new(
        SparseMatrix::from_diagonal(&[0.35, 0.3]).unwrap(),
        SparseMatrix::from_triplets(2, 2, spring).unwrap(),
    );
    let drift = SparseMatrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, -1.0)]).unwrap();
    let question =
        Question::new(&body.unwrap()).ground_motion(&[1.0; 2], -2.0, Signal::step(0.0)).observe(&drift);
    let answer = question.fields(&[Field::Displacement]).unknowns(&[0]).t_end(1.0).answer().unwrap();
    assert!(evidence(&answer).is_reached() && answer.summary.statistics.slabs < 1000);
    assert!(
        (answer.summary.peaks[0].value - 1.0).abs() < 1e-4 && answer.summary.peaks[1].value.abs() < 1e-12
    );
}

#[test]
fn a_missed_accuracy_names_its_cause() {
    let stiffness = with_entries(chain(30).stiffness(), 30, &[(0, 0, -1.0), (29, 29, -1.0)]);
    let long =
        Question::new(&System::new(chain(30).mass(), stiffness).unwrap()).velocity(&[1.0; 30]).t_end(1e16);
    let coarse =
        Question::new(&chain(3)).load([1.0; 3], |t: f64| t.sin()).t_end(1.0).degree(0).accuracy(1e-10);
    for (question, cause) in [(long.route(Route::Subspace), Obstacle::Rounding), (coarse, Obstacle::Degree)] {
        let answer = question.fields(&[Field::Displacement]).answer().unwrap();
        assert_eq!(evidence(&answer).obstacle, Some(cause));
    }
}

#[test]
fn a_column_that_a_wave_has_hardly_reached_is_not_lost_in_the_rounding_of_a_projection() {
    let damper = SparseMatrix::from_triplets(120, 120, [(3, 3, 1.0)]).unwrap();
    let question = Question::new(&chain(120).with_damping(damper).unwrap())
        .load(point(120, 90), Signal::ricker(2.4, 2.5));
    let answer =
        question.fields(&[Field::Velocity]).unknowns(&[48, 73]).t_end(10.0).accuracy(1e-6).answer().unwrap();
    // The front is still 35 masses from the first column.
    assert!(
        evidence(&answer).is_reached()
            && answer.summary.peaks[0].value.abs() < 1e-9 * answer.summary.peaks[1].value.abs()
    );
}
