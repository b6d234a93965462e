//! The space discretisation against closed forms, and the quick form of each experiment.

use std::path::Path;
use std::sync::LazyLock;

use dg_experiments::cylinder::{self, SAND, WATER};
use dg_experiments::manufactured::Manufactured;
use dg_experiments::polydg::{Biot, Boundary, Interface, Medium, Mesh, Point, Space, Voronoi};
use dg_experiments::{Options, Solver, acoustic, poroelastic};
use dg_runtime::nalgebra::{Matrix2, Vector2};
use dg_runtime::{Integrator, Scheme, dg_scheme};

dg_scheme!(dg1, r = 1);
dg_scheme!(dg1, r = 4);
dg_scheme!(dg2, r = 2);

fn quick<T>(solver: Solver, run: impl FnOnce(&Options) -> anyhow::Result<T>) -> (tempfile::TempDir, T) {
    let folder = tempfile::tempdir().unwrap();
    let result = run(&Options { out: folder.path().into(), quick: true, solver }).unwrap();
    (folder, result)
}

fn read(folder: &tempfile::TempDir, name: &str) -> String {
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

/// The numbers in each row that starts with these words.
fn rows(text: &str, start: &str) -> Vec<Vec<f64>> {
    text.lines()
        .skip(1)
        .filter_map(|line| line.strip_prefix(start))
        .map(|rest| rest.split(',').map(|x| x.parse().unwrap()).collect())
        .collect()
}

fn order(coarse: &[f64], fine: &[f64], column: usize) -> f64 {
    (coarse[column] / fine[column]).ln() / (coarse[0] / fine[0]).ln()
}

/// The tables of errors and of condition numbers.
static ACOUSTIC: LazyLock<[String; 2]> = LazyLock::new(|| {
    let (folder, ()) = quick(Solver::Direct, acoustic::run);
    ["errors.csv", "condition.csv"].map(|name| read(&folder, name))
});

#[test]
fn acoustic_energy_errors_have_the_papers_slopes() {
    let [errors, conditions] = &*ACOUSTIC;
    for (scheme, offset) in [("dg1", 0.5), ("dg2", -0.5)] {
        for r in 1..=4 {
            for quadrature in ["exact", "lobatto"] {
                let found = rows(errors, &format!("{scheme},{quadrature},{r},"));
                assert!(
                    (order(&found[2], &found[3], 2) - f64::from(r) - offset).abs() < 0.1,
                    "{scheme} {quadrature} {r}: {found:?}"
                );
            }
        }
    }
    assert_eq!(rows(conditions, "M_n,").len(), 36);
}

/// The table is that of the reference solver on a sine series: see `tests/python/test_acoustic_table.py`.
#[test]
fn acoustic_l2_errors_are_those_of_the_reference_solver() {
    let [errors, _] = &*ACOUSTIC;
    let table = include_str!("acoustic_errors.csv");
    for scheme in ["dg1", "dg2"] {
        for (quadrature, column) in [("lobatto", 2), ("exact", 3)] {
            let found = rows(errors, &format!("{scheme},{quadrature},"));
            let expected = rows(table, &format!("{scheme},"));
            assert_eq!((found.len(), expected.len()), (16, 16));
            for (found, expected) in
                found.iter().zip(expected).filter(|(_, expected)| expected[column] > 1e-8)
            {
                assert!((found[2] / expected[column] - 1.0).abs() < 0.02, "{scheme} {quadrature}: {found:?}");
            }
        }
    }
}

#[test]
fn both_schemes_converge_on_a_semidefinite_stiffness() {
    let (folder, ()) = quick(Solver::Direct, poroelastic::run);
    for start in ["dg1,exact,1,", "dg2,exact,2,"] {
        let found = rows(&read(&folder, "errors.csv"), start);
        assert!(order(&found[0], &found[1], 1) > 1.9 && found[1][1] < 1e-2, "{found:?}");
    }
}

#[test]
fn the_acoustic_and_poroelastic_errors_are_the_same_with_either_solver() {
    for problem in [Manufactured::acoustic(16, 7).unwrap(), Manufactured::poroelastic(8, 6).unwrap()] {
        for (scheme, dt) in [(&Dg1R1 as &dyn Scheme, 0.05), (&Dg1R4, 0.2), (&Dg2R2, 0.05)] {
            let [direct, iterative] =
                [Solver::Direct, Solver::Iterative].map(|solver| problem.errors(scheme, dt, solver).unwrap());
            for ratio in [iterative.0 / direct.0, iterative.1.seminorm / direct.1.seminorm] {
                assert!((ratio - 1.0).abs() < 1e-4, "{}: {ratio}", scheme.method());
            }
        }
    }
}

#[test]
fn the_space_error_falls_with_the_degree_plus_one() {
    for degree in 1..=3 {
        let acoustic = |cells| Manufactured::acoustic(cells, degree);
        let biot = |cells| Manufactured::biot(cells, degree, [1.0, 0.5, 0.3, -2.0]);
        // Nothing in the energy holds the pore fluid's rotation, so it has only the order of the gradient.
        for (problem, expected) in [(&acoustic as &dyn Fn(usize) -> _, degree + 1), (&biot, degree)] {
            let [coarse, fine] = [40, 160]
                .map(|cells| problem(cells).unwrap().errors(&Dg1R4, 0.06, Solver::Direct).unwrap().0);
            assert!((coarse / fine).log2() > expected as f64 - 0.35, "degree {degree}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn a_flat_interface_reflects_as_the_closed_form_says_and_keeps_the_energy() {
    let (sand, [density, speed]) = (Biot { drag: 0.0, ..SAND }, WATER);
    // Waves that leave the interface carry the forces Z (u_p', u_f'), with Z = rho sqrt(rho^-1 K).
    let (mass, m, beta) = (
        Matrix2::new(sand.densities[0], sand.densities[1], sand.densities[1], sand.densities[2]),
        sand.modulus,
        sand.beta,
    );
    let squares = mass.try_inverse().unwrap()
        * Matrix2::new(sand.lame[0] + 2.0 * sand.lame[1] + beta * beta * m, beta * m, beta * m, m);
    let product = squares.determinant().sqrt();
    let impedance =
        mass * (squares + Matrix2::identity() * product) / (squares.trace() + 2.0 * product).sqrt();
    // Both forces are the pressure, and the two velocities add up to the water's.
    let ratio = density * speed * (impedance.try_inverse().unwrap() * Vector2::repeat(1.0)).sum();
    let reflection = (1.0 - ratio) / (1.0 + ratio);

    let points = [10.0, 30.0, 50.0].map(|y| [Point::new(0.0, y), Point::x()]).into();
    let interface = Some(Interface { points, distance: &|p| -p.x });
    let mesh = Voronoi { interface, ..Voronoi::uniform([-600.0, 0.0], [300.0, 60.0], 130) }.mesh(2).unwrap();
    let space =
        Space::new(mesh, 4, vec![Medium::fluid(density, speed), Medium::biot(sand)], |_| Boundary::Roller)
            .unwrap();
    let bump = |p: Point| (-((p.x + 250.0) / 60.0).powi(2)).exp() * f64::from(p.x < 0.0);
    let rate = |p: Point| speed * 2.0 * (p.x + 250.0) / 3600.0 * bump(p);
    let (u, v) = (space.project(|_, _, p| bump(p)), space.project(|_, _, p| rate(p)));
    let mut integrator =
        Integrator::builder(&space.system().unwrap(), Dg1R4).displacement(&u).velocity(&v).build().unwrap();
    let mut initial = None;
    while let Some(slab) = integrator.advance(0.005, 500.0 / speed).unwrap() {
        let balance = slab.balance();
        assert!(
            (balance.stored / *initial.get_or_insert(balance.initial) - 1.0).abs() < 1e-6
                && balance.damping.abs() < 1e-12 * balance.stored
        );
    }
    assert!(
        integrator.statistics().solver.contains("LDL^T after negating rows")
            && integrator.warnings().is_empty()
    );
    // The pulse is back where it started, mirrored.
    for x in [-290.0, -210.0] {
        let p = Point::new(x, 25.0);
        let found = space.pressure(space.mesh.cell_at(p).unwrap(), &[p], integrator.u(), integrator.v())[0];
        assert!(
            (found / (-reflection * density * rate(p)) - 1.0).abs() < 0.01,
            "{found} with the reflection {reflection}"
        );
    }
}

#[test]
fn the_cylinder_gets_a_plane_wave_with_either_solver_and_balances_its_energy() {
    let (folder, statistics) = quick(Solver::Direct, |options| cylinder::run(options, None));
    assert!(
        statistics.solver.contains("LDL^T after negating rows") && !statistics.solver.contains("refined")
    );
    let last = rows(&read(&folder, "energy.csv"), "").pop().unwrap();
    assert!(last[3] > 0.0 && last[5].abs() < 1e-10 * last[2], "{last:?}");
    // 300 m from the source, the peak of rho g' comes at 1/f + 0.2 s.
    let before = &rows(&read(&folder, "receivers.csv"), "")[89];
    assert!(
        (before[1] / (1000.0 * std::f64::consts::TAU * 4.0 * 0.5_f64.exp()) - 1.0).abs() < 0.02,
        "{before:?}"
    );
    assert!(
        ["pressure_0.4.png", "pressure_0.7.png", "vtk/pressure_50.vtk", "traces.png"]
            .iter()
            .all(|name| folder.path().join(name).exists())
    );

    let (other, statistics) = quick(Solver::Iterative, |options| cylinder::run(options, None));
    let [factored, iterated] =
        [folder, other].map(|folder| rows(&read(&folder, "receivers.csv"), "").concat());
    let differences = factored.iter().zip(iterated).map(|(factored, iterated)| (factored - iterated).abs());
    assert!(statistics.iterations > 0 && differences.fold(0.0, f64::max) < 1e-9 * before[1]);
}

#[test]
#[ignore = "needs the outside data that DG_SHARED names"]
fn the_papers_mesh_in_the_outside_data_gives_its_slab_dimension() {
    let folder = std::env::var_os("DG_SHARED").expect("DG_SHARED names the folder of the outside data");
    let mesh = Mesh::read_vtk(&Path::new(&folder).join("data/meshes/acoustic_cavity_4287.vtk")).unwrap();
    assert_eq!(3 * cylinder::space(mesh, 4).unwrap().size(), 234_495);
}
