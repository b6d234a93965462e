//! Several vectors stored side by side, so that one pass over a matrix serves them all.
//!
//! Each vector has one *lane*, and a complex vector has two neighbouring lanes, of which the first is an even one.

use std::ops::{Add, AddAssign, Mul};

use bytemuck::{Pod, Zeroable};

use crate::simd::{InstructionSet, Instructions, Work};

/// The most lanes that are stored side by side. They fill a cache line, and make a product compute-bound.
pub(crate) const MAX_LANES: usize = 8;

/// The number of lanes that hold this many real vectors: 1, 4 or 8. A part of a register is no faster than all of it.
pub(crate) fn lanes_for(vectors: usize) -> usize {
    if vectors <= 1 { 1 } else { vectors.next_multiple_of(4) }
}

/// Runs a computation on `L` lanes with the widest registers that they fill.
#[inline]
pub(super) fn run_on_lanes<const L: usize, W: Work>(work: W) -> W::Output {
    let instructions = InstructionSet::widest();
    if const { L == MAX_LANES } { instructions.run(work) } else { instructions.run_narrow(work) }
}

/// Evaluates an expression in which a constant has the value of a number of lanes from [`lanes_for`].
macro_rules! with_lanes {
    ($lanes:expr, $constant:ident => $expression:expr) => {
        with_lanes!($lanes, $constant => $expression, 1 4 8)
    };
    ($lanes:expr, $constant:ident => $expression:expr, $($count:literal)*) => {
        match $lanes {
            $($count => {
                const $constant: usize = $count;
                $expression
            })*
            _ => unreachable!("the number of lanes is 1, 4 or 8"),
        }
    };
}
pub(crate) use with_lanes;

/// One unknown's entry in each of `L` vectors. Its arithmetic works lane by lane.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Lanes<const L: usize>(pub(crate) [f64; L]);

impl<const L: usize> Lanes<L> {
    pub(crate) const ZERO: Self = Self([0.0; L]);

    /// The lanes with each even one and the next exchanged: a complex number's real and imaginary parts.
    #[inline(always)]
    pub(crate) fn swapped(self) -> Self {
        let mut swapped = self;
        for lane in 0..L {
            swapped.0[lane] = self.0[(lane ^ 1) % L];
        }
        swapped
    }

    /// `self + factor other`, fused where the processor can.
    #[inline(always)]
    pub(super) fn plus<S: Instructions>(mut self, simd: S, factor: Self, other: Self) -> Self {
        let whole = L - L % S::WIDTH;
        let sums: &mut [S::Register] = bytemuck::cast_slice_mut(&mut self.0[..whole]);
        let factors: &[S::Register] = bytemuck::cast_slice(&factor.0[..whole]);
        let terms: &[S::Register] = bytemuck::cast_slice(&other.0[..whole]);
        for k in 0..whole / S::WIDTH {
            sums[k] = simd.mul_add(factors[k], terms[k], sums[k]);
        }
        // Only wide registers leave a lane over, and every instruction set that has them can fuse.
        for lane in whole..L {
            self.0[lane] = factor.0[lane].mul_add(other.0[lane], self.0[lane]);
        }
        self
    }
}

impl<const L: usize> AddAssign for Lanes<L> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        for lane in 0..L {
            self.0[lane] += other.0[lane];
        }
    }
}

impl<const L: usize> Add for Lanes<L> {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl<const L: usize> Mul for Lanes<L> {
    type Output = Self;

    #[inline(always)]
    fn mul(mut self, other: Self) -> Self {
        for lane in 0..L {
            self.0[lane] *= other.0[lane];
        }
        self
    }
}

impl<const L: usize> Mul<f64> for Lanes<L> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self([factor; L])
    }
}

/// A real or complex factor for each vector. It multiplies [`Lanes`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale<const L: usize> {
    /// The real part, in both lanes of a complex vector.
    pub(crate) own: Lanes<L>,
    /// The factor of the neighbouring lane: minus and plus the imaginary part, or 0 for a real vector.
    pub(crate) neighbour: Lanes<L>,
}

impl<const L: usize> Scale<L> {
    pub(crate) fn real(factors: [f64; L]) -> Self {
        Self { own: Lanes(factors), neighbour: Lanes::ZERO }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.own.0.iter().chain(&self.neighbour.0).all(|&factor| factor == 0.0)
    }
}

impl<const L: usize> Mul<Lanes<L>> for Scale<L> {
    type Output = Lanes<L>;

    #[inline(always)]
    fn mul(self, x: Lanes<L>) -> Lanes<L> {
        if L == 1 { self.own * x } else { self.own * x + self.neighbour * x.swapped() }
    }
}
