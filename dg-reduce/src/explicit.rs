//! Lanczos's method on `K = -M^-1 A` in the inner product of `M`, which factors nothing.
//!
//! It suits a diagonal or block-diagonal mass with classical damping. A run of the length `T` takes about `w T / 2`
//! vectors, where `w` is the highest frequency. That is the number of leapfrog's steps at its stability limit.

use std::sync::Arc;

use dg_runtime::solver::{AT_ONCE, ExplicitModel, LanczosBatch};
use dg_runtime::vectors::largest;
use dg_runtime::{PackedSystem, Result, Statistics};

use crate::model::{Action, Source};
use crate::operator::Operator;
use crate::products::Matrix;
use crate::spectrum::{ComputedMode, Decomposition, Modes, ROUNDING, lowest_frequency};
use crate::tridiagonal::Tridiagonal;

struct Sequence {
    matrix: Tridiagonal,
    /// Whether the vectors span all that the source excites, or have overflowed.
    has_ended: bool,
}

pub(crate) struct Explicit {
    model: ExplicitModel,
    /// The sequences, and the vectors of each [`AT_ONCE`] of them.
    sequences: Vec<Sequence>,
    batches: Vec<LanczosBatch>,
    /// `sqrt(c' M^-1 c)` for each output row `c`.
    pub(crate) norms: Vec<f64>,
    passes: u64,
}

impl Sequence {
    /// The time in which a disturbance runs through the sequence. Over that time, the resolvent at the frequency `rate`
    /// decays by as much as the next orthonormal polynomial grows there.
    fn reach(&self, rate: f64) -> f64 {
        let Tridiagonal { diagonal, subdiagonal, .. } = &self.matrix;
        let mut ratio = f64::INFINITY;
        let mut before = 0.0;
        let mut logarithm = 0.0;
        for (alpha, &beta) in diagonal.iter().zip(subdiagonal) {
            ratio = (rate * rate - alpha - before / ratio) / beta;
            before = beta;
            logarithm += ratio.abs().ln();
        }
        if self.has_ended { f64::INFINITY } else { logarithm / rate }
    }

    fn modes(&self, count: usize, operator: &Operator, condition: f64) -> Option<Modes> {
        let count = count.min(self.matrix.diagonal.len());
        let ritz = self
            .matrix
            .ritz(count)
            .filter(|_| self.matrix.subdiagonal.iter().all(|beta| beta.is_finite()))?;
        // A product's rounding is relative to its terms, which are as large as the highest squared frequency.
        let terms = largest(&ritz.values).max(largest(&self.matrix.subdiagonal));
        let relative = (ROUNDING + operator.products.asymmetry) * condition;
        let is_stable = |value: &f64| operator.is_stable([1.0, -value], relative * terms * count as f64);
        ritz.values.iter().all(is_stable).then_some(())?;
        let mode = |(index, &value): (usize, &f64)| {
            let noise = relative * terms + self.matrix.defect(value, ritz.vectors.col_as_slice(index));
            ComputedMode { noise: relative, ..operator.oscillator([1.0, -value], noise, terms) }
        };
        let modes = ritz.values.iter().enumerate().map(mode).collect();
        let is_complete = self.has_ended && count == self.matrix.diagonal.len();
        Some(self.matrix.modes(ritz, modes, (!is_complete).then(Vec::new), operator))
    }
}

impl Explicit {
    /// Starts a sequence from each source. Returns `None` unless the mass suits the method.
    pub(crate) fn new(operator: &Operator, packed: Arc<PackedSystem>) -> Result<Option<Self>> {
        let Some(model) = operator.products.pool.lock().run(|| ExplicitModel::new(packed)) else {
            return Ok(None);
        };
        let norms = model.norms(&operator.model.outputs)?;
        let mut explicit = Self { model, sequences: Vec::new(), batches: Vec::new(), norms, passes: 0 };
        explicit.start(operator).map(|()| Some(explicit))
    }

    /// Discards all vectors, and starts again from the sources.
    pub(crate) fn start(&mut self, Operator { model: given, products, .. }: &Operator) -> Result<()> {
        let Self { model, sequences, batches, .. } = self;
        sequences.clear();
        batches.clear();
        for sources in given.sources.chunks(AT_ONCE) {
            let force = |source: &Source| match source.action {
                Action::Velocity => products.times(Matrix::Mass, &source.vector),
                _ => source.vector.clone(),
            };
            let mut forces: Vec<Vec<f64>> = sources.iter().map(force).collect();
            // The scaling keeps squared norms from overflow and underflow.
            let sizes: Vec<f64> = forces.iter().map(|force| largest(force).max(f64::MIN_POSITIVE)).collect();
            for (force, size) in forces.iter_mut().zip(&sizes) {
                force.iter_mut().for_each(|entry| *entry /= size);
            }
            let batch = products.pool.lock().run(|| model.start(&forces))?;
            sequences.extend(sizes.iter().zip(batch.lengths()).map(|(size, &length)| Sequence {
                matrix: Tridiagonal { source_norm: size * length, ..Tridiagonal::default() },
                has_ended: length == 0.0,
            }));
            batches.push(batch);
        }
        Ok(())
    }

    /// Takes one step of each sequence that has fewer than `count` vectors. Returns whether there was any.
    pub(crate) fn step(&mut self, Operator { model, products, .. }: &Operator, count: usize) -> bool {
        let passes = self.passes;
        for (batch, sequences) in self.batches.iter_mut().zip(self.sequences.chunks_mut(AT_ONCE)) {
            if sequences.iter().all(|own| own.has_ended || own.matrix.diagonal.len() >= count) {
                continue;
            }
            for (index, Sequence { matrix, .. }) in
                sequences.iter_mut().enumerate().filter(|(_, own)| !own.has_ended)
            {
                let (vector, length) = (batch.vector(index), batch.lengths()[index]);
                let output =
                    |row| model.outputs.row(row).map(|(j, weight)| weight * vector[j]).sum::<f64>() / length;
                matrix.observed.extend((0..model.outputs.rows()).map(output));
                if model.keeps_state {
                    matrix.kept.extend(vector.iter().map(|entry| entry / length));
                }
            }
            let diagonal = products.pool.lock().run(|| batch.step(&self.model));
            self.passes += 1;
            let entries = diagonal.into_iter().zip(batch.lengths());
            for (sequence, (alpha, &beta)) in
                sequences.iter_mut().zip(entries).filter(|(own, _)| !own.has_ended)
            {
                sequence.matrix.diagonal.push(alpha);
                sequence.matrix.subdiagonal.push(beta);
                // Even the least residual counts: beside a penalty spring, it is all that the rest of the model gets.
                sequence.has_ended = !beta.is_normal();
            }
        }
        self.passes > passes
    }

    /// The number of vectors in each sequence, and whether it has ended.
    pub(crate) fn lengths(&self) -> impl Iterator<Item = (usize, bool)> {
        self.sequences.iter().map(|sequence| (sequence.matrix.diagonal.len(), sequence.has_ended))
    }

    /// The least [reach](Sequence::reach) of the sequences.
    pub(crate) fn reach(&self, rate: f64) -> f64 {
        self.sequences.iter().map(|sequence| sequence.reach(rate)).fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn decomposition(
        &self,
        operator: &Operator,
        sources: &[usize],
        count: usize,
    ) -> Option<Decomposition> {
        let modes = sources
            .iter()
            .map(|&source| self.sequences[source].modes(count, operator, self.model.condition()));
        let modes = Modes::side_by_side(modes.collect::<Option<_>>()?);
        let lowest_frequency = lowest_frequency(modes.spectra.iter().flat_map(|spectrum| &spectrum.modes));
        Some(Decomposition { modes, twin: None, lowest_frequency })
    }

    pub(crate) fn statistics(&self, operator: &Operator) -> Statistics {
        let mut statistics = Statistics::default();
        statistics.iterations = self.passes;
        statistics.threads = operator.products.pool.lock().threads();
        statistics.factor_bytes = self.model.bytes();
        statistics.solver = "products with the stiffness, and the inverse of the mass".to_owned();
        statistics
    }
}
