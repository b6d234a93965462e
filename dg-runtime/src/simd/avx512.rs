//! AVX-512, with eight doubles in a register. pulp has it only behind a feature that would also change faer's kernels.
#![allow(unsafe_code)]

use std::arch::x86_64::{
    __m512d, _mm512_add_pd, _mm512_fmadd_pd, _mm512_fnmadd_pd, _mm512_mul_pd, _mm512_sub_pd,
};
use std::mem::transmute;

use super::instructions::{Instructions, Work};

/// A token that can be constructed only if the processor has AVX-512.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    #[inline]
    pub(super) fn try_new() -> Option<Self> {
        let is_there = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        is_there.then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<W: Work>(self, work: W) -> W::Output {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl")]
        fn enabled<W: Work>(proof: Avx512, work: W) -> W::Output {
            work.run(proof)
        }
        // SAFETY: `try_new` has found these features, and nothing else makes a `Self`.
        unsafe { enabled(self, work) }
    }
}

type Eight = [f64; 8];

/// Defines a method by the intrinsic that has the same arguments.
macro_rules! intrinsic {
    ($method:ident($($argument:ident),*) = $intrinsic:ident) => {
        #[inline(always)]
        fn $method(self, $($argument: Eight),*) -> Eight {
            // SAFETY: `self` proves that the instruction exists. Both types are eight doubles, of any bits.
            unsafe { transmute::<__m512d, Eight>($intrinsic($(transmute::<Eight, __m512d>($argument)),*)) }
        }
    };
}

impl Instructions for Avx512 {
    type Register = Eight;

    #[inline(always)]
    fn splat(self, value: f64) -> Eight {
        [value; 8]
    }

    intrinsic!(add(a, b) = _mm512_add_pd);
    intrinsic!(sub(a, b) = _mm512_sub_pd);
    intrinsic!(mul(a, b) = _mm512_mul_pd);
    intrinsic!(mul_add(a, b, c) = _mm512_fmadd_pd);
    intrinsic!(mul_sub(a, b, c) = _mm512_fnmadd_pd);
}
