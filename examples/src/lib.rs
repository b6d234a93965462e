//! The models behind the examples. None of this is part of the product's API.

pub mod grid;
