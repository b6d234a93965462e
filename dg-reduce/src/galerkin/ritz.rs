//! The eigenvectors of a projected mass. In the inner product of `S`, they are the subspace's modes.

use faer::{Mat, MatRef};

use crate::dense::{product, symmetric_part, transformed};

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
        // Mirrored entries must round alike. Otherwise their difference over a small gap, as between rigid modes, would
        // spoil the orthogonality of the two modes.
        let [mass, shifted] =
            [mass, shifted].map(|matrix| symmetric_part(transformed(matrix, shapes.as_ref()).as_ref()));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::eigenvectors;

    #[test]
    fn modes_of_nearly_one_frequency_stay_orthogonal() {
        // Six modes lie within 1e-7 of each other, as the rigid ones of a rounded stiffness do. The last has no mass.
        let (size, random) = (7, &mut fastrand::Rng::with_seed(1));
        let turn = Mat::from_fn(6, 6, |_, _| random.f64()).qr().compute_Q();
        let cluster = Mat::from_fn(6, 6, |i, j| if i == j { 1.0 + 2e-8 * i as f64 } else { 0.0 });
        let cluster = symmetric_part(transformed(cluster.as_ref(), turn.as_ref()).as_ref());
        let mass = Mat::from_fn(size, size, |i, j| if i.max(j) < 6 { cluster[(i, j)] } else { 0.0 });
        let identity = Mat::identity(size, size);
        let mut shapes = eigenvectors(mass.as_ref()).unwrap();
        refine(&mut shapes, mass.as_ref(), identity.as_ref());
        let defect = (product(shapes.transpose(), shapes.as_ref()) - identity).norm_max();
        assert!(defect < 1e-14, "{defect:e}");
    }
}
