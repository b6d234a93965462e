//! The one real factorisation, of `S = A + s D + s^2 M`.

use dg_runtime::__shared::positive_median;
use dg_runtime::solver::{Factors, Request, Shift, Solver, memory_for_factors};
use dg_runtime::{Error, Result, System};

/// The shift is at least this share of the median of the unknowns' own frequencies. Then `s^2 M` stays 1e8
/// times above the rounding of a free body's stiffness.
const LEAST_SHIFT: f64 = 1e-4;

/// A shift at which `S` is singular is raised by this factor.
const SHIFT_RAISE: f64 = 100.0;

pub(super) struct Shifted {
    pub(super) shift: f64,
    pub(super) factors: Box<dyn Factors>,
    pub(super) solves: u64,
}

impl Shifted {
    /// With the `wanted` shift, or a larger one if the model needs that. `rates` are those at which its unknowns
    /// move while all others are held.
    pub(super) fn new(
        system: &System,
        rates: &[f64],
        wanted: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Self> {
        let typical = positive_median(rates).unwrap_or(0.0);
        let mut shift = wanted.max(LEAST_SHIFT * typical);
        loop {
            let shifts = [Shift::new(shift.recip().into(), shift.powi(-2).into())];
            let request = Request::new(system, &shifts).with_threads(threads);
            match solver.factor(&request.with_memory_limit(memory_for_factors())) {
                Err(Error::Singular { .. }) if shift < typical => shift *= SHIFT_RAISE,
                factors => return Ok(Self { shift, factors: factors?, solves: 0 }),
            }
        }
    }

    /// `S^-1 b` for each of some vectors, in one sweep.
    pub(super) fn solve_many(&mut self, vectors: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        // The solver has factored `S / s^2`.
        let scale = self.shift.powi(-2);
        let mut x: Vec<f64> = vectors.iter().flatten().map(|b| scale * b).collect();
        self.factors.solve_many(0, vectors.len(), &mut x)?;
        self.solves += vectors.len() as u64;
        let size = vectors.first().map_or(0, Vec::len);
        Ok((0..vectors.len()).map(|k| x[k * size..][..size].to_vec()).collect())
    }
}
