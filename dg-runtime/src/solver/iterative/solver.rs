//! The built-in iterative solver: which method it takes, when it stops, and how it turns to factors if it stalls.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::batch::{Batch, Lane};
use super::bicgstab::bicgstab;
use super::cocg::cocg;
use super::monitor::Monitor;
use super::preconditioner::BlockInverse;
use crate::error::{Error, Result, Stall, check_length};
use crate::model::{System, Weights};
use crate::packed::{Bands, Lanes, MAX_LANES, PackedSystem, lanes_for, with_lanes};
use crate::solver::direct::Direct;
use crate::solver::memory::MemoryLimit;
use crate::solver::seam::{Factors, Forecast, Request, Shift, SolveOptions, Solver};

/// The residual of a solve without a tolerance, relative to the diagonal times the solution: that of stable factors.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The vectors that each method keeps for a system, its solution and its residual among them.
const COCG_VECTORS: usize = 4;
const BICGSTAB_VECTORS: usize = 6;

/// The built-in iterative solver. It factors nothing, so it suits waves in 3D, whose shifted matrices are well
/// conditioned and whose factors are large.
///
/// Symmetric matrices get conjugate gradients (COCG), and others BiCGStab. The preconditioner is the diagonal, or its
/// blocks if the mass is block diagonal. One pass over the [packed](PackedSystem) matrices serves up to eight real or
/// four complex systems. Without a [tolerance](SolveOptions::tolerance), a solve is as exact as one with factors.
///
/// If an iteration stalls, this solver becomes [`Direct`] and gives a [warning](Factors::warning). Where that cannot
/// factor the matrices, the solve ends with [`Error::Stalled`].
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::solver::Iterative;
/// use dg_runtime::{Integrator, System};
/// # dg_runtime::dg_scheme!(dg1, r = 3);
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0))?;
/// let mut integrator = Integrator::builder(&system, Dg1R3).displacement(&[1.0, 1.0]).solver(Iterative::new()).build()?;
/// integrator.run(0.1, 10.0)?;
/// assert!((integrator.u()[0] - 10.0_f64.cos()).abs() < 1e-10);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Default)]
pub struct Iterative {
    /// The latest system, packed.
    packed: Option<Arc<PackedSystem>>,
    preconditioner: Option<Box<dyn Solver>>,
    fallback: Arc<Mutex<Fallback>>,
}

/// The direct solver, which all factors of one [`Iterative`] turn to once any has stalled.
#[derive(Default)]
struct Fallback {
    direct: Direct,
    cause: Option<Stall>,
}

enum Preconditioner {
    Blocks(BlockInverse),
    Own(Box<dyn Factors>),
}

/// What the iterations for one request need.
struct Iterations {
    packed: Arc<PackedSystem>,
    preconditioner: Preconditioner,
    is_symmetric: bool,
    /// The summed magnitudes of the shifted matrices' terms on the diagonal.
    diagonal: Vec<f64>,
    /// The mass's term on the diagonal, if it is positive throughout.
    inertia: Option<Vec<f64>>,
    /// The steps after which a solve is given up, even if it still converges.
    most_steps: usize,
}

enum Method {
    Iterating(Iterations),
    Factored(Box<dyn Factors>, Stall),
}

/// The [`Factors`] of an [`Iterative`], with all that is needed to factor their request after all.
struct Solves {
    method: Method,
    steps: u64,
    fallback: Arc<Mutex<Fallback>>,
    system: System,
    shifts: Vec<Shift>,
    threads: usize,
    memory_limit: MemoryLimit,
    block: Option<usize>,
}

fn lock(fallback: &Mutex<Fallback>) -> MutexGuard<'_, Fallback> {
    fallback.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Fallback {
    /// Factors a request on which the iteration has stalled for this cause.
    fn factor(&mut self, request: &Request<'_>, cause: Stall) -> Result<Method> {
        self.cause = Some(cause);
        match self.direct.factor(request) {
            Ok(factors) => Ok(Method::Factored(factors, cause)),
            Err(error @ (Error::OutOfMemory { .. } | Error::NeedsEntries { .. })) => {
                Err(Error::Stalled { cause, factoring: Some(error.into()) })
            }
            Err(error) => Err(error),
        }
    }
}

impl Iterations {
    /// Solves the systems in some lanes, and returns the number of steps.
    ///
    /// With a tolerance, the residual is measured against the inertia. No motion has less, so that bounds the error
    /// however stiff the model is. Where some unknown has no mass there is no such bound, and the solve is exact.
    fn solve<const L: usize>(
        &mut self,
        shifts: &[Shift],
        lanes: &[Lane],
        b: &mut [f64],
        options: SolveOptions<'_>,
    ) -> Result<usize> {
        let Self { packed, preconditioner, diagonal, inertia, .. } = self;
        let inexact = inertia.as_ref().zip(options.tolerance.filter(|&tolerance| tolerance > ROUNDING));
        let (weights, tolerance) = inexact.unwrap_or((diagonal, ROUNDING));
        let batch = Batch::<L>::new(packed, shifts, lanes, weights, b);
        let mut monitor = Monitor::new(tolerance, self.most_steps);
        monitor.units = inexact.map(|_| batch.sizes);
        if let (Preconditioner::Blocks(inverse), true) = (&*preconditioner, self.is_symmetric) {
            packed.with_scratch::<L, COCG_VECTORS, _>(|[x, r, p, q]| {
                batch.start(b, options.guess, [x, r]);
                batch.finish(b, [x, r], &mut monitor, |monitor, state| {
                    cocg(&batch, inverse, monitor, state, [p, q])
                })
            })?;
            return Ok(monitor.steps);
        }
        let mut precondition = |vectors: [&mut [Lanes<L>]; 2], is_active| match preconditioner {
            Preconditioner::Blocks(inverse) => {
                inverse.update_and_apply(vectors, |_, r, _| r, |_, _, _| []);
                Ok(())
            }
            Preconditioner::Own(factors) => solve_lanes(&mut **factors, &batch, vectors, is_active),
        };
        packed.with_scratch::<L, BICGSTAB_VECTORS, _>(|[x, r, p, z, v, t]| {
            batch.start(b, options.guess, [x, r]);
            batch.finish(b, [x, r], &mut monitor, |monitor, state| {
                bicgstab(&batch, &mut precondition, monitor, state, [p, z, v, t])
            })
        })?;
        Ok(monitor.steps)
    }
}

/// Sets `z` to what a user's factors give for `r` in the active lanes, and to zero in the others.
fn solve_lanes<const L: usize>(
    factors: &mut dyn Factors,
    batch: &Batch<'_, L>,
    [r, z]: [&mut [Lanes<L>]; 2],
    is_active: [bool; L],
) -> Result<()> {
    z.fill(Lanes::ZERO);
    let complex = (0..batch.layout.complex).step_by(2).map(|lane| lane..lane + 2);
    let real = (batch.layout.complex..batch.lanes.len()).map(|lane| lane..lane + 1);
    for lanes in complex.chain(real).filter(|lanes| is_active[lanes.start]) {
        let mut parts: Vec<f64> = lanes.clone().flat_map(|lane| r.iter().map(move |r| r.0[lane])).collect();
        factors.solve(batch.lanes[lanes.start].shift, &mut parts)?;
        for (lane, part) in lanes.zip(parts.chunks(z.len())) {
            z.iter_mut().zip(part).for_each(|(z, &entry)| z.0[lane] = entry);
        }
    }
    Ok(())
}

impl Solves {
    /// Stops iterating, and factors the matrices.
    fn factor(&mut self, cause: Stall) -> Result<()> {
        let mut request = Request::new(&self.system, &self.shifts).with_threads(self.threads);
        request.block = self.block;
        self.method = lock(&self.fallback).factor(&request.with_memory_limit(self.memory_limit), cause)?;
        Ok(())
    }

    /// Solves for the vectors that follow each other in `x`, which belong to the shifts with these `indices`.
    fn solve_each(
        &mut self,
        indices: impl Iterator<Item = usize> + Clone,
        x: &mut [f64],
        options: SolveOptions<'_>,
    ) -> Result<()> {
        let size = self.system.size();
        let width = |index: usize| {
            self.shifts.get(index).map(Shift::width).ok_or_else(|| no_shift(index, &self.shifts))
        };
        let length = size * indices.clone().map(width).sum::<Result<usize>>()?;
        check_length("right-hand side", x.len(), length)?;
        check_length("guess", options.guess.map_or(length, <[f64]>::len), length)?;
        if options.is_transposed && matches!(&self.method, Method::Iterating(own) if !own.is_symmetric) {
            self.factor(Stall::Transposed)?;
        }

        let mut indices = indices.peekable();
        let mut start = 0;
        while indices.peek().is_some() {
            let mut lanes = [Lane { shift: 0, start }; MAX_LANES];
            let mut count = 0;
            while let Some(shift) = indices.next_if(|&index| count + self.shifts[index].width() <= MAX_LANES)
            {
                for lane in &mut lanes[count..][..self.shifts[shift].width()] {
                    *lane = Lane { shift, start };
                    start += size;
                    count += 1;
                }
            }
            lanes[..count].sort_unstable_by_key(|lane| (self.shifts[lane.shift].is_real(), lane.start));
            self.solve_batch(&lanes[..count], x, options)?;
        }
        Ok(())
    }

    fn solve_batch(&mut self, lanes: &[Lane], x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        let Self { method, shifts, system, .. } = self;
        let outcome = match method {
            Method::Iterating(own) => {
                with_lanes!(lanes_for(lanes.len()), L => own.solve::<L>(shifts, lanes, x, options))
            }
            Method::Factored(factors, _) => {
                let mut lanes = lanes.iter();
                while let Some(&Lane { shift, start }) = lanes.next() {
                    let width = shifts[shift].width();
                    let options = SolveOptions { guess: None, ..options };
                    factors.solve_with(shift, &mut x[start..][..width * system.size()], options)?;
                    lanes.by_ref().take(width - 1).for_each(drop);
                }
                Ok(0)
            }
        };
        match outcome {
            Err(Error::Stalled { cause, .. }) => {
                self.factor(cause).and_then(|()| self.solve_batch(lanes, x, options))
            }
            steps => steps.map(|steps| self.steps += steps as u64),
        }
    }
}

fn no_shift(index: usize, shifts: &[Shift]) -> Error {
    Error::number("the shift's index", index as f64, format!("below {}", shifts.len()))
}

impl Factors for Solves {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        self.solve_with(index, x, SolveOptions::default())
    }

    fn solve_with(&mut self, index: usize, x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        self.solve_each([index].into_iter(), x, options)
    }

    fn solve_many(&mut self, index: usize, count: usize, x: &mut [f64]) -> Result<()> {
        if let Method::Factored(factors, _) = &mut self.method {
            return factors.solve_many(index, count, x);
        }
        self.solve_each(std::iter::repeat_n(index, count), x, SolveOptions::default())
    }

    fn solve_all(&mut self, shifts: &[Shift], x: &mut [f64]) -> Result<()> {
        self.solve_all_with(shifts, x, SolveOptions::default())
    }

    fn solve_all_with(&mut self, shifts: &[Shift], x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        if let Method::Factored(factors, _) = &mut self.method {
            return factors.solve_all_with(shifts, x, options);
        }
        self.solve_each(0..self.shifts.len(), x, options)
    }

    fn description(&self) -> String {
        match &self.method {
            Method::Factored(factors, _) => factors.description(),
            Method::Iterating(Iterations { preconditioner: Preconditioner::Own(own), .. }) => {
                own.description()
            }
            Method::Iterating(Iterations {
                preconditioner: Preconditioner::Blocks(inverse),
                is_symmetric,
                ..
            }) => {
                format!(
                    "{} with the {}",
                    name(*is_symmetric),
                    if inverse.is_diagonal() { "diagonal" } else { "diagonal blocks" }
                )
            }
        }
    }

    fn bytes(&self) -> usize {
        match &self.method {
            Method::Factored(factors, _) => factors.bytes(),
            Method::Iterating(Iterations { preconditioner: Preconditioner::Own(own), .. }) => own.bytes(),
            Method::Iterating(Iterations { preconditioner: Preconditioner::Blocks(inverse), .. }) => {
                inverse.bytes()
            }
        }
    }

    fn warning(&self) -> Option<String> {
        let Method::Factored(_, cause) = &self.method else { return None };
        Some(format!("the iterative solver {}, so the matrices are factored", cause.summary()))
    }

    fn is_positive_definite(&self) -> bool {
        matches!(&self.method, Method::Factored(factors, _) if factors.is_positive_definite())
    }

    fn iterations(&self) -> Option<u64> {
        matches!(self.method, Method::Iterating(_)).then_some(self.steps)
    }

    fn packed(&self) -> Option<&PackedSystem> {
        let Method::Iterating(own) = &self.method else { return None };
        Some(&own.packed)
    }
}

fn name(is_symmetric: bool) -> &'static str {
    if is_symmetric { "conjugate gradients" } else { "BiCGStab" }
}

/// The memory of the vectors for a request: those in lanes, and three diagonals.
fn vector_bytes(request: &Request<'_>, is_symmetric: bool) -> usize {
    let in_lanes = lanes_for(request.width().min(MAX_LANES))
        * if is_symmetric { COCG_VECTORS } else { BICGSTAB_VECTORS };
    (in_lanes + 3) * request.system().size() * size_of::<f64>()
}

impl Iterative {
    /// A solver that has seen no system yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// BiCGStab with another solver as its preconditioner. That solver may be as rough as one cycle of multigrid, and
    /// the result is still as exact as is asked. If it is exact itself, each solve costs one more product.
    pub fn preconditioned_by(solver: impl Solver + 'static) -> Self {
        Self { preconditioner: Some(Box::new(solver)), ..Self::default() }
    }

    /// The system in its packed form, which is kept for the next call.
    pub fn pack(&mut self, system: &System, threads: usize) -> Arc<PackedSystem> {
        let known =
            self.packed.take().filter(|packed| packed.is_of(system, Bands::new(system.size(), threads)));
        self.packed.insert(known.unwrap_or_else(|| PackedSystem::new(system, threads).into())).clone()
    }

    /// The steps that a request's first shift takes to this tolerance, for a random right-hand side. Returns `None` if
    /// the iteration stalls, or needs more than `most_steps`.
    pub fn count_steps(
        &mut self,
        request: &Request<'_>,
        tolerance: f64,
        most_steps: usize,
    ) -> Result<Option<usize>> {
        let steps = self.iterations(request).and_then(|iterations| {
            let mut random = fastrand::Rng::with_seed(1);
            let width = request.shifts().first().map_or(0, Shift::width);
            let weights = iterations.inertia.as_ref().unwrap_or(&iterations.diagonal);
            let parts = weights.iter().cycle().take(width * weights.len());
            let mut b: Vec<f64> = parts.map(|weight| weight.sqrt() * (random.f64() - 0.5)).collect();
            let lanes: Vec<Lane> = (0..width).map(|part| Lane { shift: 0, start: part * weights.len() }).collect();
            let options = SolveOptions { tolerance: Some(tolerance), ..SolveOptions::default() };
            let mut iterations = Iterations { most_steps, ..iterations };
            with_lanes!(lanes_for(width), L => iterations.solve::<L>(request.shifts(), &lanes, &mut b, options))
        });
        match steps {
            Err(Error::Stalled { .. }) => Ok(None),
            steps => steps.map(Some),
        }
    }

    fn iterations(&mut self, request: &Request<'_>) -> Result<Iterations> {
        let system = request.system();
        let is_symmetric = system.is_symmetric();
        let is_packed = self.packed.as_ref().is_some_and(|packed| packed.system.shares_matrices(system));
        let of_matrices = if is_packed { 0 } else { PackedSystem::expected_bytes(system) };
        request.memory_limit.require(of_matrices + vector_bytes(request, is_symmetric))?;

        // The shifts of a slab have nearly one magnitude, so one real preconditioner serves them all.
        let mean = |weight: fn(&Shift) -> faer::c64| {
            request.shifts().iter().map(|shift| weight(shift).norm()).sum::<f64>()
                / request.shifts().len() as f64
        };
        let weights = Weights {
            mass: mean(Shift::mass),
            damping: mean(Shift::damping),
            stiffness: mean(Shift::stiffness),
        };
        let inertia = system.diagonal(Weights::MASS * weights.mass);
        let mut diagonal: Vec<f64> = inertia.iter().map(|entry| entry.abs()).collect();
        for others in [Weights::DAMPING * weights.damping, Weights::STIFFNESS * weights.stiffness] {
            diagonal.iter_mut().zip(system.diagonal(others)).for_each(|(sum, entry)| *sum += entry.abs());
        }
        let packed = self.pack(system, request.threads());
        let preconditioner = match &mut self.preconditioner {
            Some(solver) => Preconditioner::Own(solver.factor(request)?),
            None => Preconditioner::Blocks(BlockInverse::new(
                system,
                weights,
                request.block.unwrap_or(1),
                packed.bands,
            )?),
        };
        // A multiplier's row has no diagonal entry to be measured by.
        let typical = crate::vectors::positive_median(&diagonal).unwrap_or(1.0);
        diagonal.iter_mut().filter(|entry| **entry == 0.0).for_each(|entry| *entry = typical);
        let inertia = inertia.iter().all(|&entry| entry.is_normal() && entry > 0.0).then_some(inertia);
        Ok(Iterations { packed, preconditioner, is_symmetric, diagonal, inertia, most_steps: usize::MAX })
    }
}

impl Solver for Iterative {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let earlier = lock(&self.fallback).cause;
        let method =
            match earlier.map_or_else(|| self.iterations(request), |cause| Err(Error::stalled(cause))) {
                Err(Error::Stalled { cause, .. }) => lock(&self.fallback).factor(request, cause)?,
                iterations => Method::Iterating(iterations?),
            };
        Ok(Box::new(Solves {
            method,
            steps: 0,
            fallback: self.fallback.clone(),
            system: request.system().clone(),
            shifts: request.shifts().to_vec(),
            threads: request.threads(),
            memory_limit: request.memory_limit,
            block: request.block,
        }))
    }

    fn max_threads(&self) -> usize {
        self.preconditioner.as_ref().map_or(usize::MAX, Solver::max_threads)
    }

    fn needs_entries(&self) -> bool {
        self.preconditioner.as_ref().is_some_and(Solver::needs_entries)
    }

    fn forecast(&mut self, request: &Request<'_>) -> Result<Option<Forecast>> {
        let system = request.system();
        let is_symmetric = system.is_symmetric();
        Ok(Some(Forecast {
            solver: name(is_symmetric).to_owned(),
            factor_bytes: system.size() * size_of::<f64>(),
            peak_bytes: PackedSystem::expected_bytes(system) + vector_bytes(request, is_symmetric),
        }))
    }
}

impl std::fmt::Debug for Iterative {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Iterative").finish_non_exhaustive()
    }
}
