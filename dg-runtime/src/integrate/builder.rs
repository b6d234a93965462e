//! The choices that are made before a run.

use std::num::NonZero;
use std::sync::Arc;

use super::cache::Cache;
use super::clock::Clock;
use super::control::Controller;
use super::engine::Engine;
use super::estimate::Estimator;
use super::snapshot::Model;
use super::{Integrator, Snapshot};
use crate::error::{check_vector, finite};
use crate::load::Held;
use crate::solver::{Direct, Solver};
use crate::team::Team;
use crate::{Load, Result, Scheme, Signal, Strategy, System};

/// A thread needs about this many matrix entries of its own to earn the time that waking it takes.
const ENTRIES_FOR_A_THREAD: usize = 40_000;

/// Sets up an [`Integrator`]. Without further choices the system is at rest and unloaded at `t = 0`.
#[must_use]
pub struct Builder<'a> {
    system: System,
    scheme: Arc<dyn Scheme + 'a>,
    time: f64,
    u: Option<Vec<f64>>,
    v: Option<Vec<f64>>,
    load: Load<'a>,
    held: Vec<Held<'a>>,
    snapshot: Option<Snapshot>,
    strategy: Strategy,
    solver: Box<dyn Solver + 'a>,
    threads: usize,
    check: bool,
    memory_limit: Option<usize>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(system: &System, scheme: Arc<dyn Scheme + 'a>) -> Self {
        Self {
            system: system.clone(),
            scheme,
            time: 0.0,
            u: None,
            v: None,
            load: Load::new(),
            held: Vec::new(),
            snapshot: None,
            strategy: Strategy::default(),
            solver: Box::new(Direct::new()),
            threads: 0,
            check: false,
            memory_limit: None,
        }
    }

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

    /// The load.
    pub fn load(self, load: Load<'a>) -> Self {
        Self { load, ..self }
    }

    /// Holds unknowns at zero, whatever their initial values and loads.
    pub fn fix(mut self, unknowns: &[usize]) -> Self {
        self.held.push((unknowns.to_vec(), None));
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
        self.held.push((unknowns.to_vec(), Some(displacement)));
        self
    }

    /// Goes on from a [snapshot](Integrator::snapshot), in place of the start time and the initial
    /// values. With the same load, scheme, steps and threads, the run gives the same bits as an
    /// unbroken one. A snapshot of other matrices is refused.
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

    /// The most threads to use; 0, the default, means one for each core. Small systems use fewer.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The most bytes that all kept factors may take, in place of nine tenths of the memory that is
    /// free at the first step. The oldest make way for new ones.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Keeps an [error estimate](Integrator::error_estimate) with fixed steps too, and tests the
    /// matrices for definiteness however large they are. Off by default.
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Checks the choices against the system. Nothing is factored before the first step.
    pub fn build(self) -> Result<Integrator<'a>> {
        let n = self.system.size();
        let mut state = Vec::with_capacity(2 * n);
        for (name, vector) in [("initial displacement", self.u), ("initial velocity", self.v)] {
            let vector = vector.unwrap_or_else(|| vec![0.0; n]);
            check_vector(name, &vector, n)?;
            state.extend(vector);
        }
        let worthwhile =
            (self.system.nonzeros() / ENTRIES_FOR_A_THREAD).min(self.solver.max_threads()).max(1);
        let threads = match self.threads {
            0 if worthwhile > 1 => std::thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        let team = Team::new(threads.clamp(1, worthwhile));
        let time = finite("the start time", self.time)?;
        let mut held: Vec<usize> = self.held.iter().flat_map(|group| &group.0).copied().collect();
        held.sort_unstable();
        held.dedup();
        let mut load = self.load.prepared(n)?;
        let system = if held.is_empty() {
            self.system.clone()
        } else {
            load.hold(&self.system, self.held, time, &mut state)?
        };
        load.check_breakpoints()?;
        let mut engine =
            Engine::new(system, load, Cache::new(self.solver, self.strategy, self.memory_limit), team, state);
        engine.warn_of_hazards(self.scheme.method(), self.snapshot.is_none().then_some(time), self.check)?;
        let mut integrator = Integrator {
            model: Model(self.system, held),
            engine,
            scheme: self.scheme,
            clock: Clock::new(time),
            estimator: Estimator::new(self.check),
            controller: Controller::default(),
        };
        self.snapshot.map_or(Ok(()), |snapshot| integrator.restore(snapshot))?;
        Ok(integrator)
    }
}
