//! MUMPS against the built-in solver. The test starts copies of itself under `mpirun`.

use std::process::Command;

use dg_mumps::{Mumps, World};
use dg_response::{Question, Route};
use dg_runtime::{
    Bilinear, Builder, Error, Family, Integrator, Link, Load, Method, Quadrature, RuntimeScheme, Signal,
    SparseMatrix, Steps, System, check,
};

type Entries = Vec<(usize, usize, f64)>;

const SIDE: usize = 20;
const N: usize = SIDE * SIDE;

fn grid(diagonal: f64, before: f64, after: f64) -> Entries {
    let pairs =
        (0..N).flat_map(|i| [1, SIDE].into_iter().filter_map(move |step| Some((i, i.checked_sub(step)?))));
    pairs.flat_map(|(i, j)| [(i, j, before), (j, i, after)]).chain((0..N).map(|i| (i, i, diagonal))).collect()
}

/// `M`, `D` and `A`: symmetric, with a singular mass, and nonsymmetric.
fn models() -> [[Entries; 3]; 3] {
    let half_mass = (0..N).step_by(2).map(|i| (i, i, 1.0)).collect();
    [
        [grid(1.0, 0.1, 0.1), vec![], grid(5.0, -1.0, -1.0)],
        [half_mass, vec![(3, 3, 0.5)], grid(5.0, -1.0, -1.0)],
        [grid(1.0, 0.1, 0.1), grid(0.1, 0.3, -0.2), grid(5.0, -1.3, -0.7)],
    ]
}

/// The part of one of `count` ranks. The rows are dealt out, so no part is symmetric.
fn part(model: &[Entries; 3], rank: usize, count: usize) -> System {
    let [m, d, a] = model.each_ref().map(|entries| {
        SparseMatrix::from_triplets(N, N, entries.iter().copied().filter(|e| e.0 % count == rank)).unwrap()
    });
    System::new(m, a).unwrap().with_damping(d).unwrap().with_rayleigh(0.05, 0.01).unwrap()
}

fn builder(system: &System, family: Family, r: usize) -> Builder<'static> {
    let load = Load::new().with_term((0..N).map(|i| (i as f64).cos()).collect::<Vec<_>>(), f64::sin);
    Integrator::builder(system, RuntimeScheme::new(family, r, Quadrature::Exact).unwrap())
        .load(load)
        .prescribe(&[0], Signal::harmonic(0.1, 0.0))
}

fn end_state(builder: Builder<'_>, steps: Steps) -> (Vec<f64>, String) {
    let mut integrator = builder.build().unwrap();
    integrator.run(steps, 1.0).unwrap();
    ([integrator.u(), integrator.v()].concat(), integrator.statistics().solver.clone())
}

/// The condition number's estimate climbs by solves with a nonsymmetric matrix and with its transpose.
fn transposed_solves_match() {
    let system = part(&models()[2], 0, 1);
    let method = Method::new(Family::Dg1, 1, Quadrature::Exact).unwrap();
    let expected = check::condition(&system, method, 2.0).unwrap();
    let found = check::condition_with(&system, method, 2.0, &mut Mumps::new().unwrap()).unwrap();
    assert!((found / expected - 1.0).abs() < 1e-10, "{found} for {expected}");
}

fn subspaces_match(world: World) {
    for model in models() {
        let ask = |system: &System| {
            let question = Question::new(system).ground_motion(&[1.0; N], 1.0, f64::sin).unknowns(&[2, 210]);
            question.prescribe(&[0], Signal::harmonic(0.1, 0.0)).t_end(3.0).sample_dt(0.5).accuracy(1e-5)
        };
        let expected = ask(&part(&model, 0, 1)).dt(0.01).answer().unwrap();
        let spread = world.spread(part(&model, world.rank(), world.size())).unwrap();
        let found = ask(&spread).solver(Mumps::new().unwrap()).route(Route::Subspace).answer().unwrap();
        assert!(found.summary.statistics.solver.contains("MUMPS") && found.times == expected.times);
        for ((found, expected), peak) in
            found.histories.iter().zip(&expected.histories).zip(&expected.summary.peaks)
        {
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5 * peak.value.abs()));
        }
    }
}

fn results_match(world: World) {
    let fixed = Steps::fixed(0.3);
    for (kind, model) in models().iter().enumerate() {
        let (whole, spread) =
            (part(model, 0, 1), world.spread(part(model, world.rank(), world.size())).unwrap());
        for (family, r, steps) in [
            (Family::Dg1, 2, fixed),
            (Family::Dg1, 9, fixed),
            (Family::Dg2, 3, fixed),
            (Family::Dg1, 3, Steps::tolerance(1e-3)),
        ] {
            let (expected, _) = end_state(builder(&whole, family, r), steps);
            let largest = expected.iter().fold(0.0, |most, x| x.abs().max(most));
            // The controller counts the cost of factoring, so with another solver it may take other steps.
            let allowed = if steps == fixed { 1e-9 } else { 1e-2 };
            for system in [&whole, &spread] {
                let (found, solver) =
                    end_state(builder(system, family, r).solver(Mumps::new().unwrap()), steps);
                assert!(
                    found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < allowed * largest),
                    "{kind}, {family} {r}: {solver}"
                );
                assert!(
                    family == Family::Dg2
                        || solver.contains(if kind == 2 { "MUMPS LU" } else { "MUMPS LDL^T" }),
                    "{solver}"
                );
                assert!(r != 2 || world.size() < 4 || solver.contains("4 ranks in 2 groups"), "{solver}");
            }
        }
    }
}

/// Links are solved for in blocks, with a real shift and a complex one.
fn links_match() {
    let system = part(&models()[2], 0, 1);
    let links = (0..11).map(|k| Link::between(30 * k + 5, 7, Bilinear::new(3.0, 9.0, 0.1).unwrap()));
    let linked = || links.clone().fold(builder(&system, Family::Dg1, 2), Builder::link);
    let (expected, _) = end_state(linked(), Steps::fixed(0.25));
    let (found, _) = end_state(linked().solver(Mumps::new().unwrap()), Steps::fixed(0.25));
    assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10));
}

fn out_of_core_matches() {
    let system = part(&models()[0], 0, 1);
    let run = |solver: Mumps| end_state(builder(&system, Family::Dg1, 3).solver(solver), Steps::fixed(0.5));
    let ((inside, _), (outside, solver)) =
        (run(Mumps::new().unwrap()), run(Mumps::new().unwrap().out_of_core(env!("CARGO_TARGET_TMPDIR"))));
    assert!(solver.contains("out of core") && inside.iter().zip(outside).all(|(a, b)| (a - b).abs() < 1e-12));
}

/// Every pivot is delayed where the diagonal is tiny, which the analysis cannot foresee.
fn too_little_workspace_is_retried() {
    let n = 1500;
    let couplings = (0..n).flat_map(|i| [(i, (i + 1) % n, 1e-4), (i, (i + n / 2) % n, 1.0)]);
    let stiffness =
        SparseMatrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, (7 * i + 3) % n, 3.0))))
            .unwrap();
    let system = System::new(SparseMatrix::from_diagonal(&vec![1e-9; n]).unwrap(), stiffness).unwrap();
    let start = || {
        Integrator::builder(&system, RuntimeScheme::new(Family::Dg1, 0, Quadrature::Exact).unwrap())
            .load(Load::new().with_term(vec![1.0; n], |_| 1.0))
    };
    let mut integrator = start().solver(Mumps::new().unwrap()).build().unwrap();
    // All rows have the same sum.
    let errors = integrator.step(1.0).unwrap().u().iter().map(|u| (u * (4.0001 + 1e-9) - 1.0).abs());
    let error = errors.fold(0.0, f64::max);
    assert!(error < 1e-12, "{error:e}: {}", integrator.statistics().solver);
    assert!(
        integrator.warnings().iter().any(|own| own.to_string().contains("factored again")),
        "{:?}",
        integrator.warnings()
    );
}

fn failures_reach_every_rank(world: World) {
    let step = |system: &System, solver: Mumps| {
        Integrator::builder(system, RuntimeScheme::new(Family::Dg1, 3, Quadrature::Exact).unwrap())
            .solver(solver)
            .build()
            .unwrap()
            .step(0.1)
            .map(drop)
    };
    for third in [1.0, 1.0 / 3.0] {
        let singular = SparseMatrix::from_triplets(
            2,
            2,
            [(0, 0, 1.0), (0, 1, third), (1, 0, third), (1, 1, third * third)],
        )
        .unwrap();
        assert!(matches!(
            step(&System::new(&singular, &singular).unwrap(), Mumps::new().unwrap()),
            Err(Error::Singular { .. })
        ));
    }
    let (system, last) = (part(&models()[0], 0, 1), world.rank() + 1 == world.size());
    let folder = if last { "no such folder" } else { env!("CARGO_TARGET_TMPDIR") };
    assert!(
        step(&system, Mumps::new().unwrap().out_of_core(folder))
            .unwrap_err()
            .to_string()
            .contains("no such folder")
    );
    let cramped = builder(&system, Family::Dg1, 3).solver(Mumps::new().unwrap()).memory_limit(if last {
        0
    } else {
        usize::MAX
    });
    assert!(matches!(cramped.build().unwrap().step(0.1), Err(Error::OutOfMemory { .. })));
    let spread = world.spread(system).unwrap();
    assert!(
        builder(&spread, Family::Dg1, 3)
            .build()
            .unwrap()
            .step(0.1)
            .unwrap_err()
            .to_string()
            .contains("spread")
    );
}

#[test]
fn one_two_and_four_ranks_match_the_built_in_solver_and_fail_together() {
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        let world = World::get().unwrap();
        results_match(world);
        subspaces_match(world);
        transposed_solves_match();
        links_match();
        out_of_core_matches();
        too_little_workspace_is_retried();
        return failures_reach_every_rank(world);
    }
    for ranks in ["1", "2", "4"] {
        let output = Command::new("sh")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/mpirun"))
            .args(["-n", ranks])
            .arg(std::env::current_exe().unwrap())
            .args(["--nocapture", "--test-threads=1"])
            .output()
            .unwrap();
        assert!(output.status.success(), "{ranks} ranks: {}", String::from_utf8_lossy(&output.stderr));
    }
}
