//! A run: the state, and the slabs that advance it.

mod builder;
mod cache;
mod clock;
mod control;
mod course;
mod engine;
mod estimate;
mod ladder;
mod snapshot;

use std::sync::Arc;

pub use builder::Builder;
pub(crate) use cache::free_memory;
use clock::Clock;
pub(crate) use clock::rounding;
use control::Controller;
use engine::Engine;
use estimate::Estimator;
pub use snapshot::Snapshot;

use crate::{Result, Scheme, Slab, System};

/// How the length of each slab is chosen. A number converts to [`Steps::fixed`].
///
/// ```
/// # use dg_runtime::{Integrator, SparseMatrix, Steps, System};
/// # dg_runtime::dg_scheme!(dg1, r = 4);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&[1.0]).build()?;
/// integrator.run(Steps::tolerance(1e-8), 100.0)?;
/// assert!((integrator.u()[0] - 100.0_f64.cos()).abs() < 1e-8);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps(Choice);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Fixed(f64),
    Tolerance { tolerance: f64, free_degree: bool },
}

impl Steps {
    /// Slabs of length `dt`. The last is shorter if `dt` does not divide the interval.
    pub fn fixed(dt: f64) -> Self {
        Self(Choice::Fixed(dt))
    }

    /// Slabs that keep the estimated error of the whole run, inside slabs too, below `tolerance`
    /// times the solution's largest energy norm `sqrt(u'Au + v'Mv)`. They land on the load's
    /// breakpoints. The degree may be at most 30.
    pub fn tolerance(tolerance: f64) -> Self {
        Self(Choice::Tolerance { tolerance, free_degree: false })
    }

    /// As [`tolerance`](Self::tolerance), and the degree is chosen too. The integrator's scheme
    /// gives the family and the quadrature.
    pub fn tolerance_with_any_degree(tolerance: f64) -> Self {
        Self(Choice::Tolerance { tolerance, free_degree: true })
    }
}

impl From<f64> for Steps {
    fn from(dt: f64) -> Self {
        Self::fixed(dt)
    }
}

/// What a run has cost so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Slabs taken.
    pub slabs: u64,
    /// Slabs that missed the tolerance, and were taken again with a shorter step.
    pub rejected: u64,
    /// How often the matrices of a step size and degree were factored.
    pub factorizations: u64,
    /// Linear systems solved, real or complex, with those of rejected slabs and error estimates.
    pub solves: u64,
    /// The threads at work.
    pub threads: usize,
    /// The memory of the latest factors.
    pub factor_bytes: usize,
    /// How the latest factors solve a slab.
    pub solver: String,
}

/// Advances `M u'' + D u' + A u = f(t)` slab by slab, in memory that does not grow with their number.
///
/// Factors are kept for the step sizes and schemes used last, and a step with kept factors
/// allocates nothing.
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
    model: snapshot::Model,
    engine: Engine<'a>,
    scheme: Arc<dyn Scheme + 'a>,
    clock: Clock,
    estimator: Estimator,
    controller: Controller,
}

impl<'a> Integrator<'a> {
    /// Starts to set up a run.
    pub fn builder(system: &System, scheme: impl Scheme + 'a) -> Builder<'a> {
        Builder::new(system, Arc::new(scheme))
    }

    /// The current time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The current displacement.
    pub fn u(&self) -> &[f64] {
        &self.engine.state()[..self.engine.system.size()]
    }

    /// The current velocity.
    pub fn v(&self) -> &[f64] {
        &self.engine.state()[self.engine.system.size()..]
    }

    /// What the run has cost so far.
    pub fn statistics(&self) -> &Statistics {
        &self.engine.statistics
    }

    /// What the user should know about the run so far, each thing once.
    pub fn warnings(&self) -> &[String] {
        &self.engine.warnings
    }

    /// Changes the scheme, and so the degree, for the slabs to come.
    pub fn set_scheme(&mut self, scheme: impl Scheme + 'a) {
        self.scheme = Arc::new(scheme);
    }

    /// The estimated largest error so far, relative to the largest energy norm. There is one if all
    /// slabs were taken by tolerance, or with [`Builder::check`].
    pub fn error_estimate(&self) -> Option<f64> {
        self.estimator.relative_error()
    }

    /// Takes one slab of length `dt`.
    pub fn step(&mut self, dt: f64) -> Result<Slab<'_>> {
        let (span, clock) = self.clock.step(dt)?;
        self.take(span, clock)
    }

    /// Takes the next slab on the way to `t_end`, or returns `None` once there. The last slab ends
    /// exactly at `t_end`.
    pub fn advance(&mut self, steps: impl Into<Steps>, t_end: f64) -> Result<Option<Slab<'_>>> {
        match steps.into().0 {
            Choice::Fixed(dt) => {
                if let Some((span, clock)) = self.clock.step_towards(dt, t_end)? {
                    return self.take(span, clock).map(Some);
                }
            }
            Choice::Tolerance { tolerance, free_degree } => {
                let goal = course::Goal::new(tolerance, free_degree, self.clock.time, t_end)?;
                if self.clock.is_before(t_end)? {
                    let span = self.controller.solve(
                        &mut self.engine,
                        &mut self.estimator,
                        &self.scheme,
                        goal,
                        self.clock.time,
                    )?;
                    self.clock = Clock::new(span.end);
                    return Ok(Some(self.engine.accept(span)));
                }
            }
        }
        self.clock.time = t_end;
        Ok(None)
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

    fn take(&mut self, span: crate::load::Span, clock: Clock) -> Result<Slab<'_>> {
        self.engine.solve(&self.scheme, span)?;
        self.estimator.follow(&mut self.engine, span)?;
        self.clock = clock;
        Ok(self.engine.accept(span))
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Integrator");
        fields.field("time", &self.time()).field("statistics", self.statistics()).finish_non_exhaustive()
    }
}
