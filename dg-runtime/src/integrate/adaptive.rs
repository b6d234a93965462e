//! Steps chosen for a tolerance: the controller proposes slabs until one's estimated errors are small enough.

use std::sync::Arc;

use dg_exact::Method;
use serde::{Deserialize, Serialize};

use super::clock::{Clock, Tick};
use super::division::{Division, ErrorRatios};
use super::engine::Engine;
use super::estimator::{Estimator, MeasuredSlab};
use super::guess::first_guess;
use super::steps::Goal;
use crate::control::{
    Budget, ControllerState, ErrorModel, ErrorSums, Estimate, Halving, Pace, SMALLEST_TOLERANCE, StepRequest,
    Stops, Trial, Verdict, factor_cost,
};
use crate::error::{Error, Result, ToleranceLimit};
use crate::scheme::{RuntimeScheme, Scheme};
use crate::span::{Span, rounding, shortest_slab, slack};
use crate::warning::Warning;
use crate::wording::Setting;

/// A slab's errors are blamed on a link's switch (a change of its law's branch) if that alone causes this share.
const SWITCH_SHARE: f64 = 0.1;

/// The state from which steps are chosen for a tolerance. Checkpoints store it: see `snapshot`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct AdaptiveState {
    budget: Budget,
    controller: ControllerState,
    pace: Pace,
    /// The time at which the load is largest; `None` once a slab that resolves the load has been solved there.
    peak: Option<f64>,
}

#[derive(Default)]
pub(super) struct Adaptive {
    pub(super) state: Option<AdaptiveState>,
    /// The schemes of the degrees that the controller has chosen in place of the user's.
    schemes: Vec<Arc<RuntimeScheme>>,
}

/// The search for the next slab whose errors are within the tolerance.
struct Search<'s, 'a> {
    engine: &'s mut Engine<'a>,
    estimator: &'s mut Estimator,
    state: AdaptiveState,
    goal: Goal,
    clock: Clock,
    /// The simulated time for which the latest step could go on being used, and so repay its factorisation.
    horizon: f64,
}

/// How the search for a slab has ended.
pub(super) enum Found {
    Slab(Tick),
    /// A link switches in the step, which is to be taken in parts.
    Division(Division),
}

fn is_due_to_switch(engine: &mut Engine<'_>, trial: &Trial) -> bool {
    engine.nonlinear.acts() && engine.link_errors().of_switches > SWITCH_SHARE * trial.estimate.total().inside
}

fn excess(engine: &mut Engine<'_>, trial: &Trial) -> ErrorRatios {
    let all = trial.estimate.total().over(trial.allowance.at_most);
    ErrorRatios { all, smooth: if is_due_to_switch(engine, trial) { 0.0 } else { all } }
}

pub(super) fn check_tolerance(tolerance: f64, time: f64) -> Result<()> {
    if !(tolerance > 0.0 && tolerance < 1.0) {
        Err(Error::number(Setting::Tolerance, tolerance, "between 0 and 1"))
    } else if tolerance < SMALLEST_TOLERANCE {
        Err(Error::ToleranceUnreachable { tolerance, time, reason: ToleranceLimit::Rounding })
    } else {
        Ok(())
    }
}

impl AdaptiveState {
    /// Whether this state belongs to a call with this tolerance and end time.
    pub(super) fn is_for(&self, tolerance: f64, t_end: f64) -> bool {
        (self.budget.tolerance, self.budget.end) == (tolerance, t_end)
    }

    /// Pairs a slab's `estimate` with the errors allowed for it, in a run whose largest energy norm is at least `norm`.
    fn trial(
        &self,
        estimator: &Estimator,
        model: ErrorModel,
        span: Span,
        estimate: Estimate,
        norm: f64,
    ) -> Trial {
        let sums = estimator.global_error.sums;
        let sums = ErrorSums { scale: sums.scale.max(norm), ..sums };
        Trial { model, estimate, allowance: self.budget.allowance(&sums, span, &estimate) }
    }

    /// Adds an accepted slab's errors to the run's, and warns if the run ends above its tolerance.
    fn record(
        &self,
        engine: &mut Engine<'_>,
        estimator: &mut Estimator,
        span: Span,
        measured: &MeasuredSlab,
    ) {
        let Budget { tolerance, end, .. } = self.budget;
        estimator.record(span, measured);
        if let Some(error) =
            estimator.global_error.relative_error().filter(|&error| span.end == end && error > tolerance)
        {
            engine.diagnostics.warn(Warning::ToleranceExceeded { error, tolerance });
        }
    }
}

impl Adaptive {
    /// Tries slabs until one passes, and returns it for the engine to accept. `given` is the user's scheme.
    pub(super) fn solve<'a>(
        &mut self,
        engine: &mut Engine<'a>,
        estimator: &mut Estimator,
        given: &Arc<dyn Scheme + 'a>,
        goal: Goal,
        clock: Clock,
        t_end: f64,
    ) -> Result<Found> {
        let state = match self.state.filter(|known| known.is_for(goal.tolerance, t_end)) {
            Some(state) => state,
            None => {
                let leg = Span::new(clock.time, t_end);
                let survey = engine.forcing.survey(leg)?;
                let budget = Budget::new(goal.tolerance, leg.start, leg.end, &estimator.global_error.sums);
                // A run that is extended with the same tolerance keeps what the controller has learnt.
                let earlier = self.state.filter(|known| known.budget.tolerance == goal.tolerance);
                let guess = || first_guess(engine, given.method(), goal.tolerance, leg, survey.frequency());
                let controller = earlier.map_or_else(guess, |known| known.controller);
                let pace = earlier.map_or_else(Pace::default, |known| known.pace);
                AdaptiveState { budget, controller, pace, peak: survey.peak }
            }
        };
        estimator.duration = t_end - estimator.global_error.sums.since;
        engine.find_jumps(state.controller.limit().min(estimator.duration))?;
        let mut search = Search { engine, estimator, state, goal, clock, horizon: 0.0 };
        loop {
            let tick = search.choose(given.method())?;
            let scheme = self.scheme(given, search.state.controller.degree);
            if let Some(found) = search.attempt(&scheme, tick)? {
                self.state = Some(search.state);
                return Ok(found);
            }
        }
    }

    /// Solves the next part of a step that [`solve`](Self::solve) has divided, within the part's share of the
    /// tolerance.
    pub(super) fn solve_part<'a>(
        &mut self,
        engine: &mut Engine<'a>,
        estimator: &mut Estimator,
        given: &Arc<dyn Scheme + 'a>,
        state: AdaptiveState,
        division: &mut Division,
    ) -> Result<Tick> {
        let scheme = self.scheme(given, state.controller.degree);
        let model = ErrorModel::new(scheme.method());
        estimator.duration = state.budget.end - estimator.global_error.sums.since;
        engine.find_jumps(state.controller.limit().min(estimator.duration))?;
        division.solve(engine, &scheme, true, |engine, part| {
            estimator.measure_load(engine, &*scheme, part.span)?;
            let measured = estimator.measure(engine, part.span)?;
            let trial = state.trial(estimator, model, part.span, measured.estimate, measured.end.lasting);
            let excess = excess(engine, &trial);
            if excess.all <= 1.0 || part.is_shortest {
                state.record(engine, estimator, part.span, &measured);
            }
            Ok(excess)
        })
    }

    /// The user's scheme, or its counterpart of another degree.
    fn scheme<'a>(&mut self, given: &Arc<dyn Scheme + 'a>, degree: usize) -> Arc<dyn Scheme + 'a> {
        let Some(method) =
            ErrorModel::with_degree(given.method(), degree).filter(|&method| method != given.method())
        else {
            return given.clone();
        };
        let index = self.schemes.iter().position(|scheme| scheme.method() == method).unwrap_or_else(|| {
            self.schemes.push(Arc::new(method.into()));
            self.schemes.len() - 1
        });
        self.schemes[index].clone()
    }
}

impl<'a> Search<'_, 'a> {
    fn unreachable(&self, reason: ToleranceLimit) -> Error {
        Error::ToleranceUnreachable { tolerance: self.goal.tolerance, time: self.clock.time, reason }
    }

    /// Has the controller choose the next step and degree, and returns the slab to try.
    fn choose(&mut self, method: Method) -> Result<Tick> {
        let now = self.clock.time;
        let end = self.state.budget.end;
        let since = self.estimator.global_error.sums.since;
        let margin = shortest_slab(since, end).max(self.state.controller.shortest);
        let timetable = &self.engine.timetable;
        let stops = if self.goal.on_every_sample { &timetable.samples_and_stops } else { &timetable.stops };
        let request = StepRequest {
            method,
            free_degree: self.goal.free_degree,
            tolerance: self.goal.tolerance,
            memory: self.estimator.duration.min(1.0 / self.estimator.lasting_decay(self.engine)),
            now,
            end,
            slack: slack(since, end),
            stops: Stops::ahead(stops, now, end, margin),
            breakpoints: Stops::ahead(&timetable.all, now, end, margin),
        };
        let controller = self.state.controller.choose(&request);
        self.state.controller = controller;
        if controller.limit() < shortest_slab(since, end) {
            return Err(self.unreachable(ToleranceLimit::VanishingStep));
        }
        let Stops { next: stop, spacing } = controller.stops(&request);
        self.horizon = spacing.map_or(stop, |_| end) - now;
        Ok(self.clock.step_to_stop(controller.step, stop, request.slack + rounding(since, end), margin))
    }

    fn trial(&self, model: ErrorModel, span: Span, estimate: Estimate, norm: f64) -> Trial {
        self.state.trial(self.estimator, model, span, estimate, norm)
    }

    /// Tells the controller of a trial, and returns whether it has passed.
    fn judge(&mut self, trial: &Trial) -> Result<bool> {
        let controller = self.state.controller;
        if !trial.passes() && !trial.estimate.crosses && controller.step <= controller.shortest {
            return Err(self.unreachable(ToleranceLimit::StiffnessLost));
        }
        self.state.controller = controller.judge(trial);
        Ok(trial.passes())
    }

    /// Starts to take a step in parts, around a link's switch. The controller is not told, so later steps stay as long.
    fn divide(&self, tick: Tick) -> Division {
        Division::new(Clock::new(self.clock.time), tick, self.goal.tolerance, Halving::default())
    }

    /// Tries the controller's latest choice. Returns `None` if it has failed, and the controller must choose again.
    fn attempt(&mut self, scheme: &Arc<dyn Scheme + 'a>, tick: Tick) -> Result<Option<Found>> {
        let span = tick.span;
        let model = ErrorModel::new(scheme.method());
        self.engine.integrate_load(&**scheme, span)?;
        self.estimator.measure_load(self.engine, &**scheme, span)?;
        // If the error of approximating the load is already too large, reject without factoring or solving.
        let of_load = self.estimator.estimate_load(self.engine, model, span);
        let unsolved = self.trial(model, span, of_load, self.estimator.most_response(span));
        if !unsolved.passes() {
            return self.judge(&unsolved).map(|_| None);
        }
        match self.engine.solve(scheme, span) {
            Err(error @ Error::Singular { .. }) => {
                return self.avoid_singular(scheme, span, error).map(|()| None);
            }
            Err(error @ Error::NotConverged { .. }) => return self.avoid_divergence(tick, error),
            outcome => outcome?,
        }
        let factor_entries = self.engine.plan().systems.factors.bytes() / size_of::<f64>() / model.blocks;
        let column = factor_entries / self.engine.model.system().size().max(1);
        let before = self.state.controller;
        self.state.controller = before.factored(factor_cost(column as f64), self.horizon);
        let mut measured = self.estimator.measure(self.engine, span)?;
        let passes = |search: &Self, measured: &MeasuredSlab| {
            search.trial(model, span, measured.estimate, measured.end.lasting).passes()
        };
        if !measured.is_probed && !passes(self, &measured) {
            // The reused probe (an extra slab) may describe modes that have died out. Renew it before rejecting.
            measured.is_probed = true;
            measured = self.estimator.estimate(self.engine, span, measured)?;
        }
        // `look_ahead` ignores nonlinear forces, and without them the response may be far too large.
        if self.state.controller != before && !self.engine.nonlinear.acts() {
            self.look_ahead(span)?;
        }
        let trial = self.trial(model, span, measured.estimate, measured.end.lasting);
        if is_due_to_switch(self.engine, &trial) {
            if !trial.passes() {
                let excess = excess(self.engine, &trial);
                let mut division = self.divide(tick);
                division.reject(self.engine, 0, excess);
                return Ok(Some(Found::Division(division)));
            }
            // The switch will not recur in the next step, so this trial may raise the step limit but not lower it.
            let judged = self.state.controller.judge(&trial);
            if judged.limit() > self.state.controller.limit() {
                self.state.controller = judged;
            }
        } else if !self.judge(&trial)? {
            self.engine.statistics.rejected += 1;
            self.estimator
                .global_error
                .raise_scale((measured.end.lasting - measured.estimate.of_load.inside) / 2.0);
            return Ok(None);
        }
        self.conclude(span, &measured)?;
        Ok(Some(Found::Slab(tick)))
    }

    /// Divides or shortens the step, after the iteration for a nonlinear force has failed with this `error`.
    fn avoid_divergence(&mut self, tick: Tick, error: Error) -> Result<Option<Found>> {
        if self.engine.nonlinear.links.failed_at_switch {
            let mut division = self.divide(tick);
            division.fail(self.engine, 0);
            return Ok(Some(Found::Division(division)));
        }
        self.engine.statistics.rejected += 1;
        self.state.controller = self.state.controller.after_divergence();
        let shortest = shortest_slab(self.estimator.global_error.sums.since, self.state.budget.end);
        let can_shorten =
            self.state.controller.limit() >= shortest && tick.span.length > self.state.controller.shortest;
        if can_shorten { Ok(None) } else { Err(error) }
    }

    /// Keeps the controller from an extreme step at which only rounding has made the matrices singular.
    fn avoid_singular(&mut self, scheme: &Arc<dyn Scheme + 'a>, span: Span, error: Error) -> Result<()> {
        let sound = self.engine.regular_step(scheme, span.length).ok_or(error)?;
        let before = self.state.controller;
        self.state.controller = before.avoiding_singular(sound);
        if self.state.controller == before {
            Err(self.unreachable(ToleranceLimit::StiffnessLost))
        } else {
            Ok(())
        }
    }

    /// Estimates the response at the load's peak in advance, as errors are relative to the whole run's largest norm.
    fn look_ahead(&mut self, trial: Span) -> Result<()> {
        let Some(peak) = self.state.peak.filter(|&peak| peak > trial.end) else { return Ok(()) };
        let start = (peak - trial.length / 2.0).min(self.state.budget.end - trial.length);
        let span = Span { start, end: start + trial.length, ..trial };
        if self.estimator.look_ahead(self.engine, span)? {
            self.state.peak = None;
        }
        Ok(())
    }

    /// Records a slab that has passed. A run that is too slow gets a warning, or is given up.
    fn conclude(&mut self, span: Span, measured: &MeasuredSlab) -> Result<()> {
        let tolerance = self.goal.tolerance;
        let left = self.state.budget.end - span.end;
        let estimate = &measured.estimate;
        let system = self.engine.model.system();
        let coefficients = system.size() * self.engine.plan().scheme.tables().blocks();
        // The estimates pass over the coefficients twice more.
        let slab_seconds =
            crate::control::seconds(self.engine.statistics.factor_bytes as f64, 3.0 * coefficients as f64);
        self.state.pace = self.state.pace.after(span.length);
        match self.state.pace.verdict(left, slab_seconds, estimate.lasting_decay, tolerance) {
            Verdict::Fine => {}
            Verdict::Slow { slabs, seconds } => {
                let is_due_to_load = estimate.of_load.inside > estimate.of_motion.inside;
                let warning = Warning::SlowProgress {
                    time: span.end,
                    step: span.length,
                    slabs,
                    seconds,
                    is_due_to_load,
                };
                self.engine.diagnostics.warn(warning);
            }
            Verdict::Hopeless => return Err(self.unreachable(ToleranceLimit::TooManySlabs)),
        }
        self.state.record(self.engine, self.estimator, span, measured);
        Ok(())
    }
}
