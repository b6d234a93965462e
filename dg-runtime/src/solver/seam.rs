//! What the runtime asks of a linear solver.

use faer::c64;

use super::memory::MemoryLimit;
use crate::error::{Error, Result, check_length};
use crate::model::{System, Weights};
use crate::packed::PackedSystem;

/// The matrix `mass M + damping D + stiffness A`, with complex weights.
///
/// It is complex symmetric, not Hermitian, when `M`, `D` and `A` are symmetric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift(pub(super) Weights<c64>);

impl Shift {
    /// `A` alone, the matrix of a static problem.
    pub const STATIC: Self = Self(Weights { mass: c64::ZERO, damping: c64::ZERO, stiffness: c64::ONE });

    /// `M + damping D + stiffness A`, the matrix of a slab.
    pub fn new(damping: c64, stiffness: c64) -> Self {
        Self(Weights { mass: c64::ONE, damping, stiffness })
    }

    /// The factor of `M`.
    pub fn mass(&self) -> c64 {
        self.0.mass
    }

    /// The factor of `D`.
    pub fn damping(&self) -> c64 {
        self.0.damping
    }

    /// The factor of `A`.
    pub fn stiffness(&self) -> c64 {
        self.0.stiffness
    }

    /// Whether the matrix is real. Its right-hand sides then are too.
    pub fn is_real(&self) -> bool {
        self.mass().im == 0.0 && self.damping().im == 0.0 && self.stiffness().im == 0.0
    }

    /// The number of real vectors in one right-hand side: 1 for a real shift, and 2 for a complex one.
    pub fn width(&self) -> usize {
        if self.is_real() { 1 } else { 2 }
    }

    /// Subtracts this matrix of a system times `x` from `b`. Both are laid out as for [`Factors::solve`].
    pub fn subtract_product(&self, system: &System, x: &[f64], b: &mut [f64]) -> Result<()> {
        for len in [x.len(), b.len()] {
            check_length("vector", len, self.width() * system.size())?;
        }
        system.subtract_complex_product(self.0, x, b);
        Ok(())
    }

    /// The diagonal of this matrix of a system.
    pub fn diagonal(&self, system: &System) -> Vec<c64> {
        let real = system.diagonal(self.0.map(|weight| weight.re));
        let imaginary = system.diagonal(self.0.map(|weight| weight.im));
        real.into_iter().zip(imaginary).map(|(re, im)| c64::new(re, im)).collect()
    }
}

impl From<Weights<c64>> for Shift {
    fn from(weights: Weights<c64>) -> Self {
        Self(weights)
    }
}

/// The matrices that a [`Solver`] is asked to factor.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    system: &'a System,
    shifts: &'a [Shift],
    threads: usize,
    pub(super) memory_limit: MemoryLimit,
    /// The number of rows for each unknown of the model, if the matrix is a [`SingleMatrix`](super::SingleMatrix).
    pub(super) block: Option<usize>,
}

impl<'a> Request<'a> {
    /// A request to work on one thread, in the memory that is free.
    pub fn new(system: &'a System, shifts: &'a [Shift]) -> Self {
        Self { system, shifts, threads: 1, memory_limit: MemoryLimit::default(), block: None }
    }

    /// The same request, for this many threads of the current rayon pool.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// The same request, within this limit too.
    #[must_use]
    pub fn with_memory_limit(self, limit: impl Into<MemoryLimit>) -> Self {
        Self { memory_limit: self.memory_limit.min(limit.into()), ..self }
    }

    /// The bytes that factoring may take. A solver that needs more returns [`Error::out_of_memory`](crate::Error::out_of_memory).
    pub fn memory_limit(&self) -> usize {
        self.memory_limit.available()
    }

    /// The memory of the matrix, if it was assembled only to be factored. A model's own matrices do not count.
    pub(super) fn own_bytes(&self) -> usize {
        self.block.map_or(0, |_| self.system.stiffness().bytes())
    }

    /// The number of real vectors in the right-hand sides of all shifts.
    pub(super) fn width(&self) -> usize {
        self.shifts.iter().map(Shift::width).sum()
    }

    /// The factors of the three stored matrices in a shift's matrix.
    pub(super) fn stored_weights(&self, shift: Shift) -> [c64; 3] {
        self.system.stored_weights(shift.0)
    }

    /// The matrices, without any fixed or prescribed unknowns. A slab that is solved coupled is a
    /// [static](Shift::STATIC) problem of its own, whose stiffness is the slab's whole matrix.
    pub fn system(&self) -> &'a System {
        self.system
    }

    /// The shifts, each of which is one matrix to factor.
    pub fn shifts(&self) -> &'a [Shift] {
        self.shifts
    }

    /// The threads to use, when factoring and when solving. With more than one, calls arrive in a
    /// rayon pool of that size.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The entries of one shift's matrix, as `(row, column, value)`. Repeated ones add up. Their
    /// positions and order are the same for every shift of a system. A solver that calls this [needs
    /// entries](Solver::needs_entries).
    pub fn entries(&self, shift: Shift) -> impl Iterator<Item = (usize, usize, c64)> + use<'a> {
        let weighted = self.system.stored().into_iter().zip(self.stored_weights(shift));
        weighted
            .flat_map(|(matrix, weight)| matrix.entries().map(move |(i, j, value)| (i, j, weight * value)))
    }
}

/// Factors shifted matrices. It is called once for each step size and degree, and may keep what
/// they share, such as an ordering.
pub trait Solver: Send {
    /// Prepares to solve with each shift of the request.
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>>;

    /// The most threads that an integrator with this solver may use. With 1, every call comes on the
    /// thread that takes the steps.
    fn max_threads(&self) -> usize {
        usize::MAX
    }

    /// False if the solver gets by with [products](Shift::subtract_product) and [diagonals](Shift::diagonal). Only such a
    /// solver is given an [`Operator`](crate::Operator) without entries.
    fn needs_entries(&self) -> bool {
        true
    }

    /// How a request would be factored, found without factoring it, if the solver can tell.
    fn forecast(&mut self, _request: &Request<'_>) -> Result<Option<Forecast>> {
        Ok(None)
    }
}

/// How a solver will go about a request.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Forecast {
    /// The [description](Factors::description) of the method, unless a poor pivot forces another.
    pub solver: String,
    /// The memory of the factors.
    pub factor_bytes: usize,
    /// The memory while the factors are computed, beside that of the model and its state.
    pub peak_bytes: usize,
}

/// What a caller knows or wants of one solve, beside its right-hand side.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SolveOptions<'a> {
    /// A vector near the solution, from which an iteration may start.
    pub guess: Option<&'a [f64]>,
    /// The error that is good enough, relative to the solution, or to the largest of several. Without it, a solve is as exact as it can be.
    pub tolerance: Option<f64>,
    /// Whether to solve with the transposed matrix, which is not conjugated.
    pub is_transposed: bool,
}

impl SolveOptions<'_> {
    /// A solve with the transposed matrix.
    pub const TRANSPOSED: Self = Self { guess: None, tolerance: None, is_transposed: true };
}

/// Solves with the matrices of one [`Request`].
pub trait Factors: Send {
    /// Solves in place with the shift of this index. For a real shift `x` has one entry for each
    /// unknown. For a complex one it has all real parts, then all imaginary parts.
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()>;

    /// Solves as [`solve`](Self::solve) does, with options. A direct solver has no use for a guess or a tolerance, so by
    /// default both are ignored. A transposed solve is refused by default.
    fn solve_with(&mut self, index: usize, x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        if options.is_transposed {
            return Err(Error::Solver("this solver cannot solve with a transposed matrix".into()));
        }
        self.solve(index, x)
    }

    /// Solves with one shift for `count` right-hand sides, which follow each other in `x`. Override this to read
    /// the factor once for several, as [`Direct`](super::Direct) does for eight. The solutions may then differ from
    /// those of [`solve`](Self::solve) by rounding.
    fn solve_many(&mut self, index: usize, count: usize, x: &mut [f64]) -> Result<()> {
        let length = x.len().checked_div(count).unwrap_or(0);
        check_length("block of right-hand sides", x.len(), count * length)?;
        x.chunks_mut(length.max(1)).try_for_each(|x| self.solve(index, x))
    }

    /// Solves with all of the request's `shifts`, whose vectors follow each other in `x`. They are
    /// independent, so override this to work on them at the same time.
    fn solve_all(&mut self, shifts: &[Shift], x: &mut [f64]) -> Result<()> {
        split(shifts, x).enumerate().try_for_each(|(index, x)| self.solve(index, x))
    }

    /// Solves as [`solve_all`](Self::solve_all) does, with options whose guess is laid out like `x`. An integrator calls
    /// this if the factors count their [`iterations`](Self::iterations).
    fn solve_all_with(&mut self, shifts: &[Shift], x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        let mut guesses = options.guess;
        split(shifts, x).enumerate().try_for_each(|(index, x)| {
            let guess = guesses.as_mut().and_then(|rest| rest.split_off(..x.len()));
            self.solve_with(index, x, SolveOptions { guess, ..options })
        })
    }

    /// The iterations of all solves so far; `None` for factors that do not iterate. Only those that do are given a
    /// guess and a tolerance by an integrator.
    fn iterations(&self) -> Option<u64> {
        None
    }

    /// The request's system in its packed form, if the solver has that. An integrator then multiplies with it too.
    fn packed(&self) -> Option<&PackedSystem> {
        None
    }

    /// The method, in a few words, for reports.
    fn description(&self) -> String {
        "custom solver".to_owned()
    }

    /// The memory held, which counts against the integrator's cache of factors.
    fn bytes(&self) -> usize {
        0
    }

    /// What the user should know, such as a fallback to a slower method.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Whether the factors show that all of the matrices are positive definite. False says nothing.
    fn is_positive_definite(&self) -> bool {
        false
    }

    /// Whether the matrices are diagonal. An integrator then solves once for their inverses, and not in each slab.
    fn is_diagonal(&self) -> bool {
        false
    }
}

impl<S: Solver + ?Sized> Solver for Box<S> {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        (**self).factor(request)
    }

    fn max_threads(&self) -> usize {
        (**self).max_threads()
    }

    fn needs_entries(&self) -> bool {
        (**self).needs_entries()
    }

    fn forecast(&mut self, request: &Request<'_>) -> Result<Option<Forecast>> {
        (**self).forecast(request)
    }
}

/// The part of `x` that belongs to each shift.
pub(super) fn split<'a>(shifts: &'a [Shift], mut x: &'a mut [f64]) -> impl Iterator<Item = &'a mut [f64]> {
    let size = x.len() / shifts.iter().map(Shift::width).sum::<usize>().max(1);
    shifts.iter().map_while(move |shift| x.split_off_mut(..size * shift.width()))
}
