//! How far rounding has moved the vectors of a subspace out of equilibrium at unknowns without mass.
//!
//! Where a row has no mass, damper or load, `(A x)_i = 0` for every vector. What is left there hardly shows in a
//! displacement. But the mode of a penalty support carries it into the accelerations with its squared frequency,
//! and does so in every subspace, so no comparison of two would show it.

use dg_runtime::SparseMatrix;
use faer::{Mat, MatRef};

use super::krylov::Krylov;

/// For the unknown of each of the `rows`, and each of the first `count` vectors, `(A x)_i / A_ii` where that should be zero.
/// `None` if it should be nowhere.
pub(super) fn imbalance(
    krylov: &Krylov,
    forces: &[Vec<f64>],
    rows: &SparseMatrix,
    count: usize,
) -> Option<Mat<f64>> {
    let Krylov { products, basis, .. } = krylov;
    let inertia_or_damping = products.diagonal([1.0, 1.0, 0.0]);
    let stiffness = products.diagonal([0.0, 0.0, 1.0]);
    let is_balanced = |row: usize| {
        inertia_or_damping[row] == 0.0 && stiffness[row] > 0.0 && forces.iter().all(|force| force[row] == 0.0)
    };
    let balanced_row =
        |row: usize| rows.row_slices(row).0.first().map(|&own| own as usize).filter(|&own| is_balanced(own));
    let rows: Vec<Option<usize>> = (0..rows.rows()).map(balanced_row).collect();
    if rows.iter().all(Option::is_none) {
        return None;
    }

    let of_row = |row: usize, x: &[f64]| {
        let (columns, entries) = products.system().stiffness().row_slices(row);
        let force: f64 = columns.iter().zip(entries).map(|(&column, entry)| entry * x[column as usize]).sum();
        force / stiffness[row]
    };
    let mut values = Vec::with_capacity(rows.len() * count);
    for x in (0..count).map(|vector| basis.vector(vector)) {
        values.extend(rows.iter().map(|row| row.map_or(0.0, |row| of_row(row, x))));
    }
    products.system().sum_over_processes(&mut values);
    Some(MatRef::from_column_major_slice(&values, rows.len(), count).to_owned())
}
