//! What each built-in solver would need for a model's slabs, found without factoring.

use dg_runtime::check::{self, Forecast};
use dg_runtime::solver::{Direct, Factors, Iterative, Request, Solver};
use dg_runtime::{Method, System};

use crate::accuracy::{SLAB_SHIFT, TRIAL_DIGITS, real_shift, typical_highest_frequency};
use crate::error::Result;

/// The two parts of a large model from whose factors the whole's is extrapolated. Ordering the larger takes a second or
/// two, and ordering the whole is worth its time up to four times that size.
const PARTS: [usize; 2] = [16_000, 128_000];
const LARGEST_WHOLE: usize = 4 * PARTS[1];

/// Without a step, the iteration is tried for one of this many radians of the mesh's highest frequency. The shortest
/// wave that a mesh resolves has an eighth of that frequency, and a slab spans two of its radians.
const RADIANS_IN_A_STEP: f64 = 16.0;

/// The trial solve is given up after this many steps, at which no run would choose it.
const MOST_STEPS: usize = 200;

/// How the iterative solver does on a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct IterationForecast {
    /// The method, and the memory of its packed matrices and vectors.
    pub forecast: Forecast,
    /// The step that was tried.
    pub step: f64,
    /// The iterations that gain six digits at that step; `None` if they are over 200.
    pub iterations: Option<usize>,
}

/// A solver whose requests all have a number of threads. It must be used in a rayon pool of that size.
pub(super) struct Threaded {
    pub(super) solver: Box<dyn Solver>,
    pub(super) threads: usize,
}

impl Solver for Threaded {
    fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
        self.solver.factor(&request.with_threads(self.threads))
    }

    fn needs_entries(&self) -> bool {
        self.solver.needs_entries()
    }

    fn forecast(&mut self, request: &Request<'_>) -> dg_runtime::Result<Option<Forecast>> {
        self.solver.forecast(&request.with_threads(self.threads))
    }
}

/// A step for the waves that a mesh resolves.
pub(super) fn typical_step(system: &System) -> f64 {
    Some(RADIANS_IN_A_STEP / typical_highest_frequency(system)).filter(|step| step.is_normal()).unwrap_or(1.0)
}

/// The forecast of a large model's factors, as a power of its size; `None` if the model is small enough to be analysed.
pub(super) fn extrapolated(system: &System, method: Method, step: f64) -> Result<Option<Forecast>> {
    if system.size() <= LARGEST_WHOLE {
        return Ok(None);
    }
    let [small, large] = PARTS.map(|size| system.neighbourhood(size));
    let (small, large) = (small?, large?);
    let of_part =
        |part| check::forecast_with(part, method, step, &mut Direct::new()).map(Option::unwrap_or_default);
    let (of_small, mut forecast) = (of_part(&small)?, of_part(&large)?);
    let ratio = |larger: usize, smaller: usize| larger as f64 / smaller as f64;
    // A model that falls into small pieces has no growth to show, and fills in proportion to its size.
    let power = (ratio(forecast.factor_bytes, of_small.factor_bytes).ln()
        / ratio(large.size(), small.size()).ln())
    .max(1.0);
    let growth = ratio(system.size(), large.size()).powf(power);
    for bytes in [&mut forecast.factor_bytes, &mut forecast.peak_bytes] {
        *bytes = (*bytes as f64 * growth) as usize;
    }
    Ok(Some(forecast))
}

impl IterationForecast {
    pub(super) fn new(system: &System, method: Method, step: f64, threads: usize) -> Result<Self> {
        let mut solver = Iterative::new();
        let forecast = check::forecast_with(system, method, step, &mut solver)?.unwrap_or_default();
        let shifts = real_shift(SLAB_SHIFT / step);
        let request = Request::new(system, &shifts).with_threads(threads);
        let iterations = solver.count_steps(&request, 0.1_f64.powi(TRIAL_DIGITS), MOST_STEPS)?;
        Ok(Self { forecast, step, iterations })
    }
}
