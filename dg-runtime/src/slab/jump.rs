//! The scheme's own polynomials, which jump at the slab's start.

use super::Slab;
use crate::MAX_DEGREE;
use crate::scheme::{Arguments, Kernel, block, block_mut};

impl Slab<'_> {
    /// The Legendre coefficients of `u`, and those of `v`.
    pub(crate) fn coefficients(&self) -> (Vec<f64>, Vec<f64>) {
        let (n, integration) = (self.size(), &self.scheme.tables().integration);
        let mut both = vec![0.0; (integration.rows() + integration.cols) * n];
        self.scheme.apply(
            Kernel::Recombine,
            Arguments::new(&[self.span.length], block(self.vectors, n), block_mut(&mut both, n)),
        );
        let velocity = both.split_off(integration.rows() * n);
        (both, velocity)
    }

    /// Writes the jump of `u`, then that of `v`. They come from the increments, so a large state
    /// costs them no digits.
    pub(crate) fn jump(&self, jump: &mut [f64]) {
        let (tables, n, h) = (self.scheme.tables(), self.size(), self.span.length);
        let (integration, vectors) = (&tables.integration, &tables.transform.vectors);
        let at_start = |l: usize| if l.is_multiple_of(2) { 1.0 } else { -1.0 };
        let mut weights = [[0.0; MAX_DEGREE + 3]; 2];
        for m in 0..vectors.rows() {
            let integral =
                h * (0..integration.rows()).map(|l| at_start(l) * integration.row(l)[m]).sum::<f64>();
            if m == 0 {
                weights[0][1] = integral;
            }
            for (k, x) in vectors.row(m).iter().enumerate() {
                weights[0][2 + k] += integral * x;
                weights[1][2 + k] += at_start(m) * x;
            }
        }
        for (weights, jump) in weights.iter().zip(jump.chunks_exact_mut(n)) {
            self.scheme.apply(
                Kernel::DenseOutput,
                Arguments::new(weights, block(self.vectors, n), block_mut(jump, n)),
            );
        }
    }
}
