//! What the error of each column is measured against: its own peak, or a floor set by its field's largest column.
//!
//! The columns of a field may have different units, as a displacement and a pressure do. Divided by the root of its
//! compliance, each is the root of an energy. A column counts as small only if its value and that energy both are.

use std::sync::Arc;

use dg_runtime::vectors::largest;
use dg_runtime::{Peak, SparseMatrix};

use crate::output::Columns;
use crate::problem::Problem;

/// No column's error is measured against less than this fraction of the largest peak of its field.
const FLOOR: f64 = 1e-3;

/// The cap on relative errors, which keeps them finite where a column is zero.
pub(super) const LARGEST_ERROR: f64 = 1e6;

/// What the matrices' diagonals tell of each unknown. They are read once, however many load records are run.
pub(super) struct Diagonals {
    /// The diagonals of the mass, the damping matrix and the stiffness.
    matrices: [Vec<f64>; 3],
    penalised: Vec<bool>,
    /// The mass of each unknown, or 0 if a support or a penalty holds it.
    pub(super) free_masses: Vec<f64>,
}

impl Diagonals {
    pub(super) fn new(problem: &Problem) -> Self {
        let system = &problem.system;
        let matrices = [Some(system.mass()), system.damping(), Some(system.stiffness())].map(|matrix| {
            let mut diagonal = matrix.map_or_else(|| vec![0.0; system.size()], SparseMatrix::diagonal);
            system.sum_over_processes(&mut diagonal);
            diagonal
        });
        let penalised = system.are_penalised();
        let mut free_masses = matrices[0].clone();
        let by_penalty = (0..system.size()).filter(|&unknown| penalised[unknown]);
        by_penalty.chain(problem.held()).for_each(|unknown| free_masses[unknown] = 0.0);
        Self { matrices, penalised, free_masses }
    }
}

/// The compliances `1 / (A + D / T + M / T^2)` of the unknowns, each while all others are held, in a run of length `T`.
pub(super) struct Compliances {
    diagonals: Arc<Diagonals>,
    duration: f64,
}

/// A column's peak, and the largest peak of its field, converted to the column's unit.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) peak: f64,
    pub(super) field_peak: f64,
}

impl Scale {
    pub(super) fn size(&self) -> f64 {
        self.peak.max(FLOOR * self.field_peak)
    }

    pub(super) fn relative(&self, error: f64) -> f64 {
        relative(error, self.size())
    }
}

pub(super) fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / size).abs().min(LARGEST_ERROR) }
}

/// Pairs each column's peak with its field's largest, converted by each list of `units`; the least conversion counts.
fn field_scales(peaks: &[f64], units: &[Vec<Option<f64>>]) -> Vec<Scale> {
    let field_peak = largest(peaks);
    let mut scales: Vec<Scale> = peaks.iter().map(|peak| Scale { peak: peak.abs(), field_peak }).collect();
    for units in units {
        let scaled = scales.iter().zip(units).filter_map(|(scale, unit)| Some(scale.peak / (*unit)?));
        let of_scaled = scaled.fold(0.0, f64::max);
        for (scale, unit) in scales.iter_mut().zip(units).filter(|_| of_scaled > 0.0) {
            scale.field_peak = unit.map_or(scale.field_peak, |unit| scale.field_peak.min(unit * of_scaled));
        }
    }
    scales
}

impl Compliances {
    pub(super) fn new(diagonals: &Arc<Diagonals>, duration: f64) -> Self {
        Self { diagonals: diagonals.clone(), duration }
    }

    /// The square root of an unknown's compliance. It is `None` for a Lagrange multiplier, and for an unknown held by a
    /// penalty spring, whose stiffness is arbitrary.
    fn root(&self, unknown: usize) -> Option<f64> {
        let [mass, damping, stiffness] = self.diagonals.matrices.each_ref().map(|diagonal| diagonal[unknown]);
        let sum = stiffness + mass * self.duration.powi(-2) + damping * self.duration.recip();
        (sum != 0.0 && !self.diagonals.penalised[unknown]).then(|| sum.abs().sqrt().recip())
    }

    /// The [scales](Self::scales) from the peaks of a run.
    pub(super) fn scales_of(&self, columns: &Columns, peaks: &[Peak]) -> Vec<Scale> {
        self.scales(columns, &peaks.iter().map(|peak| peak.value).collect::<Vec<_>>())
    }

    /// The size that each column's error is measured against, from the peaks. The observed rows form one field, and so
    /// do the deformations of links, and their forces. An observed row is converted by two units: the sum of its
    /// weights' magnitudes, and that sum with each weight times the root of its unknown's compliance.
    pub(super) fn scales(&self, columns: &Columns, peaks: &[f64]) -> Vec<Scale> {
        let of_unknowns = [columns.unknowns.iter().map(|&unknown| self.root(unknown)).collect()];
        let fields = peaks[..columns.first_observed()].chunks(columns.unknowns.len());
        let mut scales: Vec<Scale> = fields.flat_map(|peaks| field_scales(peaks, &of_unknowns)).collect();
        let of_rows = |unit: &dyn Fn(usize) -> Option<f64>| {
            let of_row = |row: usize| {
                columns.observed.row(row).map(|(unknown, weight)| Some(weight.abs() * unit(unknown)?)).sum()
            };
            (0..columns.observed.rows()).map(of_row).collect()
        };
        let units = [of_rows(&|_| Some(1.0)), of_rows(&|unknown| self.root(unknown))];
        scales.extend(field_scales(&peaks[columns.first_observed()..columns.first_link()], &units));
        scales.extend(field_scales(&peaks[columns.first_link()..columns.first_force()], &[]));
        scales.extend(field_scales(&peaks[columns.first_force()..], &[]));
        scales
    }
}
