//! The `dg` program, run as a user runs it.
#![allow(unreachable_pub)]

mod accuracy;
mod cases;
mod checkpoints;
mod checks;
mod engineering;
mod folder;
mod generate;
mod links;
mod loads;
mod matrices;
mod outside_data;
mod ranks;
mod released;
mod results;
mod solve;
mod spectrum;
mod unix;
mod writing;
