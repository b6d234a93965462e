//! The slab that ends on an event.
//!
//! Inside a slab the solution is less accurate than at its end. So the slab is solved again up to the crossing, and
//! that end is moved by the secant method until the function vanishes there.

use super::engine::Engine;
use super::events::{Events, Stop};
use crate::error::{Error, Result};
use crate::span::{Span, shortest_part};

/// The most slabs that are solved to end on a crossing. Each takes a factorisation, and gains three digits or more.
const MOST_SLABS: usize = 4;

/// The iteration stops once the end would move by less than this share of the slab.
const SETTLED: f64 = 1e-13;

/// A slab's polynomials locate a crossing to this share of its length or better, so a farther end is not trusted.
const NEAR: f64 = 1e-2;

/// Solves the trial slab again so that it ends on the stopping event, and returns its new span.
pub(super) fn end_on<'a>(
    engine: &mut Engine<'a>,
    events: &mut Events<'_>,
    trial: Span,
    stop: Stop,
) -> Result<Span> {
    let scheme = engine.plan().scheme.clone();
    let solve = |engine: &mut Engine<'a>, span: Span| {
        engine.integrate_load(&*scheme, span)?;
        engine.solve(&scheme, span)
    };
    let least = shortest_part(trial.start, trial.end);
    let mut span = trial;
    let mut end = stop.crossing.time;
    let mut slope = stop.slope;
    let mut earlier: Option<(f64, f64)> = None;
    for _ in 0..MOST_SLABS {
        end = end.max(trial.start + least);
        let next = if end < trial.end - least { Span::new(trial.start, end) } else { trial };
        if (next.end - span.end).abs() <= SETTLED * trial.length {
            break;
        }
        match solve(engine, next) {
            Ok(()) => span = next,
            // The slab is so short that `h^2 A` is lost in rounding beside a singular `M`.
            Err(Error::Singular { .. }) => return solve(engine, span).map(|()| span),
            Err(error) => return Err(error),
        }
        let value = events.value_at(engine, span, stop.crossing.event, 1.0)?;
        if let Some((time, earlier)) = earlier.replace((span.end, value)) {
            slope = (value - earlier) / (span.end - time);
        }
        end = span.end - value / slope;
        // The secant method goes astray if the event's function is discontinuous.
        if end.is_nan() || (end - stop.crossing.time).abs() > NEAR * trial.length {
            break;
        }
    }
    Ok(span)
}
