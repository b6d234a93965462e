//! The `dg` program, run as a user runs it.

mod checkpoints;
mod checks;
mod folder;
mod loads;
mod matrices;
mod ore_car;
mod ranks;
mod results;
mod solve;
