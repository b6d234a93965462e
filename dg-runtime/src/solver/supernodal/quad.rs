//! Registers of four doubles, for each instruction set that the solves of one right-hand side use.

pub(super) trait Quads: Copy {
    type Quad: bytemuck::Pod;

    #[inline(always)]
    fn quad(self, values: [f64; 4]) -> Self::Quad {
        bytemuck::cast(values)
    }

    /// `a b + c`.
    fn mul_add(self, a: Self::Quad, b: Self::Quad, c: Self::Quad) -> Self::Quad;

    /// `[x0 + x2, x1 + x3]` of `x = a + [b1, b0, b3, b2]`.
    fn fold_crossed(self, a: Self::Quad, b: Self::Quad) -> [f64; 2];

    fn sum(self, a: Self::Quad) -> f64;

    /// Prefetches the cache line at an address, which need not be valid.
    #[inline(always)]
    fn prefetch(self, _address: *const f64) {}
}

/// Plain arithmetic, which the compiler maps to the target's baseline, such as SSE2 or NEON.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Quads for Portable {
    type Quad = [f64; 4];

    #[inline(always)]
    fn mul_add(self, a: [f64; 4], b: [f64; 4], c: [f64; 4]) -> [f64; 4] {
        std::array::from_fn(|k| a[k] * b[k] + c[k])
    }

    #[inline(always)]
    fn fold_crossed(self, a: [f64; 4], b: [f64; 4]) -> [f64; 2] {
        [(a[0] + a[2]) + (b[1] + b[3]), (a[1] + a[3]) + (b[0] + b[2])]
    }

    #[inline(always)]
    fn sum(self, a: [f64; 4]) -> f64 {
        (a[0] + a[2]) + (a[1] + a[3])
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{__m128d, __m256d, _MM_HINT_T1};

    use pulp::x86::V3;

    #[inline(always)]
    fn add_halves(simd: V3, x: __m256d) -> __m128d {
        simd.sse2._mm_add_pd(simd.avx._mm256_castpd256_pd128(x), simd.avx._mm256_extractf128_pd::<1>(x))
    }

    impl super::Quads for V3 {
        type Quad = __m256d;

        #[inline(always)]
        fn mul_add(self, a: __m256d, b: __m256d, c: __m256d) -> __m256d {
            self.fma._mm256_fmadd_pd(a, b, c)
        }

        #[inline(always)]
        fn fold_crossed(self, a: __m256d, b: __m256d) -> [f64; 2] {
            bytemuck::cast(add_halves(
                self,
                self.avx._mm256_add_pd(a, self.avx._mm256_permute_pd::<0b0101>(b)),
            ))
        }

        #[inline(always)]
        fn sum(self, a: __m256d) -> f64 {
            let [low, high]: [f64; 2] = bytemuck::cast(add_halves(self, a));
            low + high
        }

        #[inline(always)]
        fn prefetch(self, address: *const f64) {
            self.sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
}
