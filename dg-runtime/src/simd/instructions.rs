//! The arithmetic that an instruction set offers, and its implementation for the sets that pulp provides.

use pulp::Simd;

/// The arithmetic of one instruction set. Holding a value proves that the processor has it.
pub(crate) trait Instructions: Copy {
    /// A vector of doubles, which needs only the alignment of a single double.
    type Register: bytemuck::Pod;

    /// The number of doubles in a register.
    const WIDTH: usize = size_of::<Self::Register>() / size_of::<f64>();

    fn splat(self, value: f64) -> Self::Register;
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn sub(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn mul(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// `a b + c`, fused where the processor can.
    fn mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
    /// `c - a b`, fused where the processor can.
    fn mul_sub(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;
}

impl<S: Simd> Instructions for S {
    type Register = S::f64s;

    #[inline(always)]
    fn splat(self, value: f64) -> S::f64s {
        self.splat_f64s(value)
    }

    #[inline(always)]
    fn add(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.add_f64s(a, b)
    }

    #[inline(always)]
    fn sub(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.sub_f64s(a, b)
    }

    #[inline(always)]
    fn mul(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.mul_f64s(a, b)
    }

    #[inline(always)]
    fn mul_add(self, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        self.mul_add_e_f64s(a, b, c)
    }

    #[inline(always)]
    fn mul_sub(self, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        self.mul_add_e_f64s(self.neg_f64s(a), b, c)
    }
}

/// A computation that is compiled once for each instruction set.
pub(crate) trait Work {
    type Output;

    fn run<I: Instructions>(self, instructions: I) -> Self::Output;
}
