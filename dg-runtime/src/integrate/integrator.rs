//! The integrator. It takes fixed steps itself, and leaves steps by tolerance to `adaptive`.

use std::sync::Arc;

use dg_exact::Quadrature;

use super::adaptive::{Adaptive, Found, check_tolerance};
use super::clock::{Clock, Tick};
use super::division::Division;
use super::engine::Engine;
use super::estimator::Estimator;
use super::events::Events;
use super::steps::{Choice, Goal, Statistics, Steps};
use super::stopping;
use super::switches::Switches;
use crate::control::{Halving, MOST_SLABS};
use crate::error::{Error, Result, check_vector, finite, positive};
use crate::scheme::Scheme;
use crate::slab::{Crossing, Slab, check_step};
use crate::span::Span;
use crate::warning::Warning;
use crate::wording::Setting;

/// The sign of the strain energy is tested once in this many slabs, to reveal a negative stiffness once it affects the
/// motion. A test is one matrix product, which is negligible even beside the cheap slabs of a diagonal model.
const SLABS_BETWEEN_STRAIN_TESTS: u64 = 64;

/// Advances `M u'' + D u' + A u + g(t, u, v) = f(t)` slab by slab, in memory that does not grow with their number.
///
/// Factors are kept for the step sizes and schemes used last, and a step with kept factors
/// allocates nothing. Where the true solution jumps, a run may [take more slabs](Steps::fixed) and factor more.
///
/// ```
/// use dg_runtime::{Integrator, Load, SparseMatrix, System};
/// dg_runtime::dg_scheme!(dg1, r = 3);
///
/// let one = SparseMatrix::from_diagonal(&[1.0])?;
/// let system = System::new(&one, &one)?;
/// let load = Load::new().with_term([1.0], |t: f64| (2.0 * t).sin());
/// let mut integrator = Integrator::builder(&system, Dg1R3).load(load).build()?;
/// while let Some(slab) = integrator.advance(0.1, 1.0)? {
///     let t = slab.end();
///     assert!((slab.u()[0] - (2.0 * t.sin() - (2.0 * t).sin()) / 3.0).abs() < 1e-11);
/// }
/// assert_eq!((integrator.time(), integrator.statistics().slabs), (1.0, 10));
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub struct Integrator<'a> {
    pub(super) engine: Engine<'a>,
    pub(super) scheme: Arc<dyn Scheme + 'a>,
    pub(super) clock: Clock,
    pub(super) estimator: Estimator,
    pub(super) adaptive: Adaptive,
    /// How the latest step of a nonlinear run is divided into shorter slabs. Some may still be to come.
    pub(super) division: Option<Division>,
    pub(super) switches: Switches,
    pub(super) events: Events<'a>,
    /// The stopping event that ended the latest slab, and whether `advance` has yet to return `None` for it.
    pub(super) stop: Option<Crossing>,
    pub(super) must_stop: bool,
    /// The span of the slab that the latest `step` or `advance` has returned.
    pub(super) latest: Option<Span>,
    /// Whether the errors of fixed steps are estimated too.
    pub(super) check: bool,
}

impl<'a> Integrator<'a> {
    /// The current time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The current displacement.
    pub fn u(&self) -> &[f64] {
        self.engine.full_state().displacement
    }

    /// The current velocity.
    pub fn v(&self) -> &[f64] {
        self.engine.full_state().velocity
    }

    /// What the run has cost so far.
    pub fn statistics(&self) -> &Statistics {
        &self.engine.statistics
    }

    /// What the user should know about the run so far, each thing once.
    pub fn warnings(&self) -> &[Warning] {
        self.engine.diagnostics.warnings()
    }

    /// The warnings about the model, without those about the steps, for a run of this `duration`. A stiffness with
    /// rigid modes is first tested for whether its rounding lets the solution grow in that time.
    pub fn model_warnings(&mut self, duration: f64) -> Result<Vec<Warning>> {
        self.engine.diagnostics.check_duration(self.engine.model.system(), duration)?;
        Ok(self.warnings().iter().filter(|warning| !warning.is_about_steps()).cloned().collect())
    }

    /// Whether the stiffness has been tested, and has rigid modes.
    pub fn has_rigid_modes(&self) -> bool {
        self.engine.diagnostics.has_rigid_modes
    }

    /// Changes the scheme, and so the degree, for the slabs to come.
    pub fn set_scheme(&mut self, scheme: impl Scheme + 'a) {
        self.scheme = Arc::new(scheme);
    }

    /// The estimated largest error so far, relative to the largest energy norm. There is one if all
    /// slabs were taken by tolerance, or with [`Builder::check`](crate::Builder::check).
    pub fn error_estimate(&self) -> Option<f64> {
        self.estimator.global_error.relative_error()
    }

    /// The crossing of a [stopping](crate::Event::stopping) event, if the latest slab has ended on one.
    pub fn stopped_at(&self) -> Option<Crossing> {
        self.stop
    }

    /// The slab that the latest [`step`](Self::step) or [`advance`](Self::advance) has returned, without its events.
    /// There is none after [`rewind`](Self::rewind) or [`jumps_under`](Self::jumps_under).
    pub fn latest_slab(&self) -> Option<Slab<'_>> {
        self.latest.map(|span| self.engine.slab(span))
    }

    /// The work spent on links in [halved](Steps::halved_to) steps: about how often each law was evaluated at each
    /// node.
    pub fn link_sweeps(&self) -> f64 {
        self.switches.sweeps
    }

    /// Whether changing the load by any of these vectors makes the solution jump, as it does on massless unknowns. `dt`
    /// is about the step. A caller that makes such a change between slabs must [note the jump](Self::note_jump).
    pub fn jumps_under(&mut self, loads: &[&[f64]], dt: f64) -> Result<bool> {
        loads.iter().try_for_each(|load| check_vector("load vector", load, self.u().len()))?;
        check_step(dt)?;
        // The test's factorisation may evict the latest slab's factors from the cache.
        self.latest = None;
        self.engine.jumps_under(loads, dt)
    }

    /// Declares when the caller last made the solution jump by changing the load: now, or earlier. If now, the next
    /// slab starts from the state after the jump. Fixed steps are cut to resolve any fast relaxation that follows.
    /// Snapshots do not keep the time.
    pub fn note_jump(&mut self, time: f64) {
        self.engine.creep.unforeseen = Some(time);
        self.engine.transfer.is_pending |= time == self.clock.time;
    }

    /// Takes one slab of length `dt`, unless an event stops it sooner. It is never divided, so it does not look for
    /// the moments at which links switch: [`advance`](Self::advance) does.
    pub fn step(&mut self, dt: f64) -> Result<Slab<'_>> {
        self.latest = None;
        let tick = self.clock.step(dt)?;
        self.engine.check_rounding(tick.span.end - self.estimator.global_error.sums.since)?;
        self.engine.nonlinear.iterate_for(None);
        self.engine.find_jumps(dt)?;
        self.solve_fixed(tick).map_err(|error| self.explain_singular(error, tick))?;
        self.division = None;
        let tick = self.find_events(tick, None)?;
        self.must_stop = false;
        Ok(self.accept(tick, false))
    }

    /// Takes the next slab on the way to `t_end`, or returns `None` once there. The last slab ends
    /// exactly at `t_end`. It also returns `None`, once, after an event has [stopped](Self::stopped_at) the run.
    pub fn advance(&mut self, steps: impl Into<Steps>, t_end: f64) -> Result<Option<Slab<'_>>> {
        self.latest = None;
        let duration = finite(Setting::TEnd, t_end)? - self.estimator.global_error.sums.since;
        if std::mem::take(&mut self.must_stop) {
            return Ok(None);
        }
        self.engine.check_rounding(duration)?;
        self.engine.diagnostics.check_duration(self.engine.model.system(), duration)?;
        let choice = steps.into().0;
        self.engine.nonlinear.iterate_for(choice.tolerance());
        // If the slab fails, the division of the step is put back as it was.
        let before = self.division;
        let solved = match choice {
            Choice::Fixed { dt, tolerance } => self.solve_towards(dt, tolerance, t_end),
            Choice::Tolerance(goal) => self.solve_by_tolerance(goal, t_end),
        };
        let found = solved.and_then(|tick| tick.map(|tick| self.find_events(tick, choice.dt())).transpose());
        let Some(tick) = found.inspect_err(|_| self.division = before)? else {
            self.clock.time = t_end;
            return Ok(None);
        };
        Ok(Some(self.accept(tick, tick.span.end == t_end)))
    }

    /// [Advances](Self::advance) all the way to `t_end`.
    pub fn run(&mut self, steps: impl Into<Steps>, t_end: f64) -> Result<()> {
        self.run_with(steps, t_end, |_| ())
    }

    /// [Runs](Self::run), and shows each slab to `observer`. For an observer that can fail or stop
    /// the run, loop over [`advance`](Self::advance).
    pub fn run_with(
        &mut self,
        steps: impl Into<Steps>,
        t_end: f64,
        mut observer: impl FnMut(Slab<'_>),
    ) -> Result<()> {
        let steps = steps.into();
        while let Some(slab) = self.advance(steps, t_end)? {
            observer(slab);
        }
        Ok(())
    }

    /// The partly taken step, if there is one that was begun with this `dt` or tolerance and does not pass `t_end`.
    fn open_division(&self, setting: f64, t_end: f64) -> Option<Division> {
        self.division.filter(|own| !own.is_over() && own.setting == setting && own.whole.span.end <= t_end)
    }

    fn solve_by_tolerance(&mut self, goal: Goal, t_end: f64) -> Result<Option<Tick>> {
        check_tolerance(goal.tolerance, self.clock.time)?;
        let is_same_leg = self.adaptive.state.is_some_and(|state| state.is_for(goal.tolerance, t_end));
        self.division = self.open_division(goal.tolerance, t_end).filter(|_| is_same_leg);
        let Self { engine, scheme, clock, estimator, adaptive, division, .. } = self;
        if division.is_none() {
            if !clock.is_before(t_end)? {
                return Ok(None);
            }
            match adaptive.solve(engine, estimator, scheme, goal, *clock, t_end)? {
                Found::Slab(tick) => return Ok(Some(tick)),
                Found::Division(found) => *division = Some(found),
            }
        }
        let open = adaptive.state.zip(division.as_mut());
        open.map(|(state, division)| adaptive.solve_part(engine, estimator, scheme, state, division))
            .transpose()
    }

    /// Solves the next fixed step, or part of it if the true solution jumps or a link changes branch inside it.
    fn solve_towards(&mut self, dt: f64, tolerance: Option<f64>, t_end: f64) -> Result<Option<Tick>> {
        if let Some(division) = self.open_division(dt, t_end) {
            self.engine.find_jumps(dt)?;
            return self.solve_part(division, tolerance).map(Some);
        }
        let Some(whole) = self.clock.step_towards(dt, t_end)? else { return Ok(None) };
        let slabs = (t_end - self.clock.time) / dt;
        if slabs > MOST_SLABS {
            self.engine.diagnostics.warn(Warning::ManySlabs { slabs });
        }
        self.engine.find_jumps(dt)?;
        let since = self.estimator.global_error.sums.since;
        let cuts = &self.engine.timetable.cuts;
        let for_creep = self.engine.creep.next_cut(whole.span, cuts, dt, since);
        if let Some(time) =
            whole.span.inside(cuts).first().copied().into_iter().chain(for_creep).reduce(f64::min)
        {
            match self.begin_step(self.clock.cut(dt, time), dt, tolerance) {
                // The part is so short that `h^2 A` is lost in rounding beside a singular `M`. Take the whole step.
                Err(Error::Singular { .. }) => {}
                outcome => return outcome.map(Some),
            }
        }
        self.begin_step(whole, dt, tolerance).map_err(|error| self.explain_singular(error, whole)).map(Some)
    }

    /// Solves a fixed step, or in a nonlinear run its first part.
    fn begin_step(&mut self, whole: Tick, dt: f64, tolerance: Option<f64>) -> Result<Tick> {
        if !self.engine.nonlinear.acts() {
            return self.solve_fixed(whole).map(|()| whole);
        }
        tolerance.map(|tolerance| positive(Setting::Tolerance, tolerance)).transpose()?;
        // With a tolerance, a step starts with parts as short as the last one needed. Without one, it starts whole.
        let earlier = self.division.filter(|own| tolerance.is_some() && own.setting == dt);
        let halving = earlier.map_or_else(Halving::default, |own| own.halving.for_next_step());
        self.switches.begin_step();
        self.solve_part(Division::new(self.clock.with_step(dt), whole, dt, halving), tolerance)
    }

    fn solve_part(&mut self, mut division: Division, tolerance: Option<f64>) -> Result<Tick> {
        let Self { engine, scheme, switches, .. } = self;
        if tolerance.is_none() {
            Switches::limit_levels(engine, &mut division);
        }
        let tick = division.solve(engine, scheme, tolerance.is_some(), |engine, part| {
            Ok(match tolerance {
                Some(tolerance) => switches.judge_by_tolerance(engine, part, tolerance),
                None => switches.judge(engine, part),
            })
        })?;
        self.account_for_fixed(tick.span)?;
        self.division = Some(division);
        Ok(tick)
    }

    fn solve_fixed(&mut self, Tick { span, .. }: Tick) -> Result<()> {
        self.engine.integrate_load(&*self.scheme, span)?;
        self.engine.solve(&self.scheme, span)?;
        self.account_for_fixed(span)
    }

    /// Estimates the errors of a solved fixed step if `check` is set, and warns of what the step cannot resolve.
    fn account_for_fixed(&mut self, span: Span) -> Result<()> {
        let Self { engine, scheme, estimator, .. } = self;
        if self.check {
            estimator.measure_load(engine, &**scheme, span)?;
            let measured = estimator.measure(engine, span)?;
            estimator.record(span, &measured);
        } else {
            estimator.global_error.sums.complete = false;
        }
        let Engine { timetable, creep, diagnostics, .. } = engine;
        if let Some(&time) = span.inside(&timetable.jumps).first() {
            diagnostics.warn(Warning::JumpInsideSlab { time });
        }
        if creep.is_missed(span, &timetable.jumps, estimator.global_error.sums.since) {
            diagnostics.warn(Warning::FastCreep { time: span.start });
        }
        if scheme.method().quadrature() == Quadrature::Lobatto
            && let &[time, _, ..] = span.inside(&timetable.all)
        {
            diagnostics.warn(Warning::UndersampledLoad { time });
        }
        Ok(())
    }

    /// Searches the solved slab for events, and returns it, or a shorter one that ends on a stopping event. Steps of
    /// `dt` keep their grid, unless the shorter slab is only a sliver of a step.
    fn find_events(&mut self, tick: Tick, dt: Option<f64>) -> Result<Tick> {
        if self.events.is_empty() {
            return Ok(tick);
        }
        let stop = self.events.search(&self.engine, tick.span)?;
        let span = stop.map_or(Ok(tick.span), |stop| {
            stopping::end_on(&mut self.engine, &mut self.events, tick.span, stop)
        })?;
        self.events.accept(stop, span.end);
        self.stop = stop.map(|stop| Crossing { time: span.end, ..stop.crossing });
        self.must_stop = stop.is_some();
        if span == tick.span {
            return Ok(tick);
        }
        let before_division = self.division.take().map(|division| division.before);
        let before = before_division.or(dt.map(|dt| self.clock.with_step(dt)));
        let clock = before.map_or(Clock::new(span.end), |before| before.inside_step(span.end));
        Ok(Tick { span, clock })
    }

    /// Replaces the error of singular matrices by one about the step, if only rounding at that step is the cause.
    fn explain_singular(&mut self, error: Error, Tick { span, .. }: Tick) -> Error {
        let is_singular = matches!(error, Error::Singular { .. });
        match is_singular.then(|| self.engine.regular_step(&self.scheme, span.length)).flatten() {
            Some(sound) => Error::singular_by_rounding(span.length, sound),
            None => error,
        }
    }

    fn accept(&mut self, Tick { span, clock }: Tick, is_last: bool) -> Slab<'_> {
        self.clock = clock;
        self.latest = Some(span);
        self.engine.accept(span);
        if is_last || self.engine.statistics.slabs.is_multiple_of(SLABS_BETWEEN_STRAIN_TESTS) {
            self.engine.check_strain(span.end - self.estimator.global_error.sums.since);
        }
        let division = self.division.filter(|division| division.whole.span != span);
        let is_inside_step =
            clock.is_within_step() || division.is_some_and(|own| own.is_on_grid() && !own.is_over());
        Slab {
            crossings: &self.events.crossings,
            cut_short: is_inside_step && self.stop.is_none(),
            stops: self.stop.is_some(),
            divided_step: division.map(|division| division.whole.span.length),
            ..self.engine.slab(span)
        }
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Integrator");
        fields.field("time", &self.time()).field("statistics", self.statistics()).finish_non_exhaustive()
    }
}
