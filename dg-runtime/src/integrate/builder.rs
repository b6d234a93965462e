//! The choices that are made before a run.

use std::sync::Arc;

use super::adaptive::Adaptive;
use super::cache::Cache;
use super::clock::Clock;
use super::engine::Engine;
use super::estimator::Estimator;
use super::events::{Event, Events};
use super::integrator::Integrator;
use super::nonlinear::Nonlinear;
use super::snapshot::Snapshot;
use super::switches::Switches;
use crate::control::{DEEPEST, KEPT_FACTORS};
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Result, check_vector, finite};
use crate::load::{Forcing, Load, Signal};
use crate::model::{Model, System};
use crate::nonlinear::{Force, Link};
use crate::scheme::Scheme;
use crate::slab::Strategy;
use crate::solver::{Direct, MemoryLimit, Solver};
use crate::span::Span;
use crate::threads::ThreadPool;
use crate::vectors::State;

/// Sets up an [`Integrator`]. Without further choices the system is at rest and unloaded at `t = 0`.
#[must_use]
pub struct Builder<'a> {
    system: System,
    scheme: Arc<dyn Scheme + 'a>,
    time: f64,
    u: Option<Vec<f64>>,
    v: Option<Vec<f64>>,
    load: Load<'a>,
    fixed: Vec<usize>,
    prescribed: Vec<(Vec<usize>, Signal<'a>)>,
    links: Vec<Link<'a>>,
    force: Option<Force<'a>>,
    events: Vec<Event<'a>>,
    snapshot: Option<Snapshot>,
    strategy: Strategy,
    solver: Box<dyn Solver + 'a>,
    solve_tolerance: Option<f64>,
    threads: usize,
    check: bool,
    is_examined: bool,
    memory_limit: MemoryLimit,
}

impl<'a> Integrator<'a> {
    /// Starts to set up a run.
    pub fn builder(system: &System, scheme: impl Scheme + 'a) -> Builder<'a> {
        Builder {
            system: system.clone(),
            scheme: Arc::new(scheme),
            time: 0.0,
            u: None,
            v: None,
            load: Load::new(),
            fixed: Vec::new(),
            prescribed: Vec::new(),
            links: Vec::new(),
            force: None,
            events: Vec::new(),
            snapshot: None,
            strategy: Strategy::default(),
            solver: Box::new(Direct::new()),
            solve_tolerance: None,
            threads: 0,
            check: false,
            is_examined: false,
            memory_limit: MemoryLimit::default(),
        }
    }
}

impl<'a> Builder<'a> {
    /// The time at which the run starts.
    pub fn start_time(self, time: f64) -> Self {
        Self { time, ..self }
    }

    /// The displacement at the start.
    pub fn displacement(self, u: &[f64]) -> Self {
        Self { u: Some(u.to_vec()), ..self }
    }

    /// The velocity at the start.
    pub fn velocity(self, v: &[f64]) -> Self {
        Self { v: Some(v.to_vec()), ..self }
    }

    /// The load `f(t)`.
    pub fn load(self, load: Load<'a>) -> Self {
        Self { load, ..self }
    }

    /// Holds unknowns at zero, whatever their initial values and loads.
    pub fn fix(mut self, unknowns: &[usize]) -> Self {
        self.fixed.extend(unknowns);
        self
    }

    /// Gives unknowns a displacement over time, which replaces their initial values and loads. The
    /// signal must know its [derivative](Signal::with_derivative). Energies and errors are then those of
    /// the other unknowns, to which the motion is a load.
    ///
    /// ```
    /// # use dg_runtime::{Integrator, Signal, System, nalgebra::Matrix2};
    /// # dg_runtime::dg_scheme!(dg1, r = 3);
    /// let system = System::new(&Matrix2::identity(), &Matrix2::new(1.0, -1.0, -1.0, 1.0))?;
    /// let mut integrator = Integrator::builder(&system, Dg1R3).prescribe(&[0], Signal::step(0.0)).build()?;
    /// integrator.run(0.1, 2.0)?;
    /// assert!((integrator.u()[1] - (1.0 - 2.0_f64.cos())).abs() < 1e-11);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    pub fn prescribe(mut self, unknowns: &[usize], displacement: Signal<'a>) -> Self {
        if !unknowns.is_empty() {
            self.prescribed.push((unknowns.to_vec(), displacement));
        }
        self
    }

    /// Adds a nonlinear link. The scheme must be dG1.
    pub fn link(mut self, link: Link<'a>) -> Self {
        self.links.push(link);
        self
    }

    /// Sets a nonlinear force on any of the unknowns. The scheme must be dG1.
    pub fn force(self, force: Force<'a>) -> Self {
        Self { force: Some(force), ..self }
    }

    /// Adds an event to look for.
    pub fn event(mut self, event: Event<'a>) -> Self {
        self.events.push(event);
        self
    }

    /// Goes on from a [snapshot](Integrator::snapshot), in place of the start time and the initial
    /// values. With the same load, scheme, steps and threads, the run gives the same bits as an
    /// unbroken one, unless it has a [tangent](Force::with_tangent) or its solver iterates. A snapshot of other matrices is refused, and so is
    /// one with links in other places. Their laws, like the load, are not compared.
    pub fn resume(self, snapshot: Snapshot) -> Self {
        Self { snapshot: Some(snapshot), ..self }
    }

    /// How the equations of a slab are solved.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// The linear solver, in place of [`Direct`].
    pub fn solver(self, solver: impl Solver + 'a) -> Self {
        Self { solver: Box::new(solver), ..self }
    }

    /// Lets an [iterative](crate::solver::Iterative) solver leave this relative error in each slab's change of the
    /// velocity. Without it, the solves are exact to rounding. Steps by tolerance do not count this error.
    pub fn solve_tolerance(self, tolerance: f64) -> Self {
        Self { solve_tolerance: Some(tolerance), ..self }
    }

    /// The most threads to use; 0, the default, means one for each core. Small systems use fewer.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The most bytes that all cached factorisations may take. The oldest are dropped to make room. No factorisation
    /// takes more than nine tenths of the free memory in any case.
    pub fn memory_limit(self, limit: impl Into<MemoryLimit>) -> Self {
        Self { memory_limit: limit.into(), ..self }
    }

    /// Keeps an [error estimate](Integrator::error_estimate) with fixed steps too, and tests the
    /// matrices for definiteness however large they are. Off by default.
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Skips the tests of the matrices, which take up to six factorisations, because another integrator has made them.
    /// The run then neither refuses nor warns of what they would find. Off by default.
    pub fn examined(self, is_examined: bool) -> Self {
        Self { is_examined, ..self }
    }

    /// Checks the choices against the system. Nothing is factored before the first step.
    pub fn build(self) -> Result<Integrator<'a>> {
        if self.solver.needs_entries() && !self.system.has_entries() {
            return Err(Error::NeedsEntries { task: "this solver" });
        }
        let size = self.system.size();
        let displacement = self.u.unwrap_or_else(|| vec![0.0; size]);
        let velocity = self.v.unwrap_or_else(|| vec![0.0; size]);
        check_vector("initial displacement", &displacement, size)?;
        check_vector("initial velocity", &velocity, size)?;
        let time = finite("the start time", self.time)?;
        let pool =
            ThreadPool::new(self.system.worthwhile_threads(self.threads).min(self.solver.max_threads()));

        let (groups, signals): (Vec<_>, Vec<_>) = self.prescribed.into_iter().unzip();
        let (model, couplings) = Model::new(self.system, &self.fixed, &groups)?;
        let model = Arc::new(model);
        let motions = groups.iter().map(|group| group[0]).zip(signals).collect();
        let forcing = Forcing::new(&model, self.load, motions, &couplings)?;
        let start = self.snapshot.as_ref().map_or(time, Snapshot::time);
        let supports = forcing.terms.motions.iter().map(|motion| motion.state(Span::new(start, start), 0.0));
        let supports = supports.collect::<Result<_>>()?;

        let diagnostics = if self.is_examined {
            Diagnostics::default()
        } else {
            Diagnostics::new(&model, self.scheme.method().family(), self.check, self.memory_limit)?
        };
        let nonlinear = Nonlinear::new(&model, self.links, self.force)?;
        nonlinear.check_method(self.scheme.method())?;
        let kept = KEPT_FACTORS + if nonlinear.acts() { DEEPEST as usize } else { 0 };
        let cache = Cache::new(self.solver, self.strategy, self.memory_limit, kept);
        let mut engine = Engine::new(model, forcing, nonlinear, diagnostics, cache, pool);
        engine.solve_tolerance = self.solve_tolerance;
        if self.snapshot.is_none() {
            engine.set_state(State { displacement: &displacement, velocity: &velocity }, supports);
            engine.check_initial_values(time);
        }
        let mut integrator = Integrator {
            engine,
            scheme: self.scheme,
            clock: Clock::new(time),
            estimator: Estimator::new(time),
            adaptive: Adaptive::default(),
            division: None,
            switches: Switches::default(),
            events: Events::new(self.events),
            stop: None,
            must_stop: false,
            latest: None,
            check: self.check,
        };
        if let Some(snapshot) = self.snapshot {
            integrator.restore(snapshot)?;
        }
        Ok(integrator)
    }
}
