//! The symbolic analysis that all shifts and step sizes of a system share, and the memory that their factors take.

use std::sync::Arc;

use faer::c64;

use super::assembly::{Kind, Matrix};
use super::factor::Factor;
use super::structure::{Structure, Tuning};
use super::symmetry::{missing_mirrors, row_signs};
use super::workspace::Workspace;
use crate::error::Result;
use crate::model::System;
use crate::solver::group::{Solve, factor_each};
use crate::solver::scaling::Scaling;
use crate::solver::seam::{Request, Shift};
use crate::sparse::SparseMatrix;
use crate::threads::join;

fn symmetric_kind(system: &System) -> Result<Option<Kind>> {
    let Some(signs) = row_signs(system) else { return Ok(None) };
    Ok(Some(Kind::Symmetric { mirrors: missing_mirrors(system, &signs)?, signs }))
}

pub(in crate::solver) struct Analysis {
    structure: Arc<Structure>,
    kind: Kind,
}

fn widest(request: &Request<'_>) -> usize {
    request.shifts().iter().map(Shift::width).fold(1, usize::max)
}

impl Analysis {
    pub(in crate::solver) fn new(request: &Request<'_>, tuning: Tuning) -> Result<Self> {
        let system = request.system();
        let threads = request.threads();
        let structure = || Structure::new(system, request.block.unwrap_or(1), threads, tuning);
        let (structure, symmetric) = join(threads > 1, structure, || symmetric_kind(system));
        let structure = Arc::new(structure?);
        let kind = symmetric?.unwrap_or_else(|| Kind::nonsymmetric(system, &structure));
        Ok(Self { structure, kind })
    }

    /// The analysis for an LU of the same system and elimination order; `None` if this one is for an LU already.
    pub(in crate::solver) fn with_pivoting(&self, system: &System) -> Option<Self> {
        let structure = self.structure.clone();
        (self.kind.sides() == 1).then(|| Self { kind: Kind::nonsymmetric(system, &structure), structure })
    }

    pub(in crate::solver) fn threads(&self) -> usize {
        self.structure.threads
    }

    pub(in crate::solver) fn description(&self) -> String {
        let method = match &self.kind {
            Kind::Symmetric { signs, .. } if signs.contains(&-1.0) => "symmetric LDL^T after negating rows",
            Kind::Symmetric { .. } => "symmetric LDL^T",
            Kind::Nonsymmetric { .. } => "supernodal LU",
        };
        format!("{method}, {} ordering", self.structure.ordering)
    }

    /// The memory of the factors, each with its work vector and its row and column scales.
    pub(in crate::solver) fn bytes(&self, request: &Request<'_>) -> usize {
        let Structure { root, .. } = &*self.structure;
        let numbers = request.width() * (self.kind.sides() * root.entries + root.slots);
        (numbers + 2 * request.shifts().len() * self.structure.size()) * size_of::<f64>()
    }

    pub(in crate::solver) fn own_bytes(&self) -> usize {
        let of_kind = match &self.kind {
            Kind::Symmetric { signs, .. } => size_of_val(&signs[..]),
            Kind::Nonsymmetric { below } => below.iter().map(SparseMatrix::bytes).sum(),
        };
        self.structure.bytes() + of_kind
    }

    /// The temporary memory that factoring takes, beside the factors and the analysis.
    pub(in crate::solver) fn workspace_bytes(&self, request: &Request<'_>) -> usize {
        let at_once = request.shifts().len().clamp(1, self.threads());
        let widths = request.width().min(at_once * widest(request));
        let workspace = Workspace::new(&self.structure, self.kind.sides(), widest(request));
        // Each shift under way has a scale for each row, and each thread has each row's position in its front.
        let of_rows =
            self.structure.size() * (at_once * size_of::<f64>() + self.threads() * size_of::<u32>());
        of_rows + widths * workspace.most_bytes(&self.structure, self.threads().div_ceil(at_once))
    }

    pub(in crate::solver) fn factor(
        &self,
        request: &Request<'_>,
        scalings: &[Scaling],
    ) -> Result<Vec<Box<dyn Solve>>> {
        let workspace = Workspace::new(&self.structure, self.kind.sides(), widest(request));
        factor_each(request, |index, shift| {
            let matrix = self.matrix(request, shift, &scalings[index]);
            Ok(if shift.is_real() {
                Box::new(Factor::<f64>::new(&self.structure, matrix, &workspace)?) as Box<dyn Solve>
            } else {
                Box::new(Factor::<c64>::new(&self.structure, matrix, &workspace)?)
            })
        })
    }

    fn matrix<'a>(&'a self, request: &Request<'a>, shift: Shift, scaling: &Scaling) -> Matrix<'a> {
        let row_scales = match &self.kind {
            Kind::Symmetric { signs, .. } => {
                scaling.cols.iter().zip(signs).map(|(c, sign)| c * sign).collect()
            }
            Kind::Nonsymmetric { .. } => scaling.rows.clone(),
        };
        Matrix {
            stored: request.system().stored(),
            kind: &self.kind,
            weights: request.stored_weights(shift),
            row_scales,
            column_scales: scaling.cols.clone(),
        }
    }
}
