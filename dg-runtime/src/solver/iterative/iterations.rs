//! The iterations for one request: their method, their preconditioner, and the norm in which they stop.

use std::sync::Arc;

use super::batch::{Batch, Lane, Weighting};
use super::bicgstab::bicgstab;
use super::cocg::cocg;
use super::monitor::Monitor;
use super::preconditioner::BlockInverse;
use crate::error::Result;
use crate::model::Weights;
use crate::packed::{Lanes, MAX_LANES, PackedMatrix, PackedSystem, lanes_for, with_lanes};
use crate::solver::seam::{Factors, Request, Shift, SolveOptions};

/// The residual of a solve without a tolerance, relative to the diagonal times the solution: that of stable factors.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The vectors that each method keeps for a system, its solution and its residual among them.
const COCG_VECTORS: usize = 4;
const BICGSTAB_VECTORS: usize = 6;

enum Preconditioner {
    Blocks(BlockInverse),
    Own(Box<dyn Factors>),
}

/// What the iterations for one request need.
pub(super) struct Iterations {
    pub(super) packed: Arc<PackedSystem>,
    /// The request's only matrix, if it is [summed](PackedSystem::sum).
    sum: Option<PackedMatrix>,
    preconditioner: Preconditioner,
    pub(super) is_symmetric: bool,
    /// The summed magnitudes of the shifted matrices' terms on the diagonal.
    diagonal: Weighting,
    /// The mass's term on the diagonal, if it is positive throughout.
    inertia: Option<Weighting>,
    /// The steps after which a solve is given up, even if it still converges.
    most_steps: usize,
}

pub(super) fn name(is_symmetric: bool) -> &'static str {
    if is_symmetric { "conjugate gradients" } else { "BiCGStab" }
}

/// The memory of the vectors for a request: those in lanes, and three diagonals.
pub(super) fn vector_bytes(request: &Request<'_>, is_symmetric: bool) -> usize {
    let in_lanes = lanes_for(request.width().min(MAX_LANES))
        * if is_symmetric { COCG_VECTORS } else { BICGSTAB_VECTORS };
    (in_lanes + 3) * request.system().size() * size_of::<f64>()
}

impl Iterations {
    /// Prepares a request's iterations, with the user's `own` factors as the preconditioner if there are any.
    pub(super) fn new(
        request: &Request<'_>,
        packed: Arc<PackedSystem>,
        sum: Option<PackedMatrix>,
        own: Option<Box<dyn Factors>>,
    ) -> Result<Self> {
        let system = request.system();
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
        let preconditioner = match own {
            Some(factors) => Preconditioner::Own(factors),
            None => Preconditioner::Blocks(BlockInverse::new(
                system,
                weights,
                request.block.unwrap_or(1),
                packed.bands,
            )?),
        };
        let inertia =
            inertia.iter().all(|&entry| entry.is_normal() && entry > 0.0).then(|| Weighting::new(inertia));
        Ok(Self {
            sum,
            packed,
            preconditioner,
            is_symmetric: system.is_symmetric(),
            diagonal: Weighting::new(diagonal),
            inertia,
            most_steps: usize::MAX,
        })
    }

    pub(super) fn description(&self) -> String {
        match &self.preconditioner {
            Preconditioner::Own(own) => own.description(),
            Preconditioner::Blocks(inverse) => {
                let blocks = if inverse.is_diagonal() { "diagonal" } else { "diagonal blocks" };
                format!("{} with the {blocks}", name(self.is_symmetric))
            }
        }
    }

    /// The memory of the preconditioner and of a summed matrix.
    pub(super) fn bytes(&self) -> usize {
        let of_preconditioner = match &self.preconditioner {
            Preconditioner::Own(own) => own.bytes(),
            Preconditioner::Blocks(inverse) => inverse.bytes(),
        };
        of_preconditioner + self.sum.as_ref().map_or(0, PackedMatrix::bytes)
    }

    /// The steps that the first shift takes for a random right-hand side.
    pub(super) fn count_steps(
        mut self,
        shifts: &[Shift],
        tolerance: f64,
        most_steps: usize,
    ) -> Result<usize> {
        let mut random = fastrand::Rng::with_seed(1);
        let width = shifts.first().map_or(0, Shift::width);
        let weights = &self.inertia.as_ref().unwrap_or(&self.diagonal).weights;
        let parts = weights.iter().cycle().take(width * weights.len());
        let mut b: Vec<f64> = parts.map(|weight| weight.sqrt() * (random.f64() - 0.5)).collect();
        let lanes: Vec<Lane> =
            (0..width).map(|part| Lane { shift: 0, start: part * weights.len() }).collect();
        let options = SolveOptions { tolerance: Some(tolerance), ..SolveOptions::default() };
        self.most_steps = most_steps;
        with_lanes!(lanes_for(width), L => self.solve::<L>(shifts, &lanes, &mut b, options))
    }

    /// Solves the systems in some lanes, and returns the number of steps.
    ///
    /// With a tolerance, the residual is measured against the inertia. No motion has less, so that bounds the error
    /// however stiff the model is. Where some unknown has no mass there is no such bound, and the solve is exact.
    pub(super) fn solve<const L: usize>(
        &mut self,
        shifts: &[Shift],
        lanes: &[Lane],
        b: &mut [f64],
        options: SolveOptions<'_>,
    ) -> Result<usize> {
        let Self { packed, sum, preconditioner, diagonal, inertia, .. } = self;
        let inexact = inertia.as_ref().zip(options.tolerance.filter(|&tolerance| tolerance > ROUNDING));
        let (weighting, tolerance) = inexact.unwrap_or((diagonal, ROUNDING));
        let batch = Batch::<L>::new(packed, sum.as_ref(), shifts, lanes, weighting, b);
        let mut monitor = Monitor::new(tolerance, self.most_steps);
        monitor.units = inexact.map(|_| batch.sizes);
        if let (Preconditioner::Blocks(inverse), true) = (&*preconditioner, self.is_symmetric) {
            packed.with_scratch::<L, COCG_VECTORS, _>(|[x, r, p, q]| {
                monitor.sides = batch.start(b, options.guess, [x, r]);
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
            monitor.sides = batch.start(b, options.guess, [x, r]);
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
