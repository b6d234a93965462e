//! The structure of a model's matrices. Where one process does not have all entries, random vectors show it.

use super::system::System;
use crate::sparse::SYMMETRIC;
use crate::vectors::{dot, norm};

impl System {
    /// Two random vectors, scaled so that a matrix with this `diagonal` weighs all their entries alike.
    fn random_vectors(diagonal: &[f64]) -> [Vec<f64>; 2] {
        let mut random = fastrand::Rng::with_seed(1);
        let scale = |entry: f64| if entry.is_normal() { entry.abs().sqrt().recip() } else { 1.0 };
        [(); 2].map(|()| {
            diagonal
                .iter()
                .map(|&entry| scale(entry) * (1.0 + random.f64()).copysign(random.f64() - 0.5))
                .collect()
        })
    }

    /// For the [mass](Self::mass), the [damping matrix](Self::damping) and the [stiffness](Self::stiffness), the size of
    /// `X - X'` relative to that of `X`.
    pub fn asymmetry(&self) -> [f64; 3] {
        std::array::from_fn(|matrix| {
            let weights = self.weights_of_stored(matrix);
            if self.has_all_entries() {
                return self.stored()[matrix].asymmetry();
            } else if !self.acts(weights) {
                return 0.0;
            }
            let [x, y] = Self::random_vectors(&self.diagonal(weights));
            let [of_x, of_y] = [&x, &y].map(|vector| self.times(weights, vector));
            let terms: Vec<f64> = x.iter().zip(&of_y).map(|(x, of_y)| x * of_y).collect();
            // Summing in pieces keeps the rounding of a long sum small.
            let piece = x.len().isqrt().max(1);
            let pieces = terms.chunks(piece).zip(y.chunks(piece).zip(of_x.chunks(piece)));
            let difference: f64 =
                pieces.map(|(terms, (y, of_x))| terms.iter().sum::<f64>() - dot(y, of_x)).sum();
            if difference == 0.0 { 0.0 } else { difference.abs() / norm(&terms) }
        })
    }

    /// Whether `M`, `D` and `A` are all symmetric, up to the rounding of a file with ten digits.
    pub fn is_symmetric(&self) -> bool {
        self.asymmetry().iter().all(|&asymmetry| asymmetry <= SYMMETRIC)
    }

    /// Whether the mass is diagonal, as a lumped one is.
    pub fn has_diagonal_mass(&self) -> bool {
        if self.has_all_entries() {
            return self.mass.is_diagonal();
        }
        let weights = self.weights_of_stored(0);
        let diagonal = self.diagonal(weights);
        let [x, _] = Self::random_vectors(&diagonal);
        let products = diagonal.iter().zip(&x).map(|(mass, x)| mass * x);
        products
            .zip(self.times(weights, &x))
            .all(|(own, whole)| (whole - own).abs() <= 4.0 * f64::EPSILON * own.abs())
    }
}
