//! What a search looks for, and what it ends with.

use std::collections::HashSet;
use std::sync::Arc;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::resolution::{Resolution, partner};
use super::scales::Compliances;
use super::stiff;
use super::survey::Survey;
use crate::damping::ProportionalDamping;
use crate::error::{Result, require};
use crate::job::Job;
use crate::output::{Evidence, Route};
use crate::problem::Problem;
use crate::trial::Leg;

/// Small slabs cost little more at a high degree, and this is the highest odd one with generated kernels.
pub(super) const SUBSPACE_DEGREE: usize = 7;

/// No run starts that needs more, as none by tolerance goes on.
const MOST_SLABS: f64 = 1e8;

/// On a subspace, slabs land on samples unless those are very many and a step would cross more than a few.
/// Crossing a sample takes a third of the time of a small slab, and costs the scheme its order.
const LANDINGS_ON_A_SUBSPACE: usize = 20_000;
const CROSSED_ON_A_SUBSPACE: f64 = 8.0;

/// Full slabs land on them if that at most doubles their number, and needs at most so many steps.
const CROSSED_IN_FULL: f64 = 2.0;
const MOST_STRETCHES: usize = 4;

/// A mode that no slab resolves follows the load statically in both runs. They differ only just after a shock,
/// where two Radau polynomials spread its jump, and there by a quarter of the ringing that both have lost, or more.
const HIDDEN_RINGING: f64 = 4.0;

/// Initial values can hold a packet that fills a sixteenth of the model, and so peaks at this many times its mean.
const CREST: f64 = 4.0;

/// Where the answer is the coarser of the two, the finer has at most half its error.
const OF_THE_COARSER: f64 = 2.0;

/// On the coarsest steps, a slab may miss this share of the accuracy of its links. That falls with this power of the
/// step, so that shorter steps lessen every error, and stays above rounding.
const LINK_SHARE: f64 = 0.01;
const LINK_ORDER: i32 = 3;
const LEAST_LINK_TOLERANCE: f64 = 1e-13;

/// Without a spacing from the user, a table with so many even samples sets that of the rows.
const SAMPLES_FOR_ROWS: std::ops::RangeInclusive<f64> = 200.0..=1e6;

/// Otherwise a slab has about four rows, within these counts for the run.
const ROWS_IN_A_SLAB: f64 = 4.0;
const FEWEST_ROWS: f64 = 1e3;
const MOST_ROWS: f64 = 1e5;

/// The count of mixtures that shows a field's size to a factor of about two.
pub(super) const MIXTURES: usize = 4;

/// A row for each mixture, and a column for each free unknown. The weights come from the diagonal of the mass.
fn mixtures(problem: &Problem) -> Mat<f64> {
    let mut masses = problem.system.mass().diagonal();
    problem.system.sum_over_processes(&mut masses);
    let held: HashSet<usize> = problem.held().into_iter().collect();
    let all = masses.into_iter().zip(stiff::are_penalised(&problem.system)).enumerate();
    let free = all.filter(|(unknown, _)| !held.contains(unknown));
    let weights: Vec<f64> =
        free.map(|(_, (mass, is_penalised))| if is_penalised { 0.0 } else { mass.abs().sqrt() }).collect();
    let mut random = fastrand::Rng::with_seed(1);
    Mat::from_fn(MIXTURES, weights.len(), |_, unknown| weights[unknown] * (random.f64() - 0.5))
}

/// An accuracy for a job.
pub(super) struct Goal {
    pub(super) accuracy: f64,
    /// If the user has chosen it.
    pub(super) route: Option<Route>,
    pub(super) survey: Survey,
    pub(super) compliances: Compliances,
    pub(super) mixtures: Arc<Mat<f64>>,
    /// How many times a column can exceed what the mixtures show of a wave.
    pub(super) crest: f64,
    /// Whether the warnings about the model have been found. They depend on the length of the run, so those of a
    /// suite's later records have not.
    pub(super) is_examined: bool,
    has_acceleration: bool,
    is_nonlinear: bool,
    damping: ProportionalDamping,
}

/// A way to the answer, and how good it is. Checkpoints store its fields by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) resolution: Resolution,
    pub(super) evidence: Evidence,
}

impl Goal {
    pub(super) fn new(job: &Job, accuracy: f64, route: Option<Route>) -> Result<Self> {
        Self::with_mixtures(job, accuracy, route, mixtures(&job.problem).into())
    }

    /// For the same model under other signals.
    pub(super) fn for_record(&self, job: &Job) -> Result<Self> {
        Self::with_mixtures(job, self.accuracy, self.route, self.mixtures.clone())
    }

    fn with_mixtures(
        job: &Job,
        accuracy: f64,
        route: Option<Route>,
        mixtures: Arc<Mat<f64>>,
    ) -> Result<Self> {
        let mut survey = Survey::new(job, accuracy);
        survey.expose_fast_modes(&job.columns.needed_fields, || stiff::rates(&job.problem.system));
        let goal = Self {
            accuracy,
            route,
            survey,
            compliances: Compliances::new(&job.problem.system, job.t_end),
            mixtures,
            crest: if job.problem.starts_at_rest() { 1.0 } else { CREST },
            is_examined: false,
            has_acceleration: job.columns.has_acceleration(),
            is_nonlinear: job.problem.is_nonlinear(),
            damping: job.problem.proportional_damping(),
        };
        let coarsest = Resolution::first(&goal.survey, job.settings.degree.unwrap_or(SUBSPACE_DEGREE));
        let slabs = goal.grid(&coarsest, Route::Subspace).slabs;
        require(slabs <= MOST_SLABS, || {
            format!(
                "the load alone needs {slabs:.0e} slabs of degree {}: check the units of its frequency and of `t_end`",
                coarsest.degree
            )
        })?;
        Ok(goal)
    }

    pub(super) fn grid(&self, resolution: &Resolution, route: Route) -> Grid {
        let mut grid = self.linear_grid(resolution, route);
        if self.is_nonlinear {
            let shortening = (grid.longest / self.first_landing(resolution.degree).steps[0]).min(1.0);
            let tolerance = LINK_SHARE * self.accuracy * shortening.powi(LINK_ORDER);
            grid.link_tolerance = Some(tolerance.max(LEAST_LINK_TOLERANCE));
        }
        grid
    }

    /// The coarsest steps that land on samples where a subspace would. That may shorten them, and a trial then shows
    /// nothing about longer ones.
    pub(super) fn first_landing(&self, degree: usize) -> Resolution {
        let first = Resolution::first(&self.survey, degree);
        first.at_most(self.linear_grid(&first, Route::Subspace).longest)
    }

    fn linear_grid(&self, resolution: &Resolution, route: Route) -> Grid {
        let Survey { spacing, breakpoints, between_jumps, between_samples, .. } = &self.survey;
        let crossed = spacing.map_or(0.0, |spacing| resolution.steps[0] / spacing);
        let pays = match route {
            Route::Subspace => *breakpoints <= LANDINGS_ON_A_SUBSPACE || crossed <= CROSSED_ON_A_SUBSPACE,
            Route::Full => {
                crossed <= CROSSED_IN_FULL && between_samples.len() <= between_jumps.len() + MOST_STRETCHES
            }
        };
        Grid::new(&self.survey, resolution, self.has_acceleration || pays)
    }

    pub(super) fn legs(&self, plan: &Plan) -> Arc<[Leg]> {
        self.grid(&plan.resolution, plan.evidence.route).legs()
    }

    /// How many times the error of the answer can exceed its difference from the other degree.
    ///
    /// The ringing of many shocks adds up at random phases, for as long as damping leaves it.
    pub(super) fn margin(&self, degree: usize, grid: &Grid) -> f64 {
        let Survey { t_end, shocks, breakpoints, .. } = self.survey;
        let unresolved = (degree + 1) as f64 / grid.longest;
        let memory = self.damping.at(unresolved).recip();
        let remembered = shocks.min(1.0 + memory * (breakpoints + 1) as f64 / t_end);
        let of_shocks = (HIDDEN_RINGING * remembered.sqrt()).max(1.0);
        if partner(degree) > degree { OF_THE_COARSER * of_shocks } else { of_shocks }
    }

    /// The time from row to row, if the user has given none. An event may end the run before the survey does.
    pub(super) fn sample_dt(&self, longest_slab: f64, t_end: f64) -> f64 {
        let of_table =
            self.survey.between_samples.iter().find(|stretch| SAMPLES_FOR_ROWS.contains(&stretch.gaps));
        let spacing = of_table.map(|stretch| (stretch.end - stretch.start) / stretch.gaps);
        if let Some(spacing) = spacing.filter(|spacing| t_end / spacing <= *SAMPLES_FOR_ROWS.end()) {
            // Twelve digits give back the spacing that the file had.
            return format!("{spacing:.11e}").parse().unwrap_or(spacing);
        }
        let wanted = (ROWS_IN_A_SLAB * t_end / longest_slab).clamp(FEWEST_ROWS, MOST_ROWS);
        let power = 10.0_f64.powf(wanted.log10().floor());
        let rows = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&rows| rows >= wanted);
        t_end / rows.unwrap_or(10.0 * power)
    }
}
