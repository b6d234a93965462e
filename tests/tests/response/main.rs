//! Questions with an accuracy, against closed forms.
#![allow(unreachable_pub)]

mod buildings;
mod cases;
mod chains;
mod checkpoints;
mod events;
mod judge;
mod links;
mod load_tables;
mod modes;
mod random;
mod refusals;
mod rounding;
mod routes;
mod rows;
mod simulations;
mod solvers;
mod special;
mod spectra;
mod stiff_springs;
mod supports;
