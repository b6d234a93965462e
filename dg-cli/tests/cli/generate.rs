//! `dg generate`. Its files are compiled with warnings as errors, and driven by the programs in `tests/drivers`.

use std::fs::File;
use std::process::Command;

use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{Matrix3, Vector3};
use dg_runtime::{Family, Field, Integrator, Load, Method, Quadrature, RuntimeScheme, Signal, System};

use crate::folder::Folder;

struct Compiler {
    language: &'static str,
    file: &'static str,
    command: &'static str,
    driver: &'static str,
}

const C: Compiler = Compiler {
    language: "c",
    file: "scheme.h",
    command: "cc -std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wfloat-equal -Werror -O1 -I.",
    driver: "driver.c",
};

const CPP: Compiler = Compiler {
    command: "c++ -std=c++11 -pedantic -Wall -Wextra -Wshadow -Wconversion -Werror -fsanitize=address,undefined \
              -fno-sanitize-recover=all -I. -x c++",
    ..C
};

/// gfortran's check of pointers takes the driver's absent arguments for faults.
const FORTRAN: Compiler = Compiler {
    language: "fortran",
    file: "scheme.f90",
    command: "gfortran -std=f2008 -pedantic -Wall -Wextra -Wimplicit-interface -Werror -O1 \
              -fcheck=all,no-pointer scheme.f90",
    driver: "driver.F90",
};

/// Three unknowns, with nothing symmetric, under the load `force sin(2 t + 1)` between 0 and `load_end`.
struct Problem {
    matrices: [Matrix3<f64>; 3],
    force: Vector3<f64>,
    load_end: f64,
}

/// Within each slab, `u`, `v` and `a` at 0.3 of it, then `u` and `v` at its end.
type History = Vec<[Vec<f64>; 5]>;

impl Problem {
    fn new(is_damped: bool, is_loaded: bool) -> Self {
        let mass = Matrix3::new(1.5, 0.2, 0.0, 0.1, 1.0, 0.3, 0.0, 0.2, 2.0);
        let damping = Matrix3::new(0.4, -0.3, 0.1, 0.2, 0.1, 0.0, 0.0, -0.1, 0.3);
        let stiffness = Matrix3::new(12.0, -2.0, 0.5, -3.0, 9.0, -1.0, 0.0, -1.5, 3.0);
        let force = Vector3::new(1.0, -2.0, 0.5) * f64::from(is_loaded);
        Self { matrices: [mass, damping * f64::from(is_damped), stiffness], force, load_end: 1e3 }
    }

    /// The steady state, under the load even where that is left out, so that no start is at rest.
    fn steady(&self, t: f64) -> [Vector3<f64>; 2] {
        let [m, d, a] = self.matrices.map(|matrix| matrix.map(c64::from));
        let turn = c64::new(0.0, 2.0);
        let force = Self::new(true, true).force.map(c64::from) * c64::cis(2.0 * t + 1.0);
        let u = (m * turn * turn + d * turn + a).lu().solve(&force).unwrap();
        [u, u * turn].map(|vector| vector.map(|value| value.im))
    }

    fn by_runtime(&self, method: Method, dt: f64, slabs: usize) -> History {
        let [m, d, a] = &self.matrices;
        let system = System::new(m, a).unwrap().with_damping(d).unwrap();
        let [u, v] = self.steady(0.0);
        let builder = Integrator::builder(&system, RuntimeScheme::from(method));
        let signal = Signal::new(|t| f64::from(t > 0.0 && t < self.load_end) * (2.0 * t + 1.0).sin());
        let load =
            Load::new().with_term(self.force.as_slice(), signal.with_breakpoints([0.0, self.load_end]));
        let mut integrator =
            builder.displacement(u.as_slice()).velocity(v.as_slice()).load(load).build().unwrap();
        let slab = |_| {
            let slab = integrator.step(dt).unwrap();
            let [u, v, a] = [Field::Displacement, Field::Velocity, Field::Acceleration]
                .map(|field| slab.at(field, slab.start() + 0.3 * dt).unwrap().to_vec());
            [u, v, a, slab.u().to_vec(), slab.v().to_vec()]
        };
        (0..slabs).map(slab).collect()
    }

    /// Runs the driver, and returns the order that the generated file states, with the history.
    fn by_driver(&self, folder: &Folder, dt: f64, slabs: usize, is_complex: bool) -> (f64, History) {
        let flags = [self.matrices[1].norm() > 0.0, self.force.norm() > 0.0, is_complex].map(f64::from);
        let rows = self.matrices.map(|matrix| matrix.transpose());
        let [u, v] = self.steady(0.0);
        let head = [slabs as f64].into_iter().chain(flags).chain([dt, self.load_end]);
        let numbers = head
            .chain(rows.iter().flatten().chain([self.force, u, v].iter().flatten()).copied())
            .collect::<Vec<_>>();
        folder.write("input", numbers.iter().map(|number| format!("{number}\n")).collect::<String>());
        let text =
            succeed(Command::new(folder.path("driver")).stdin(File::open(folder.path("input")).unwrap()));
        let numbers: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
        assert_eq!(numbers.len(), 1 + 15 * slabs);
        (
            numbers[0],
            numbers[1..].chunks(15).map(|slab| [0, 3, 6, 9, 12].map(|k| slab[k..k + 3].to_vec())).collect(),
        )
    }
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The largest difference, relative to the largest expected value.
fn error<'a>(found: impl IntoIterator<Item = &'a f64>, expected: impl IntoIterator<Item = &'a f64>) -> f64 {
    let pairs: Vec<(&f64, &f64)> = found.into_iter().zip(expected).collect();
    assert!(pairs.iter().all(|(found, _)| found.is_finite()));
    let largest = pairs.iter().fold(0.0, |most, (_, expected)| expected.abs().max(most));
    pairs.iter().fold(0.0, |most, (found, expected)| (*found - *expected).abs().max(most)) / largest
}

impl Compiler {
    /// A folder with the program `driver`.
    fn build(&self, method: Method) -> Folder {
        let folder = Folder::new();
        let flags = format!(
            "--scheme {} -r {} --quadrature {}",
            method.family(),
            method.degree(),
            method.quadrature()
        );
        folder.write(
            self.file,
            folder.run(&format!("generate {flags} --lang {} --name scheme", self.language)).0,
        );
        let mut words = self.command.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.args(words).args((method.family() == Family::Dg2).then_some("-DDG2"));
        command.arg(format!("{}/tests/drivers/{}", env!("CARGO_MANIFEST_DIR"), self.driver));
        succeed(command.args(["-o", "driver", "-lm"]).current_dir(folder.path("")));
        folder
    }

    fn assert_right(&self, method: Method) {
        let folder = self.build(method);
        for (is_damped, is_loaded) in [(true, true), (false, true), (true, false)] {
            // The load jumps where the third slab ends, but for rounding.
            let problem = Problem { load_end: 2.1, ..Problem::new(is_damped, is_loaded) };
            let expected = problem.by_runtime(method, 0.7, 4);
            for is_complex in [false, true] {
                let (_, found) = problem.by_driver(&folder, 0.7, 4, is_complex);
                for (part, name) in ["u inside", "v inside", "a inside", "u", "v"].into_iter().enumerate() {
                    let [found, expected] =
                        [&found, &expected].map(|history| history.iter().flat_map(move |slab| &slab[part]));
                    let error = error(found, expected);
                    assert!(
                        error < 1e-12,
                        "{method}, {is_damped} {is_loaded} {is_complex}, {name}: {error:e}"
                    );
                }
            }
        }
        // Beyond this degree the error reaches rounding before its order shows.
        if method.degree() <= 4 {
            let problem = Problem::new(true, true);
            let slabs = [256, 64, 16, 8, 8][method.degree()];
            let [(order, coarse), (_, fine)] = [slabs, 2 * slabs].map(|slabs| {
                let (order, history) = problem.by_driver(&folder, 2.0 / slabs as f64, slabs, true);
                (order, error(history[slabs - 1][3..].iter().flatten(), problem.steady(2.0).iter().flatten()))
            });
            assert_eq!(order, method.analyze().order as f64);
            assert!(((coarse / fine).log2() - order).abs() < 0.3, "{method}: {coarse:e}, {fine:e}");
        }
    }

    fn assert_right_for_every_scheme(&self) {
        for family in [Family::Dg1, Family::Dg2] {
            for quadrature in [Quadrature::Exact, Quadrature::Lobatto] {
                (0..=12)
                    .filter_map(|r| Method::new(family, r, quadrature).ok())
                    .for_each(|own| self.assert_right(own));
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn generated_c_matches_the_runtime_and_has_the_proved_order() {
    for (family, r, quadrature) in [
        (Family::Dg1, 2, Quadrature::Lobatto),
        (Family::Dg1, 9, Quadrature::Exact),
        (Family::Dg2, 3, Quadrature::Exact),
    ] {
        C.assert_right(Method::new(family, r, quadrature).unwrap());
    }
}

#[test]
#[ignore = "takes a minute"]
fn so_does_c_for_every_scheme() {
    C.assert_right_for_every_scheme();
}

#[test]
#[ignore = "needs a C++ compiler"]
fn so_does_cpp_for_every_scheme() {
    CPP.assert_right_for_every_scheme();
}

#[test]
#[ignore = "needs gfortran"]
fn so_does_fortran_for_every_scheme() {
    FORTRAN.assert_right_for_every_scheme();
}

#[test]
fn a_file_states_what_is_proved_and_is_named_after_its_scheme() {
    for (language, named) in [("c", "dg1r1_status dg1r1_step("), ("fortran", "\nmodule dg1r1\n")] {
        let (text, _) = Folder::new().run(&format!("generate --scheme dg1 -r 1 --lang {language}"));
        let words = text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        for expected in [named, "order at slab ends 3\n", "function (1 + 1/3 z) / (1 - 2/3 z + 1/6 z^2)\n"] {
            assert!(words.contains(expected), "{expected} in {text}");
        }
    }
}

/// Backward Euler has `u_end = u + h (v + w)` and `v_end = v + w`.
#[test]
fn the_listing_has_each_kernel_with_its_counts() {
    let (text, _) = Folder::new().run("generate -r 0 --lang ir");
    let kernel = "EndValues [h] u, v, w[1] -> u_end, v_end\n    mean = v + w[0]\n    u_end = u + h * mean\n    v_end = v + w[0]\n";
    let counts = text.lines().find_map(|line| line.strip_prefix("# EndValues")).unwrap();
    assert!(text.contains(kernel), "{text}");
    assert_eq!(Vec::from_iter(counts.split_whitespace()), ["3", "2", "1", "3", "3"]);
}

#[test]
fn what_cannot_be_generated_is_refused() {
    let folder = Folder::new();
    folder.fails("generate", "--lang");
    folder.fails("generate --lang rust", "use one of `c`");
    folder.fails("generate --lang c -r 13", "use at most 12");
    folder.fails("generate --lang c --scheme dg2 -r 0", "dg2 does not exist for r = 0");
    for name in ["3rd", "my-scheme", "_own", "own_", "a__b", "größe", &"long".repeat(9)] {
        folder.fails(&format!("generate --lang c --name {name}"), "start with a letter");
    }
    for name in ["work", "Size", "unit"] {
        folder.fails(&format!("generate --lang fortran --name {name}"), "already has the word");
    }
}
