//! Which route is taken, what it asks of the solver, and how rows are streamed.

use std::sync::{Arc, Mutex};

use dg_response::{Question, Route, Sink, SinkResult};
use dg_runtime::solver::{Direct, Factors, Request, Solver};
use dg_runtime::{Error, Field, Signal, SparseMatrix, System};
use dg_tests::models::chain;

use crate::chains::{after_wavelet, point, superposed, under_sine};
use crate::judge::{Discarding, assert_accurate, evidence};

/// A solver that notes how many shifts each request has, and whether all are real. It refuses more than `most`.
#[derive(Clone)]
struct Noting {
    requests: Arc<Mutex<Vec<(usize, bool)>>>,
    most: usize,
}

impl Noting {
    fn new(most: usize) -> Self {
        Self { requests: Arc::default(), most }
    }
}

impl Solver for Noting {
    fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
        let shifts = request.shifts();
        self.requests.lock().unwrap().push((shifts.len(), shifts.iter().all(|shift| shift.is_real())));
        if shifts.len() > self.most { Err(Error::out_of_memory(2, 1)) } else { Direct::new().factor(request) }
    }
}

fn chain_of(size: usize) -> Question {
    Question::new(&chain(size)).fields(&[Field::Displacement]).unknowns(&[20]).t_end(150.0).sample_dt(1.5)
}

fn wave(t: f64) -> f64 {
    (0.2 * t).sin()
}

fn exact(force: &[f64]) -> impl Fn(usize, f64) -> Vec<f64> + use<> {
    superposed(force, &[20], |omega| under_sine(omega, 0.2))
}

#[test]
fn a_subspace_asks_the_users_solver_for_one_real_factor() {
    let solver = Noting::new(usize::MAX);
    let answer = chain_of(100)
        .load(point(100, 5), wave)
        .solver(solver.clone())
        .route(Route::Subspace)
        .answer()
        .unwrap();
    assert_accurate(&answer, 1, exact(&point(100, 5)));
    assert_eq!(*solver.requests.lock().unwrap(), [(1, true)]);
}

#[test]
fn a_load_function_and_many_load_vectors_take_full_slabs_at_once() {
    let function = chain_of(400).load_fn(|t, f| f.fill(wave(t)), &[]);
    let many = (0..400).fold(chain_of(400), |question, i| question.load(point(400, i), wave));
    for question in [function, many] {
        let solver = Noting::new(usize::MAX);
        let answer = question.solver(solver.clone()).answer().unwrap();
        assert_accurate(&answer, 1, exact(&[1.0; 400]));
        assert!(
            evidence(&answer).route == Route::Full && !solver.requests.lock().unwrap().contains(&(1, true))
        );
    }
}

#[test]
fn short_waves_stay_on_a_subspace_that_keeps_no_vectors() {
    let (size, hertz, t_end) = (20_000, 0.02, 500.0);
    let question = chain_of(size).unknowns(&[900]).load(point(size, 500), Signal::ricker(hertz, 90.0));
    let answer = question.t_end(t_end).memory_limit(40 * size * size_of::<f64>()).answer().unwrap();
    let (statistics, evidence) = (&answer.summary.statistics, evidence(&answer));
    assert!(evidence.route == Route::Subspace && evidence.is_reached() && evidence.accuracy_is_bound());
    // The wavelet ends at about 3.5 times its frequency, and the vectors are that frequency's radians.
    let radians = 3.5 * std::f64::consts::TAU * hertz * t_end;
    assert!(statistics.factorizations == 1 && (statistics.solves as f64) < 1.5 * radians, "{statistics:?}");
}

#[test]
fn the_steps_of_an_accuracy_divide_any_run_so_that_no_last_slab_is_factored() {
    /// A solver that notes the step of each request. The shifts of dG1 add up to 4/7 of the step at degree 3, and to
    /// 6/11 at degree 5.
    struct Steps(Arc<Mutex<Vec<f64>>>);
    impl Solver for Steps {
        fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
            let blocks = 2.0 * request.shifts().len() as f64;
            let sum: f64 = request.shifts().iter().map(|shift| 2.0 * shift.damping().re).sum();
            self.0.lock().unwrap().push(sum * (2.0 * blocks - 1.0) / blocks);
            Direct::new().factor(request)
        }
    }
    for t_end in [150.0, 137.31, 41.0 / 7.0] {
        let steps = Arc::default();
        let question = chain_of(50).load_fn(|t, f| f.fill(wave(t)), &[]).t_end(t_end);
        assert!(evidence(&question.solver(Steps(Arc::clone(&steps))).answer().unwrap()).is_reached());
        let counts: Vec<f64> = steps.lock().unwrap().iter().map(|step| t_end / step).collect();
        assert!(
            !counts.is_empty() && counts.iter().all(|count| (count - count.round()).abs() < 1e-9),
            "{counts:?}"
        );
    }
}

#[test]
fn full_slabs_lower_their_degree_until_their_factors_fit() {
    let answer = chain_of(50).load_fn(|t, f| f.fill(wave(t)), &[]).solver(Noting::new(2)).answer().unwrap();
    assert_accurate(&answer, 1, exact(&[1.0; 50]));
    assert_eq!(answer.summary.method.degree(), 3);
}

#[test]
fn the_vectors_of_a_subspace_count_against_a_limit_of_memory() {
    let bytes_of = |vectors: usize| vectors * 2000 * size_of::<f64>();
    // With a chosen degree the subspace takes slabs, which need all vectors in memory.
    let many = || (0..20).fold(chain_of(2000).degree(7), |question, i| question.load(point(2000, i), wave));
    let refused = many().route(Route::Subspace).memory_limit(bytes_of(70)).answer().map(drop).unwrap_err();
    assert!(refused.to_string().contains("but only 1.1 MB may be used"), "{refused}");
    let waves =
        || chain_of(2000).load(point(2000, 5), Signal::ricker(0.2, 10.0)).route(Route::Subspace).degree(7);
    assert!(evidence(&waves().answer().unwrap()).vectors > 60);
    let cramped = waves().memory_limit(bytes_of(60)).answer().unwrap();
    assert!(evidence(&cramped).vectors < 60 && !evidence(&cramped).is_reached());
}

/// A sink that cannot take rows back, and fails at a given row.
struct Pipe(Vec<(f64, f64)>, usize);

impl Sink for Pipe {
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult {
        self.0.push((time, values[0]));
        if self.0.len() == self.1 { Err("the pipe is closed".into()) } else { Ok(()) }
    }
}

#[test]
fn a_sink_that_cannot_start_over_gets_each_row_once_and_its_error_back() {
    let question = || chain_of(50).load_fn(|t, f| f[5] = wave(t), &[]).accuracy(1e-7);
    let answer = question().answer().unwrap();
    assert!(answer.summary.statistics.factorizations > 2, "there was a second trial");
    let (mut run, mut pipe) = (question().start().unwrap(), Pipe(Vec::new(), 0));
    while run.advance(&mut pipe).unwrap() {}
    assert_eq!(pipe.0, answer.times.into_iter().zip(answer.histories[0].clone()).collect::<Vec<_>>());

    let (mut run, mut pipe) = (question().start().unwrap(), Pipe(Vec::new(), 7));
    let error = std::iter::repeat_with(|| run.advance(&mut pipe)).find_map(Result::err).unwrap();
    assert!(matches!(error, dg_response::Error::Sink(_)) && error.to_string() == "the pipe is closed");
}

#[test]
fn the_energy_balance_of_a_subspace_is_that_of_the_model() {
    let system = chain(80).with_rayleigh(0.01, 0.1).unwrap();
    let question = Question::new(&system).load(point(80, 5), wave).t_end(100.0).accuracy(1e-6);
    let answer = question.route(Route::Subspace).check(true).answer().unwrap();
    let end: Vec<f64> = answer.histories.iter().map(|history| history[history.len() - 1]).collect();
    let (u, v) = end.split_at(80);
    let strain: f64 = system.stiffness().multiply(u).unwrap().iter().zip(u).map(|(force, u)| force * u).sum();
    let energy = answer.summary.energy.unwrap();
    assert!(((strain + v.iter().map(|v| v * v).sum::<f64>()) / 2.0 / energy.stored - 1.0).abs() < 1e-10);
    assert!((energy.stored + energy.damping + energy.scheme - energy.input).abs() < 1e-12 * energy.input);
    assert!(energy.largest_residual < 1e-12 && answer.summary.error_estimate.is_some());
}

#[test]
fn full_slabs_with_a_bound_run_once_on_one_set_of_factors() {
    let solver = Noting::new(usize::MAX);
    let question =
        chain_of(1200).unknowns(&[1000]).load(point(1200, 200), Signal::ricker(0.02, 90.0)).t_end(1000.0);
    let answer = question.accuracy(1e-3).route(Route::Full).solver(solver.clone()).answer().unwrap();
    assert_accurate(
        &answer,
        1,
        superposed(&point(1200, 200), &[1000], |omega| after_wavelet(omega, 0.02, 90.0)),
    );
    let requests = solver.requests.lock().unwrap();
    assert!(
        evidence(&answer).accuracy_is_bound() && matches!(requests[..], [(1, true), (_, false)]),
        "{requests:?}"
    );
}

#[test]
fn a_resumed_run_finds_the_second_bound_that_a_small_column_needs() {
    let question = || {
        let question =
            chain_of(1200).unknowns(&[200, 1190]).load(point(1200, 200), Signal::ricker(0.02, 90.0));
        question.t_end(400.0).accuracy(1e-2).route(Route::Full)
    };
    let mut first = question().start().unwrap();
    while first.time() < Some(100.0) {
        first.advance(&mut Discarding).unwrap();
    }
    let resumed = question().resume(first.snapshot().unwrap().unwrap()).start().unwrap();
    let [unbroken, resumed] = [first, resumed].map(|mut run| {
        while run.advance(&mut Discarding).unwrap() {}
        run.summary().unwrap()
    });
    // One factorisation each: the norms, the first slabs, the second slabs, and the second again for a sink that cannot
    // take rows back.
    assert_eq!(unbroken.statistics.factorizations, 4);
    let [unbroken, resumed] = [unbroken, resumed].map(|summary| summary.evidence.unwrap());
    assert!(resumed.accuracy_is_bound() && resumed.is_reached());
    assert_eq!(resumed.errors, unbroken.errors);
}

#[test]
fn a_record_that_comes_again_in_a_suite_needs_no_more_vectors() {
    let mut random = fastrand::Rng::with_seed(1);
    let record =
        Signal::table((0..=300).map(|k| (20.0 * f64::from(k), f64::from(k > 0) * (random.f64() - 0.5))));
    let record = record.unwrap();
    let question = Question::new(&chain(1500)).modal_damping(0.03).unknowns(&[19, 749]).accuracy(1e-3);
    let answers = question.suite(&[1.0; 1500], vec![(1.0, record); 3]).answers().unwrap();
    let vectors: Vec<usize> = answers.iter().map(|answer| evidence(answer).vectors).collect();
    assert!(!evidence(&answers[0]).accuracy_is_bound() && vectors == [vectors[0]; 3], "{vectors:?}");
}

#[test]
fn a_resonance_with_a_small_share_is_not_missed_on_a_projection_either() {
    let (size, drive) = (1500, crate::chains::frequency(1500, 41));
    let force: Vec<f64> = (1..=size).map(|i: usize| (i * (size + 1 - i)).pow(2) as f64).collect();
    let t_end = 3000.0 * std::f64::consts::TAU / drive;
    let question =
        chain_of(size).load(force.clone(), move |t: f64| (drive * t).sin()).degree(7).accuracy(1e-2);
    let answer = question.t_end(t_end).sample_dt(t_end / 211.3).route(Route::Subspace).answer().unwrap();
    assert_accurate(&answer, 1, superposed(&force, &[20], |omega| under_sine(omega, drive)));
}

#[test]
fn a_slow_pulse_on_very_unequal_springs_stays_on_a_subspace_for_its_last_digits() {
    let mut random = fastrand::Rng::with_seed(1);
    let springs: Vec<f64> = (0..1200).map(|_| 2.0_f64.powi(random.i32(0..25))).collect();
    let ties = (1..1200).flat_map(|i| {
        [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]
            .map(|(a, b, x)| (a, b, x * springs[i]))
    });
    let stiffness = SparseMatrix::from_triplets(1200, 1200, ties.chain([(0, 0, springs[0])])).unwrap();
    let system = System::new(SparseMatrix::from_diagonal(&[1.0; 1200]).unwrap(), stiffness).unwrap();
    // The pulse is a million times slower than the lowest mode, so the response is static to 1e-12.
    let pulse = |t: f64| (t / 3e8).sin().powi(4);
    let question =
        Question::new(&system).load(point(1200, 700), pulse).fields(&[Field::Displacement]).unknowns(&[900]);
    let answer = question.t_end(9e8).accuracy(1e-7).answer().unwrap();
    let compliance: f64 = springs[..=700].iter().map(|own| own.recip()).sum();
    assert_accurate(&answer, 1, |_, t| vec![compliance * pulse(t)]);
    assert_eq!(evidence(&answer).route, Route::Subspace);
}
