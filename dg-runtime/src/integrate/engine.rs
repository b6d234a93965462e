//! Solves slabs from the current state, but does not choose them. A slab that is solved and not yet accepted is the
//! *trial*.

use std::sync::Arc;

use super::cache::Cache;
use super::creep::Creep;
use super::massless::Massless;
use super::nonlinear::{Nonlinear, SlabWork};
use super::restarter::Restarter;
use super::steps::Statistics;
use super::timetable::Timetable;
use super::transfer::JumpTransfer;
use crate::diagnostics::{Diagnostics, Rounding};
use crate::error::{Error, Result, first_non_finite};
use crate::load::{Forcing, Moments};
use crate::model::{Model, System};
use crate::nonlinear::LinkErrors;
use crate::scheme::Scheme;
use crate::slab::{Field, Operands, Plan, Slab, Solution, describe};
use crate::span::{Span, after};
use crate::threads::ThreadPool;
use crate::vectors::{Coefficients, State, StateBuffer, StateRef};
use crate::warning::Warning;

/// The vectors of a slab that is solved only for an error estimate, and does not advance the run.
#[derive(Default)]
pub(super) struct ScratchSlab {
    pub(super) moments: Moments,
    /// The state at the slab's start, and then the solved increments.
    pub(super) coefficients: Coefficients,
    pub(super) end: Coefficients,
}

pub(super) struct Engine<'a> {
    pub(super) model: Arc<Model>,
    pub(super) forcing: Forcing<'a>,
    pub(super) nonlinear: Nonlinear<'a>,
    /// The system that is factored: the model's, with the tangent of a force if there is one.
    linearised: System,
    /// Whether `find_jumps` has run, and so has set `timetable`, `massless` and the rate of `creep`.
    pub(super) has_found_jumps: bool,
    pub(super) timetable: Timetable,
    pub(super) massless: Massless,
    pub(super) creep: Creep,
    pub(super) restarter: Restarter,
    pub(super) transfer: JumpTransfer,
    pub(super) statistics: Statistics,
    pub(super) diagnostics: Diagnostics,
    pub(super) cache: Cache<'a>,
    pub(super) pool: ThreadPool,
    /// The relative error that an iterative solver may leave in each slab.
    pub(super) solve_tolerance: Option<f64>,
    /// The state of the free unknowns, and the increments of the trial slab that starts from it.
    current: Coefficients,
    /// The coefficients of the latest accepted slab, until the next trial writes its end state over them.
    other: Coefficients,
    /// The moments of the load on the latest slab.
    pub(super) moments: Moments,
    /// The state of each prescribed motion.
    supports: Vec<State<f64>>,
    /// The state of all the user's unknowns. It is empty unless some are fixed or prescribed.
    full: StateBuffer,
    /// The jump at the start of the trial slab, once [`trial_jump`](Self::trial_jump) has measured it.
    pub(super) jump: StateBuffer,
}

impl<'a> Engine<'a> {
    /// An engine whose state is zero.
    pub(super) fn new(
        model: Arc<Model>,
        forcing: Forcing<'a>,
        nonlinear: Nonlinear<'a>,
        diagnostics: Diagnostics,
        cache: Cache<'a>,
        pool: ThreadPool,
    ) -> Self {
        let size = model.system().size();
        Self {
            has_found_jumps: false,
            solve_tolerance: None,
            timetable: Timetable::default(),
            massless: Massless::default(),
            creep: Creep::default(),
            restarter: Restarter::default(),
            transfer: JumpTransfer::at_start(),
            statistics: Statistics { threads: pool.threads(), ..Statistics::default() },
            current: Coefficients::at_rest(size),
            other: Coefficients::at_rest(size),
            moments: Moments::default(),
            supports: vec![State::default(); forcing.terms.motions.len()],
            full: StateBuffer::zeros(if model.holds_any() { model.full_size() } else { 0 }),
            jump: StateBuffer::default(),
            linearised: model.system().clone(),
            model,
            forcing,
            nonlinear,
            diagnostics,
            cache,
            pool,
        }
    }

    /// Sets the state: the free unknowns from a state of all the user's unknowns, and each prescribed motion from
    /// `supports`.
    pub(super) fn set_state(&mut self, full: StateRef<'_>, supports: Vec<State<f64>>) {
        let state = self.current.start_mut();
        self.model.restrict(full.displacement, state.displacement);
        self.model.restrict(full.velocity, state.velocity);
        self.supports = supports;
        self.expand();
    }

    /// Brings the state of all the user's unknowns up to date.
    fn expand(&mut self) {
        if self.model.holds_any() {
            self.model.expand(self.current.start(), &self.supports, self.full.view_mut());
        }
    }

    /// The state of the free unknowns.
    pub(super) fn state(&self) -> StateRef<'_> {
        self.current.start()
    }

    pub(super) fn full_state(&self) -> StateRef<'_> {
        if self.model.holds_any() { self.full.view() } else { self.state() }
    }

    pub(super) fn check_initial_values(&mut self, time: f64) {
        // A nonlinear force may be what balances a massless row, and its callback is only called while solving slabs.
        if self.nonlinear.iteration.is_some() {
            return;
        }
        let state = self.current.start();
        let load = || {
            let mut load = self.forcing.value_after(time);
            self.nonlinear.links.subtract_first_forces(time, state, &self.supports, &mut load);
            load
        };
        self.creep.disturbed_start = self.diagnostics.check_initial_values(&self.model, state, load);
    }

    pub(super) fn check_strain(&mut self, duration: f64) {
        self.diagnostics.check_strain(self.model.system(), self.current.start().displacement, duration);
    }

    /// The scheme and factors of the latest slab.
    pub(super) fn plan(&self) -> &Plan<'a> {
        self.cache.plan()
    }

    /// Refuses a run so long that rounding errors in a free body's stiffness would visibly change its rigid motion.
    pub(super) fn check_rounding(&mut self, duration: f64) -> Result<()> {
        let estimate =
            || Rounding::of_model(&self.model, self.nonlinear.links.springs(), &mut *self.cache.solver);
        self.diagnostics.check_rounding(duration, estimate)
    }

    /// Makes the factors for this scheme and step the current ones, and computes them if they are not cached.
    pub(super) fn prepare(&mut self, scheme: &Arc<dyn Scheme + 'a>, h: f64) -> Result<()> {
        if self.cache.recall(scheme.method(), h) {
            return Ok(());
        }
        let threads = self.pool.threads();
        let prepared = self.pool.run(|| self.cache.prepare(&self.linearised, scheme, h, threads));
        prepared.map_err(|error| self.model.renumber(error))?;
        self.statistics.factorizations += 1;
        self.describe_factors();
        if self.nonlinear.acts() && self.cache.has_run_short {
            self.diagnostics.warn(Warning::ShortOfMemory);
        }
        Ok(())
    }

    /// Notes the solver's description of the latest factors, and its warning.
    fn describe_factors(&mut self) {
        let systems = &self.cache.plan().systems;
        self.statistics.factor_bytes = systems.factors.bytes();
        self.statistics.solver = describe(systems.shifts.len(), &systems.factors.description());
        if let Some(warning) = systems.factors.warning() {
            self.diagnostics.warn(Warning::Solver(warning));
        }
    }

    /// A step at which the matrices are regular, if only rounding has made them singular at the step `singular`.
    pub(super) fn regular_step(&mut self, scheme: &Arc<dyn Scheme + 'a>, singular: f64) -> Option<f64> {
        let step = self.model.system().balanced_step().filter(|&step| step != singular)?;
        self.prepare(scheme, step).ok().map(|()| step)
    }

    fn must_cross_jump(&self, span: Span) -> bool {
        self.restarter.obstacle.is_none()
            && (self.transfer.is_pending || span.starts_on(&self.timetable.jumps))
    }

    /// Takes the state and the supports across a jump of the true solution at the slab's start. A retried slab crosses
    /// again from the saved values, since the tiny step used for the crossing may now be a better one.
    fn cross_jump(&mut self, span: Span) -> Result<()> {
        let Self { model, forcing, cache, pool, transfer, supports, .. } = self;
        let mut state = self.current.start_mut();
        transfer.undo(span, state.reborrow(), supports);
        let mut may_jump = self.massless.exists;
        for (motion, support) in forcing.terms.motions.iter().zip(&*supports) {
            may_jump |= motion.gives_impulses() && motion.state(span, 0.0)? != *support;
        }
        if !may_jump {
            return Ok(());
        }
        let Some(restart) = self.restarter.prepare(model, cache, pool, span.length) else { return Ok(()) };
        transfer.save(span, state.view(), supports);
        let is_sudden = || forcing.breakpoints().any(|breakpoints| span.starts_on(breakpoints.declared()));
        // A jump of `u` leaves in `v` its rounding error divided by the tiny step. A second crossing removes that.
        let may_displace = self.massless.exists && (transfer.is_pending || is_sudden());
        let threads = pool.threads();
        for _ in 0..if may_displace { 2 } else { 1 } {
            forcing.onset(span, restart.instant(), supports, &mut transfer.onset)?;
            self.statistics.solves +=
                pool.run(|| restart.cross(model.system(), threads, &transfer.onset, state.reborrow()))?;
            for (motion, support) in forcing.terms.motions.iter().zip(&mut *supports) {
                *support = motion.state(span, 0.0)?;
            }
        }
        Ok(())
    }

    /// Integrates the load over the next slab, as it is once any jump at its start has been crossed.
    pub(super) fn integrate_load(&mut self, scheme: &dyn Scheme, span: Span) -> Result<()> {
        let entering = (!self.must_cross_jump(span)).then_some(&self.supports[..]);
        self.forcing.integrate(scheme, span, entering, &mut self.moments)
    }

    /// Solves the slab whose load has been integrated. The time stays where it is.
    pub(super) fn solve(&mut self, scheme: &Arc<dyn Scheme + 'a>, span: Span) -> Result<()> {
        if self.must_cross_jump(span) {
            // A step that cannot be factored is refused before the state is touched.
            self.prepare(scheme, span.length)?;
            self.cross_jump(span)?;
            self.expand();
            if self.restarter.obstacle.is_some() {
                self.integrate_load(&**scheme, span)?;
            }
        }
        if self.nonlinear.acts() {
            self.solve_nonlinear(scheme, span)?;
        } else {
            self.solve_linearised(scheme, span)?;
        }
        if self.other.is_start_finite() {
            return Ok(());
        }
        let end = self.other.start();
        let row = first_non_finite(end.displacement).or_else(|| first_non_finite(end.velocity));
        Err(Error::NonFiniteSolution { time: span.end, row: self.model.unknown(row.unwrap_or(0)) })
    }

    /// Solves the slab with the system as it is linearised now, without renewing the tangent of a force.
    fn solve_linearised(&mut self, scheme: &Arc<dyn Scheme + 'a>, span: Span) -> Result<()> {
        self.prepare(scheme, span.length)?;
        let before = self.cache.plan().systems.factors.iterations();
        let outcome = self.solve_prepared(span);
        match before.map(|before| (before, self.cache.plan().systems.factors.iterations())) {
            Some((before, Some(after))) => self.statistics.iterations += after - before,
            // The iteration has stalled, and the solver has factored the matrices.
            Some((_, None)) => self.describe_factors(),
            None => {}
        }
        outcome.map_err(
            |error| if let Error::Stalled { .. } = error { self.model.renumber(error) } else { error },
        )
    }

    fn solve_prepared(&mut self, span: Span) -> Result<()> {
        let plan = self.cache.plan_mut();
        let operands = Operands {
            system: self.model.system(),
            threads: self.pool.threads(),
            solve_tolerance: self.solve_tolerance,
            terms: &self.forcing.terms.list,
            moments: &mut self.moments,
            coefficients: &mut self.current,
            next: &mut self.other,
        };
        let solves = &mut self.statistics.solves;
        if self.nonlinear.acts() {
            let work = SlabWork { model: &self.model, plan, pool: &mut self.pool, solves, span, operands };
            return self.nonlinear.solve(work);
        }
        self.pool.run(|| plan.step(operands))?;
        *solves += plan.systems.count();
        Ok(())
    }

    /// Solves a slab with links or a force. The force's tangent is renewed once the extra iterations that it causes
    /// outweigh a new one, and when the slab fails with an old one.
    fn solve_nonlinear(&mut self, scheme: &Arc<dyn Scheme + 'a>, span: Span) -> Result<()> {
        self.nonlinear.check_method(scheme.method())?;
        let factored = self.cache.latest().map(|plan| &plan.systems.system);
        if self.nonlinear.iteration.as_ref().is_some_and(|iteration| iteration.wants_tangent(factored)) {
            self.renew_tangent(span.start)?;
        }
        match self.solve_linearised(scheme, span) {
            Err(Error::NotConverged { .. } | Error::Singular { .. }) if self.renew_tangent(span.start)? => {
                self.solve_linearised(scheme, span)
            }
            outcome => outcome,
        }
    }

    /// Takes the force's tangent at the current state, unless it was taken at this `time`. Returns whether it has
    /// changed.
    fn renew_tangent(&mut self, time: f64) -> Result<bool> {
        let state = if self.model.holds_any() { self.full.view() } else { self.current.start() };
        let Some(iteration) = self.nonlinear.iteration.as_mut().filter(|iteration| iteration.is_stale(time))
        else {
            return Ok(false);
        };
        self.linearised = iteration.renew(&self.model, time, state)?;
        self.cache.clear();
        Ok(true)
    }

    /// The errors of the links on the slab that was solved last.
    pub(super) fn link_errors(&mut self) -> LinkErrors {
        self.nonlinear.link_errors(self.cache.plan())
    }

    /// What the nonlinear forces add to the energy norm at the end of the trial slab.
    pub(super) fn nonlinear_norm(&self) -> f64 {
        self.nonlinear.norm(self.other.start())
    }

    /// The energy norm at the start of the trial slab, without the nonlinear forces.
    pub(super) fn start_norm(&mut self) -> f64 {
        energy_norm(&self.model, &mut self.pool, self.current.start())
    }

    /// The energy norm at the end of the trial slab, without the nonlinear forces.
    pub(super) fn end_norm(&mut self) -> f64 {
        energy_norm(&self.model, &mut self.pool, self.other.start())
    }

    /// The energy norm of the jump at the start of the trial slab.
    pub(super) fn trial_jump(&mut self, span: Span) -> f64 {
        self.jump.resize(self.model.system().size());
        self.cache.plan().solution(span, &self.current, self.other.start()).write_jump(self.jump.view_mut());
        energy_norm(&self.model, &mut self.pool, self.jump.view())
    }

    /// Writes the state of all the user's unknowns at `s` in [0, 1] of the trial slab.
    pub(super) fn write_full_trial(&self, span: Span, s: f64, state: &mut StateBuffer) {
        let slab = self.view(self.trial(span));
        state.resize(self.model.full_size());
        slab.sample(Field::Displacement, s).fill(&mut state.displacement);
        slab.sample(Field::Velocity, s).fill(&mut state.velocity);
    }

    /// The slab that was solved, and is not yet accepted.
    pub(super) fn trial(&self, span: Span) -> Solution<'_> {
        self.plan().solution(span, &self.current, self.other.start())
    }

    /// Moves the state to the end of the slab that was solved.
    pub(super) fn accept(&mut self, span: Span) {
        std::mem::swap(&mut self.current, &mut self.other);
        self.supports.iter_mut().zip(&self.moments.paths).for_each(|(support, path)| *support = path.end);
        self.expand();
        self.statistics.slabs += 1;
        self.transfer.accept(span, &self.timetable.jumps, self.massless.exists);
        if after(&self.timetable.jumps, span.start + span.margin).is_empty() && !self.restarter.keeps_factor {
            self.cache.restart = None;
        }
        self.nonlinear.links.accept();
        if let Some(warning @ Warning::JumpsNotCrossed { .. }) = &self.restarter.obstacle
            && !self.diagnostics.warnings().contains(warning)
        {
            self.diagnostics.warn(warning.clone());
        }
    }

    /// The slab that was accepted last.
    #[inline]
    pub(super) fn slab(&self, span: Span) -> Slab<'_> {
        self.view(self.plan().solution(span, &self.other, self.current.start()))
    }

    #[inline]
    fn view<'s>(&'s self, solution: Solution<'s>) -> Slab<'s> {
        Slab {
            model: &self.model,
            solution,
            full_end: self.full_state(),
            before_jump: self.transfer.state_before(solution.span),
            terms: &self.forcing.terms,
            moments: &self.moments,
            links: &self.nonlinear.links,
            rule: self.plan().rule.as_ref(),
            force_moments: self.nonlinear.iteration.as_ref().map(|iteration| &iteration.moments),
            crossings: &[],
            cut_short: false,
            stops: false,
            divided_step: None,
        }
    }

    /// Solves a scratch slab with the factors of the latest slab.
    pub(super) fn solve_scratch(&mut self, scratch: &mut ScratchSlab) -> Result<()> {
        let plan = self.cache.plan_mut();
        let work = Operands {
            system: &self.linearised,
            threads: self.pool.threads(),
            solve_tolerance: self.solve_tolerance,
            terms: &self.forcing.terms.list,
            moments: &mut scratch.moments,
            coefficients: &mut scratch.coefficients,
            next: &mut scratch.end,
        };
        self.statistics.solves += plan.systems.count();
        self.pool.run(|| plan.step(work))
    }
}

/// The energy norm of a state of the free unknowns, on the pool's threads.
pub(super) fn energy_norm(model: &Model, pool: &mut ThreadPool, state: StateRef<'_>) -> f64 {
    let threads = pool.threads();
    pool.run(|| model.system().energy_norm(threads, state))
}
