//! A square membrane with fixed edges, in bilinear finite elements.

use std::f64::consts::PI;

use dg_runtime::{Result, SparseMatrix, System};

/// The unit square with `side` x `side` inner nodes.
#[derive(Clone, Copy, Debug)]
pub struct Membrane {
    /// Inner nodes along each edge.
    pub side: usize,
}

impl Membrane {
    fn spacing(&self) -> f64 {
        1.0 / (self.side + 1) as f64
    }

    /// Consistent mass and stiffness, as products of those of a string.
    pub fn system(&self) -> Result<System> {
        let (n, h) = (self.side, self.spacing());
        let mass = |i: usize, j: usize| if i == j { 4.0 * h / 6.0 } else { h / 6.0 };
        let stiffness = |i: usize, j: usize| if i == j { 2.0 / h } else { -1.0 / h };
        let pairs = || (0..n).flat_map(|i| (i.saturating_sub(1)..n.min(i + 2)).map(move |j| (i, j)));
        let assemble = |entry: &dyn Fn([usize; 4]) -> f64| {
            let entries = pairs()
                .flat_map(|(i, j)| pairs().map(move |(k, l)| (i * n + k, j * n + l, entry([i, j, k, l]))));
            SparseMatrix::from_triplets(n * n, n * n, entries)
        };
        System::new(
            assemble(&|[i, j, k, l]| mass(i, j) * mass(k, l))?,
            assemble(&|[i, j, k, l]| stiffness(i, j) * mass(k, l) + mass(i, j) * stiffness(k, l))?,
        )
    }

    /// The mode with `p` by `q` half waves, and its angular frequency. Both are exact for the matrices.
    pub fn mode(&self, p: u32, q: u32) -> (Vec<f64>, f64) {
        let (n, h) = (self.side, self.spacing());
        let wave = |k: u32, i: usize| (f64::from(k) * PI * h * (i + 1) as f64).sin();
        let eigenvalue = |k: u32| {
            let half = (f64::from(k) * PI * h / 2.0).sin().powi(2);
            12.0 * half / (h * h * (3.0 - 2.0 * half))
        };
        (
            (0..n * n).map(|i| wave(p, i / n) * wave(q, i % n)).collect(),
            (eigenvalue(p) + eigenvalue(q)).sqrt(),
        )
    }
}
