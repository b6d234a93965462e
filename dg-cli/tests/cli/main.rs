//! The `dg` program, run as a user runs it.

mod checks;
mod folder;
mod matrices;
mod ore_car;
mod solve;
