//! The `dg` program, run as a user runs it.

mod folder;
mod matrices;
mod ore_car;
mod solve;
