//! The factors of a request, one for each shifted matrix. Both factoring and solving run in parallel over them.

use rayon::prelude::*;

use super::seam::{Factors, Request, Shift, SolveOptions};
use crate::error::{Error, Result, check_length};
use crate::threads::join;

/// The factor of one shift.
pub(super) trait Solve: Send {
    /// Solves in place with the matrix or its transpose. `x` is laid out as for [`Factors::solve`].
    fn solve(&mut self, x: &mut [f64], is_transposed: bool);

    /// Solves for the vectors that follow each other in `x`.
    fn solve_many(&mut self, x: &mut [f64]) -> Result<()> {
        x.chunks_mut(self.len().max(1)).for_each(|x| self.solve(x, false));
        Ok(())
    }

    /// The number of doubles in one right-hand side.
    fn len(&self) -> usize;

    /// True if the factor proves its matrix positive definite. False means that this is not known.
    fn is_positive_definite(&self) -> bool {
        false
    }
}

pub(super) struct Group {
    pub(super) factors: Vec<Box<dyn Solve>>,
    pub(super) parallel: bool,
    pub(super) description: String,
    pub(super) bytes: usize,
    pub(super) warning: Option<String>,
    pub(super) is_diagonal: bool,
}

/// Calls `factor` with each shift's index and the shift. At most as many run at once as there are threads.
pub(super) fn factor_each(
    request: &Request<'_>,
    factor: impl Fn(usize, Shift) -> Result<Box<dyn Solve>> + Sync,
) -> Result<Vec<Box<dyn Solve>>> {
    let shifts = request.shifts();
    let threads = request.threads();
    let mut factors = Vec::new();
    for first in (0..shifts.len()).step_by(threads) {
        if threads > 1 {
            let batch = (first..shifts.len().min(first + threads)).into_par_iter();
            factors.extend(batch.map(|k| factor(k, shifts[k])).collect::<Result<Vec<_>>>()?);
        } else {
            factors.push(factor(first, shifts[first])?);
        }
    }
    Ok(factors)
}

impl Group {
    fn factor(&mut self, index: usize) -> Result<&mut Box<dyn Solve>> {
        let count = self.factors.len();
        let factor = self.factors.get_mut(index);
        factor.ok_or_else(|| Error::number("the shift's index", index as f64, format!("below {count}")))
    }
}

fn solve_each(parallel: bool, factors: &mut [Box<dyn Solve>], x: &mut [f64]) {
    match factors {
        [] => {}
        [only] => only.solve(x, false),
        _ => {
            let (first, second) = factors.split_at_mut(factors.len() / 2);
            let (x_first, x_second) = x.split_at_mut(first.iter().map(|factor| factor.len()).sum());
            join(
                parallel,
                || solve_each(parallel, first, x_first),
                || solve_each(parallel, second, x_second),
            );
        }
    }
}

impl Factors for Group {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        self.solve_with(index, x, SolveOptions::default())
    }

    fn solve_with(&mut self, index: usize, x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        let factor = self.factor(index)?;
        check_length("right-hand side", x.len(), factor.len())?;
        factor.solve(x, options.is_transposed);
        Ok(())
    }

    fn solve_many(&mut self, index: usize, count: usize, x: &mut [f64]) -> Result<()> {
        let factor = self.factor(index)?;
        check_length("block of right-hand sides", x.len(), count.saturating_mul(factor.len()))?;
        if count == 1 { self.solve(index, x) } else { factor.solve_many(x) }
    }

    fn solve_all(&mut self, _: &[Shift], x: &mut [f64]) -> Result<()> {
        check_length("right-hand side", x.len(), self.factors.iter().map(|factor| factor.len()).sum())?;
        solve_each(self.parallel, &mut self.factors, x);
        Ok(())
    }

    fn description(&self) -> String {
        self.description.clone()
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn warning(&self) -> Option<String> {
        self.warning.clone()
    }

    fn is_positive_definite(&self) -> bool {
        self.factors.iter().all(|factor| factor.is_positive_definite())
    }

    fn is_diagonal(&self) -> bool {
        self.is_diagonal
    }
}
