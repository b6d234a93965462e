//! The built-in solver. It uses the fastest factorisation that the matrices allow and that passes a test solve.

use super::group::{Group, Solve, factor_each};
use super::probe::{self, Quality, probe};
use super::refine::Refined;
use super::scaling::Scaling;
use super::seam::{Factors, Forecast, Request, Solver};
use super::supernodal::{self, Tuning};
use super::{diagonal, lu};
use crate::error::{Error, Result};
use crate::model::System;
use crate::sparse::SparseMatrix;
use crate::threads::join;

/// Factors are accepted up to this backward error, which stable factorisations stay below.
const ACCURATE: f64 = 1e-13;

/// The largest backward error that one step of refinement can mend, since a step about squares the error.
const REFINABLE: f64 = 1e-6;

const TO_SUPERNODAL_LU: &str = "LDL^T met a poor pivot, as it can on an indefinite system, so an LU is used, which takes twice the memory";

const TO_GENERAL_LU: &str = "the supernodal factors met a poor pivot, so the general pivoted LU is used, which is \
    slower and takes far more memory";

/// The built-in sparse direct solver. It analyses a system once for all shifts and step sizes.
///
/// A diagonal system is solved by division. Systems that are symmetric, up to rounding and to the signs of rows, get a
/// supernodal `L D L^T`. All others get a supernodal LU, which pivots within each supernode. Each factorisation is
/// tested with a solve. If the residual is poor, the solver gives a [warning](Factors::warning), and adds iterative
/// refinement or tries the next method. The last is an LU that may take any row as its pivot.
///
/// ```
/// use dg_runtime::faer::c64;
/// use dg_runtime::solver::{Direct, Request, Shift, Solver};
/// # use dg_runtime::{SparseMatrix, System};
///
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0])?, SparseMatrix::from_diagonal(&[6.0])?)?;
/// let shifts = [Shift::new(c64::ZERO, c64::new(0.5, 0.0))];
/// let mut x = [8.0];
/// Direct::new().factor(&Request::new(&system, &shifts))?.solve(0, &mut x)?;
/// assert_eq!(x, [2.0]);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Default)]
pub struct Direct {
    /// The latest system, with its analysis.
    known: Option<(System, Analysis)>,
    tuning: Tuning,
}

/// The method that was chosen for a system, with its symbolic factorisation.
enum Analysis {
    Diagonal,
    Supernodal(supernodal::Analysis),
    General(lu::Analysis),
}

impl Analysis {
    fn new(request: &Request<'_>, tuning: Tuning) -> Result<Self> {
        Ok(if request.system().stored().into_iter().all(SparseMatrix::is_diagonal) {
            Self::Diagonal
        } else {
            Self::Supernodal(supernodal::Analysis::new(request, tuning)?)
        })
    }

    /// The method to try if this one fails, and the warning that it brings.
    fn fallback(&self, system: &System) -> Result<Option<(Self, &'static str)>> {
        let Self::Supernodal(analysis) = self else { return Ok(None) };
        Ok(Some(match analysis.with_pivoting(system) {
            Some(analysis) => (Self::Supernodal(analysis), TO_SUPERNODAL_LU),
            None => (Self::General(lu::Analysis::new(system)?), TO_GENERAL_LU),
        }))
    }

    fn description(&self) -> String {
        match self {
            Self::Diagonal => "diagonal, no factorisation".to_owned(),
            Self::Supernodal(analysis) => analysis.description(),
            Self::General(_) => "pivoted LU".to_owned(),
        }
    }

    /// The memory of the factors.
    fn bytes(&self, request: &Request<'_>) -> usize {
        match self {
            Self::Diagonal => request.width() * request.system().size() * size_of::<f64>(),
            Self::Supernodal(analysis) => analysis.bytes(request),
            Self::General(analysis) => analysis.bytes(request),
        }
    }

    /// The memory at the peak, which is while the factors are made or while they are tested.
    fn peak_bytes(&self, request: &Request<'_>) -> usize {
        let [own, workspace] = match self {
            Self::Diagonal => [0, 0],
            Self::Supernodal(analysis) => [analysis.own_bytes(), analysis.workspace_bytes(request)],
            Self::General(analysis) => [analysis.own_bytes(), analysis.workspace_bytes(request)],
        };
        let held = request.own_bytes() + Scaling::bytes(request) + own + self.bytes(request);
        held + workspace.max(probe::bytes(request))
    }

    /// Factors the shifts and tests the factors with a solve. Adds refinement if that can mend a poor residual.
    fn factor(&self, request: &Request<'_>, scalings: &[Scaling]) -> Result<(Group, Quality)> {
        request.memory_limit.require(self.peak_bytes(request))?;
        let factors = match self {
            Self::Diagonal => factor_each(request, |_, shift| Ok(diagonal::invert(request, shift))),
            Self::Supernodal(analysis) => analysis.factor(request, scalings),
            Self::General(analysis) => analysis.factor(request, scalings),
        }?;
        let mut group = Group {
            factors,
            parallel: request.threads() > 1,
            description: self.description(),
            bytes: self.bytes(request),
            warning: None,
            is_diagonal: matches!(self, Self::Diagonal),
        };
        let mut quality = probe(request, scalings, &mut group)?;
        if (ACCURATE..REFINABLE).contains(&quality.backward_error) {
            let refined =
                |(factor, &shift)| Box::new(Refined::new(factor, request.system(), shift)) as Box<dyn Solve>;
            group.factors = group.factors.into_iter().zip(request.shifts()).map(refined).collect();
            group.description += ", refined";
            group.warning = Some(
                "the factors left a poor residual, so each solve is refined, which doubles its cost".into(),
            );
            quality = probe(request, scalings, &mut group)?;
        }
        Ok((group, quality))
    }
}

impl Direct {
    /// A solver that has seen no system yet.
    pub fn new() -> Self {
        Self::default()
    }

    #[cfg(test)]
    pub(super) fn tuned(tuning: Tuning) -> Self {
        Self { known: None, tuning }
    }

    fn analysis(&mut self, request: &Request<'_>) -> Result<&Analysis> {
        request.system().require_all_entries("the built-in direct solver")?;
        let fits = |(system, analysis): &(System, Analysis)| {
            system.shares_matrices(request.system())
                && !matches!(analysis, Analysis::Supernodal(own) if own.threads() != request.threads())
        };
        let known = match self.known.take().filter(fits) {
            Some(known) => known,
            None => (request.system().clone(), Analysis::new(request, self.tuning)?),
        };
        Ok(&self.known.insert(known).1)
    }
}

impl Solver for Direct {
    fn forecast(&mut self, request: &Request<'_>) -> Result<Option<Forecast>> {
        let analysis = self.analysis(request)?;
        Ok(Some(Forecast {
            solver: analysis.description(),
            factor_bytes: analysis.bytes(request),
            peak_bytes: analysis.peak_bytes(request),
        }))
    }

    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let scale = || Scaling::all(request);
        let (analysis, scalings) = join(request.threads() > 1, || self.analysis(request), scale);
        let scalings = scalings?;
        let analysis = analysis?;
        let (mut group, mut quality) = analysis.factor(request, &scalings)?;
        let mut latest = None;
        while quality.backward_error > ACCURATE
            && let Some((fallback, warning)) =
                latest.as_ref().unwrap_or(analysis).fallback(request.system())?
        {
            drop(group);
            (group, quality) = latest.insert(fallback).factor(request, &scalings)?;
            group.warning = Some(warning.into());
        }
        if quality.regular()?.backward_error > ACCURATE {
            let error = quality.backward_error;
            return Err(Error::Solver(
                format!("even pivoted LU with refinement leaves a relative residual of {error:.1e}").into(),
            ));
        }
        Ok(Box::new(group))
    }
}

impl std::fmt::Debug for Direct {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Direct").finish_non_exhaustive()
    }
}
