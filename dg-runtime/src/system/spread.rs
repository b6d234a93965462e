//! Systems whose matrices are sums of parts that several processes hold. Vectors are whole on each,
//! so a product is the sum of the processes' products. Every choice must come out alike on all.

use std::sync::Arc;

use super::System;
use crate::{Error, Result};

type Sum = Arc<dyn Fn(&mut [f64]) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Spread {
    sum: Sum,
    /// The entries of each matrix, on all processes together.
    nonzeros: [usize; 3],
}

impl std::fmt::Debug for Spread {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spread").field("nonzeros", &self.nonzeros).finish_non_exhaustive()
    }
}

impl System {
    /// For dg-mumps. `sum` replaces values by their sums over all processes.
    #[doc(hidden)]
    pub fn spread(self, sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Self {
        self.summed_by(Some(Arc::new(sum)))
    }

    /// Whether the matrices here are only this process's part.
    #[doc(hidden)]
    pub fn is_spread(&self) -> bool {
        self.spread.is_some()
    }

    fn summed_by(self, sum: Option<Sum>) -> Self {
        let spread = sum.map(|sum| {
            let mut counts = self.matrices().map(|matrix| matrix.nonzeros() as f64);
            sum(&mut counts);
            Spread { sum, nonzeros: counts.map(|count| count as usize) }
        });
        Self { spread, ..self }
    }

    /// A system that was made from the parts of `origin` is spread as that is.
    pub(crate) fn spread_like(self, origin: &Self) -> Self {
        self.summed_by(origin.spread.as_ref().map(|spread| spread.sum.clone()))
    }

    pub(crate) fn sum(&self, values: &mut [f64]) {
        self.spread.iter().for_each(|spread| (spread.sum)(values));
    }

    /// The entries of the three stored matrices.
    pub(crate) fn counts(&self) -> [usize; 3] {
        self.spread
            .as_ref()
            .map_or_else(|| self.matrices().map(|matrix| matrix.nonzeros()), |spread| spread.nonzeros)
    }

    /// An error, unless this process has all entries.
    pub(crate) fn whole(&self) -> Result<()> {
        let refusal = "the built-in solver and the inspection cannot work on matrices that are spread over several processes";
        if self.is_spread() { Err(Error::Solver(refusal.into())) } else { Ok(()) }
    }
}
