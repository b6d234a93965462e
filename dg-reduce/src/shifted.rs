//! One real factorisation, of `S = A + s D + s^2 M`.

use dg_runtime::solver::{Factors, Request, Shift, Solver};
use dg_runtime::vectors::positive_median;
use dg_runtime::{Error, Result, Statistics, System};

use crate::products::Pool;

/// The factors of `A + s D + s^2 M`, for one real frequency `s`, the shift of the Krylov method.
pub(crate) struct Factored {
    pub(crate) shift: f64,
    pub(crate) factors: Box<dyn Factors>,
    pool: Pool,
    solves: u64,
    /// The iterations so far. Factors stop counting them if they stall.
    iterations: u64,
}

impl Factored {
    /// Factors `A + share s D + s^2 M`, where `s` is `shift`, and `share` is 0 or 1.
    pub(crate) fn new(
        system: &System,
        [shift, share]: [f64; 2],
        solver: &mut dyn Solver,
        pool: &Pool,
    ) -> Result<Self> {
        let shifts = [Shift::new((share / shift).into(), shift.powi(-2).into())];
        let request = Request::new(system, &shifts).with_threads(pool.lock().threads());
        let factors = pool.lock().run(|| solver.factor(&request))?;
        Ok(Self { shift, factors, pool: pool.clone(), solves: 0, iterations: 0 })
    }

    /// Factors `A + s D + s^2 M` with `s = wanted`, or more if the model needs it. `s^2 M` must keep half of its digits
    /// beside the typical stiffness, because a free body's stiffness is only rounding error.
    pub(crate) fn at_least(
        system: &System,
        wanted: f64,
        solver: &mut dyn Solver,
        pool: &Pool,
    ) -> Result<Self> {
        let typical = positive_median(&system.local_rates()).unwrap_or(0.0);
        let least = f64::EPSILON.powf(0.25);
        let mut shift = wanted.max(least * typical);
        loop {
            match Self::new(system, [shift, 1.0], solver, pool) {
                Err(Error::Singular { .. }) if shift < typical => shift /= least.sqrt(),
                factors => return factors,
            }
        }
    }

    /// `S^-1 b` for each of one or more vectors, in one sweep.
    pub(crate) fn solve_many(&mut self, vectors: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        // The solver has factored `S / s^2`.
        let scale = self.shift.powi(-2);
        let mut x: Vec<f64> = vectors.iter().flatten().map(|b| scale * b).collect();
        self.pool.lock().run(|| self.factors.solve_many(0, vectors.len(), &mut x))?;
        self.solves += vectors.len() as u64;
        self.iterations = self.factors.iterations().unwrap_or(self.iterations);
        if vectors.len() == 1 {
            return Ok(vec![x]);
        }
        Ok(x.chunks(vectors[0].len()).map(<[f64]>::to_vec).collect())
    }

    /// The factorisation and the solves so far, the factor's memory and the solver's description.
    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::default();
        statistics.factorizations = 1;
        statistics.solves = self.solves;
        statistics.iterations = self.iterations;
        statistics.threads = self.pool.lock().threads();
        statistics.factor_bytes = self.factors.bytes();
        statistics.solver = format!("1 real system, {}", self.factors.description());
        statistics
    }

    /// The solver's warning, if it has one.
    pub(crate) fn warning(&self) -> Option<dg_runtime::Warning> {
        self.factors.warning().map(dg_runtime::Warning::Solver)
    }
}
