//! Runs a kernel's program without compiling it: for any degree, and for any change of basis.
//!
//! It takes a few registers of unknowns through all statements, so that reading a term costs about as
//! much as computing it. A step must not allocate, so the values lie on the stack.

use dg_codegen::ir::{Factor, Program, Sum, Value, items};

use super::arguments::Arguments;
use crate::simd::{Instructions, Work};
use crate::vectors::MAX_BLOCKS;

/// The unknowns that go through the program together.
const ROWS: usize = 16;

/// Room for the values of any program, and for those of a short one, which is quicker to clear.
const MOST_VALUES: usize = 8 * MAX_BLOCKS;
const FEW_VALUES: usize = 64;

type Lanes = [f64; ROWS];

pub(super) fn interpret(program: &Program, arguments: Arguments<'_>) {
    let instructions = arguments.instructions;
    if program.value_count() <= FEW_VALUES {
        instructions.run(Interpreter::<FEW_VALUES> { program, arguments });
    } else {
        instructions.run(Interpreter::<MOST_VALUES> { program, arguments });
    }
}

struct Interpreter<'a, 'b, const VALUES: usize> {
    program: &'a Program,
    arguments: Arguments<'b>,
}

/// On cache lines, so that no register straddles two.
#[repr(align(64))]
struct Values<const VALUES: usize>([Lanes; VALUES]);

impl<const VALUES: usize> Work for Interpreter<'_, '_, VALUES> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(self, simd: S) {
        let Self { program, arguments } = self;
        let mut inputs: [&[f64]; VALUES] = [&[]; VALUES];
        let mut outputs: [&mut [f64]; 2 * MAX_BLOCKS] = std::array::from_fn(|_| Default::default());
        arguments.inputs.list(&mut inputs);
        arguments.outputs.list(&mut outputs);
        let Values(values) = &mut Values([[0.0; ROWS]; VALUES]);
        for first in (0..arguments.inputs.rows()).step_by(ROWS) {
            for (value, input) in items(&program.inputs).zip(&inputs) {
                copy_rows(&input[first..], &mut values[value.index()]);
            }
            for (target, sum) in &program.statements {
                values[target.index()] = evaluate(simd, sum, arguments.parameters, values);
            }
            for (value, output) in items(&program.outputs).zip(&mut outputs) {
                copy_rows(&values[value.index()], &mut output[first..]);
            }
        }
    }
}

/// As many as both have, up to [`ROWS`].
#[inline(always)]
fn copy_rows(source: &[f64], target: &mut [f64]) {
    match (source.first_chunk::<ROWS>(), target.first_chunk_mut::<ROWS>()) {
        (Some(source), Some(target)) => *target = *source,
        _ => target.iter_mut().zip(source).for_each(|(target, source)| *target = *source),
    }
}

#[inline(always)]
fn evaluate<S: Instructions>(simd: S, sum: &Sum, parameters: &[f64], values: &[Lanes]) -> Lanes {
    let mut total = [0.0; ROWS];
    let totals: &mut [S::Register] = bytemuck::cast_slice_mut(&mut total);
    for &(factor, value) in &sum.terms {
        let registers = lanes::<S>(values, value);
        let number = match factor {
            Factor::One => 1.0,
            Factor::MinusOne => -1.0,
            Factor::Constant(constant) => constant,
            Factor::Parameter(parameter) => parameters[parameter.index()],
            Factor::Value(other) => {
                for (k, &other) in lanes::<S>(values, other).iter().enumerate() {
                    totals[k] = simd.mul_add(other, registers[k], totals[k]);
                }
                continue;
            }
            Factor::MinusValue(other) => {
                for (k, &other) in lanes::<S>(values, other).iter().enumerate() {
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
fn lanes<S: Instructions>(values: &[Lanes], value: Value) -> &[S::Register] {
    bytemuck::cast_slice(&values[value.index()])
}
