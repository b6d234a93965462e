//! Runs a generated straight-line program over all unknowns, several at a time, with the widest
//! instructions that the processor has.

use std::marker::PhantomData;

use pulp::{Arch, Scalar, Simd, WithSimd};

use super::kernel::Arguments;
use crate::vectors::{column, columns_mut};

/// The values of a few neighbouring unknowns.
pub trait Lanes: Copy {
    /// `self + other`.
    fn plus(self, other: Self) -> Self;
    /// `self - other`.
    fn minus(self, other: Self) -> Self;
    /// `self * factor`.
    fn times(self, factor: f64) -> Self;
    /// `self + factor * other`, fused where the processor can.
    fn plus_times(self, factor: f64, other: Self) -> Self;
}

/// A kernel with `P` parameters, `I` inputs and `O` outputs.
pub trait Program<const P: usize, const I: usize, const O: usize> {
    /// The kernel for one group of unknowns.
    fn run<L: Lanes>(parameters: [f64; P], inputs: [L; I]) -> [L; O];
}

#[derive(Clone, Copy)]
struct Register<S: Simd>(S, S::f64s);

impl<S: Simd> Lanes for Register<S> {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0, self.0.add_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self(self.0, self.0.sub_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self(self.0, self.0.mul_f64s(self.1, self.0.splat_f64s(factor)))
    }

    #[inline(always)]
    fn plus_times(self, factor: f64, other: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(other.1, self.0.splat_f64s(factor), self.1))
    }
}

struct Call<'a, K, const P: usize, const I: usize, const O: usize> {
    program: PhantomData<K>,
    parameters: [f64; P],
    inputs: [&'a [f64]; I],
    outputs: [&'a mut [f64]; O],
}

impl<K: Program<P, I, O>, const P: usize, const I: usize, const O: usize> Call<'_, K, P, I, O> {
    /// Does the whole registers from row `first` on, and returns the row at which it stopped.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, first: usize) -> usize {
        let width = size_of::<S::f64s>() / size_of::<f64>();
        let count = (self.inputs[0].len() - first) / width;
        // Plain loops, because closures would not inherit the instruction set; and slices of one
        // known length, so that the inner loop needs no bounds checks.
        let mut inputs: [&[S::f64s]; I] = [&[]; I];
        for (registers, input) in inputs.iter_mut().zip(self.inputs) {
            *registers = &S::as_simd_f64s(&input[first..]).0[..count];
        }
        let mut outputs: [&mut [S::f64s]; O] = std::array::from_fn(|_| Default::default());
        for (registers, output) in outputs.iter_mut().zip(&mut self.outputs) {
            *registers = &mut S::as_mut_simd_f64s(&mut output[first..]).0[..count];
        }
        let parameters = self.parameters;
        for row in 0..count {
            let mut values = [Register(simd, simd.splat_f64s(0.0)); I];
            for k in 0..I {
                values[k].1 = inputs[k][row];
            }
            let results = K::run(parameters, values);
            for k in 0..O {
                outputs[k][row] = results[k].1;
            }
        }
        first + count * width
    }
}

impl<K: Program<P, I, O>, const P: usize, const I: usize, const O: usize> WithSimd
    for &mut Call<'_, K, P, I, O>
{
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        self.sweep(simd, 0)
    }
}

/// Applies a program to every row of its arguments.
pub fn vectorise<K: Program<P, I, O>, const P: usize, const I: usize, const O: usize>(
    _: K,
    arguments: Arguments<'_>,
) {
    let mut outputs = columns_mut(arguments.output);
    let mut call = Call::<K, P, I, O> {
        program: PhantomData,
        parameters: std::array::from_fn(|k| arguments.parameters[k]),
        inputs: std::array::from_fn(|k| column(arguments.input, k)),
        outputs: std::array::from_fn(|_| outputs.next().expect("a column for each output")),
    };
    let done = match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => Simd::vectorize(simd, &mut call),
        _ => 0,
    };
    // This also serves other processors, on which the compiler uses the baseline instructions.
    call.sweep(Scalar, done);
}
