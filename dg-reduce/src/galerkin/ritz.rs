//! The eigenvectors of a projected mass. In the inner product of `S`, they are the subspace's modes.

use faer::{Mat, MatRef};

use crate::dense::{product, transformed};

/// Eigenvectors need no refinement if the mass's least diagonal entry exceeds this fraction of its largest: an
/// eigensolver then keeps ten digits of their coupling.
const GRADED: f64 = 1e-12;

/// The number of refinement steps. Each gains sixteen digits in the smallest components; two serve a penalty of 1e90.
const REFINEMENTS: usize = 2;

/// The diagonal of `Y' X Y`.
pub(super) fn forms(matrix: MatRef<'_, f64>, shapes: MatRef<'_, f64>) -> Vec<f64> {
    let products = product(matrix, shapes);
    shapes.col_iter().zip(products.col_iter()).map(|(shape, product)| shape.transpose() * product).collect()
}

/// Makes even the smallest components of a pencil's eigenvectors accurate (Ogita and Aishima's refinement).
///
/// An eigensolver leaves errors of 1e-16 in every component. A load on a penalty support can put as small a fraction of
/// its energy into the structure, whose whole response would then be lost in those errors.
pub(super) fn refine(shapes: &mut Mat<f64>, mass: MatRef<'_, f64>, shifted: MatRef<'_, f64>) {
    let lightest = mass.diagonal().column_vector().min().unwrap_or(0.0);
    if lightest > GRADED * mass.norm_max() {
        return;
    }
    for _ in 0..REFINEMENTS {
        let mass = transformed(mass, shapes.as_ref());
        let shifted = transformed(shifted, shapes.as_ref());
        let value = |i: usize| mass[(i, i)] / shifted[(i, i)];
        // The multiple of mode `i` that mode `j` lacks.
        let angle = |i: usize, j: usize| (mass[(i, j)] - value(j) * shifted[(i, j)]) / (value(j) - value(i));
        let angles = Mat::from_fn(mass.nrows(), mass.ncols(), |i, j| {
            // Skip a large correction: it means that the eigenvalues cluster, and then any mix is a mode.
            let is_small = |angle: f64| angle * angle < f64::EPSILON;
            if is_small(angle(i, j)) && is_small(angle(j, i)) { angle(i, j) } else { 0.0 }
        });
        *shapes += product(shapes.as_ref(), angles.as_ref());
    }
}
