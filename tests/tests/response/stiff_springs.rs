//! Chains with nearly rigid springs, whose rounding the reported error must cover.

use dg_response::{Answer, Obstacle, Question, Route, Run};
use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Field, SparseMatrix, System};
use dg_tests::modes::Mode;
use fastrand::Rng;

use crate::judge::{Discarding, errors, evidence};

/// Each spring joins its mass to the one before, or to the ground.
fn chain(springs: &[f64], masses: &[f64]) -> System {
    let count = masses.len();
    let drifts = DMatrix::from_fn(count, count, |i, j| f64::from(i == j) - f64::from(i == j + 1));
    let stiffness = drifts.transpose() * DMatrix::from_diagonal(&DVector::from_row_slice(springs)) * drifts;
    System::new(SparseMatrix::from_diagonal(masses).unwrap(), &stiffness).unwrap()
}

/// The largest difference of the first columns of two answers, relative to the second's peak.
fn difference(found: &Answer, exact: &Answer) -> f64 {
    let errors = found.histories[0].iter().zip(&exact.histories[0]).map(|(a, b)| (a - b).abs());
    errors.fold(0.0, f64::max) / exact.summary.peaks[0].value.abs()
}

/// Six masses in three pairs that springs of about `stiff` tie together, and the three masses that those pairs are.
fn tied_pairs(stiff: f64) -> [System; 2] {
    // The stiffnesses are whole numbers, so their sums on the diagonal are exact.
    let springs = [101.0, 11.0 * stiff, 53.0, 7.0 * stiff, 211.0, 13.0 * stiff];
    [
        chain(&springs, &[1.0, 0.25, 0.75, 0.125, 0.875, 0.375]),
        chain(&[101.0, 53.0, 211.0], &[1.25, 0.875, 1.25]),
    ]
}

#[test]
fn stiff_springs_do_not_shift_the_frequencies_of_a_projection() {
    for stiff in [1e12, 1e13] {
        let [tied, rigid] = tied_pairs(stiff);
        let question = |system: &System, loaded: usize| {
            let force = crate::chains::point(system.size(), loaded);
            let question = Question::new(system).load(force, |t: f64| (3.0 * t).sin().powi(3)).t_end(128.0);
            question.sample_dt(1.0).fields(&[Field::Displacement]).unknowns(&[loaded])
        };
        let found = question(&tied, 4).degree(7).route(Route::Subspace).accuracy(1e-7).answer().unwrap();
        let exact = question(&rigid, 2).degree(9).dt(1.0 / 32.0).answer().unwrap();
        let error = difference(&found, &exact);
        // The rigid pairs lack the springs' own give, which shifts the phases by up to this.
        let give = 1e3 / stiff;
        assert!(
            error <= evidence(&found).accuracy() + give && evidence(&found).is_reached(),
            "{stiff}: {error:e}"
        );
    }
}

#[test]
fn the_ringing_of_stiff_springs_is_not_taken_for_rounding() {
    let [tied, _] = tied_pairs(1e5);
    let damper = SparseMatrix::from_triplets(6, 6, [(2, 2, 1.0)]).unwrap();
    let question = Question::new(&tied.with_damping(damper).unwrap()).degree(7).t_end(2.0).accuracy(1e-11);
    let question = question.load(crate::chains::point(6, 4), |t: f64| (11.0 * t).sin().powi(3));
    assert!(evidence(&question.answer().unwrap()).is_reached());
}

fn swell(system: &System, force: Vec<f64>, unknown: usize) -> Question {
    let question = Question::new(system).load(force, |t: f64| (1.5 * t).sin().powi(4));
    question.t_end(8.0).sample_dt(0.125).fields(&[Field::Displacement]).unknowns(&[unknown])
}

/// The displacement of a mode under the swell.
fn after_swell(mode: Mode, t: f64) -> f64 {
    let of_harmonic = |(size, drive): (f64, f64)| {
        let steady = size / c64::new(mode.square - drive * drive, mode.damping * drive);
        (steady * c64::cis(drive * t)).re + mode.advance([-steady.re, drive * steady.im], 0.0, 0.0, t)[0]
    };
    [(0.375, 0.0), (-0.5, 3.0), (0.125, 6.0)].map(of_harmonic).iter().sum()
}

#[test]
fn a_force_pair_across_a_stiff_spring_is_as_right_as_is_claimed() {
    for (stiff, accuracy) in [(1e9, 1e-2), (1e9, 1e-8), (1e12, 1e-4), (1e13, 1e-6)] {
        let [tied, rigid] = tied_pairs(stiff);
        let found = swell(&tied, vec![0.0, 0.0, -1.0, 1.0, 0.0, 0.0], 0).accuracy(accuracy).answer().unwrap();
        // The stretch moves the two masses from their centre, and the soft springs make that a load on the rigid pairs.
        let [lower, upper] = [-0.125, 0.75].map(|mass| mass / 0.875 / (7.0 * stiff));
        let pulls = vec![53.0 * lower, -53.0 * lower - 211.0 * upper, 211.0 * upper];
        let error = difference(&found, &swell(&rigid, pulls, 0).degree(9).dt(1.0 / 32.0).answer().unwrap());
        // The other springs' give changes the answer by less than this.
        let give = 100.0 / stiff;
        assert!(error <= evidence(&found).accuracy() + give, "{stiff}: {error:e}");
        assert!(evidence(&found).is_reached() || accuracy < 1e-2);
    }
}

#[test]
fn the_force_of_a_nearly_rigid_spring_is_measured_against_its_own_peak() {
    for (stiff, accuracy) in [(1e13, 1e-4), (1e15, 1e-3)] {
        let force = SparseMatrix::from_triplets(1, 2, [(0, 0, -stiff), (0, 1, stiff)]).unwrap();
        let question = swell(&chain(&[100.0, stiff], &[1.0, 1.0]), vec![100.0, 0.0], 0).observe(&force);
        let found = question.accuracy(accuracy).answer().unwrap();
        // The force is the inertia of the second mass, which moves with the first.
        let acceleration = |t: f64| {
            50.0 * ((1.5 * t).sin().powi(4) - 50.0 * after_swell(Mode { damping: 0.0, square: 50.0 }, t))
        };
        let error = |(&t, found): (&f64, &f64)| (found + acceleration(t)).abs();
        let error = found.times.iter().zip(&found.histories[1]).map(error).fold(0.0, f64::max);
        assert!(
            error <= evidence(&found).errors[1] * found.summary.peaks[1].value.abs(),
            "{stiff}: {error:e}"
        );
    }
}

#[test]
fn a_twin_that_rounds_as_the_subspace_does_hides_no_error() {
    for stiff in [2.93e12, 6.12e12] {
        let tied = chain(&[100.0, stiff, 150.0], &[1.0, 0.5, 0.75]);
        let question = swell(&tied, vec![-1.0, 1.0, 0.0], 2).t_end(6.0).route(Route::Subspace);
        let found = question.degree(7).accuracy(1e-6).answer().unwrap();
        // The stretch moves the first two masses from their centre, which loads the rigid pair and the third mass.
        let [lower, upper] = [-0.5, 1.0].map(|mass| mass / 1.5 / stiff);
        let pulls = vec![-100.0 * lower - 150.0 * upper, 150.0 * upper];
        let rigid = swell(&chain(&[100.0, 150.0], &[1.5, 0.75]), pulls, 1).t_end(6.0);
        let error = difference(&found, &rigid.degree(9).dt(1.0 / 32.0).answer().unwrap());
        assert!(error <= evidence(&found).accuracy(), "{stiff}: {error:e}");
    }
}

#[test]
fn a_limit_that_holds_the_vectors_in_use_leaves_both_twins() {
    let system = chain(&[1e5; 600], &[0.0, 1.0].repeat(300)).with_rayleigh(0.3, 1e-3).unwrap();
    let question = swell(&system, crate::chains::point(600, 599), 300).fields(&[Field::Acceleration]);
    let answer = question.degree(7).route(Route::Subspace).memory_limit(2_000_000).answer().unwrap();
    assert_eq!(answer.summary.statistics.factorizations, 3);
}

#[test]
fn more_memory_does_not_turn_an_answer_into_a_miss() {
    let system = chain(&[1e5; 600], &[0.0, 1.0].repeat(300)).with_rayleigh(0.3, 1e-3).unwrap();
    let is_reached = |kilobytes: usize| {
        let question = swell(&system, crate::chains::point(600, 599), 300).fields(&[Field::Acceleration]);
        let question =
            question.degree(7).route(Route::Subspace).accuracy(1e-4).memory_limit(1000 * kilobytes);
        question.answer().is_ok_and(|answer| evidence(&answer).is_reached())
    };
    let outcomes: Vec<bool> = (100..=600).step_by(50).map(is_reached).collect();
    assert!(outcomes.is_sorted() && outcomes.first() < outcomes.last(), "{outcomes:?}");
}

/// The displacement of a chain's top under the swell, from the modes of its flexibility. A mode without mass is static.
fn top_after_swell(springs: &[f64], masses: &[f64], ratio: f64) -> impl Fn(f64) -> f64 + use<> {
    let count = masses.len();
    let root = DMatrix::from_fn(count, count, |i, j| f64::from(j <= i) / springs[j].sqrt());
    let modes = (root.transpose() * DMatrix::from_diagonal(&DVector::from_row_slice(masses)) * &root)
        .symmetric_eigen();
    let tops = root.row(count - 1) * &modes.eigenvectors;
    move |t| {
        let of_mode = |(&mass, top): (&f64, &f64)| {
            let mode = Mode { damping: 2.0 * ratio / mass.sqrt(), square: mass.recip() };
            top * top * if mass < 1e-12 { (1.5 * t).sin().powi(4) } else { after_swell(mode, t) / mass }
        };
        modes.eigenvalues.iter().zip(&tops).map(of_mode).sum()
    }
}

#[test]
fn random_chains_with_stiff_springs_and_massless_unknowns_are_as_right_as_is_claimed() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let [mut springs, mut masses, mut rigid_springs, mut rigid_masses] = [(); 4].map(|()| Vec::new());
        for index in 0..14 {
            let spring = f64::from(random.u32(50..300));
            let mass = if index < 13 && random.bool() { 0.0 } else { 0.2 + random.f64() };
            let is_tied = index > 0 && random.f64() < 0.3;
            springs.push(if is_tied { 1e12 * spring } else { spring });
            masses.push(mass);
            rigid_springs.extend((!is_tied).then_some(spring));
            rigid_masses.resize(rigid_springs.len(), 0.0);
            *rigid_masses.last_mut().unwrap() += mass;
        }
        let question = swell(&chain(&springs, &masses), crate::chains::point(14, 13), 13).modal_damping(0.03);
        let found = question.degree(7).accuracy(1e-8).answer().unwrap();
        let exact = top_after_swell(&rigid_springs, &rigid_masses, 0.03);
        let error = errors(&found, 1, |_, t| vec![exact(t)])[0];
        // The rigid chain lacks the springs' own give.
        assert!(error <= evidence(&found).accuracy() + 1e-10, "{seed}: {error:e}");
        assert!(evidence(&found).accuracy() < 1e-4, "{seed}: {:?}", evidence(&found));
    }
}

#[test]
fn the_bound_of_an_overdamped_mode_s_acceleration_counts_what_cancels_in_it() {
    let system = chain(&[283.0, 2.46e10], &[1.0, 1.0]).with_rayleigh(0.0, 1e-3).unwrap();
    let motion = dg_io::parse_signal("sin(1.5*t)^4").unwrap();
    let question = Question::new(&system).prescribe(&[0], motion).t_end(8.0).sample_dt(0.01);
    let answer = question.fields(&[Field::Acceleration]).unknowns(&[1]).answer().unwrap();
    // The mass lags by `m / k` times the support's fourth derivative, which is under 1e-8 of the peak.
    let error = |(t, found): (&f64, &f64)| (found - 4.5 * ((3.0 * t).cos() - (6.0 * t).cos())).abs() / 9.0;
    let error = answer.times.iter().zip(&answer.histories[0]).map(error).fold(0.0, f64::max);
    assert!(error <= evidence(&answer).accuracy() + 1e-8 && evidence(&answer).is_reached(), "{error:e}");
}

#[test]
fn full_slabs_that_fail_by_rounding_leave_the_answer_of_the_subspace() {
    let question = || {
        let system = chain(&[100.0, 1e15, 150.0], &[0.0, 0.0, 1.0]);
        swell(&system, vec![-1.0, 1.0, 0.0], 2).t_end(6.0).degree(7).accuracy(1e-6)
    };
    assert!(question().route(Route::Full).answer().is_err());
    let [chosen, given] = [question(), question().route(Route::Subspace)].map(|own| own.answer().unwrap());
    assert_eq!(chosen.histories, given.histories);
    assert_eq!(evidence(&chosen).obstacle, Some(Obstacle::Rounding));
}

#[test]
fn a_finished_run_that_is_resumed_takes_no_slab_and_names_no_frequency() {
    let [tied, _] = tied_pairs(1e10);
    let question = || swell(&tied, vec![0.0, 0.0, -1.0, 1.0, 0.0, 0.0], 0).accuracy(1e-2).route(Route::Full);
    let mut first = question().start().unwrap();
    // The stretch of a stiff spring is all that the last displacement shows.
    while first.time() < Some(8.0) {
        first.advance(&mut Discarding).unwrap();
    }
    let mut resumed = question().resume(first.snapshot().unwrap().unwrap()).start().unwrap();
    resumed.advance(&mut Discarding).unwrap();
    assert_eq!(resumed.summary().unwrap().lowest_frequency, None);
}

#[test]
fn a_run_that_is_resumed_on_full_slabs_can_still_return_to_its_subspace() {
    let mut returns = 0;
    for stiff in [1e10, 1e11, 1e12, 1e13] {
        let [tied, _] = tied_pairs(stiff);
        let question = || swell(&tied, vec![0.0, 0.0, -1.0, 1.0, 0.0, 0.0], 0).degree(7).accuracy(1e-9);
        let finish = |run: &mut Run| {
            while run.advance(&mut Discarding).unwrap() {}
            run.summary().unwrap().evidence.unwrap()
        };
        let mut first = question().start().unwrap();
        while first.time() < Some(1.0) {
            first.advance(&mut Discarding).unwrap();
        }
        let early = first.snapshot().unwrap().unwrap();
        let unbroken = finish(&mut first);
        for snapshot in [early, first.snapshot().unwrap().unwrap()] {
            assert_eq!(finish(&mut question().resume(snapshot).start().unwrap()), unbroken, "{stiff}");
        }
        returns += usize::from(unbroken.route == Route::Subspace);
    }
    assert!(returns > 0);
}
