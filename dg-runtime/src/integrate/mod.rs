//! A run: the state, and the slabs that advance it.

mod builder;
mod cache;
mod clock;

use std::sync::Arc;

pub use builder::Builder;
use cache::Cache;
use clock::Clock;
pub(crate) use clock::rounding;

use crate::error::first_non_finite;
use crate::load::Span;
use crate::slab::Work;
use crate::team::Team;
use crate::{Error, Load, Result, Scheme, Slab, System};

/// What a run has cost so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Slabs taken.
    pub slabs: u64,
    /// How often the matrices of a step size and degree were factored.
    pub factorizations: u64,
    /// Linear systems solved, real or complex.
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
    system: System,
    scheme: Arc<dyn Scheme + 'a>,
    load: Load<'a>,
    cache: Cache<'a>,
    team: Team,
    clock: Clock,
    /// `u` and `v` now, then room for the next slab's `w`.
    current: Vec<f64>,
    /// `u`, `v` and `w` of the slab that led here.
    previous: Vec<f64>,
    forces: Vec<f64>,
    statistics: Statistics,
    warnings: Vec<String>,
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
        &self.current[..self.system.size()]
    }

    /// The current velocity.
    pub fn v(&self) -> &[f64] {
        &self.current[self.system.size()..2 * self.system.size()]
    }

    /// What the run has cost so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// What the user should know about the run so far, each thing once.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Changes the scheme, and so the degree, for the slabs to come.
    pub fn set_scheme(&mut self, scheme: impl Scheme + 'a) {
        self.scheme = Arc::new(scheme);
    }

    /// Takes one slab of length `dt`.
    pub fn step(&mut self, dt: f64) -> Result<Slab<'_>> {
        let (span, clock) = self.clock.step(dt)?;
        self.solve(span)?;
        Ok(self.accept(span, clock))
    }

    /// Takes the next slab on the way to `t_end`, or returns `None` once there. The last slab ends
    /// exactly at `t_end`, and is shorter if `dt` does not divide the interval.
    pub fn advance(&mut self, dt: f64, t_end: f64) -> Result<Option<Slab<'_>>> {
        let Some((span, clock)) = self.clock.step_towards(dt, t_end)? else {
            self.clock.time = t_end;
            return Ok(None);
        };
        self.solve(span)?;
        Ok(Some(self.accept(span, clock)))
    }

    /// [Advances](Self::advance) all the way to `t_end`.
    pub fn run(&mut self, dt: f64, t_end: f64) -> Result<()> {
        self.run_with(dt, t_end, |_| ())
    }

    /// [Runs](Self::run), and shows each slab to `observer`. For an observer that can fail or stop
    /// the run, loop over [`advance`](Self::advance).
    pub fn run_with(&mut self, dt: f64, t_end: f64, mut observer: impl FnMut(Slab<'_>)) -> Result<()> {
        while let Some(slab) = self.advance(dt, t_end)? {
            observer(slab);
        }
        Ok(())
    }

    /// Brings the plan for this step to the front of the cache.
    fn prepare(&mut self, h: f64) -> Result<()> {
        if self.cache.recall(self.scheme.method(), h) {
            return Ok(());
        }
        let threads = self.team.threads();
        self.team.run(|| self.cache.prepare(&self.system, &self.scheme, h, threads))?;
        let plan = &self.cache.plans[0];
        let form = match plan.shifts.len() {
            _ if plan.is_coupled() => "1 coupled system".to_owned(),
            1 => "1 decoupled system".to_owned(),
            count => format!("{count} decoupled systems"),
        };
        self.statistics.factorizations += 1;
        self.statistics.factor_bytes = plan.factors.bytes();
        self.statistics.solver = format!("{form}, {}", plan.factors.description());
        self.warnings.extend(plan.factors.warning().filter(|warning| !self.warnings.contains(warning)));
        Ok(())
    }

    /// Solves a slab into `current`, and leaves its end values in `previous`. The state is untouched.
    fn solve(&mut self, span: Span) -> Result<()> {
        self.prepare(span.length)?;
        let (n, plan) = (self.system.size(), &mut self.cache.plans[0]);
        let len = (2 + plan.blocks()) * n;
        self.current.resize(len, 0.0);
        self.previous.resize(len, 0.0);
        self.forces.resize(if self.load.has_function() { len } else { 2 * n }, 0.0);
        self.load.integrate(&*plan.scheme, span, &mut self.forces[2 * n..])?;
        let work = Work {
            system: &self.system,
            threads: self.team.threads(),
            terms: self.load.terms(),
            forces: &mut self.forces,
            slab: &mut self.current,
            end: &mut self.previous[..2 * n],
        };
        self.team.run(|| plan.step(work))?;
        self.statistics.solves += plan.shifts.len() as u64;
        match first_non_finite(&self.previous[..2 * n]) {
            Some(index) => Err(Error::NonFiniteSolution { time: span.end, row: index % n }),
            None => Ok(()),
        }
    }

    fn accept(&mut self, span: Span, clock: Clock) -> Slab<'_> {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.clock = clock;
        self.statistics.slabs += 1;
        Slab::new(&self.cache.plans[0], span, &self.previous, &self.current[..2 * self.system.size()])
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Integrator");
        fields.field("time", &self.time()).field("statistics", &self.statistics).finish_non_exhaustive()
    }
}
