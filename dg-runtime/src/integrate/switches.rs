//! Judges the parts of a fixed step by the errors of their links. A link *switches* when its law changes branch.
//!
//! A switch may cause as much error as a smooth step loses anyway. The run then keeps its order, and a coarse run pays
//! little for switches. A smooth step's loss is known from its jump `j`: the energy norm `y` falls by about `j^2 / y`.

use serde::{Deserialize, Serialize};

use super::division::{Division, ErrorRatios, Part};
use super::engine::Engine;
use crate::control::{KEPT_FACTORS, LEAST_LINK_TOLERANCE, SLABS_REMEMBERED, error_ratio};
use crate::warning::Warning;

/// The most error allowed where a link's law changes branch, as a share of the largest energy norm, however inaccurate
/// the other steps are. The value is a tenth of the default accuracy.
const LARGEST_SWITCH_ERROR: f64 = 1e-5;

/// Near a link's switch, the smooth part of the links' error may be this multiple of the error that was last measured
/// inside a step without a switch.
const BESIDE_A_SWITCH: f64 = 2.0;

/// The parts of a step next to a link's switch may always have this error, relative to the largest energy norm. In a
/// stiff contact a part's jump is about 100 times its links' error, so the part then loses 1e-12 of that norm.
const LEAST_BESIDE_A_SWITCH: f64 = 1e-8;

/// A step in which no link switches gets a warning if its links' error exceeds this share of the largest energy norm.
const UNRESOLVED: f64 = 0.02;

/// From this many matrix entries on, factorisations are costly, so a step is divided into parts of at most
/// `KEPT_FACTORS` different lengths.
const MANY_ENTRIES: usize = 100_000;

/// A link is taken to chatter once a step has this many parts, enough for fifty switches. The rest of the step is then
/// divided into parts of at most `KEPT_FACTORS` different lengths.
const MOST_PARTS: u32 = 4096;

/// The energy norms by which fixed steps judge the error of a link's switch. Checkpoints store them: see `snapshot`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Switches {
    /// A lower bound of the solution's largest norm.
    scale: f64,
    /// The errors of the latest measured step in which no link switched (a smooth step).
    smooth_step: Option<SmoothStep>,
    /// The number of smooth steps since one was measured.
    age: u32,
    /// Whether a link has switched in this step, and in the one before.
    has_switched: bool,
    had_switched: bool,
    /// About how often each law has been evaluated at each node. Only steps with a tolerance count this.
    pub(super) sweeps: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct SmoothStep {
    /// The error inside the step, and the energy norm that the step has lost for good.
    inside: f64,
    lost: f64,
}

fn is_large(engine: &Engine<'_>) -> bool {
    engine.model.system().nonzeros() >= MANY_ENTRIES
}

impl Switches {
    pub(super) fn begin_step(&mut self) {
        self.had_switched = std::mem::take(&mut self.has_switched);
    }

    /// Limits how often a fixed step without a tolerance is halved, if the model is large or a link chatters.
    pub(super) fn limit_levels(engine: &Engine<'_>, division: &mut Division) {
        if is_large(engine) || division.parts >= MOST_PARTS {
            division.deepest = division.deepest.min(KEPT_FACTORS as u32 - 1);
        }
    }

    /// Raises the scale to the energy norm at the trial's end, and returns that norm.
    fn raise_scale(&mut self, engine: &mut Engine<'_>) -> f64 {
        let norm = engine.end_norm().hypot(engine.nonlinear_norm());
        self.scale = self.scale.max(norm);
        norm
    }

    fn measure(&mut self, engine: &mut Engine<'_>, part: Part) -> SmoothStep {
        let inside = engine.trial_jump(part.span).hypot(engine.link_errors().smooth);
        SmoothStep { inside, lost: error_ratio(inside * inside, self.raise_scale(engine).max(inside)) }
    }

    /// Compares the errors of a part's links with `tolerance` times the largest energy norm.
    pub(super) fn judge_by_tolerance(
        &mut self,
        engine: &mut Engine<'_>,
        part: Part,
        tolerance: f64,
    ) -> ErrorRatios {
        let errors = engine.link_errors();
        self.sweeps += engine.nonlinear.links.take_sweeps();
        let error = errors.smooth.hypot(errors.of_switches);
        if !part.is_whole || error > tolerance * self.scale {
            self.raise_scale(engine);
        }
        let allowed = tolerance * self.scale;
        ErrorRatios { all: error_ratio(error, allowed), smooth: error_ratio(errors.smooth, allowed) }
    }

    /// Compares the errors of a part's links with those of a step without a switch. Steps far from a switch pass.
    pub(super) fn judge(&mut self, engine: &mut Engine<'_>, part: Part) -> ErrorRatios {
        let errors = engine.link_errors();
        self.has_switched |= errors.switch.is_some();
        if part.is_whole && !(self.has_switched || self.had_switched) {
            if self.age == 0 && engine.nonlinear.links.count() > 0 {
                self.smooth_step = Some(self.measure(engine, part));
            }
            let is_unresolved = |given: &Warning| matches!(given, Warning::UnresolvedLink { .. });
            if errors.smooth > UNRESOLVED * self.scale
                && errors.smooth > UNRESOLVED * self.raise_scale(engine)
                && !engine.diagnostics.warnings().iter().any(is_unresolved)
            {
                let link = engine.nonlinear.links.id(errors.roughest);
                engine.diagnostics.warn(Warning::UnresolvedLink { time: part.span.start, link });
            }
            self.age = (self.age + 1) % SLABS_REMEMBERED;
            return ErrorRatios::default();
        }
        if self.smooth_step.is_none() && is_large(engine) {
            self.smooth_step = Some(self.measure(engine, part));
        }
        self.raise_scale(engine);
        let SmoothStep { inside, lost } = self.smooth_step.unwrap_or_default();
        let [least, most] = [LEAST_LINK_TOLERANCE, LARGEST_SWITCH_ERROR].map(|share| share * self.scale);
        let smooth =
            error_ratio(errors.smooth, (BESIDE_A_SWITCH * inside).max(LEAST_BESIDE_A_SWITCH * self.scale));
        ErrorRatios { all: smooth.max(error_ratio(errors.of_switches, lost.max(least).min(most))), smooth }
    }
}
