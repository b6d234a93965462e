//! Diagonal models, whose slab is one kernel.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dg_runtime::__private::{Arguments, Kernel, Tables};
use dg_runtime::solver::{Direct, Factors, Request, Solver};
use dg_runtime::{
    Error, Family, Field, Integrator, Load, MAX_DEGREE, Peak, Quadrature, RuntimeScheme, Scheme, Signal,
    SparseMatrix, Steps, Strategy, System,
};
use dg_tests::models::{history, random_vector};
use dg_tests::relative_error;
use dg_tests::schemes::{GENERATED, dg1};
use fastrand::Rng;

fn diagonal(n: usize, entry: impl Fn(f64) -> f64) -> SparseMatrix {
    SparseMatrix::from_diagonal(&Vec::from_iter((0..n).map(|i| entry(i as f64)))).unwrap()
}

/// Unit masses, with frequencies from 1 to 3.
fn undamped(n: usize) -> (System, impl Fn(usize) -> f64) {
    let frequency = move |i: f64| 1.0 + 2.0 * i / n as f64;
    let system = System::new(diagonal(n, |_| 1.0), diagonal(n, |i| frequency(i).powi(2))).unwrap();
    (system, move |i: usize| frequency(i as f64))
}

#[test]
fn the_fused_slab_is_the_coupled_one_for_every_scheme_damping_and_load() {
    let random = &mut Rng::with_seed(4);
    let highest = RuntimeScheme::new(Family::Dg1, MAX_DEGREE, Quadrature::Exact).unwrap();
    for scheme in GENERATED.iter().copied().chain([&highest as &dyn Scheme]) {
        let n = [1, 3, 7, 13, 35][random.usize(..5)];
        let system = System::new(diagonal(n, |i| 1.0 + 0.1 * i), diagonal(n, |i| 9.0 - 0.2 * i)).unwrap();
        let [u, v, force] = [(); 3].map(|()| random_vector(random, n));
        let point = Vec::from_iter((0..n).map(|i| f64::from(i == n / 2)));
        let load = |kind: usize| match kind {
            0 => Load::new(),
            1 => Load::new().with_term(force.clone(), f64::sin),
            2 => Load::new().with_term(point.clone(), f64::cos),
            3 => Load::new().with_term(force.clone(), f64::sin).with_term(point.clone(), f64::cos),
            _ => Load::from_fn(|t, f| f[0] = t * t).with_term(force.clone(), f64::sin),
        };
        for system in [
            system.clone(),
            system.clone().with_rayleigh(0.3, 0.02).unwrap(),
            system.with_damping(diagonal(n, |i| 0.5 - 0.01 * i)).unwrap(),
        ] {
            for kind in 0..5 {
                let [fused, coupled] = [Strategy::Decoupled, Strategy::Coupled].map(|strategy| {
                    let builder = Integrator::builder(&system, scheme).displacement(&u).velocity(&v);
                    history(builder.load(load(kind)).strategy(strategy), 0.7, 3)
                });
                let error = relative_error(&fused, &coupled);
                assert!(error < 1e-11, "{}, n = {n}, load {kind}: {error:e}", scheme.method());
            }
        }
    }
}

/// Counts the calls of the fused kernel.
struct Watched(&'static dyn Scheme, AtomicUsize);

impl Scheme for Watched {
    fn tables(&self) -> &Tables {
        self.0.tables()
    }

    fn apply(&self, kernel: Kernel, arguments: Arguments<'_>) {
        self.1.fetch_add(usize::from(kernel == Kernel::Oscillators), Ordering::Relaxed);
        self.0.apply(kernel, arguments);
    }
}

#[test]
fn each_slab_of_a_diagonal_model_is_one_call_of_the_fused_kernel() {
    for degree in [0, 3, 9] {
        let scheme = Watched(dg1(degree), AtomicUsize::new(0));
        let system = undamped(5).0.with_rayleigh(0.1, 0.01).unwrap();
        let builder = Integrator::builder(&system, &scheme).load(Load::new().with_term([1.0; 5], f64::sin));
        builder.build().unwrap().run(0.1, 1.0).unwrap();
        assert_eq!(scheme.1.into_inner(), 10);
    }
}

#[test]
fn a_bank_keeps_a_tolerance_with_a_prescribed_unknown_and_across_a_snapshot() {
    let (system, frequency) = undamped(9);
    let builder = || {
        Integrator::builder(&system, dg1(3))
            .prescribe(&[4], Signal::new(|t| t * t).with_derivative(|t| 2.0 * t))
    };
    let mut first = builder().displacement(&[1.0; 9]).build().unwrap();
    first.run(Steps::tolerance(1e-9), 2.0).unwrap();
    let mut second = builder().resume(first.snapshot()).build().unwrap();
    for integrator in [&mut first, &mut second] {
        integrator.run(Steps::tolerance(1e-9), 3.0).unwrap();
    }
    assert_eq!(first.u(), second.u());
    let exact = Vec::from_iter((0..9).map(|i| if i == 4 { 9.0 } else { (3.0 * frequency(i)).cos() }));
    assert!(relative_error(second.u(), &exact) < 1e-9);
}

#[test]
fn a_large_bank_on_two_threads_has_the_values_and_peaks_of_the_closed_form() {
    let n = 40_003;
    let (system, frequency) = undamped(n);
    let builder = Integrator::builder(&system, dg1(7)).velocity(&vec![1.0; n]).fix(&[200]);
    let mut integrator = builder.threads(2).build().unwrap();
    assert_eq!(integrator.statistics().threads, 2);
    let watched: Vec<usize> = (0..600).chain([n - 1, 7]).collect();
    let mut peaks = vec![Peak::default(); watched.len()];
    integrator
        .run_with(0.4, 2.0, |slab| slab.raise_peaks(Field::Displacement, &watched, &mut peaks))
        .unwrap();
    let amplitude = |i: usize| f64::from(i != 200) / frequency(i);
    let exact = Vec::from_iter((0..n).map(|i| amplitude(i) * (2.0 * frequency(i)).sin()));
    assert!(relative_error(integrator.u(), &exact) < 1e-12);
    for (&i, peak) in watched.iter().zip(peaks) {
        assert!((peak.value.abs() - amplitude(i)).abs() < 1e-9, "{i}: {peak:?}");
    }
}

#[test]
fn an_overflow_is_found_wherever_it_is() {
    for row in [0, 31, 32, 69] {
        let (system, _) = undamped(70);
        let u = Vec::from_iter((0..70).map(|i| if i == row { f64::MAX } else { 1.0 }));
        let mut integrator = Integrator::builder(&system, dg1(3)).displacement(&u).build().unwrap();
        let error = integrator.step(2.0).unwrap_err();
        assert!(matches!(error, Error::NonFiniteSolution { row: found, .. } if found == row), "{error}");
        assert_eq!(integrator.u(), u);
    }
}

/// Counts the solves of the solver or the factors that it wraps.
struct Counted<T>(T, Arc<AtomicUsize>);

impl Solver for Counted<Direct> {
    fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
        Ok(Box::new(Counted(self.0.factor(request)?, self.1.clone())))
    }
}

impl Factors for Counted<Box<dyn Factors>> {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> dg_runtime::Result<()> {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.solve(index, x)
    }
}

#[test]
fn a_solver_of_the_users_still_does_every_solve() {
    let solves = Arc::new(AtomicUsize::new(0));
    let builder = Integrator::builder(&undamped(5).0, dg1(3)).solver(Counted(Direct::new(), solves.clone()));
    builder.build().unwrap().run(0.1, 1.0).unwrap();
    assert_eq!(solves.load(Ordering::Relaxed), 2 * 10);
}

#[test]
fn a_table_gives_what_the_same_lines_give_as_a_function() {
    let table = Signal::table([(0.0, 1.0), (0.5, -2.0), (0.5, 3.0), (1.1, 0.5), (1.5, 1.0)]).unwrap();
    let function = Signal::new(|t| table.value(t)).with_breakpoints([0.0, 0.5, 1.1, 1.5]);
    for &scheme in GENERATED.iter().filter(|scheme| scheme.method().degree() <= 4) {
        let [found, expected] = [&table, &function].map(|signal| {
            let load = Load::new().with_term([1.0, 2.0], signal.clone());
            history(Integrator::builder(&undamped(2).0, scheme).load(load), 0.25, 8)
        });
        assert!(relative_error(&found, &expected) < 1e-14, "{}", scheme.method());
    }
}
