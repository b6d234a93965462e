//! What a run tells its user about its steps.

use dg_exact::{Method, Quadrature};

use super::engine::Engine;
use crate::control::{Estimate, Pace};
use crate::diagnostics::Diagnostics;
use crate::span::Span;

/// Of a slab whose length was given, in a run that began `since`.
pub(super) fn of_fixed_slab(engine: &mut Engine<'_>, method: Method, span: Span, since: f64) {
    let Engine { discontinuities, diagnostics, .. } = engine;
    if let Some(time) = span.inside(&discontinuities.timetable.jumps).first() {
        diagnostics.warn_once("crossed jump", || {
            format!(
                "the solution jumps or kinks at t = {time}, inside a slab, where the output smooths it: \
                 use a step that divides the spacing of the breakpoints, or a tolerance"
            )
        });
    }
    if discontinuities.misses_creep(span, since) {
        diagnostics.warn_once("creep", || {
            format!(
                "from t = {} on, damping lets massless unknowns creep faster than a slab can follow, so their \
                 velocities and accelerations are off inside it: use a shorter step, or a tolerance",
                span.start
            )
        });
    }
    if method.quadrature() == Quadrature::Lobatto
        && let [time, _, ..] = span.inside(&discontinuities.timetable.all)
    {
        diagnostics.warn_once("undersampled", || {
            format!(
                "near t = {time} the load has a pulse or samples between the nodes of Lobatto quadrature, which \
                 misses them: use exact quadrature, a shorter step or a tolerance"
            )
        });
    }
}

/// Such a slab still solves its equations, but their solution may be far from the true one.
pub(super) fn of_unresolved_link(engine: &mut Engine<'_>, span: Span) {
    let link = engine.link_errors().roughest;
    let Engine { diagnostics, nonlinear, .. } = engine;
    diagnostics.warn_once("unresolved link", || {
        format!(
            "from t = {} on, the force of {} changes faster than a step can follow, so the answer may be far off: \
             use a shorter step, or a tolerance",
            span.start,
            nonlinear.links.title(link)
        )
    });
}

pub(super) fn of_fixed_pace(diagnostics: &mut Diagnostics, slabs: f64) {
    if Pace::is_absurd(slabs) {
        diagnostics.warn_once("pace", || {
            format!("this run will take long: it has {slabs:.0e} slabs ahead. Check the units of the step and of the end")
        });
    }
}

pub(super) fn of_slow_pace(
    diagnostics: &mut Diagnostics,
    span: Span,
    estimate: &Estimate,
    slabs: f64,
    seconds: f64,
) {
    diagnostics.warn_once("pace", || {
        let cause = if estimate.of_load.inside > estimate.of_motion.inside {
            "The load changes that fast: smooth it"
        } else {
            "The tolerance asks to follow every period of every mode that holds energy. If there is a step load, or \
             rough initial values, they put energy into every mode of a mesh, and without damping it stays there: \
             ramp the load or add damping"
        };
        let time = match seconds / 60.0 {
            minutes if minutes < 120.0 => format!("{minutes:.0} minutes"),
            minutes => format!("{:.0} hours", minutes / 60.0),
        };
        format!(
            "this run will take long: at t = {:.3e} the step is {:.1e}, which leaves about {slabs:.0e} slabs, or some \
             {time}. {cause}. Or shorten the run, loosen the tolerance, or take a fixed step that resolves the \
             frequencies that matter",
            span.end, span.length
        )
    });
}

pub(super) fn of_overspending(diagnostics: &mut Diagnostics, error: f64, tolerance: f64) {
    diagnostics.warn_once("overspent", || {
        format!("the run's estimated error is {error:.1e}, above the tolerance of {tolerance:e}: its earlier part has used that up")
    });
}
