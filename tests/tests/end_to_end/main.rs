//! The library, through its public API. One binary, so that it links once.

mod agreement;
mod checks;
mod constants;
mod dense_output;
mod errors;
mod inputs;
mod inspection;
mod orders;
mod reference;
mod stepping;
mod tolerance;
