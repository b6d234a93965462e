//! One set of loads, ground motions and prescribed motions.

use std::sync::Arc;

use dg_runtime::{Interpolation, Signal};

use crate::error::{Refusal, Result, require, require_number};
use crate::ground::{Direction, GroundMotion};
use crate::load_table::LoadTable;
use crate::problem::{LoadFunction, Problem, Support, Term};

/// A vector as its entries that are not zero, so that a thousand point loads take no more memory than one.
#[derive(Clone)]
pub(crate) struct SparseVector {
    len: usize,
    entries: Vec<(usize, f64)>,
}

impl SparseVector {
    pub(crate) fn dense(&self) -> Vec<f64> {
        let mut vector = vec![0.0; self.len];
        self.entries.iter().for_each(|&(unknown, value)| vector[unknown] = value);
        vector
    }
}

/// A set of loads that act together: one of a question's [cases](crate::Question::cases). Its methods are those of
/// [`Question`](crate::Question).
///
/// ```
/// use dg_response::{Case, Question};
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::{Signal, System};
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0))?;
/// let shots = [[1.0, 0.0], [0.0, 1.0]].map(|force| Case::new().load(force, Signal::ricker(1.0, 1.5)));
/// let answers = Question::new(&system).cases(shots).t_end(5.0).answers()?;
/// // By reciprocity, each unknown feels the other's shot alike.
/// assert!((answers[0].summary.peaks[1].value - answers[1].summary.peaks[0].value).abs() < 1e-8);
/// # Ok::<(), dg_response::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Case {
    pub(crate) terms: Vec<(SparseVector, Signal<'static>)>,
    function: Option<LoadFunction>,
    breakpoints: Vec<f64>,
    /// The times, the rows and the interpolation of each table of the whole load.
    tables: Vec<(Vec<f64>, Vec<f64>, Interpolation)>,
    pub(crate) ground_motions: Vec<GroundMotion>,
    pub(crate) supports: Vec<Support>,
}

impl Case {
    /// No loads.
    pub fn new() -> Self {
        Self::default()
    }

    /// See [`Question::load`](crate::Question::load).
    pub fn load(mut self, vector: impl AsRef<[f64]>, signal: impl Into<Signal<'static>>) -> Self {
        let vector = vector.as_ref();
        let entries = vector.iter().copied().enumerate().filter(|(_, value)| value.to_bits() != 0).collect();
        self.terms.push((SparseVector { len: vector.len(), entries }, signal.into()));
        self
    }

    /// See [`Question::load_fn`](crate::Question::load_fn).
    pub fn load_fn(
        self,
        function: impl Fn(f64, &mut [f64]) + Send + Sync + 'static,
        breakpoints: &[f64],
    ) -> Self {
        Self { function: Some(Arc::new(function)), breakpoints: breakpoints.to_vec(), ..self }
    }

    /// See [`Question::load_table`](crate::Question::load_table). The rows are joined by this `interpolation`.
    pub fn load_table(
        mut self,
        times: &[f64],
        rows: impl Into<Vec<f64>>,
        interpolation: Interpolation,
    ) -> Self {
        self.tables.push((times.to_vec(), rows.into(), interpolation));
        self
    }

    /// See [`Question::ground_motion`](crate::Question::ground_motion).
    pub fn ground_motion(
        mut self,
        influence: &[f64],
        scale: f64,
        acceleration: impl Into<Signal<'static>>,
    ) -> Self {
        let direction = Arc::new(Direction { influence: influence.to_vec(), support_inertia: None });
        self.ground_motions.push(GroundMotion { direction, scale, acceleration: acceleration.into() });
        self
    }

    /// See [`Question::support_inertia`](crate::Question::support_inertia).
    pub fn support_inertia(mut self, inertia: impl Into<Vec<f64>>) -> Self {
        if let Some(motion) = self.ground_motions.last_mut() {
            Arc::make_mut(&mut motion.direction).support_inertia = Some(inertia.into());
        }
        self
    }

    /// See [`Question::prescribe`](crate::Question::prescribe). All cases must prescribe the same unknowns.
    pub fn prescribe(mut self, unknowns: &[usize], displacement: Signal<'static>) -> Self {
        if !unknowns.is_empty() {
            self.supports.push(Support { unknowns: unknowns.to_vec(), signal: displacement });
        }
        self
    }

    /// Adds the loads of another case.
    pub(crate) fn append(&mut self, other: Self) {
        self.terms.extend(other.terms);
        self.function = sum(self.function.take(), other.function);
        self.breakpoints.extend(other.breakpoints);
        self.tables.extend(other.tables);
        self.ground_motions.extend(other.ground_motions);
        self.supports.extend(other.supports);
    }

    /// The end of the longest table.
    pub(crate) fn end(&self) -> Option<f64> {
        let of_terms = self.terms.iter().map(|(_, signal)| signal);
        let of_grounds = self.ground_motions.iter().map(|motion| &motion.acceleration);
        let signals = of_terms.chain(of_grounds).chain(self.supports.iter().map(|support| &support.signal));
        let times = signals.map(Signal::sample_times).chain(self.tables.iter().map(|(times, ..)| &times[..]));
        times.filter_map(|times| times.last().copied()).reduce(f64::max)
    }

    /// Refuses vectors and tables that do not fit a model of this size.
    pub(crate) fn check(&self, size: usize) -> Result<()> {
        for (SparseVector { len, entries }, _) in &self.terms {
            require(*len == size, Refusal::VectorSize { vector: "load", len: *len, size })?;
            entries.iter().try_for_each(|&(_, value)| {
                require_number(value.is_finite(), "an entry of a load vector", value, "finite")
            })?;
        }
        self.tables.iter().try_for_each(|(times, rows, _)| LoadTable::check(times, rows, size))
    }

    /// Adds all but the ground motions to a problem, and returns those.
    pub(crate) fn add_to(self, problem: &mut Problem) -> Result<Vec<GroundMotion>> {
        problem
            .terms
            .extend(self.terms.into_iter().map(|(vector, signal)| Term { vector: vector.dense(), signal }));
        problem.function = sum(problem.function.take(), self.function);
        problem.breakpoints.extend(self.breakpoints);
        problem.supports.extend(self.supports);
        for (times, rows, interpolation) in self.tables {
            problem.add_table(LoadTable::new(times, rows, problem.system.size(), interpolation)?)?;
        }
        Ok(self.ground_motions)
    }
}

/// The sum of two load functions, each of which may overwrite its vector.
fn sum(first: Option<LoadFunction>, second: Option<LoadFunction>) -> Option<LoadFunction> {
    let (Some(first), Some(second)) = (first.clone(), second.clone()) else { return first.or(second) };
    Some(Arc::new(move |time, load| {
        let mut other = vec![0.0; load.len()];
        first(time, load);
        second(time, &mut other);
        dg_runtime::vectors::add_scaled(load, 1.0, &other);
    }))
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case").finish_non_exhaustive()
    }
}
