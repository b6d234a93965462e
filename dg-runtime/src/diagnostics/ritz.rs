//! Gram-Schmidt orthonormalisation and Rayleigh-Ritz, for estimates of a model's extreme modes.

use nalgebra::DMatrix;

use crate::model::{System, Weights};
use crate::vectors::{add_scaled, dot};

/// Vectors that are orthonormal in the inner product of a weighted sum `S` of the model's matrices.
#[derive(Default)]
pub(crate) struct OrthonormalBasis {
    pub(crate) vectors: Vec<Vec<f64>>,
    /// `S` times each vector.
    pub(crate) products: Vec<Vec<f64>>,
}

impl OrthonormalBasis {
    /// Orthogonalises `x` twice against the basis and appends it, unless at most the share `least` of `x' S x` is left.
    pub(crate) fn push(&mut self, model: &System, s: Weights, mut x: Vec<f64>, least: f64) -> bool {
        let before = model.form(s, &x);
        let basis = self.vectors.iter().zip(&self.products);
        for (vector, product) in basis.clone().chain(basis) {
            let component = dot(product, &x);
            add_scaled(&mut x, -component, vector);
        }
        let after = model.form(s, &x);
        let is_independent = after.is_normal() && after > least * before.abs();
        if is_independent {
            x.iter_mut().for_each(|x| *x /= after.sqrt());
            self.products.push(model.times(s, &x));
            self.vectors.push(x);
        }
        is_independent
    }

    /// The Ritz vectors, the largest Ritz value first. Only the leading lower triangle of `projected` is read.
    pub(crate) fn ritz_vectors(self, projected: DMatrix<f64>) -> impl Iterator<Item = Vec<f64>> {
        let count = self.vectors.len();
        let eigen = projected.resize(count.max(1), count.max(1), 0.0).symmetric_eigen();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.into_iter().map(move |k| {
            let mut ritz = vec![0.0; self.vectors[0].len()];
            for (vector, &component) in self.vectors.iter().zip(&eigen.eigenvectors.column(k)) {
                add_scaled(&mut ritz, component, vector);
            }
            ritz
        })
    }
}
