//! Generated, run-time and coupled paths give one solution.

use dg_runtime::__private::{Arguments, InstructionSet, Kernel};
use dg_runtime::faer::Mat;
use dg_runtime::{Family, Load, MAX_DEGREE, Quadrature, RuntimeScheme, Scheme, Strategy};
use dg_tests::models::{KINDS, Problem, history};
use dg_tests::relative_error;
use dg_tests::schemes::GENERATED;

#[test]
fn all_paths_agree_at_every_degree_of_the_macro() {
    for &scheme in GENERATED {
        let interpreted = RuntimeScheme::from(scheme.method());
        for kind in KINDS {
            let problem = Problem::new(kind, 7, 1);
            let run = |builder| history(builder, Problem::DT, Problem::SLABS);
            let coupled = run(problem.builder(scheme).strategy(Strategy::Coupled));
            let closure = Load::from_fn(|t, f| {
                f.iter_mut().zip(&problem.force).for_each(|(f, b)| *f = b * (2.0 * t + 1.0).sin())
            });
            for builder in [
                problem.builder(scheme),
                problem.builder(&interpreted),
                problem.builder(scheme).load(closure),
            ] {
                let error = relative_error(&run(builder), &coupled);
                assert!(error < 1e-10, "{}, {kind:?}: {error:e}", scheme.method());
            }
        }
    }
}

#[test]
fn decoupling_keeps_its_digits_up_to_the_highest_degree() {
    for family in [Family::Dg1, Family::Dg2] {
        for r in [16, MAX_DEGREE] {
            let scheme = RuntimeScheme::new(family, r, Quadrature::Exact).unwrap();
            for kind in &KINDS[..2] {
                let problem = Problem::new(*kind, 3, 2);
                // The high degree is exact to rounding on long slabs, and so is r = 12 on short ones.
                let expected =
                    history(problem.builder(dg_tests::schemes::dg1(12)).strategy(Strategy::Coupled), 0.1, 10);
                let error = relative_error(&history(problem.builder(&scheme), 1.0, 1), &expected[54..]);
                assert!(error < 1e-10, "{}, {kind:?}: {error:e}", scheme.method());
            }
        }
    }
}

#[test]
fn each_generated_kernel_equals_its_interpreted_program_on_each_instruction_set() {
    let mut random = fastrand::Rng::with_seed(3);
    for &scheme in GENERATED {
        let (interpreted, tables) = (RuntimeScheme::from(scheme.method()), scheme.tables());
        assert_eq!(tables, interpreted.tables());
        let m = tables.blocks();
        for (kernel, inputs, outputs) in [
            (Kernel::LoadMoments, tables.nodes.len(), m),
            (Kernel::RightHandSides, 2, m),
            (Kernel::LoadedRightHandSides, 2 + m, m),
            (Kernel::Recombine, 2 + m, scheme.method().degree() + 1 + m),
            (Kernel::EndValues, 2 + m, 2),
            (Kernel::DenseOutput, 2 + m, 1),
            (Kernel::Operator, 3 * m, m),
            (Kernel::Oscillators, 4 + 2 * m, m + 2),
        ] {
            // Fewer rows than a register has, and rows that are left over from each width.
            let rows = [1, 3, 6, 11, 41][random.usize(..5)];
            let input = Mat::from_fn(rows, inputs, |_, _| random.f64() - 0.5);
            let parameters: Vec<f64> = (0..inputs).map(|_| random.f64()).collect();
            let apply = |scheme: &dyn Scheme, instructions| {
                let mut output = Mat::full(rows, outputs, f64::NAN);
                let arguments = Arguments::new(&parameters, input.as_ref(), output.as_mut());
                scheme.apply(kernel, arguments.with_instructions(instructions));
                (0..outputs).flat_map(|k| output.col_as_slice(k).to_vec()).collect::<Vec<_>>()
            };
            let expected = apply(&interpreted, InstructionSet::Portable);
            for instructions in InstructionSet::available() {
                for found in [apply(scheme, instructions), apply(&interpreted, instructions)] {
                    let error = relative_error(&found, &expected);
                    assert!(error < 1e-14, "{}, {kernel:?}, {instructions:?}: {error:e}", scheme.method());
                }
            }
        }
    }
}
