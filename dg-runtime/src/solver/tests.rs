//! The built-in solver against dense LU, on seeded random systems, along each of its paths.

use faer::c64;
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::direct::Direct;
use super::seam::{Factors, Request, Shift, SolveOptions, Solver, split};
use super::single::SingleMatrix;
use super::supernodal::{Tuning, negative_pivots};
use crate::error::Error;
use crate::model::System;
use crate::simd::InstructionSet;
use crate::sparse::{SparseMatrix, is_symmetric};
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

/// Random `M`, `D` and `A`. For every third seed the mass is singular.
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

/// Checks that solving right-hand sides together equals solving each alone. The length of `b` picks how many are tried.
fn check_many(factors: &mut dyn Factors, index: usize, b: &[f64], units: &[f64]) {
    let count = (b.len() + index) % 19;
    let vector = |k: usize| b.iter().enumerate().map(move |(i, b)| b * ((k * (i + 1)) as f64).cos());
    let mut together: Vec<f64> = (0..count).flat_map(vector).collect();
    let mut alone = together.clone();
    factors.solve_many(index, count, &mut together).unwrap();
    for (alone, together) in alone.chunks_mut(b.len()).zip(together.chunks(b.len())) {
        factors.solve(index, alone).unwrap();
        let [alone, together] =
            [&*alone, together].map(|x| DVector::from_fn(x.len(), |i, _| x[i] * units[i % units.len()]));
        assert!((&alone - together).norm() <= 1e-11 * alone.norm(), "{count} of {}", factors.description());
    }
}

fn check_transposed(
    factors: &mut dyn Factors,
    index: usize,
    b: &mut [f64],
    matrices: &[DMatrix<f64>; 3],
    units: &[f64],
) {
    let n = units.len();
    let entry = |x: &[f64], i: usize| c64::new(x[i], x.get(n + i).copied().unwrap_or(0.0));
    let [m, d, a] = matrices.each_ref().map(|matrix| matrix.map(c64::from).transpose());
    let transposed = m + d * shifts()[index].damping() + a * shifts()[index].stiffness();
    let expected = transposed.lu().solve(&DVector::from_fn(n, |i, _| entry(b, i) / units[i])).unwrap();
    factors.solve_with(index, b, SolveOptions::TRANSPOSED).unwrap();
    let found = DVector::from_fn(n, |i, _| entry(b, i) * units[i]);
    assert!((found - &expected).norm() <= 1e-11 * expected.norm(), "transposed {}", factors.description());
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
    let right_hand_sides = x.clone();
    let factors = ThreadPool::new(threads).run(|| {
        let mut solver = Direct::tuned(Tuning { instructions, smallest_part: 20 });
        let mut factors = solver.factor(&Request::new(&scaled, &shifts).with_threads(threads)).unwrap();
        factors.solve_all(&shifts, &mut x).unwrap();
        for (index, b) in split(&shifts, &mut right_hand_sides.clone()).enumerate() {
            check_many(&mut *factors, index, b, units);
        }
        for (index, b) in split(&shifts, &mut right_hand_sides.clone()).enumerate() {
            check_transposed(&mut *factors, index, b, matrices, units);
        }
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

/// A random scale for each unknown; the seed also picks their number. Odd seeds give matrix entries from 1e-12 to 1e12.
fn units(seed: u64) -> Vec<f64> {
    let random = &mut Rng::with_seed(seed);
    let n = if seed < 10 { 1 + seed as usize / 2 } else { random.usize(6..90) };
    (0..n).map(|_| 10.0_f64.powf((seed % 2) as f64 * (12.0 * random.f64() - 6.0))).collect()
}

/// Checks that every instruction set solves correctly, by the given `method` and without a warning.
fn on_every_instruction_set(matrices: &[DMatrix<f64>; 3], units: &[f64], seed: u64, method: &str) {
    for instructions in InstructionSet::available() {
        let (_, factors) = check(matrices, units, 1 + (seed as usize / 2) % 4, instructions);
        let (description, warning) = (factors.description(), factors.warning());
        let is_expected = description.starts_with(method) || description.starts_with("diagonal");
        assert!(is_expected && warning.is_none(), "seed {seed}: {description}, {warning:?}");
    }
}

#[test]
fn ldl_equals_dense_lu_on_every_instruction_set_and_thread_count() {
    for seed in 0..120 {
        let units = units(seed);
        on_every_instruction_set(&matrices(seed, units.len()), &units, seed, "symmetric LDL^T");
    }
}

/// Adds gyroscopic forces where there are springs, and a few forces that act one way only.
fn make_nonsymmetric([_, damping, stiffness]: &mut [DMatrix<f64>; 3], random: &mut Rng) {
    let n = stiffness.nrows();
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|&pair| stiffness[pair] != 0.0) {
        let force = random.f64() - 0.5;
        damping[(i, j)] += force;
        damping[(j, i)] -= force;
    }
    for _ in 0..n.div_ceil(5) {
        let row = random.usize(..n);
        stiffness[(row, (row + random.usize(1..n.max(2))) % n)] += 0.3;
    }
}

#[test]
fn the_supernodal_lu_equals_dense_lu_on_every_instruction_set_and_thread_count() {
    for seed in 0..80 {
        let units = units(seed);
        let mut matrices = matrices(seed, units.len());
        make_nonsymmetric(&mut matrices, &mut Rng::with_seed(seed));
        on_every_instruction_set(&matrices, &units, seed, "supernodal LU");
    }
}

#[test]
fn rows_of_one_node_in_any_order_are_pivoted_within_their_supernode() {
    for seed in 10..50 {
        let random = &mut Rng::with_seed(seed);
        let width = random.usize(2..12);
        // Each unknown becomes a block of `width` unknowns, whose large entries are off the diagonal.
        let turn = DMatrix::from_fn(width, width, |i, j| {
            f64::from((i + 1) % width == j) + 1e-9 * (0.5 + random.f64())
        });
        let mut matrices = matrices(seed, 70 / width);
        make_nonsymmetric(&mut matrices, random);
        matrices[0] += DMatrix::identity(70 / width, 70 / width);
        let matrices = matrices.map(|matrix| matrix.kronecker(&turn));
        on_every_instruction_set(&matrices, &vec![1.0; matrices[0].nrows()], seed, "supernodal LU");
    }
}

/// Puts `count` massless unknowns in front. Each ties one unknown of its own to a few others, and has this diagonal.
fn with_multipliers(
    matrices: [DMatrix<f64>; 3],
    count: usize,
    diagonal: f64,
    random: &mut Rng,
) -> [DMatrix<f64>; 3] {
    let n = matrices[0].nrows();
    let mut larger = matrices.map(|matrix| matrix.insert_rows(0, count, 0.0).insert_columns(0, count, 0.0));
    for k in 0..count {
        let others: Vec<_> = (0..k % 4).map(|_| (random.usize(count..n), random.f64() - 0.5)).collect();
        for (i, weight) in others.into_iter().chain([(k, 1.0)]) {
            larger[2][(k, count + i)] = weight;
            larger[2][(count + i, k)] = weight;
        }
        larger[2][(k, k)] = diagonal;
    }
    larger
}

#[test]
fn saddle_points_stay_supernodal_and_need_no_refinement() {
    // Multipliers, the pressures of a nearly incompressible solid, and the potentials of a piezoelectric one.
    for (seed, diagonal) in (10..70).zip([0.0, -1e-7, -0.5].into_iter().cycle()) {
        let random = &mut Rng::with_seed(seed);
        let units = units(seed);
        let count = units.len() / 4;
        let mut matrices = matrices(3 * seed + 1, units.len() - count);
        on_every_instruction_set(
            &with_multipliers(matrices.clone(), count, diagonal, random),
            &units,
            seed,
            "symmetric LDL^T",
        );
        make_nonsymmetric(&mut matrices, random);
        on_every_instruction_set(
            &with_multipliers(matrices, count, diagonal, random),
            &units,
            seed,
            "supernodal LU",
        );
    }
}

#[test]
fn double_multipliers_stay_with_ldl() {
    for seed in 10..20 {
        let mut matrices = matrices(5 * seed + 1, 49)
            .map(|matrix| matrix.insert_rows(0, 20, 0.0).insert_columns(0, 20, 0.0));
        for (first, held) in (0..20).step_by(2).zip((20..).step_by(4)) {
            let pair = nalgebra::Matrix2::new(-1.0, 1.0, 1.0, -1.0);
            matrices[2].view_mut((first, first), (2, 2)).copy_from(&pair);
            matrices[2].view_mut((first, held), (2, 1)).fill(1.0);
            matrices[2].view_mut((held, first), (1, 2)).fill(1.0);
        }
        on_every_instruction_set(&matrices, &[1.0; 69], seed, "symmetric LDL^T");
    }
}

#[test]
fn the_rows_of_one_unknown_in_a_coupled_slab_pivot_among_themselves() {
    for seed in 10..40 {
        let block = 2 + seed as usize % 4;
        // This block has no diagonal, and no two of its rows have a column in common.
        let turn =
            DMatrix::from_fn(block, block, |i, j| if (i + 1) % block == j { 1.0 + i as f64 } else { 0.0 });
        let matrices = matrices(seed, 12);
        let [.., stiffness] = &matrices;
        let mut matrix = stiffness.kronecker(&turn);
        (0..12).for_each(|i| matrix[(i * block, i * block)] = 1e-9);
        let single = SingleMatrix::new(SparseMatrix::try_from(&matrix).unwrap(), block, &system(&matrices));
        let expected = DVector::from_fn(12 * block, |i, _| (i as f64).cos());
        for instructions in InstructionSet::available() {
            let mut factors =
                Direct::tuned(Tuning { instructions, smallest_part: 20 }).factor(&single.request()).unwrap();
            let mut x = &matrix * &expected;
            factors.solve(0, x.as_mut_slice()).unwrap();
            assert!(
                (x - &expected).norm() < 1e-11 && factors.description().starts_with("supernodal LU"),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_multipliers_of_a_rigid_spider_leave_the_factor_sparse() {
    // Every other mass of a chain is tied to a master, which has mass or has none.
    let [masses, ties] = [2000, 1000];
    let size = masses + 1 + ties;
    let chain =
        (1..masses).flat_map(|i| [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let rows = (0..ties).flat_map(|k| [(masses + 1 + k, 2 * k, 1.0), (masses + 1 + k, masses, -1.0)]);
    let entries = chain.chain(rows.flat_map(|(i, j, weight)| [(i, j, weight), (j, i, weight)]));
    let stiffness = SparseMatrix::from_triplets(size, size, entries).unwrap();
    for heavy in [masses, masses + 1] {
        let mass = SparseMatrix::from_triplets(size, size, (0..heavy).map(|i| (i, i, 1.0))).unwrap();
        let system = System::new(mass, &stiffness).unwrap();
        let factors = Direct::new().factor(&Request::new(&system, &shifts()[1..2])).unwrap();
        assert!(
            factors.warning().is_none() && factors.bytes() < 20 * size * size_of::<f64>(),
            "{}",
            factors.bytes()
        );
    }
}

#[test]
fn fronts_that_are_shared_among_threads_give_the_same_bits_every_time() {
    // Two dense blocks and a dense separator.
    let (n, random) = (560, &mut Rng::with_seed(1));
    let pairs: Vec<_> =
        pattern(random, n, 4).into_iter().filter(|&(i, j)| i >= 260 || i / 130 == j / 130).collect();
    let mut matrices = [DMatrix::identity(n, n), DMatrix::zeros(n, n), springs(random, n, &pairs)];
    for method in ["symmetric LDL^T", "supernodal LU"] {
        let [(first, factors), (second, _)] =
            [(); 2].map(|()| check(&matrices, &vec![1.0; n], 3, InstructionSet::widest()));
        assert!(first == second && factors.description().starts_with(method));
        make_nonsymmetric(&mut matrices, random);
    }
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
    // With a symmetric spring across the skew coupling, no row signs make the system symmetric.
    (matrices[2][(0, 30)], matrices[2][(30, 0)]) = (-0.1, -0.1);
    assert_eq!(method_for(&matrices), ("supernodal LU, AMD ordering".into(), None));
}

#[test]
fn asymmetry_decides_between_ldl_refinement_and_lu() {
    for (noise, words, warns) in
        [(4e-16, "LDL^T, AMD ordering", false), (1e-10, "refined", true), (1e-3, "LU, AMD ordering", false)]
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
fn a_poor_pivot_falls_back_to_the_supernodal_lu_and_says_so() {
    for pivot in [0.0, 1e-30] {
        let swap = DMatrix::from_row_slice(2, 2, &[pivot, 1.0, 1.0, pivot]);
        let (description, warning) = method_for(&[swap.clone(), DMatrix::zeros(2, 2), swap]);
        assert!(
            description.starts_with("supernodal LU") && warning.unwrap().contains("LDL^T met a poor pivot")
        );
    }
}

#[test]
fn pivots_that_no_supernode_has_fall_back_to_the_general_lu_which_says_so() {
    // The large entries form a cyclic permutation of all unknowns.
    let n = 200;
    let circle = DMatrix::from_fn(n, n, |i, j| if i == j { 1e-30 } else { f64::from((i + 1) % n == j) });
    for matrix in [circle.clone(), circle.transpose() + 0.5 * circle] {
        let (description, warning) = method_for(&[matrix.clone(), DMatrix::zeros(n, n), matrix]);
        assert!(description == "pivoted LU" && warning.unwrap().contains("general pivoted LU"));
    }
}

#[test]
fn a_block_of_right_hand_sides_must_have_its_length() {
    struct Halving;
    impl Factors for Halving {
        fn solve(&mut self, _: usize, x: &mut [f64]) -> crate::error::Result<()> {
            x[0] /= 2.0;
            Ok(())
        }
    }
    let mut x = [2.0, 3.0, 4.0, 5.0];
    Halving.solve_many(0, 2, &mut x).unwrap();
    assert_eq!(x, [1.0, 3.0, 2.0, 5.0]);
    assert!(Halving.solve_many(0, 3, &mut x).is_err() && Halving.solve_many(0, 0, &mut x).is_err());
    let (_, mut factors) = check(&matrices(1, 4), &[1.0; 4], 1, InstructionSet::widest());
    assert!(factors.solve_many(1, 2, &mut x).is_err() && factors.solve_many(3, 1, &mut x).is_err());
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
        // Two complex factors and a real one take at least five dense triangles of doubles.
        assert!((5 * 8 * 80 * 81 / 2..=needed).contains(&factor(needed).unwrap().bytes()));
    }
}

#[test]
fn matrices_of_the_wrong_shape_or_of_no_size_cause_no_panic() {
    let wide = SparseMatrix::from_triplets(1, 3, [(0, 2, 1.0)]).unwrap();
    let square = SparseMatrix::from_diagonal(&[1.0, -1.0]).unwrap();
    let count = |matrix, diagonal: &[f64]| negative_pivots(matrix, diagonal, [0.0], Default::default());
    assert!(!is_symmetric(&wide) && count(wide, &[0.0]).is_err() && count(square.clone(), &[0.0]).is_err());
    assert_eq!(count(square, &[0.0; 2]).unwrap(), [[1]]);
    assert!(count(SparseMatrix::zero(0), &[]).unwrap()[0].is_empty());
    assert!(SparseMatrix::from_runs([2, 2], &[&[(0, 2, 1.0)]], 0.0).is_err());
    assert!(SparseMatrix::from_runs([1, 3], &[&[(0, 2, 1.0)]], 1.0).is_err());
    let empty = system(&matrices(1, 2)).without(&[0, 1]).unwrap();
    assert!(Direct::new().factor(&Request::new(&empty, &shifts())).is_ok());
}
