//! Arithmetic on the vector registers that the processor has, chosen at run time.
//!
//! Code is compiled for the chosen instruction set only if it is inlined into [`Work::run`]. So such code is marked
//! `#[inline(always)]`, and uses plain loops where it would otherwise pass a closure.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod dispatch;
mod instructions;

pub use dispatch::InstructionSet;
pub(crate) use dispatch::run_portable;
pub(crate) use instructions::{Instructions, Work};
