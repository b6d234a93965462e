//! The integrator, which takes fixed steps itself and hands those by tolerance on.

use std::sync::Arc;

use super::adaptive::{Adaptive, check_tolerance};
use super::clock::{Clock, Tick};
use super::engine::Engine;
use super::estimator::Estimator;
use super::steps::{Choice, Statistics, Steps};
use super::warnings;
use crate::error::{Error, Result, finite};
use crate::scheme::Scheme;
use crate::slab::Slab;

/// How often the strain energy is looked at, which shows a negative stiffness once that matters.
const SLABS_BETWEEN_LOOKS: u64 = 64;

/// Advances `M u'' + D u' + A u = f(t)` slab by slab, in memory that does not grow with their number.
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
    scheme: Arc<dyn Scheme + 'a>,
    pub(super) clock: Clock,
    pub(super) estimator: Estimator,
    pub(super) adaptive: Adaptive,
    /// Whether fixed steps are estimated too.
    check: bool,
}

impl<'a> Integrator<'a> {
    pub(super) fn new(engine: Engine<'a>, scheme: Arc<dyn Scheme + 'a>, time: f64, check: bool) -> Self {
        Self {
            engine,
            scheme,
            clock: Clock::new(time),
            estimator: Estimator::new(time),
            adaptive: Adaptive::default(),
            check,
        }
    }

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
    pub fn warnings(&self) -> &[String] {
        self.engine.diagnostics.warnings()
    }

    /// For dg-response, which chooses the steps. The warnings that are not about those, for a run this long.
    #[doc(hidden)]
    pub fn model_warnings(&mut self, duration: f64) -> Result<Vec<String>> {
        self.engine.diagnostics.check_duration(self.engine.model.operator(), duration)?;
        Ok(self.engine.diagnostics.of_model())
    }

    /// Changes the scheme, and so the degree, for the slabs to come.
    pub fn set_scheme(&mut self, scheme: impl Scheme + 'a) {
        self.scheme = Arc::new(scheme);
    }

    /// The estimated largest error so far, relative to the largest energy norm. There is one if all
    /// slabs were taken by tolerance, or with [`Builder::check`](crate::Builder::check).
    pub fn error_estimate(&self) -> Option<f64> {
        self.estimator.ledger.relative_error()
    }

    /// Takes one slab of length `dt`.
    pub fn step(&mut self, dt: f64) -> Result<Slab<'_>> {
        let tick = self.clock.step(dt)?;
        self.engine.study_jumps(dt)?;
        self.solve_fixed(tick).map_err(|error| self.explain_singular(error, tick))?;
        Ok(self.accept(tick, false))
    }

    /// Takes the next slab on the way to `t_end`, or returns `None` once there. The last slab ends
    /// exactly at `t_end`.
    pub fn advance(&mut self, steps: impl Into<Steps>, t_end: f64) -> Result<Option<Slab<'_>>> {
        let duration = finite("t_end", t_end)? - self.estimator.ledger.spent.since;
        self.engine.diagnostics.check_duration(self.engine.model.operator(), duration)?;
        let tick = match steps.into().0 {
            Choice::Fixed(dt) => self.solve_towards(dt, t_end)?,
            Choice::Tolerance(goal) => {
                check_tolerance(goal.tolerance, self.clock.time)?;
                let Self { engine, scheme, clock, estimator, adaptive, .. } = self;
                let solve = || adaptive.solve(engine, estimator, scheme, goal, *clock, t_end);
                clock.is_before(t_end)?.then(solve).transpose()?
            }
        };
        let Some(tick) = tick else {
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

    /// Solves the next fixed step, or its part up to a jump of the solution.
    fn solve_towards(&mut self, dt: f64, t_end: f64) -> Result<Option<Tick>> {
        let Some(whole) = self.clock.step_towards(dt, t_end)? else { return Ok(None) };
        warnings::of_fixed_pace(&mut self.engine.diagnostics, (t_end - self.clock.time) / dt);
        self.engine.study_jumps(dt)?;
        let since = self.estimator.ledger.spent.since;
        if let Some(time) = self.engine.discontinuities.next_cut(whole.span, dt, since) {
            let part = self.clock.cut(dt, time);
            match self.solve_fixed(part) {
                // The part is so short that rounding hides the stiffness.
                Err(Error::Singular { .. }) => {}
                outcome => return outcome.map(|()| Some(part)),
            }
        }
        self.solve_fixed(whole).map_err(|error| self.explain_singular(error, whole))?;
        Ok(Some(whole))
    }

    fn solve_fixed(&mut self, Tick { span, .. }: Tick) -> Result<()> {
        let Self { engine, scheme, estimator, .. } = self;
        engine.integrate_load(&**scheme, span)?;
        engine.solve(scheme, span)?;
        if self.check {
            estimator.measure_load(engine, &**scheme, span)?;
            let measured = estimator.measure(engine, span)?;
            estimator.record(span, &measured);
        } else {
            estimator.ledger.spent.complete = false;
        }
        warnings::of_fixed_slab(engine, scheme.method(), span, estimator.ledger.spent.since);
        Ok(())
    }

    /// Blames the step, if the model is sound and only rounding has made its matrices singular.
    fn explain_singular(&mut self, error: Error, Tick { span, .. }: Tick) -> Error {
        let is_singular = matches!(error, Error::Singular { .. });
        match is_singular.then(|| self.engine.sound_step(&self.scheme, span.length)).flatten() {
            Some(sound) => Error::singular_by_rounding(span.length, sound),
            None => error,
        }
    }

    fn accept(&mut self, Tick { span, clock }: Tick, is_last: bool) -> Slab<'_> {
        self.clock = clock;
        self.engine.accept(span);
        if is_last || self.engine.statistics.slabs.is_multiple_of(SLABS_BETWEEN_LOOKS) {
            self.engine.check_strain(span.end - self.estimator.ledger.spent.since);
        }
        self.engine.slab(span, clock.is_within_step())
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Integrator");
        fields.field("time", &self.time()).field("statistics", self.statistics()).finish_non_exhaustive()
    }
}
