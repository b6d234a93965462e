//! Runs a kernel's program without compiling it: for any degree, and for any change of basis.
//!
//! Each statement is applied to several registers of unknowns at once, so that decoding a term costs about as much as
//! computing it. A step must not allocate, so the values lie on the stack.

use dg_codegen::ir::{Factor, Program, Sum, Value, items};

use super::arguments::Arguments;
use crate::simd::{Instructions, Work};
use crate::vectors::MAX_BLOCKS;

/// Number of unknowns that go through the program together: enough to keep the processor's adders busy.
const MANY_ROWS: usize = 32;

/// Number of rows interpreted together when there are few, as for a scalar signal: the width of the widest register.
const FEW_ROWS: usize = 8;

/// The most inputs, outputs and values of any program. A test checks them at the highest degree.
const MAX_INPUTS: usize = 3 * MAX_BLOCKS;
const MAX_OUTPUTS: usize = 2 * MAX_BLOCKS;
const MAX_VALUES: usize = 8 * MAX_BLOCKS;

pub(super) fn interpret(program: &Program, arguments: Arguments<'_>) {
    if arguments.inputs.rows() <= 2 * FEW_ROWS {
        in_groups::<FEW_ROWS>(program, arguments);
    } else {
        in_groups::<MANY_ROWS>(program, arguments);
    }
}

/// Chooses the size of the stack array for the values. It must be zeroed, so a short program gets a small one.
fn in_groups<const ROWS: usize>(program: &Program, arguments: Arguments<'_>) {
    match program.value_count() {
        ..=32 => with_capacity::<ROWS, 32>(program, arguments),
        33..=64 => with_capacity::<ROWS, 64>(program, arguments),
        65..=128 => with_capacity::<ROWS, 128>(program, arguments),
        _ => with_capacity::<ROWS, MAX_VALUES>(program, arguments),
    }
}

#[inline(never)]
fn with_capacity<const ROWS: usize, const VALUES: usize>(program: &Program, arguments: Arguments<'_>) {
    /// Aligns the values to cache lines, so that no register straddles two.
    #[repr(align(64))]
    struct Aligned<T>(T);

    let Aligned(values) = &mut Aligned([[0.0; ROWS]; VALUES]);
    arguments.instructions.run(Interpreter { program, arguments, values });
}

struct Interpreter<'a, 'b, const ROWS: usize> {
    program: &'a Program,
    arguments: Arguments<'b>,
    values: &'a mut [[f64; ROWS]],
}

impl<const ROWS: usize> Work for Interpreter<'_, '_, ROWS> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(self, simd: S) {
        let Self { program, arguments, values } = self;
        let mut inputs: [&[f64]; MAX_INPUTS] = [&[]; MAX_INPUTS];
        let mut outputs: [&mut [f64]; MAX_OUTPUTS] = std::array::from_fn(|_| Default::default());
        arguments.inputs.list(&mut inputs);
        arguments.outputs.list(&mut outputs);
        for first in (0..arguments.inputs.rows()).step_by(ROWS) {
            for (value, input) in items(&program.inputs).zip(&inputs) {
                copy_rows::<ROWS>(&input[first..], &mut values[value.index()]);
            }
            for (target, sum) in &program.statements {
                values[target.index()] = evaluate(simd, sum, arguments.parameters, values);
            }
            for (value, output) in items(&program.outputs).zip(&mut outputs) {
                copy_rows::<ROWS>(&values[value.index()], &mut output[first..]);
            }
        }
    }
}

/// Copies as many rows as both slices have, up to `ROWS`.
#[inline(always)]
fn copy_rows<const ROWS: usize>(source: &[f64], target: &mut [f64]) {
    /// The short case is not inlined, or the compiler would merge both cases into one slow call.
    #[inline(never)]
    fn copy_fewer(source: &[f64], target: &mut [f64]) {
        target.iter_mut().zip(source).for_each(|(target, source)| *target = *source);
    }

    match (source.first_chunk::<ROWS>(), target.first_chunk_mut::<ROWS>()) {
        (Some(source), Some(target)) => *target = *source,
        _ => copy_fewer(source, target),
    }
}

#[inline(always)]
fn evaluate<S: Instructions, const ROWS: usize>(
    simd: S,
    sum: &Sum,
    parameters: &[f64],
    values: &[[f64; ROWS]],
) -> [f64; ROWS] {
    let mut total = [0.0; ROWS];
    let totals: &mut [S::Register] = bytemuck::cast_slice_mut(&mut total);
    for &(factor, value) in &sum.terms {
        let registers = lanes::<S, ROWS>(values, value);
        let number = match factor {
            Factor::One => 1.0,
            Factor::MinusOne => -1.0,
            Factor::Constant(constant) => constant,
            Factor::Parameter(parameter) => parameters[parameter.index()],
            Factor::Value(other) => {
                for (k, &other) in lanes::<S, ROWS>(values, other).iter().enumerate() {
                    totals[k] = simd.mul_add(other, registers[k], totals[k]);
                }
                continue;
            }
            Factor::MinusValue(other) => {
                for (k, &other) in lanes::<S, ROWS>(values, other).iter().enumerate() {
                    totals[k] = simd.mul_sub(other, registers[k], totals[k]);
                }
                continue;
            }
        };
        for (k, &register) in registers.iter().enumerate() {
            totals[k] = simd.mul_add(register, simd.splat(number), totals[k]);
        }
    }
    total
}

#[inline(always)]
fn lanes<S: Instructions, const ROWS: usize>(values: &[[f64; ROWS]], value: Value) -> &[S::Register] {
    bytemuck::cast_slice(&values[value.index()])
}

#[cfg(test)]
mod tests {
    use dg_codegen::{Kernel, lower};
    use dg_exact::tables::Tables;
    use dg_exact::{Family, MAX_DEGREE, Method, Quadrature};

    use super::*;

    #[test]
    fn there_is_room_for_the_programs_of_the_highest_degree() {
        let tables = Tables::new(Method::new(Family::Dg1, MAX_DEGREE, Quadrature::Exact).unwrap());
        for kernel in Kernel::ALL {
            let program = lower::program(kernel, &tables);
            assert!(program.value_count() <= MAX_VALUES, "{kernel:?}");
            assert!(items(&program.inputs).count() <= MAX_INPUTS, "{kernel:?}");
            assert!(items(&program.outputs).count() <= MAX_OUTPUTS, "{kernel:?}");
        }
    }
}
