//! The controller's state before any slab has been tried.

use std::f64::consts::TAU;

use dg_exact::Method;

use super::engine::Engine;
use crate::control::{ControllerState, ErrorModel, factor_cost};
use crate::model::{MASS, STIFFNESS};
use crate::span::Span;

/// The motion is assumed to have at least this many periods in the run. If no higher frequency is known, that sets the
/// first step. It also enters the norm that errors are relative to under a moving support.
const FEWEST_PERIODS: f64 = 3.0;

pub(super) fn slowest_frequency(duration: f64) -> f64 {
    FEWEST_PERIODS * TAU / duration
}

/// The initial controller for the time interval `leg`. Its first step resolves the frequencies of the load and of the
/// initial values, and spans no more samples of a tabulated load than the slab has coefficients.
pub(super) fn first_guess(
    engine: &Engine<'_>,
    method: Method,
    tolerance: f64,
    leg: Span,
    load_frequency: f64,
) -> ControllerState {
    let system = engine.model.system();
    let start = engine.state();
    let quotient = |x: &[f64]| (system.form(STIFFNESS, x) / system.form(MASS, x)).sqrt();
    let own =
        [start.displacement, start.velocity].map(quotient).into_iter().filter(|omega| omega.is_finite());
    let frequency = own.fold(load_frequency.max(slowest_frequency(leg.length)), f64::max);
    let model = ErrorModel::new(method);
    let smooth = model.step_for(frequency, leg.length, tolerance);
    let samples = engine.forcing.breakpoints().map(|breakpoints| leg.inside(breakpoints.samples()).len());
    let crossing = model.blocks as f64 * leg.length / samples.max().unwrap_or(0) as f64;
    ControllerState::new(
        method.degree(),
        smooth,
        crossing,
        factor_cost(column_of_a_2d_mesh(system.nonzeros())),
    )
}

/// The mean length of the factor's columns for a 2D mesh with so many entries. It grows like the square of a logarithm.
fn column_of_a_2d_mesh(entries: usize) -> f64 {
    (entries as f64).max(1.0).sqrt().ln().powi(2)
}
