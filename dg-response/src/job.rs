//! A validated `Question`: the problem, its output columns and times, and the settings.

use std::sync::Arc;

use dg_runtime::{Builder, Family, Method, Profile, Quadrature, Snapshot, Strategy, System};

use crate::error::{Error, Result};
use crate::events::Events;
use crate::later::LaterCases;
use crate::output::{Columns, Recorder, SinkResult};
use crate::problem::Problem;
use crate::solver::SharedSolver;
use crate::trial::{Leg, Trial};

/// The polynomial degree of a run with a given step or tolerance, unless the user chooses one.
pub const DEFAULT_DEGREE: usize = 3;

/// A function of the caller's that ends the run by returning an error.
pub(crate) type Interruption = Arc<dyn Fn() -> SinkResult + Send + Sync>;

/// The scheme, the solver and the other choices of how slabs are solved.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) family: Family,
    pub(crate) quadrature: Quadrature,
    /// The polynomial degree, if the user has chosen one.
    pub(crate) degree: Option<usize>,
    pub(crate) strategy: Strategy,
    pub(crate) solver: SharedSolver,
    pub(crate) threads: usize,
    pub(crate) is_checked: bool,
    pub(crate) keeps_energy: bool,
    /// Whether snapshots of the whole model will be asked for.
    pub(crate) keeps_state: bool,
    /// Whether the search for peaks between the rows may be left to the caller.
    pub(crate) defers_peaks: bool,
    pub(crate) interruption: Option<Interruption>,
}

impl Settings {
    /// The user's polynomial degree, or else the default for a run with a given step or tolerance.
    pub(crate) fn degree_or_default(&self) -> usize {
        self.degree.unwrap_or(DEFAULT_DEGREE)
    }

    /// Whether the answer must come from slabs: for their energy balance, or since the user has chosen their scheme.
    pub(crate) fn needs_slabs(&self) -> bool {
        let is_chosen = self.degree.is_some() || (self.family, self.quadrature) != Default::default();
        is_chosen || self.is_checked || self.keeps_energy
    }

    pub(crate) fn method(&self, degree: usize) -> Result<Method> {
        Ok(Method::new(self.family, degree, self.quadrature).map_err(dg_runtime::Error::from)?)
    }

    pub(crate) fn builder(&self, problem: &Problem, degree: usize) -> Result<Builder<'static>> {
        let Self { strategy, solver, threads, .. } = self.clone();
        let builder = problem.builder(self.method(degree)?).strategy(strategy).threads(threads);

        Ok(builder.memory_limit(solver.memory_limit).solver(solver))
    }

    pub(crate) fn check_interruption(&self) -> Result<()> {
        self.interruption.as_ref().map_or(Ok(()), |interruption| interruption().map_err(Error::Sink))
    }
}

pub(crate) struct Job {
    pub(crate) problem: Problem,
    /// The system of the free unknowns. While it is kept, all integrators share its matrices.
    pub(crate) free: System,
    pub(crate) columns: Arc<Columns>,
    pub(crate) t_end: f64,
    pub(crate) sample_dt: Option<f64>,
    /// The times of the rows, if the user has listed them. `sample_dt` then has no effect.
    pub(crate) sample_times: Option<Arc<[f64]>>,
    pub(crate) events: Events,
    pub(crate) settings: Settings,
    pub(crate) later: LaterCases,
    /// Each of the problem's signals as polynomial pieces, and last any load function. Empty for a fixed step.
    pub(crate) profiles: Vec<Arc<Profile>>,
}

impl Job {
    /// The number of output rows that the user has asked for; 0 if they are still to be chosen.
    pub(crate) fn rows_hint(&self) -> usize {
        let of_spacing = self.sample_dt.map(|dt| (self.t_end / dt) as usize);
        self.sample_times.as_ref().map(|times| times.len()).or(of_spacing).unwrap_or(0)
    }

    /// Whether the model cannot gain energy. The test factors any damping matrix, so all cases share its answer.
    pub(crate) fn is_dissipative(&self) -> Result<bool> {
        if let Some(&known) = self.later.is_dissipative.get() {
            return Ok(known);
        }
        let found = dg_reduce::is_dissipative(&self.free, self.settings.solver.memory_limit)?;
        Ok(*self.later.is_dissipative.get_or_init(|| found))
    }

    /// The builder of an integrator on the whole model.
    pub(crate) fn builder(&self, degree: usize) -> Result<Builder<'static>> {
        self.settings.builder(&self.problem, degree)
    }

    /// The builder of an integrator that only checks the job, and takes no slab. Degree 1 exists in every scheme.
    pub(crate) fn checking_builder(&self) -> Result<Builder<'static>> {
        self.builder(self.settings.degree.unwrap_or(1))
    }

    /// The builder of the integrator that gives the answer. That one looks for events, and is checked if the user has
    /// asked.
    pub(crate) fn answer_builder(&self, degree: usize) -> Result<Builder<'static>> {
        Ok(self.events.add_to(self.builder(degree)?.check(self.settings.is_checked)))
    }

    /// The run on the whole model that gives the answer, from the start or from a snapshot.
    pub(crate) fn trial(&self, degree: usize, legs: Arc<[Leg]>, snapshot: Option<Snapshot>) -> Result<Trial> {
        let builder = snapshot.into_iter().fold(self.answer_builder(degree)?, Builder::resume);
        Ok(Trial::new(builder.build()?, legs, self.columns.clone()))
    }

    /// The builder of a run on a projection, which is too small for threads or for the user's solver.
    pub(crate) fn small_builder(&self, projected: &Problem, degree: usize) -> Result<Builder<'static>> {
        Ok(projected.builder(self.settings.method(degree)?).threads(1))
    }

    pub(crate) fn recorder(&self, sample_dt: Option<f64>) -> Recorder {
        let Settings { is_checked, keeps_energy, .. } = self.settings;
        Recorder::new(self.columns.count(), sample_dt, is_checked || keeps_energy, is_checked)
            .at_times(self.sample_times.clone())
    }
}
