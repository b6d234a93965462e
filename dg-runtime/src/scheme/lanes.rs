//! Runs a generated straight-line program over all unknowns, several at a time.

use std::marker::PhantomData;

use super::arguments::Arguments;
use crate::simd::{Instructions, Work, run_portable};

/// The values of a few consecutive unknowns, one in each SIMD lane, with the arithmetic that generated kernels use.
pub trait Lanes: Copy {
    /// `self + other`.
    fn plus(self, other: Self) -> Self;
    /// `self - other`.
    fn minus(self, other: Self) -> Self;
    /// `self * factor`.
    fn times(self, factor: f64) -> Self;
    /// `self + factor * other`, fused where the processor can.
    fn plus_times(self, factor: f64, other: Self) -> Self;
    /// `self * other`.
    fn product(self, other: Self) -> Self;
    /// `self + factor * other` with a factor for each lane, fused where the processor can.
    fn plus_product(self, factor: Self, other: Self) -> Self;
    /// `self - factor * other` with a factor for each lane, fused where the processor can.
    fn minus_product(self, factor: Self, other: Self) -> Self;
}

/// A kernel with `P` parameters, `I` inputs and `O` outputs.
pub trait Unrolled<const P: usize, const I: usize, const O: usize> {
    /// The kernel for one group of unknowns.
    fn run<L: Lanes>(parameters: [f64; P], inputs: [L; I]) -> [L; O];
}

#[derive(Clone, Copy)]
struct Register<S: Instructions>(S, S::Register);

impl<S: Instructions> Lanes for Register<S> {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0, self.0.add(self.1, other.1))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self(self.0, self.0.sub(self.1, other.1))
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self(self.0, self.0.mul(self.1, self.0.splat(factor)))
    }

    #[inline(always)]
    fn plus_times(self, factor: f64, other: Self) -> Self {
        Self(self.0, self.0.mul_add(other.1, self.0.splat(factor), self.1))
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        Self(self.0, self.0.mul(self.1, other.1))
    }

    #[inline(always)]
    fn plus_product(self, factor: Self, other: Self) -> Self {
        Self(self.0, self.0.mul_add(factor.1, other.1, self.1))
    }

    #[inline(always)]
    fn minus_product(self, factor: Self, other: Self) -> Self {
        Self(self.0, self.0.mul_sub(factor.1, other.1, self.1))
    }
}

struct Call<'a, K, const P: usize, const I: usize, const O: usize> {
    kernel: PhantomData<K>,
    parameters: [f64; P],
    inputs: [&'a [f64]; I],
    outputs: [&'a mut [f64]; O],
    rows: usize,
}

impl<'a, K: Unrolled<P, I, O>, const P: usize, const I: usize, const O: usize> Call<'a, K, P, I, O> {
    #[inline]
    fn new(arguments: Arguments<'a>) -> Self {
        let mut call = Self {
            kernel: PhantomData,
            parameters: std::array::from_fn(|k| arguments.parameters[k]),
            inputs: [&[]; I],
            outputs: std::array::from_fn(|_| Default::default()),
            rows: arguments.inputs.rows(),
        };
        arguments.inputs.list(&mut call.inputs);
        arguments.outputs.list(&mut call.outputs);
        call
    }
}

impl<K: Unrolled<P, I, O>, const P: usize, const I: usize, const O: usize> Work
    for &mut Call<'_, K, P, I, O>
{
    /// Whether the kernel ran. It does not if there are fewer rows than one register holds.
    type Output = bool;

    #[inline(always)]
    fn run<S: Instructions>(self, simd: S) -> bool {
        let rows = self.rows;
        let Some(last) = rows.checked_sub(S::WIDTH) else { return false };
        // Slices of one known length, so that the loop needs no bounds checks.
        let mut inputs: [&[f64]; I] = [&[]; I];
        for (own, input) in inputs.iter_mut().zip(self.inputs) {
            *own = &input[..rows];
        }
        let mut outputs: [&mut [f64]; O] = std::array::from_fn(|_| Default::default());
        for (own, output) in outputs.iter_mut().zip(&mut self.outputs) {
            *own = &mut output[..rows];
        }
        let parameters = self.parameters;
        for register in 0..rows.div_ceil(S::WIDTH) {
            // The last register may overlap the one before it. No output is an input, so that does no harm.
            let first = last.min(register * S::WIDTH);
            let mut values = [Register(simd, simd.splat(0.0)); I];
            for k in 0..I {
                values[k].1 = bytemuck::cast_slice(&inputs[k][first..][..S::WIDTH])[0];
            }
            let results = K::run(parameters, values);
            for k in 0..O {
                bytemuck::cast_slice_mut(&mut outputs[k][first..][..S::WIDTH])[0] = results[k].1;
            }
        }
        true
    }
}

/// Applies a kernel to every row of its arguments.
pub fn vectorise<K: Unrolled<P, I, O>, const P: usize, const I: usize, const O: usize>(
    _: K,
    arguments: Arguments<'_>,
) {
    let instructions = arguments.instructions;
    let call = &mut Call::<K, P, I, O>::new(arguments);
    if call.rows == 1 || !instructions.run_narrow(&mut *call) {
        run_portable(call);
    }
}

/// Applies a kernel as [`vectorise`] does, but with AVX-512 where the processor has it.
pub fn vectorise_widest<K: Unrolled<P, I, O>, const P: usize, const I: usize, const O: usize>(
    _: K,
    arguments: Arguments<'_>,
) {
    let instructions = arguments.instructions;
    let call = &mut Call::<K, P, I, O>::new(arguments);
    if !(instructions.run(&mut *call) || instructions.run_narrow(&mut *call)) {
        run_portable(call);
    }
}

/// An array holds all unknowns of a small system as lanes. Its arithmetic is plain, with no dispatch at run time.
impl<const N: usize> Lanes for [f64; N] {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] + other[i])
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] - other[i])
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        std::array::from_fn(|i| self[i] * factor)
    }

    #[inline(always)]
    fn plus_times(self, factor: f64, other: Self) -> Self {
        std::array::from_fn(|i| self[i] + factor * other[i])
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] * other[i])
    }

    #[inline(always)]
    fn plus_product(self, factor: Self, other: Self) -> Self {
        self.plus(factor.product(other))
    }

    #[inline(always)]
    fn minus_product(self, factor: Self, other: Self) -> Self {
        self.minus(factor.product(other))
    }
}
