//! The Rust back end. The generated code is safe, and names everything by an absolute path or inside
//! an anonymous constant, so that it can stand anywhere.

mod kernels;
mod scheme;
mod tokens;

pub use scheme::{scheme, stand_in};
