//! The choices that are made before a run.

use std::num::NonZero;
use std::sync::Arc;

use super::Integrator;
use super::cache::Cache;
use super::clock::Clock;
use super::control::Controller;
use super::engine::Engine;
use super::estimate::Estimator;
use crate::error::{check_vector, finite};
use crate::solver::{Direct, Solver};
use crate::team::Team;
use crate::{Load, Result, Scheme, Strategy, System};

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
        let worthwhile = (self.system.nonzeros() / ENTRIES_FOR_A_THREAD).max(1);
        let threads = match self.threads {
            0 if worthwhile > 1 => std::thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        let team = Team::new(threads.clamp(1, worthwhile));
        let time = finite("the start time", self.time)?;
        let mut engine = Engine::new(
            self.system,
            self.load.prepared(n)?,
            Cache::new(self.solver, self.strategy, self.memory_limit),
            team,
            state,
        );
        engine.warn_of_hazards(self.scheme.method(), time, self.check)?;
        Ok(Integrator {
            engine,
            scheme: self.scheme,
            clock: Clock::new(time),
            estimator: Estimator::new(self.check),
            controller: Controller::default(),
        })
    }
}
