//! The built-in solver.

use super::probe::probe;
use super::scaling::Scaling;
use super::{Factors, Request, Solver, lu};
use crate::{Result, System};

/// The built-in sparse direct solver. It analyses a system once for all shifts and step sizes.
#[derive(Default)]
pub struct Direct {
    analysis: Option<(System, lu::Analysis)>,
}

impl Direct {
    /// A solver that has seen no system yet.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Solver for Direct {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let (system, shifts) = (request.system(), request.shifts());
        let scalings: Vec<Scaling> =
            shifts.iter().map(|&shift| Scaling::new(system, shift)).collect::<Result<_>>()?;
        let known = match self.analysis.take().filter(|(known, _)| known.shares_matrices(system)) {
            Some(known) => known,
            None => (system.clone(), lu::Analysis::new(system)?),
        };
        let mut factors = self.analysis.insert(known).1.factor(request, &scalings)?;
        probe(system, shifts, &scalings, &mut factors)?.regular()?;
        Ok(Box::new(factors))
    }
}
