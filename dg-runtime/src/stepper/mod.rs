//! Systems whose size is known at compile time, for which a slab is folded into a few small matrices.

mod fixed_size;
mod fold;
mod matrices;

pub use fixed_size::Stepper;
