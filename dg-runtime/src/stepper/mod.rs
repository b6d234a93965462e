//! Systems whose size is known at compile time, for which a slab is a product with a few small precomputed matrices.

mod fixed_size;
mod fold;
mod matrices;

pub use fixed_size::Stepper;
