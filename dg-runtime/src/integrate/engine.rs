//! Solves slabs from the current state. It does not choose them.

use std::sync::Arc;

use super::Statistics;
use super::cache::Cache;
use crate::check::hazards;
use crate::error::first_non_finite;
use crate::load::Span;
use crate::slab::{Plan, Work};
use crate::team::Team;
use crate::{Error, Load, Method, Result, Scheme, Slab, System};

/// How often the strain energy is looked at, which shows an indefinite `A` once that matters.
const SLABS_BETWEEN_LOOKS: u64 = 64;

pub(super) struct Engine<'a> {
    pub(super) system: System,
    pub(super) load: Load<'a>,
    cache: Cache<'a>,
    team: Team,
    /// `u` and `v` now, then room for the next slab's `w`.
    current: Vec<f64>,
    /// `u`, `v` and `w` of the slab that led here.
    previous: Vec<f64>,
    forces: Vec<f64>,
    pub(super) statistics: Statistics,
    pub(super) warnings: Vec<String>,
}

/// The vectors of a slab that is solved on the side.
#[derive(Default)]
pub(super) struct Aside {
    slab: Vec<f64>,
    forces: Vec<f64>,
    end: Vec<f64>,
}

impl<'a> Engine<'a> {
    pub(super) fn new(system: System, load: Load<'a>, cache: Cache<'a>, team: Team, state: Vec<f64>) -> Self {
        let statistics = Statistics { threads: team.threads(), ..Statistics::default() };
        Self {
            system,
            load,
            cache,
            team,
            current: state,
            previous: vec![],
            forces: vec![],
            statistics,
            warnings: vec![],
        }
    }

    /// `u`, then `v`.
    pub(super) fn state(&self) -> &[f64] {
        &self.current[..2 * self.system.size()]
    }

    pub(super) fn set_state(&mut self, state: Vec<f64>) {
        self.current = state;
    }

    /// Writes the latest slab's moments of what `Load::measure` integrates.
    pub(super) fn plain_moments(&self, moments: &mut [f64]) {
        let (n, of_function) = (self.system.size(), &self.forces[2 * self.system.size()..]);
        moments.fill(0.0);
        moments[..of_function.len()].copy_from_slice(of_function);
        self.load.add_plain_moments(moments, n);
    }

    /// The plan of the latest slab.
    pub(super) fn plan(&self) -> &Plan<'a> {
        &self.cache.plans[0]
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// `start` is the time of the initial values; a resumed run has none.
    pub(super) fn warn_of_hazards(
        &mut self,
        method: Method,
        start: Option<f64>,
        thorough: bool,
    ) -> Result<()> {
        if self.system.is_spread() {
            return Ok(());
        }
        let of_system = hazards::of_system(&self.system, method, thorough)?;
        let of_state = start.and_then(|time| {
            hazards::of_state(&self.system, &self.current, || self.load.value_after(time, self.system.size()))
        });
        self.warn(of_system.into_iter().chain(of_state));
        Ok(())
    }

    /// Brings the plan for this step to the front of the cache.
    fn prepare(&mut self, scheme: &Arc<dyn Scheme + 'a>, h: f64) -> Result<()> {
        if self.cache.recall(scheme.method(), h) {
            return Ok(());
        }
        let threads = self.team.threads();
        self.team.run(|| self.cache.prepare(&self.system, scheme, h, threads))?;
        self.statistics.factorizations += 1;
        self.statistics.factor_bytes = self.plan().factors.bytes();
        self.statistics.solver = self.plan().description.clone();
        self.warn(self.plan().factors.warning());
        Ok(())
    }

    /// Solves the next slab, but leaves the state where it is.
    pub(super) fn solve(&mut self, scheme: &Arc<dyn Scheme + 'a>, span: Span) -> Result<()> {
        self.prepare(scheme, span.length)?;
        let (n, plan) = (self.system.size(), &mut self.cache.plans[0]);
        let len = (2 + plan.blocks()) * n;
        self.current.resize(len, 0.0);
        self.previous.resize(len, 0.0);
        self.forces.resize(if self.load.has_function() { len } else { 2 * n }, 0.0);
        self.load.integrate(&*plan.scheme, span, &self.current[..2 * n], &mut self.forces[2 * n..])?;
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

    fn view<'s>(&'s self, span: Span, vectors: &'s [f64], end: &'s [f64]) -> Slab<'s> {
        let n = self.system.size();
        let mut slab = Slab::new(&self.system, self.plan(), span, vectors, &end[..2 * n]);
        slab.load = (self.load.terms(), &self.forces[2 * n..]);
        slab
    }

    /// The slab that was solved, and is not yet accepted.
    pub(super) fn trial(&self, span: Span) -> Slab<'_> {
        self.view(span, &self.current, &self.previous)
    }

    /// Moves the state to the end of the slab that was solved.
    pub(super) fn accept(&mut self, span: Span) -> Slab<'_> {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.statistics.slabs += 1;
        if self.statistics.slabs.is_multiple_of(SLABS_BETWEEN_LOOKS) {
            self.warn(hazards::of_strain(&self.system, &self.current[..self.system.size()]));
        }
        self.view(span, &self.previous, &self.current)
    }

    /// Solves a slab with the latest plan from another state, or from rest, and with the load moments
    /// that `moments` writes.
    pub(super) fn solve_aside(
        &mut self,
        aside: &mut Aside,
        state: Option<&[f64]>,
        moments: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        let (n, plan) = (self.system.size(), &mut self.cache.plans[0]);
        for (buffer, vectors) in [
            (&mut aside.slab, 2 + plan.blocks()),
            (&mut aside.forces, 2 + plan.blocks()),
            (&mut aside.end, 2),
        ] {
            buffer.clear();
            buffer.resize(vectors * n, 0.0);
        }
        if let Some(state) = state {
            aside.slab[..2 * n].copy_from_slice(state);
        }
        moments(&mut aside.forces[2 * n..]);
        let Aside { slab, forces, end } = aside;
        let work = Work { system: &self.system, threads: self.team.threads(), terms: &[], forces, slab, end };
        self.statistics.solves += plan.shifts.len() as u64;
        self.team.run(|| plan.step(work))
    }

    pub(super) fn aside<'s>(&'s self, aside: &'s Aside, span: Span) -> Slab<'s> {
        Slab::new(&self.system, self.plan(), span, &aside.slab, &aside.end)
    }

    /// The energy norm of `u` followed by `v`.
    pub(super) fn norm(&mut self, state: &[f64]) -> f64 {
        let parallel = self.team.threads() > 1;
        self.team.run(|| self.system.energy_norm(parallel, state))
    }
}
