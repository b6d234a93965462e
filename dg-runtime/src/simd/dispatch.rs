//! Detects the processor's instruction sets, and runs a computation with one of them.

#[cfg(target_arch = "x86_64")]
use super::avx512::Avx512;
use super::instructions::Work;

#[cfg(target_arch = "x86_64")]
struct WithAvx2<W>(W, pulp::x86::V3);

#[cfg(target_arch = "x86_64")]
impl<W: Work> pulp::NullaryFnOnce for WithAvx2<W> {
    type Output = W::Output;

    #[inline(always)]
    fn call(self) -> W::Output {
        self.0.run(self.1)
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    /// Plain arithmetic, which the compiler maps to the target's baseline, such as SSE2 or NEON.
    Portable,
    /// AVX2 with FMA.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// AVX-512, together with AVX2 for the computations that are not compiled for AVX-512.
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512, pulp::x86::V3),
}

impl InstructionSet {
    #[inline]
    pub(crate) fn widest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            return Avx512::try_new().map_or(Self::Avx2(avx2), |wide| Self::Avx512(wide, avx2));
        }
        Self::Portable
    }

    /// All instruction sets that the processor has, the widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        std::iter::successors(Some(Self::widest()), |set| match set {
            Self::Portable => None,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_, avx2) => Some(Self::Avx2(*avx2)),
        })
    }

    /// The AVX2 token, if this set is AVX2 or wider.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(crate) fn avx2(self) -> Option<pulp::x86::V3> {
        match self {
            Self::Portable => None,
            Self::Avx2(avx2) | Self::Avx512(_, avx2) => Some(avx2),
        }
    }

    /// Prefetches the memory at an address, which need not be valid.
    #[inline(always)]
    pub(crate) fn prefetch(self, _address: *const f64) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = self.avx2() {
            simd.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
        }
    }

    #[inline]
    pub(crate) fn run<W: Work>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        if let Self::Avx512(wide, _) = self {
            return wide.run(work);
        }
        self.run_narrow(work)
    }

    /// Runs the computation with AVX2 at most. Use it where rows are too few to fill an AVX-512 register, or where the
    /// work is too small a part of a step to justify compiling it for AVX-512 too.
    #[inline]
    pub(crate) fn run_narrow<W: Work>(self, work: W) -> W::Output {
        match self {
            Self::Portable => run_portable(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) | Self::Avx512(_, avx2) => avx2.vectorize(WithAvx2(work, avx2)),
        }
    }
}

/// Runs the computation without explicit SIMD. One copy serves processors without AVX2 and inputs with very few rows.
#[inline(never)]
pub(crate) fn run_portable<W: Work>(work: W) -> W::Output {
    work.run(pulp::Scalar)
}
