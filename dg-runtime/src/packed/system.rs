//! The three matrices of a system, packed, with scratch space for vectors in lanes.

use std::sync::{Mutex, PoisonError};

use aligned_vec::{AVec, avec};
use faer::MatMut;

use super::bands::{Bands, sweep};
use super::lanes::{Lanes, Scale};
use super::matrix::{PackedMatrix, add_products};
use crate::error::{Result, check_length};
use crate::model::{System, Weights};
use crate::vectors::{StateRef, columns_mut};

/// A [`System`] in the form that multiplies fastest: square blocks with one 32-bit index each, and one triangle of a
/// symmetric matrix. That takes a third to a half of the matrices' bytes. A system that is distributed, or has an
/// [`Operator`](crate::Operator), keeps its own products.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::{PackedSystem, System, Weights};
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 1.0))?;
/// let mut y = [0.0; 2];
/// PackedSystem::new(&system, 1).add_product(Weights::STIFFNESS, &[1.0, 3.0], &mut y)?;
/// assert_eq!(y, [-1.0, 2.0]);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub struct PackedSystem {
    pub(crate) system: System,
    pub(crate) bands: Bands,
    /// The stored mass, damping matrix and stiffness, unless the system keeps its own products.
    matrices: Option<[PackedMatrix; 3]>,
    scratch: Mutex<AVec<f64>>,
}

impl PackedSystem {
    /// Packs a system for this many threads. With more than one, this and all products run on the current rayon pool.
    pub fn new(system: &System, threads: usize) -> Self {
        let bands = Bands::new(system.size(), threads);
        let pack = || system.stored().map(|matrix| PackedMatrix::new(matrix, bands));
        let matrices = system.multiplies_by_rows().then(pack);
        Self { system: system.clone(), bands, matrices, scratch: Mutex::new(avec![]) }
    }

    /// Whether this is the packed form of that very system, for these bands.
    pub(crate) fn is_of(&self, system: &System, bands: Bands) -> bool {
        self.system.is_same(system) && self.bands == bands
    }

    /// About the [`bytes`](Self::bytes) of a system once it is packed, found without packing it.
    pub fn expected_bytes(system: &System) -> usize {
        let matrices = system.stored().into_iter().filter(|_| system.multiplies_by_rows());
        matrices.map(|matrix| PackedMatrix::expected_bytes(&[(matrix, 1.0)])).sum()
    }

    /// A weighted sum of the stored matrices as one matrix, if that multiplies faster and its most bytes `fit`. It is
    /// faster with a consistent mass, whose entries then cost nothing beside the stiffness's.
    pub(crate) fn sum(&self, weights: Weights, fit: impl FnOnce(usize) -> bool) -> Option<PackedMatrix> {
        let Self { system, bands, .. } = self;
        let [of_mass, _, of_stiffness] = system.stored_weights(weights);
        let is_faster = system.multiplies_by_rows()
            && of_mass != 0.0
            && of_stiffness != 0.0
            && !system.mass().is_diagonal();
        let terms: Vec<_> = system.parts(weights).collect();
        (is_faster && fit(PackedMatrix::expected_bytes(&terms)))
            .then(|| PackedMatrix::from_sum(&terms, *bands))
    }

    /// The memory of the packed matrices, which a product with all three reads once.
    pub fn bytes(&self) -> usize {
        self.matrices.iter().flatten().map(PackedMatrix::bytes).sum()
    }

    /// Adds the product of a weighted sum of the matrices with `x` to `y`. Its `D` includes the Rayleigh damping.
    pub fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) -> Result<()> {
        check_length("vector", x.len(), self.system.size())?;
        check_length("vector", y.len(), self.system.size())?;
        let scales = self.system.stored_weights(weights).map(|weight| Scale::real([weight]));
        self.add_products(scales, bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y), |_, _| []);
        Ok(())
    }

    /// [`add_products`] with the stored mass, damping matrix and stiffness, which have these scales.
    pub(crate) fn add_products<const L: usize, const S: usize>(
        &self,
        scales: [Scale<L>; 3],
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
        then: impl Fn(usize, &mut [Lanes<L>; 1]) -> [Lanes<L>; S] + Sync,
    ) -> [Lanes<L>; S] {
        let Some(matrices) = &self.matrices else {
            self.add_own_products(scales, x, y);
            return add_products(self.bands, &[], x, y, then);
        };
        add_products(self.bands, &[0, 1, 2].map(|k| (&matrices[k], scales[k])), x, y, then)
    }

    /// Adds the system's own products, one for each matrix and each lane that is in use.
    fn add_own_products<const L: usize>(&self, scales: [Scale<L>; 3], x: &[Lanes<L>], y: &mut [Lanes<L>]) {
        for (matrix, scale) in scales.into_iter().enumerate() {
            let weights = self.system.weights_of_stored(matrix);
            for lane in (0..L).filter(|_| self.system.acts(weights)) {
                let scaled: Vec<f64> = x.iter().map(|&x| (scale * x).0[lane]).collect();
                if scaled.iter().any(|&entry| entry != 0.0) {
                    y.iter_mut()
                        .zip(self.system.times(weights, &scaled))
                        .for_each(|(y, force)| y.0[lane] += force);
                }
            }
        }
    }

    /// Calls `work` with `K` vectors of `L` lanes, whose values are unspecified. It allocates only to grow.
    pub(crate) fn with_scratch<const L: usize, const K: usize, R>(
        &self,
        work: impl FnOnce([&mut [Lanes<L>]; K]) -> R,
    ) -> R {
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let size = self.system.size();
        if scratch.len() < K * L * size {
            // The old vectors go first, so that the two are never held together.
            *scratch = avec![];
            *scratch = avec![0.0; K * L * size];
        }
        let mut rest: &mut [Lanes<L>] = bytemuck::cast_slice_mut(&mut scratch[..K * L * size]);
        work(std::array::from_fn(|_| rest.split_off_mut(..size).unwrap_or_default()))
    }

    /// Writes a slab's `g = -h (D v + A u)` and `p = -h^2 A v` into the first two columns of `forces`, in one pass.
    pub(crate) fn write_forces(&self, h: f64, state: StateRef<'_>, forces: MatMut<'_, f64>) {
        // The lanes hold `u` and `v`, so `v` is the neighbour of `u`.
        let of_u = self.system.stored_weights(Weights::STIFFNESS * -h);
        let of_v = self.system.stored_weights(Weights::DAMPING * -h);
        let scales = [0, 1, 2].map(|k| Scale {
            own: Lanes([of_u[k], h * of_u[k], 0.0, 0.0]),
            neighbour: Lanes([of_v[k], 0.0, 0.0, 0.0]),
        });
        self.with_scratch(|[x, y]| {
            sweep(self.bands, [x, y], |i, entries| {
                *entries = [Lanes([state.displacement[i], state.velocity[i], 0.0, 0.0]), Lanes::ZERO];
                []
            });
            self.add_products(scales, x, y, |_, _| []);
            for (lane, force) in columns_mut(forces).take(2).enumerate() {
                force.iter_mut().zip(&*y).for_each(|(force, y)| *force = y.0[lane]);
            }
        });
    }
}

impl std::fmt::Debug for PackedSystem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PackedSystem").field("bytes", &self.bytes()).finish_non_exhaustive()
    }
}
