//! The library, through its public API. One binary, so that it links once.
#![allow(unreachable_pub)]

mod agreement;
mod banks;
mod checks;
mod constants;
mod dense_output;
mod errors;
mod events;
mod forces;
mod inputs;
mod inspection;
mod iterative;
mod jumps;
mod links;
mod motion;
mod operators;
mod orders;
mod outside_data;
mod reference;
mod steppers;
mod stepping;
mod switches;
mod tolerance;
