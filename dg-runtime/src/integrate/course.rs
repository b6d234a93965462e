//! The rules by which a run spends its tolerance, and changes its step and degree.
//!
//! The tolerance is spent in three shares: on the error inside a slab; on lasting errors, evenly
//! over the run; and on a reserve for lasting errors where something happens. No choice depends on
//! a clock, so a run can be repeated exactly.

use super::cache::MAX_PLANS;
use super::engine::Engine;
use super::estimate::{Errors, Estimator};
use super::ladder::{Ladder, Rung};
use super::rounding;
use crate::check::advice::{Model, factor_cost};
use crate::error::finite;
use crate::load::Span;
use crate::{Error, Method, Result};

const INSIDE: f64 = 0.5;
const EVENLY: f64 = 0.35;
const RESERVE: f64 = 0.15;

/// Rounding alone makes errors of about this size.
const SMALLEST_TOLERANCE: f64 = 1e-14;

/// A run that has taken `PATIENCE` slabs in a row at a pace that needs more than `MOST_SLABS` is given up.
const MOST_SLABS: f64 = 1e8;
const PATIENCE: u32 = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Goal {
    pub(super) tolerance: f64,
    pub(super) free_degree: bool,
    pub(super) t_end: f64,
}

impl Goal {
    pub(super) fn new(tolerance: f64, free_degree: bool, time: f64, t_end: f64) -> Result<Self> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::number("the tolerance", tolerance, "between 0 and 1"));
        }
        let goal = Self { tolerance, free_degree, t_end: finite("t_end", t_end)? };
        if tolerance < SMALLEST_TOLERANCE {
            Err(goal.unreachable(time, "it is below the rounding errors of doubles"))
        } else {
            Ok(goal)
        }
    }

    fn unreachable(&self, time: f64, reason: &'static str) -> Error {
        Error::ToleranceUnreachable { tolerance: self.tolerance, time, reason }
    }
}

/// All that the choices depend on.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Course {
    pub(super) goal: Goal,
    pub(super) origin: f64,
    /// The lasting errors from before this run.
    pub(super) inherited: f64,
    pub(super) ladder: Ladder,
    pub(super) degree: usize,
    /// The longest step to try.
    pub(super) limit: f64,
    /// The longest step that all slabs since the last review would have allowed, and their number.
    pub(super) allowed: f64,
    pub(super) watched: u32,
    /// The slabs to watch before a review; it grows when a longer step fails.
    pub(super) caution: u32,
    /// The slabs in a row that took more than their even share, and that were far too short.
    pub(super) overspent: u32,
    pub(super) crawling: u32,
    /// The degrees and steps that have been factored, the latest last.
    pub(super) factored: Vec<(usize, f64)>,
    /// When the load is largest, until it has been looked at with a step that resolves it.
    pub(super) peak: Option<f64>,
}

pub(super) fn ladder_from(engine: &Engine<'_>, time: f64, t_end: f64) -> Ladder {
    let slack = 16.0 * rounding(time, t_end);
    Ladder::new(
        time,
        engine.load.next_breakpoint(time + slack).filter(|&next| next < t_end - slack).unwrap_or(t_end),
    )
}

impl Course {
    /// Steps that differ only by the rounding of the breakpoints share their factors.
    fn known(&self, degree: usize, span: Span) -> Option<usize> {
        let slack = 2.0 * rounding(span.start, span.end).min(1e-9 * span.length);
        self.factored.iter().position(|&(known, h)| known == degree && (h - span.length).abs() <= slack)
    }

    pub(super) fn next_slab(&mut self, time: f64) -> Result<(Rung, Span, Ladder)> {
        let longest = self
            .ladder
            .below(self.limit)
            .filter(|_| self.limit > 16.0 * rounding(self.origin, self.goal.t_end));
        let reason = "the step has shrunk to nothing. If the load jumps there, declare a breakpoint";
        let rung = self.ladder.aligned(longest.ok_or_else(|| self.goal.unreachable(time, reason))?);
        let (mut span, after) = self.ladder.step(rung);
        match self.known(self.degree, span) {
            Some(index) => span.length = self.factored.remove(index).1,
            None if self.factored.len() == MAX_PLANS => _ = self.factored.remove(0),
            None => {}
        }
        self.factored.push((self.degree, span.length));
        Ok((rung, span, after))
    }

    /// The factor by which the slab could be longer, if it may use this part of the unspent reserve.
    pub(super) fn stretch(
        &self,
        estimator: &Estimator,
        model: &Model,
        span: Span,
        errors: Errors,
        parts: f64,
    ) -> f64 {
        let (budget, duration) =
            (self.goal.tolerance * estimator.memory.scale, self.goal.t_end - self.origin);
        let unspent = budget * (RESERVE + EVENLY * (span.start - self.origin) / duration)
            - (estimator.memory.lasting - self.inherited);
        let lasting = budget * EVENLY * span.length / duration + unspent.max(0.0) / parts;
        let room = |allowed: f64, error: f64, power: usize| match error {
            0.0 => f64::MAX,
            _ if error.is_nan() => 0.0,
            _ => (allowed / error).powf(1.0 / power as f64),
        };
        room(INSIDE * budget, errors.inside, model.blocks + 1).min(room(lasting, errors.lasting, model.order))
    }

    /// After a slab: takes a longer step or another degree, if that saves more than factoring costs.
    pub(super) fn review(
        &mut self,
        engine: &Engine<'_>,
        method: Method,
        rung: Rung,
        span: Span,
        stretch: f64,
    ) -> Result<()> {
        let (left, h) = (self.goal.t_end - span.end, span.length);
        // Beyond so many slabs their rounding errors alone add up to the tolerance.
        let most = MOST_SLABS.min((self.goal.tolerance / f64::EPSILON).powi(2));
        self.crawling = if left / h > most && !self.ladder.is_done() { self.crawling + 1 } else { 0 };
        if self.crawling > PATIENCE {
            return Err(self.goal.unreachable(
                span.end,
                "it would take too many slabs. Use a higher degree or a looser tolerance",
            ));
        }
        self.allowed = self.allowed.min(h * (0.9 * stretch).min(64.0));
        self.watched += 1;
        if self.watched < self.caution && self.allowed < 8.0 * h {
            return Ok(());
        }
        let at_breakpoint = self.ladder.is_done();
        let ladder = if at_breakpoint { ladder_from(engine, span.end, self.goal.t_end) } else { self.ladder };
        let factoring = factor_cost(
            (engine.plan().factors.bytes() / size_of::<f64>() / engine.plan().blocks() / engine.system.size())
                as f64,
        );
        // The solution behaves like one oscillation for which the allowed step is just right.
        let (model, duration) = (Model::new(method), self.goal.t_end - self.origin);
        let angle = model.angle_for(self.goal.tolerance, duration / self.allowed);
        let option = |other: Method| {
            let allowed = if other == method {
                self.allowed
            } else {
                duration * Model::new(other).z_for(self.goal.tolerance, angle) / angle
            };
            let rung = ladder.below(allowed)?;
            let fresh = self.known(other.degree(), ladder.step(rung).0).is_none();
            // A change of degree rests on a model, and must promise clearly more.
            let doubt = if other == method { 1.0 } else { 1.3 };
            let cost = doubt
                * Model::new(other).blocks as f64
                * (left / ladder.length(rung) + if fresh { factoring } else { 0.0 });
            Some((cost, other.degree(), rung, allowed))
        };
        let others = Model::candidates(method)
            .filter(|&other| self.goal.free_degree && other != method && self.watched >= 4);
        let staying =
            model.blocks as f64 * left / ladder.below(self.limit).map_or(h, |rung| ladder.length(rung));
        let best = others.chain([method]).filter_map(option).min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, degree, wanted, allowed)) = best.filter(|best| best.0 < staying) {
            // Waiting for a place where the step can start is cheaper than a step in between.
            if !at_breakpoint && ladder.wait(rung, wanted, factoring as u64).is_some_and(|slabs| slabs > 0) {
                return Ok(());
            }
            (self.degree, self.limit) =
                (degree, if at_breakpoint { allowed } else { ladder.length(ladder.aligned(wanted)) });
        } else if self.watched < 8.max(self.caution) {
            return Ok(());
        }
        (self.allowed, self.watched) = (f64::MAX, 0);
        Ok(())
    }
}
