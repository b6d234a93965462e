//! Packed products and the iterative solver, against compressed rows and dense factors.

use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::solver::{Iterative, Request, Shift, SolveOptions, Solver, ThreadPool};
use dg_runtime::{Error, Integrator, PackedSystem, SparseMatrix, Stall, System, Weights};
use dg_tests::models::{KINDS, Kind, Problem, chain, dense, history, random_definite, random_vector};
use dg_tests::relative_error;
use dg_tests::schemes::{dg1, dg2};
use fastrand::Rng;

/// Blocks of this size between random nodes. Some rows are empty, and some blocks have holes.
fn random_blocks(random: &mut Rng, nodes: usize, block: usize, is_symmetric: bool) -> SparseMatrix {
    let mut entries = Vec::new();
    for _ in 0..3 * nodes {
        let row = random.usize(..nodes);
        let column = if random.bool() { random.usize(..nodes) } else { (row + random.usize(..2)) % nodes };
        for k in 0..block * block {
            let (i, j) = (block * row + k / block, block * column + k % block);
            let value = if random.f64() < 0.05 { 0.0 } else { f64::from(random.i8(..)) };
            entries.push((i, j, value));
            entries.extend(is_symmetric.then_some((j, i, value)));
        }
    }
    SparseMatrix::from_triplets(block * nodes, block * nodes, entries).unwrap()
}

#[test]
fn a_packed_product_is_that_of_the_rows_for_any_blocks_and_threads() {
    for seed in 0..72 {
        let random = &mut Rng::with_seed(seed as u64);
        let (block, is_symmetric, threads) = (1 + seed % 3, seed / 3 % 2 == 0, 1 + seed / 6 % 3);
        let nodes = [1, 7, 384, 1000][seed / 18];
        let [damping, stiffness] = [(); 2].map(|()| random_blocks(random, nodes, block, is_symmetric));
        let mass = SparseMatrix::from_diagonal(&vec![3.0; block * nodes]).unwrap();
        let system = System::new(&mass, &stiffness).unwrap().with_damping(&damping).unwrap();
        // With whole numbers, no order of the sums rounds.
        let x: Vec<f64> = (0..system.size()).map(|_| f64::from(random.i8(..))).collect();
        let mut found = x.clone();
        let weights = Weights { mass: 2.0, damping: -1.0, stiffness: 4.0 };
        ThreadPool::new(threads)
            .run(|| PackedSystem::new(&system, threads).add_product(weights, &x, &mut found))
            .unwrap();
        let [of_damping, of_stiffness] = [damping, stiffness].map(|matrix| matrix.multiply(&x).unwrap());
        let expected = (0..x.len()).map(|i| 7.0 * x[i] - of_damping[i] + 4.0 * of_stiffness[i]);
        assert_eq!(found, Vec::from_iter(expected), "seed {seed}");
    }
}

#[test]
fn every_scheme_steps_as_with_factors() {
    for (seed, kind) in (0..).zip(KINDS) {
        let problem = Problem::new(kind, 14, seed);
        for scheme in [dg1(1), dg1(2), dg1(3), dg1(9), dg2(2)] {
            let run = |builder| history(builder, Problem::DT, Problem::SLABS);
            let iterated = run(problem.builder(scheme).solver(Iterative::new()));
            let error = relative_error(&iterated, &run(problem.builder(scheme)));
            assert!(error < 1e-9, "{kind:?}, {}: {error:e}", scheme.method());
        }
    }
}

/// The solution of a shift's system by dense factors, with its real parts before any imaginary ones.
fn factored(problem: &Problem, shift: Shift, b: &[f64]) -> Vec<f64> {
    let [m, d, a] = problem.matrices.each_ref().map(|matrix| matrix.map(c64::from));
    let size = m.nrows();
    let b = DVector::from_fn(size, |i, _| c64::new(b[i], b.get(size + i).copied().unwrap_or(0.0)));
    let x = (m + d * shift.damping() + a * shift.stiffness()).lu().solve(&b).unwrap();
    x.iter().map(|x| x.re).chain(x.iter().map(|x| x.im)).take(shift.width() * size).collect()
}

fn shift(re: f64, im: f64) -> Shift {
    Shift::new(c64::new(re, im), c64::new(re, im) * c64::new(re, im))
}

#[test]
fn real_and_complex_systems_of_any_scale_share_a_pass() {
    let shifts = [(0.3, 0.0), (0.3, 0.2), (0.1, 0.0), (0.2, 0.3), (0.2, 0.1), (0.4, 0.1), (0.2, 0.0)]
        .map(|(re, im)| shift(re, im));
    let scales = [1.0, 1e-200, 0.0, 1e200, 1.0, 1e-9, 1.0];
    for kind in [Kind::Damped, Kind::Nonsymmetric] {
        let (problem, random) = (Problem::new(kind, 40, 3), &mut Rng::with_seed(4));
        let mut factors = Iterative::new().factor(&Request::new(&problem.system, &shifts)).unwrap();
        let sides = shifts.map(|shift| random_vector(random, 40 * shift.width()));
        let mut x: Vec<f64> =
            sides.iter().zip(scales).flat_map(|(b, scale)| b.iter().map(move |b| scale * b)).collect();
        factors.solve_all(&shifts, &mut x).unwrap();
        let mut rest = &x[..];
        for ((shift, b), scale) in shifts.into_iter().zip(&sides).zip(scales) {
            let found = rest.split_off(..b.len()).unwrap();
            let expected: Vec<f64> = factored(&problem, shift, b).iter().map(|x| scale * x).collect();
            assert!(found == expected || relative_error(found, &expected) < 1e-13, "{kind:?}, {shift:?}");
        }

        let block = random_vector(random, 11 * 80);
        let mut x = block.clone();
        factors.solve_many(1, 11, &mut x).unwrap();
        let expected: Vec<f64> = block.chunks(80).flat_map(|b| factored(&problem, shifts[1], b)).collect();
        assert!(relative_error(&x, &expected) < 1e-13 && factors.warning().is_none());
    }
}

#[test]
fn a_single_real_shift_sums_matrices_of_different_patterns() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed as u64);
        let (block, is_symmetric, threads) = (1 + seed % 3, seed / 3 % 2 == 0, 1 + seed / 6);
        let [coupling, damping, stiffness] =
            [(); 3].map(|()| random_blocks(random, 500, block, is_symmetric));
        let size = 500 * block;
        let entries = coupling.entries().chain((0..size).map(|i| (i, i, 1e4)));
        let mass = SparseMatrix::from_triplets(size, size, entries).unwrap();
        let system = System::new(&mass, &stiffness).unwrap().with_damping(&damping).unwrap();
        let exact = random_vector(random, size);
        let mut x = system.product(Weights { mass: 1.0, damping: 0.5, stiffness: 0.25 }, &exact).unwrap();
        let shifts = [shift(0.5, 0.0)];
        let request = Request::new(&system, &shifts).with_threads(threads);
        ThreadPool::new(threads).run(|| {
            let mut factors = Iterative::new().factor(&request).unwrap();
            factors.solve(0, &mut x).unwrap();
            assert!(factors.warning().is_none());

            // The sum only saves time, so the least memory does without it.
            let least = Iterative::new().forecast(&request).unwrap().unwrap().peak_bytes;
            let lean = Iterative::new().factor(&request.with_memory_limit(least)).unwrap();
            assert!(lean.bytes() == size * size_of::<f64>() && lean.bytes() < factors.bytes());
        });
        assert!(relative_error(&x, &exact) < 1e-13, "seed {seed}");
    }
}

#[test]
fn a_tolerance_holds_from_any_guess_and_a_good_guess_spares_steps() {
    let (problem, shifts) = (Problem::new(Kind::Damped, 60, 1), [shift(3.0, 2.0)]);
    let b = random_vector(&mut Rng::with_seed(2), 120);
    let exact = factored(&problem, shifts[0], &b);
    let steps = [None, Some(vec![1e30; 120]), Some(vec![f64::NAN; 120]), Some(exact.clone())].map(|guess| {
        let mut factors = Iterative::new().factor(&Request::new(&problem.system, &shifts)).unwrap();
        let mut options = SolveOptions::default();
        options.guess = guess.as_deref();
        options.tolerance = Some(1e-5);
        let mut x = b.clone();
        factors.solve_with(0, &mut x, options).unwrap();
        assert!(relative_error(&x, &exact) < 1e-5);
        factors.iterations().unwrap()
    });
    assert!(steps[0] > 3 && steps[1] <= steps[0] + 1 && steps[2] == steps[0] && steps[3] == 0, "{steps:?}");
}

#[test]
fn the_blocks_of_a_mass_precondition_wherever_their_unknowns_are() {
    let block = random_definite(&mut Rng::with_seed(1), 3);
    let mass = DMatrix::from_fn(30, 30, |i, j| if i % 10 == j % 10 { block[(i / 10, j / 10)] } else { 0.0 });
    let system = System::new(&mass, &(&mass * 4.0)).unwrap();
    let mut integrator = Integrator::builder(&system, dg1(5))
        .displacement(&[1.0; 30])
        .solver(Iterative::new())
        .build()
        .unwrap();
    integrator.run(0.1, 1.0).unwrap();
    let statistics = integrator.statistics();
    assert!(relative_error(integrator.u(), &[2.0_f64.cos(); 30]) < 1e-12);
    // The preconditioner is a multiple of each inverse, so a slab takes one step, and one more for the rounding.
    assert!(statistics.solver.ends_with("diagonal blocks") && statistics.iterations <= 20, "{statistics:?}");
}

#[test]
fn two_threads_iterate_to_the_same_answer() {
    let system = chain(60_000);
    let u = random_vector(&mut Rng::with_seed(1), system.size());
    let [one, two] = [1, 2].map(|threads| {
        let builder = Integrator::builder(&system, dg1(2)).displacement(&u).solver(Iterative::new());
        let mut integrator = builder.threads(threads).build().unwrap();
        integrator.run(0.5, 1.0).unwrap();
        assert_eq!(integrator.statistics().threads, threads);
        integrator.u().to_vec()
    });
    assert!(relative_error(&two, &one) < 1e-13);
}

#[test]
fn a_multiplier_is_factored_with_a_warning() {
    // The multiplier ties two unit masses together, of which one has a unit spring.
    let mass = DMatrix::from_diagonal(&DVector::from_row_slice(&[1.0, 1.0, 0.0]));
    let system = System::new(&mass, &dense(3, &[1.0, 0.0, 1.0, 0.0, 0.0, -1.0, 1.0, -1.0, 0.0])).unwrap();
    let builder = Integrator::builder(&system, dg1(5)).displacement(&[1.0, 1.0, -0.5]);
    let mut integrator = builder.solver(Iterative::new()).build().unwrap();
    integrator.run(0.1, 1.0).unwrap();
    assert!((integrator.u()[1] - 0.5_f64.sqrt().cos()).abs() < 1e-10);
    assert!(
        integrator
            .warnings()
            .iter()
            .any(|warning| warning.to_string().contains("so the matrices are factored"))
    );
}

#[test]
fn a_stalled_iteration_factors_if_that_fits_and_is_otherwise_refused() {
    // Conjugate gradients reach one mass further in each step, and this step spans the whole chain.
    let (system, shifts) = (chain(20_000), [shift(1e5, 0.0)]);
    let request = Request::new(&system, &shifts);
    let b = vec![1.0; system.size()];
    let mut factors = Iterative::new().factor(&request).unwrap();
    let mut x = b.clone();
    factors.solve(0, &mut x).unwrap();
    let middle = 1.0 - (1e-5 * 20_001.0 / 2.0_f64).cosh().recip();
    assert!((x[10_000] / middle - 1.0).abs() < 1e-6 && factors.warning().unwrap().contains("stalls"));

    let mut solver = Iterative::new();
    let enough = solver.forecast(&request).unwrap().unwrap().peak_bytes;
    let mut factors = solver.factor(&request.with_memory_limit(enough)).unwrap();
    let error = factors.solve(0, &mut b.clone()).unwrap_err();
    assert!(matches!(error, Error::Stalled { cause: Stall::Slow { .. }, factoring: Some(_), .. }), "{error}");
}
