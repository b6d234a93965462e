//! The accuracy that a search must reach (`Goal`), and the steps and errors that it ends with (`Plan`).

use std::sync::Arc;

use dg_reduce::{ClassicalDamping, FIRST_VECTORS};
use dg_runtime::Profile;
use dg_runtime::control::{LEAST_LINK_TOLERANCE, MOST_SLABS, seconds};
use serde::{Deserialize, Serialize};

use super::cost::SLAB_SHIFT;
use super::grid::Grid;
use super::policy::{BRIEF_WAIT, MINOR};
use super::resolution::{Resolution, partner};
use super::scales::{Compliances, Diagonals};
use super::survey::Survey;
use crate::error::{Refusal, Result, require};
use crate::job::Job;
use crate::output::{Columns, Evidence, Route};

/// The degree on a subspace, where high degrees cost little more. It is the highest odd one with generated kernels.
pub(super) const HIGHEST_DEGREE: usize = 7;

/// How many times the vibration that two degrees both damp away can exceed their difference. A mode that no slab
/// resolves follows the load statically in both runs. They differ only just after a jump or kink, which their Radau
/// polynomials spread differently.
pub(super) const HIDDEN_RINGING: f64 = 4.0;

/// The accuracy that is asked for, with the facts about the job that all routes need.
pub(super) struct Goal {
    pub(super) accuracy: f64,
    /// Whether to run on a subspace or on the whole model, if the user has chosen.
    pub(super) route: Option<Route>,
    pub(super) survey: Survey,
    pub(super) compliances: Compliances,
    /// Whether the model has been checked for warnings. They depend on the length of the run, so the check is repeated
    /// for each later load record.
    pub(super) is_examined: bool,
    /// The number of threads that pay for a model of this size.
    pub(super) threads: usize,
    pub(super) diagonals: Arc<Diagonals>,
    has_acceleration: bool,
    is_nonlinear: bool,
    starts_at_rest: bool,
    /// The largest jump of each derivative of a signal, over its peak. It is 0 if a lost wave would show anyway, since
    /// all unknowns are written, and with nonlinear forces, whose steps have a tolerance of their own.
    jumps: [f64; Profile::TERMS],
    damping: ClassicalDamping,
}

/// The degree and steps that give the answer, and the report of its error. Checkpoints store the fields by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) resolution: Resolution,
    pub(super) evidence: Evidence,
}

fn largest_jumps(job: &Job) -> [f64; Profile::TERMS] {
    let mut largest = [0.0_f64; Profile::TERMS];
    let may_hide = !job.problem.is_nonlinear() && job.columns.unknowns.len() < job.problem.system.size();
    for profile in job.profiles.iter().filter(|_| may_hide) {
        let peak = profile.peak().max(f64::MIN_POSITIVE);
        for jumps in (0..profile.pieces()).map(|piece| profile.jumps(piece)) {
            largest.iter_mut().zip(jumps).for_each(|(most, jump)| *most = most.max(jump.abs() / peak));
        }
    }
    largest
}

impl Goal {
    pub(super) fn new(
        job: &Job,
        accuracy: f64,
        route: Option<Route>,
        threads: usize,
        diagonals: Arc<Diagonals>,
    ) -> Result<Self> {
        let goal = Self {
            accuracy,
            route,
            survey: Survey::new(job, accuracy),
            compliances: Compliances::new(&diagonals, job.t_end),
            diagonals,
            starts_at_rest: job.problem.starts_at_rest(),
            jumps: largest_jumps(job),
            is_examined: false,
            threads,
            has_acceleration: job.columns.has_acceleration(),
            is_nonlinear: job.problem.is_nonlinear(),
            damping: ClassicalDamping::new(job.problem.system.rayleigh(), job.problem.modal_damping),
        };
        let coarsest = Resolution::first(&goal.survey, job.settings.degree.unwrap_or(HIGHEST_DEGREE));
        let slabs = goal.grid(&coarsest, Route::Subspace).slabs;
        require(slabs <= MOST_SLABS, Refusal::LoadTooFast { slabs, degree: coarsest.degree })?;
        Ok(goal)
    }

    /// Lays out the slabs for a degree and its step sizes. The tolerance for links falls with the cube of the step, as
    /// the error of a kink does in a displacement, so that shorter steps lessen every error.
    pub(super) fn grid(&self, resolution: &Resolution, route: Route) -> Grid {
        let mut grid = self.linear_grid(resolution, route);
        if self.is_nonlinear {
            let shortening = (grid.longest / self.first_on_samples(resolution.degree).steps[0]).min(1.0);
            let tolerance = MINOR * self.accuracy * shortening.powi(3);
            grid.link_tolerance = Some(tolerance.max(LEAST_LINK_TOLERANCE));
        }
        grid
    }

    /// The coarsest steps, shortened to land on a table's samples if a run on a subspace would. A trial with such steps
    /// shows nothing about longer ones.
    pub(super) fn first_on_samples(&self, degree: usize) -> Resolution {
        let first = Resolution::first(&self.survey, degree);
        first.at_most(self.linear_grid(&first, Route::Subspace).longest)
    }

    /// Lays out the slabs, without a tolerance for links. Crossing a table's samples costs the scheme its order. On the
    /// whole model, slabs end on the samples if that at most doubles their number and their factorisations. On a
    /// subspace they do if that takes no noticeable time, or if a slab would cross fewer samples than it has
    /// coefficients.
    fn linear_grid(&self, resolution: &Resolution, route: Route) -> Grid {
        let Survey { spacing, breakpoints, between_jumps, between_samples, .. } = &self.survey;
        let crossed = spacing.map_or(0.0, |spacing| resolution.steps[0] / spacing);
        let pays = match route {
            Route::Subspace => {
                let blocks = (HIGHEST_DEGREE + 1) as f64;
                *breakpoints as f64 * seconds(0.0, blocks * FIRST_VECTORS as f64) <= BRIEF_WAIT
                    || crossed <= blocks
            }
            Route::Full => crossed <= 2.0 && between_samples.len() <= 2 * (between_jumps.len() + 1),
        };
        Grid::new(&self.survey, resolution, self.has_acceleration || pays)
    }

    /// The share of a field that the loads' jumps can leave ringing at frequencies that slabs of this length remove.
    pub(super) fn lost_ringing(&self, step: f64) -> f64 {
        let of_order = |(order, jump): (i32, &f64)| jump * (step / SLAB_SHIFT).powi(order);
        (0..).zip(&self.jumps).map(of_order).fold(0.0, f64::max)
    }

    /// The value that a wave would give a column on arrival, where `height` is its amplitude times the root of the
    /// mass. Only the initial values can hold such a wave, far from any load.
    pub(super) fn wave_amplitude(&self, columns: &Columns, column: usize, height: f64) -> f64 {
        if column >= columns.first_observed() || self.starts_at_rest {
            return 0.0;
        }
        let mass = self.diagonals.free_masses[columns.unknowns[column % columns.unknowns.len()]];
        if mass > 0.0 { height / mass.sqrt() } else { 0.0 }
    }

    /// The time in which damping takes the energy of an oscillator of this frequency down by the factor `e`.
    pub(super) fn memory(&self, frequency: f64) -> f64 {
        self.damping.of(1.0, frequency * frequency).max(0.0).recip()
    }

    /// The safety factor from the difference between two degrees to the error of the answer. It is doubled if the
    /// answer has the lower degree, since the higher one is taken to have at most half its error.
    ///
    /// Every load starts with a jump of some derivative. The ringing of many jumps and kinks adds up at random phases,
    /// for as long as damping leaves it.
    pub(super) fn margin(&self, degree: usize, grid: &Grid) -> f64 {
        let Survey { t_end, shocks, breakpoints, .. } = self.survey;
        let memory = self.memory((degree + 1) as f64 / grid.longest);
        let remembered = shocks.min(1.0 + memory * (breakpoints + 1) as f64 / t_end);
        let of_shocks = HIDDEN_RINGING * remembered.max(1.0).sqrt();
        if partner(degree) > degree { 2.0 * of_shocks } else { of_shocks }
    }

    /// The time from row to row, if the user has given none. An event may end the run before the survey does.
    pub(super) fn sample_dt(&self, longest_slab: f64, t_end: f64) -> f64 {
        let tables = self.survey.between_samples.iter().map(|part| (part.end - part.start, part.gaps));
        crate::times::row_spacing(tables, longest_slab, t_end)
    }
}
