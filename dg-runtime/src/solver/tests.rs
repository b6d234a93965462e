//! The built-in solver against dense LU, on seeded random systems, along each of its paths.

use faer::c64;
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::direct::Direct;
use super::seam::{Factors, Request, Shift, Solver, split};
use super::supernodal::Tuning;
use crate::error::Error;
use crate::model::System;
use crate::simd::InstructionSet;
use crate::threads::ThreadPool;

fn shifts() -> [Shift; 3] {
    [c64::new(0.3, 0.4), c64::new(0.5, 0.0), c64::new(0.1, 0.6)].map(|mu| Shift::new(mu, mu * mu))
}

/// Springs between the given pairs, and to the ground.
fn springs(random: &mut Rng, n: usize, pairs: &[(usize, usize)]) -> DMatrix<f64> {
    let mut matrix = DMatrix::identity(n, n);
    for &(i, j) in pairs.iter().filter(|(i, j)| i != j) {
        let k = 0.1 + random.f64();
        for (a, b) in [(i, j), (j, i)] {
            matrix[(a, a)] += k;
            matrix[(a, b)] -= k;
        }
    }
    matrix
}

fn pattern(random: &mut Rng, n: usize, kind: u64) -> Vec<(usize, usize)> {
    let side = n.isqrt();
    match kind % 5 {
        0 => (0..2 * n).map(|_| (random.usize(..n), random.usize(..n))).collect(),
        // A grid; disconnected blocks; two dense rows; a full matrix.
        1 => (0..n).flat_map(|i| [(i, i.saturating_sub(1)), (i, i.saturating_sub(side))]).collect(),
        2 => (0..n)
            .flat_map(|i| [(i, i - random.usize(..=i % 17)), (i, i - random.usize(..=i % 17))])
            .collect(),
        3 => {
            (0..n).flat_map(|i| [(i, n / 2), (i, n / 3), (i, i.saturating_sub(random.usize(..2)))]).collect()
        }
        _ => (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).collect(),
    }
}

/// `M`, `D` and `A`. Every third mass is singular.
fn matrices(seed: u64, n: usize) -> [DMatrix<f64>; 3] {
    let random = &mut Rng::with_seed(seed);
    let pairs = pattern(random, n, seed);
    let mut mass = springs(random, n, &pairs[..pairs.len() / 2]);
    if seed.is_multiple_of(3) {
        mass = DMatrix::from_fn(n, n, |i, j| if i % 2 + j % 2 == 0 { mass[(i, j)] } else { 0.0 });
    }
    [mass, springs(random, n, &pairs[..pairs.len() / 4]), springs(random, n, &pairs)]
}

fn system([m, d, a]: &[DMatrix<f64>; 3]) -> System {
    System::new(m, a).unwrap().with_damping(d).unwrap()
}

/// Solves with the unknowns in the given units, checks against dense LU, and returns the solution.
fn check(
    matrices: &[DMatrix<f64>; 3],
    units: &[f64],
    threads: usize,
    instructions: InstructionSet,
) -> (Vec<f64>, Box<dyn Factors>) {
    let (n, shifts) = (units.len(), shifts());
    let scaled = system(
        &matrices.each_ref().map(|x| DMatrix::from_fn(n, n, |i, j| x[(i, j)] * (units[i] * units[j]))),
    );
    let b = |i: usize, k: usize| ((i + 7 * k) as f64).sin();
    let mut x: Vec<f64> =
        [0, 1, 0, 0, 1].into_iter().flat_map(|k| (0..n).map(move |i| b(i, k) * units[i])).collect();
    let factors = ThreadPool::new(threads).run(|| {
        let mut solver = Direct::tuned(Tuning { instructions, smallest_part: 20 });
        let mut factors = solver.factor(&Request::new(&scaled, &shifts).with_threads(threads)).unwrap();
        factors.solve_all(&shifts, &mut x).unwrap();
        factors
    });
    for (shift, x) in shifts.iter().zip(split(&shifts, &mut x)) {
        let [m, d, a] = matrices.each_ref().map(|matrix| matrix.map(c64::from));
        let right =
            DVector::from_fn(n, |i, _| c64::new(b(i, 0), if shift.is_real() { 0.0 } else { b(i, 1) }));
        let expected = (m + d * shift.damping() + a * shift.stiffness()).lu().solve(&right).unwrap();
        let found =
            DVector::from_fn(n, |i, _| c64::new(x[i], x.get(n + i).copied().unwrap_or(0.0)) * units[i]);
        assert!((found - &expected).norm() <= 1e-11 * expected.norm(), "{}", factors.description());
    }
    (x, factors)
}

fn method_for(matrices: &[DMatrix<f64>; 3]) -> (String, Option<String>) {
    let (_, factors) = check(matrices, &vec![1.0; matrices[0].nrows()], 2, InstructionSet::widest());
    (factors.description(), factors.warning())
}

#[test]
fn ldl_equals_dense_lu_on_every_instruction_set_and_thread_count() {
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let n = if seed < 10 { 1 + seed as usize / 2 } else { random.usize(6..90) };
        // Entries from 1e-12 to 1e12.
        let units: Vec<f64> =
            (0..n).map(|_| 10.0_f64.powf((seed % 2) as f64 * (12.0 * random.f64() - 6.0))).collect();
        for instructions in InstructionSet::available() {
            let (_, factors) = check(&matrices(seed, n), &units, 1 + (seed as usize / 2) % 4, instructions);
            assert!(!factors.description().contains("LU") && factors.warning().is_none(), "seed {seed}");
        }
    }
}

#[test]
fn fronts_that_are_shared_among_threads_give_the_same_bits_every_time() {
    // Two dense blocks and a dense separator.
    let (n, random) = (560, &mut Rng::with_seed(1));
    let pairs: Vec<_> =
        pattern(random, n, 4).into_iter().filter(|&(i, j)| i >= 260 || i / 130 == j / 130).collect();
    let matrices = [DMatrix::identity(n, n), DMatrix::zeros(n, n), springs(random, n, &pairs)];
    let [first, second] = [(); 2].map(|()| check(&matrices, &vec![1.0; n], 3, InstructionSet::widest()).0);
    assert_eq!(first, second);
}

#[test]
fn the_same_input_and_thread_count_give_the_same_bits() {
    for threads in 1..=4 {
        let matrices = matrices(5 * threads as u64 + 1, 200);
        let runs = [(); 3].map(|()| check(&matrices, &[1.0; 200], threads, InstructionSet::widest()).0);
        assert!(runs[0] == runs[1] && runs[0] == runs[2]);
    }
}

#[test]
fn a_skew_coupling_takes_the_symmetric_path() {
    let mut matrices = matrices(2, 34);
    for (i, j) in [(3, 20), (5, 20), (16, 33)] {
        (matrices[1][(i, j)], matrices[1][(j, i)]) = (0.7, -0.7);
    }
    assert!(method_for(&matrices).0.contains("LDL^T after negating rows"));
    // One symmetric spring between the two sides rules the signs out.
    (matrices[2][(0, 30)], matrices[2][(30, 0)]) = (-0.1, -0.1);
    assert_eq!(method_for(&matrices), ("pivoted LU".into(), None));
}

#[test]
fn asymmetry_decides_between_ldl_refinement_and_lu() {
    for (noise, words, warns) in
        [(4e-16, "ordering", false), (1e-10, "refined", true), (1e-3, "pivoted LU", false)]
    {
        let (mut matrices, mut random) = (matrices(1, 50), Rng::with_seed(2));
        matrices[2].apply(|x| *x *= 1.0 + noise * random.f64());
        // An entry whose mirror image has cancelled to zero.
        matrices[2][(4, 40)] += noise;
        let (description, warning) = method_for(&matrices);
        assert!(description.ends_with(words) && warning.is_some() == warns, "{noise}: {description}");
    }
}

#[test]
fn a_poor_pivot_falls_back_to_lu_and_says_so() {
    for pivot in [0.0, 1e-30] {
        let swap = DMatrix::from_row_slice(2, 2, &[pivot, 1.0, 1.0, pivot]);
        let (description, warning) = method_for(&[swap.clone(), DMatrix::zeros(2, 2), swap]);
        assert!(description == "pivoted LU" && warning.unwrap().contains("poor pivot"));
    }
}

#[test]
fn diagonal_systems_are_not_factored() {
    let diagonal =
        |scale: f64| DMatrix::from_fn(9, 9, |i, j| if i == j { scale * (i + 1) as f64 } else { 0.0 });
    assert_eq!(method_for(&[diagonal(1.0), diagonal(0.1), diagonal(7.0)]).0, "diagonal, no factorisation");
}

#[test]
fn the_memory_that_the_error_asks_for_is_enough() {
    let mut matrices = matrices(4, 80);
    for asymmetry in [0.0, 1.0] {
        matrices[2][(0, 1)] += asymmetry;
        let (system, shifts) = (system(&matrices), shifts());
        let factor = |bytes| Direct::new().factor(&Request::new(&system, &shifts).with_memory_limit(bytes));
        let Err(Error::OutOfMemory { needed, available: 1000 }) = factor(1000) else { panic!("it fits") };
        // Five triangles of doubles, at the least.
        assert!((5 * 8 * 80 * 81 / 2..=needed).contains(&factor(needed).unwrap().bytes()));
    }
}
