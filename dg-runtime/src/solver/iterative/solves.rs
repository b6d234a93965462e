//! The solves with one request's shifts: iterations in batches, or factors once an iteration has stalled.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::batch::Lane;
use super::iterations::Iterations;
use crate::error::{Error, Result, Stall, check_length};
use crate::model::System;
use crate::packed::{MAX_LANES, PackedSystem, lanes_for, with_lanes};
use crate::solver::direct::Direct;
use crate::solver::memory::MemoryLimit;
use crate::solver::seam::{Factors, Request, Shift, SolveOptions, Solver};

/// The direct solver, which all factors of one iterative solver turn to if they stall.
#[derive(Default)]
pub(super) struct Fallback {
    direct: Direct,
    /// The cause of the latest stall, and the [`step_square`] of its request. Shorter steps may still converge.
    stall: Option<(Stall, f64)>,
}

enum Method {
    Iterating(Box<Iterations>),
    Factored(Box<dyn Factors>, Stall),
}

/// The [`Factors`] of an iterative solver, with all that is needed to factor their request after all.
pub(super) struct Solves {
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

/// The largest weight of the stiffness over that of the mass. A slab's condition grows with it.
fn step_square(request: &Request<'_>) -> f64 {
    request.shifts().iter().map(|shift| shift.stiffness().norm() / shift.mass().norm()).fold(0.0, f64::max)
}

impl Fallback {
    /// Factors a request on which the iteration has stalled for this cause.
    fn factor(&mut self, request: &Request<'_>, cause: Stall) -> Result<Method> {
        self.stall = Some((cause, step_square(request)));
        match self.direct.factor(request) {
            Ok(factors) => Ok(Method::Factored(factors, cause)),
            Err(error @ (Error::OutOfMemory { .. } | Error::NeedsEntries { .. })) => {
                Err(Error::Stalled { cause, factoring: Some(error.into()) })
            }
            Err(error) => Err(error),
        }
    }
}

impl Solves {
    /// Takes the `iterations` for a request, unless they stall, or have stalled before on this step or a shorter one.
    pub(super) fn new(
        request: &Request<'_>,
        fallback: Arc<Mutex<Fallback>>,
        iterations: impl FnOnce() -> Result<Iterations>,
    ) -> Result<Self> {
        let earlier = lock(&fallback).stall.filter(|&(_, square)| step_square(request) >= square);
        let method = match earlier.map_or_else(iterations, |(cause, _)| Err(Error::stalled(cause))) {
            Err(Error::Stalled { cause, .. }) => lock(&fallback).factor(request, cause)?,
            iterations => Method::Iterating(Box::new(iterations?)),
        };
        Ok(Self {
            method,
            steps: 0,
            fallback,
            system: request.system().clone(),
            shifts: request.shifts().to_vec(),
            threads: request.threads(),
            memory_limit: request.memory_limit,
            block: request.block,
        })
    }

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
            Method::Iterating(iterations) => iterations.description(),
            Method::Factored(factors, _) => factors.description(),
        }
    }

    fn bytes(&self) -> usize {
        match &self.method {
            Method::Iterating(iterations) => iterations.bytes(),
            Method::Factored(factors, _) => factors.bytes(),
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
