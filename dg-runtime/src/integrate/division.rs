//! A step of a nonlinear run, which is taken in parts where a link switches or an iteration fails.
//!
//! Each part is the step halved some number of times, and starts at a multiple of its length, so parts share factors.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::{Clock, Tick};
use super::engine::Engine;
use crate::control::{DEEPEST, Halving, SLABS_BEFORE_GIVING_UP};
use crate::error::{Divergence, Error, Result};
use crate::scheme::Scheme;
use crate::span::{FEWEST_MARGINS, Span, shortest_part};

/// The errors of a slab, divided by those that are allowed. The slab passes if `all` is at most 1.
#[derive(Clone, Copy, Default)]
pub(super) struct ErrorRatios {
    pub(super) all: f64,
    /// The ratio without the errors of links that switch.
    pub(super) smooth: f64,
}

/// A solved part of a step, whose errors are to be judged.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) span: Span,
    pub(super) is_whole: bool,
    /// Whether the part cannot be halved again, and so is accepted whatever its errors.
    pub(super) is_shortest: bool,
}

/// A step that is being taken in parts. Checkpoints store it: see `snapshot`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Division {
    pub(super) whole: Tick,
    /// The clock before the step.
    pub(super) before: Clock,
    /// The `dt` or the tolerance that the step was begun with.
    pub(super) setting: f64,
    pub(super) halving: Halving,
    /// The most times that the step may be halved.
    pub(super) deepest: u32,
    /// The number of parts accepted so far, and how many of them were forced through with too large an error.
    pub(super) parts: u32,
    forced: u32,
    /// The time at which the accepted parts end.
    time: f64,
}

/// The power of the step with which the errors inside a slab fall.
fn order(scheme: &dyn Scheme) -> f64 {
    (scheme.tables().blocks() + 1) as f64
}

impl Division {
    pub(super) fn new(before: Clock, whole: Tick, setting: f64, halving: Halving) -> Self {
        let Span { start, length, end, .. } = whole.span;
        let possible = (length / shortest_part(start, end)).log2().floor().max(0.0);
        let deepest = DEEPEST.min(possible as u32);
        Self { whole, before, setting, halving, deepest, parts: 0, forced: 0, time: start }
    }

    pub(super) fn is_over(&self) -> bool {
        self.time == self.whole.span.end
    }

    /// Whether the step is a fixed one, and was not chosen by a tolerance.
    pub(super) fn is_on_grid(&self) -> bool {
        self.before.dt > 0.0
    }

    /// The next part, if it is the step halved `level` times.
    fn tick(&self, level: u32) -> Tick {
        let Tick { span: whole, clock: after } = self.whole;
        if level == 0 {
            return self.whole;
        }
        let length = whole.length / f64::from(level).exp2();
        let share = self.halving.end(level);
        let end = whole.time_of(share);
        let margin = whole.margin.min(length / FEWEST_MARGINS);
        let clock = if share == 1.0 { after } else { self.before.inside_step(end) };
        Tick { span: Span { start: self.time, length, end, margin }, clock }
    }

    /// Rejects the part just solved, the step halved `level` times, because its errors are too large.
    pub(super) fn reject(&mut self, engine: &mut Engine<'_>, level: u32, excess: ErrorRatios) {
        engine.statistics.rejected += 1;
        // Blame a link's switch if it causes at least half of the error.
        let switch = engine.link_errors().switch.filter(|_| excess.smooth <= excess.all / 2.0);
        self.halving.reject(level, excess.all, order(&*engine.plan().scheme), switch);
    }

    /// Rejects a part, the step halved `level` times, because its nonlinear iteration has failed.
    pub(super) fn fail(&mut self, engine: &mut Engine<'_>, level: u32) {
        engine.statistics.rejected += 1;
        self.halving.fail(level, engine.nonlinear.links.failed_at_switch);
    }

    /// Tries ever shorter parts until `judge` passes one. A failed nonlinear iteration is retried on a shorter part if
    /// `may_shorten` is set or a link has switched, and is otherwise an error.
    pub(super) fn solve<'a>(
        &mut self,
        engine: &mut Engine<'a>,
        scheme: &Arc<dyn Scheme + 'a>,
        may_shorten: bool,
        mut judge: impl FnMut(&mut Engine<'a>, Part) -> Result<ErrorRatios>,
    ) -> Result<Tick> {
        let mut failure = None;
        loop {
            let level = self.halving.next_level(self.deepest);
            let tick = self.tick(level);
            let part = Part { span: tick.span, is_whole: level == 0, is_shortest: level >= self.deepest };
            engine.integrate_load(&**scheme, part.span)?;
            match engine.solve(scheme, part.span) {
                Ok(()) => {}
                Err(error @ Error::NotConverged { .. }) => {
                    if part.is_shortest || !(may_shorten || engine.nonlinear.links.failed_at_switch) {
                        return Err(error);
                    }
                    self.fail(engine, level);
                    failure = Some(error);
                    continue;
                }
                // The part is so short that `h^2 A` is lost in rounding beside a singular `M`.
                Err(error @ Error::Singular { .. }) if level > 0 => {
                    if level > self.deepest {
                        return Err(failure.unwrap_or(error));
                    }
                    self.deepest = level - 1;
                    continue;
                }
                Err(error) => return Err(error),
            }
            let excess = judge(engine, part)?;
            if excess.all <= 1.0 || part.is_shortest {
                self.forced += u32::from(may_shorten && excess.all > 1.0);
                if self.forced > SLABS_BEFORE_GIVING_UP {
                    return Err(Error::not_converged(self.time, part.span.length, Divergence::TooFast));
                }
                self.halving.pass(level, excess.smooth, order(&**scheme));
                self.parts = self.parts.saturating_add(1);
                self.time = part.span.end;
                return Ok(tick);
            }
            self.reject(engine, level, excess);
        }
    }
}
