//! Lanczos's method on `K = -M^-1 A` in the inner product of `M`, for a mass that is diagonal or block diagonal.
//!
//! A step takes one product with `A`. A sequence keeps three vectors: the latest one `v`, its momentum `M v`, and the
//! momentum before. None is normalised, since its length is known only after the pass that writes it.

use std::array::from_fn;
use std::sync::Arc;

use aligned_vec::{AVec, avec};
use faer::{ColRef, MatRef};

use super::preconditioner::{BlockInverse, dense_block, mass_blocks};
use crate::error::{Error, Result, check_length};
use crate::model::{MASS, System};
use crate::packed::{Lanes, MAX_LANES, PackedSystem, Scale, lanes_for, with_lanes};
use crate::sparse::SparseMatrix;

/// A model whose accelerations `M^-1 f` take no factorisation.
pub struct ExplicitModel {
    packed: Arc<PackedSystem>,
    inverse: BlockInverse,
    /// The largest trace of a block's inverse, with the block scaled to a unit diagonal.
    condition: f64,
}

/// Up to [`AT_ONCE`](crate::solver::AT_ONCE) Lanczos sequences of an [`ExplicitModel`], which share each pass over the matrix.
pub struct LanczosBatch {
    /// The latest vectors, their momenta, and the momenta before them.
    vectors: [AVec<f64>; 3],
    lanes: usize,
    /// The `M`-norm of each latest vector, and of the one before it.
    lengths: Vec<f64>,
    earlier_lengths: Vec<f64>,
}

/// The blocks of a mass; `None` unless it has all its entries, and they are small.
fn blocks_of(system: &System) -> Option<Vec<Vec<usize>>> {
    system.has_all_entries().then(|| mass_blocks(system))?
}

impl ExplicitModel {
    /// Whether a system's mass has a positive diagonal, and is diagonal or block diagonal. Its blocks need not be
    /// consecutive, but none may be longer than the longest row of the matrices.
    pub fn suits(system: &System) -> bool {
        system.diagonal(MASS).iter().all(|&mass| mass > 0.0)
            && (system.has_diagonal_mass() || blocks_of(system).is_some())
    }

    /// Inverts the mass of a system that [suits](Self::suits). Returns `None` unless it is positive definite.
    pub fn new(packed: Arc<PackedSystem>) -> Option<Self> {
        let PackedSystem { system, bands, .. } = &*packed;
        let diagonal = Some(system.diagonal(MASS)).filter(|masses| masses.iter().all(|&mass| mass > 0.0))?;
        if system.has_diagonal_mass() {
            let inverse = BlockInverse::of_diagonal(diagonal, *bands).ok()?;
            return Some(Self { inverse, packed, condition: 1.0 });
        }
        let blocks = blocks_of(system)?;
        let mut condition = 1.0_f64;
        for unknowns in &blocks {
            let inverse = dense_block(system, MASS, unknowns).cholesky()?.inverse();
            let scaled =
                unknowns.iter().enumerate().map(|(row, &unknown)| diagonal[unknown] * inverse[(row, row)]);
            condition = condition.max(scaled.sum());
        }
        Some(Self {
            inverse: BlockInverse::of_blocks(system, MASS, &blocks, *bands).ok()?,
            packed,
            condition,
        })
    }

    /// The factor by which inverting the mass magnifies rounding errors; 1 for a diagonal mass.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    /// The memory of the mass's inverse.
    pub fn bytes(&self) -> usize {
        self.inverse.bytes()
    }

    /// `sqrt(c' M^-1 c)` for each row `c` of a matrix with a column for each unknown.
    pub fn norms(&self, rows: &SparseMatrix) -> Result<Vec<f64>> {
        check_length("row", rows.cols(), self.packed.system.size())?;
        Ok((0..rows.rows()).map(|row| self.inverse.form(rows.row_slices(row)).sqrt()).collect())
    }

    /// Starts a sequence from `M^-1 f` for each of the `forces`. None may be so large or small that its square overflows
    /// or underflows.
    pub fn start(&self, forces: &[Vec<f64>]) -> Result<LanczosBatch> {
        let size = self.packed.system.size();
        if forces.len() > MAX_LANES {
            return Err(Error::number(
                "the number of forces",
                forces.len() as f64,
                format!("at most {MAX_LANES}"),
            ));
        }
        let lanes = lanes_for(forces.len());
        let mut vectors = [(); 3].map(|()| avec![0.0; lanes * size]);
        for (lane, force) in forces.iter().enumerate() {
            check_length("force", force.len(), size)?;
            vectors[2]
                .iter_mut()
                .skip(lane)
                .step_by(lanes)
                .zip(force)
                .for_each(|(entry, &force)| *entry = force);
        }
        let mut batch =
            LanczosBatch { vectors, lanes, lengths: vec![1.0; forces.len()], earlier_lengths: Vec::new() };
        with_lanes!(lanes, L => batch.advance::<L>(self, [[1.0; L], [0.0; L]]));
        Ok(batch)
    }
}

impl LanczosBatch {
    /// The `M`-norm of each latest vector: at the start that of `M^-1 f`, and after a step the subdiagonal entry of the
    /// tridiagonal matrix.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// The latest vector of a sequence, times its [length](Self::lengths).
    ///
    /// # Panics
    /// If there is no such sequence.
    pub fn vector(&self, sequence: usize) -> ColRef<'_, f64> {
        let rows = self.vectors[0].len() / self.lanes;
        MatRef::from_row_major_slice(&self.vectors[0], rows, self.lanes).col(sequence)
    }

    /// Takes a step of each sequence, and returns the diagonal entry `v' M K v` of the vector `v` that it leaves. A
    /// sequence whose length has become 0 stays at 0.
    pub fn step(&mut self, model: &ExplicitModel) -> Vec<f64> {
        with_lanes!(self.lanes, L => self.step_lanes::<L>(model))
    }

    fn step_lanes<const L: usize>(&mut self, model: &ExplicitModel) -> Vec<f64> {
        let padded = |lengths: &[f64]| {
            from_fn(|lane| lengths.get(lane).copied().filter(|own| own.is_normal()).unwrap_or(1.0))
        };
        let [lengths, earlier]: [[f64; L]; 2] = [padded(&self.lengths), padded(&self.earlier_lengths)];
        // The next momentum is `-A v - beta M v_before - alpha M v`. Its first two terms are `factor` times what this
        // product leaves in the place of `M v_before`.
        let factors: [f64; L] = from_fn(|lane| -lengths[lane] / earlier[lane]);
        let of_stiffness = Scale::real(from_fn(|lane| -1.0 / lengths[lane] / factors[lane]));
        let [vectors, _, earlier] =
            self.vectors.each_mut().map(|own| bytemuck::cast_slice_mut::<_, Lanes<L>>(own));
        let zero = Scale::real([0.0; L]);
        let [Lanes(overlaps)] = model.packed.add_products(
            [zero, zero, of_stiffness],
            vectors,
            earlier,
            #[inline(always)]
            |i, &mut [sum]| [vectors[i] * sum],
        );
        let diagonal: [f64; L] = from_fn(|lane| overlaps[lane] * factors[lane] / lengths[lane]);
        self.advance(model, [factors, from_fn(|lane| -diagonal[lane] / lengths[lane])]);
        diagonal[..self.lengths.len()].to_vec()
    }

    /// Makes the latest momentum a combination of the two that are stored, and finds its vector and its length.
    fn advance<const L: usize>(&mut self, model: &ExplicitModel, [of_earlier, of_latest]: [[f64; L]; 2]) {
        let [vectors, latest, earlier] =
            self.vectors.each_mut().map(|own| bytemuck::cast_slice_mut::<_, Lanes<L>>(own));
        let [Lanes(squares)] = model.inverse.update_and_apply(
            [earlier, vectors],
            #[inline(always)]
            |i, earlier, _| earlier * Lanes(of_earlier) + latest[i] * Lanes(of_latest),
            #[inline(always)]
            |_, momentum, vector| [momentum * vector],
        );
        self.vectors.swap(1, 2);
        let lengths = squares[..self.lengths.len()].iter().map(|square| square.sqrt()).collect();
        self.earlier_lengths = std::mem::replace(&mut self.lengths, lengths);
    }
}
