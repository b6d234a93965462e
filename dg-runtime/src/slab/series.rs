//! Chosen outputs of a slab as Legendre series, which outlive the slab and can be subtracted.

use dg_exact::tables::Table;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

use super::output::Field;
use super::peak::{LANES, Peak, multiply, raise_lanes};
use super::polynomial::{MAX_TERMS, bernstein_table};
use super::view::Slab;
use crate::legendre;
use crate::model::Place;
use crate::span::{Span, rounding};
use crate::vectors::{Block, add_scaled};

/// For dg-response. One polynomial for each output: those of the first field, then those of the next.
#[doc(hidden)]
#[derive(Debug)]
pub struct Series {
    span: Span,
    /// A vector for each Legendre polynomial.
    coefficients: Block,
    /// The outputs' share of each of the slab's vectors.
    shares: Block,
    bernstein: Table,
}

impl Default for Series {
    fn default() -> Self {
        Self {
            span: Span::new(f64::MIN, f64::MIN),
            coefficients: Block::default(),
            shares: Block::default(),
            bernstein: bernstein_table(0),
        }
    }
}

impl Series {
    pub fn start(&self) -> f64 {
        self.span.start
    }

    pub fn end(&self) -> f64 {
        self.span.end
    }

    /// Takes the fields of these unknowns. Those of a held one are zero.
    pub fn read(&mut self, slab: &Slab<'_>, fields: &[Field], unknowns: &[usize]) {
        let vectors = slab.solution.coefficients.block();
        self.shares.reshape(unknowns.len(), vectors.count());
        for (index, vector) in vectors.vectors().enumerate() {
            for (share, &unknown) in self.shares.vector_mut(index).iter_mut().zip(unknowns) {
                *share = if let Place::Free(row) = slab.model.place(unknown) { vector[row] } else { 0.0 };
            }
        }
        self.expand(slab, fields);
    }

    /// Takes the fields of some combinations of the free unknowns, one for each row of `weights`.
    pub fn combine(&mut self, slab: &Slab<'_>, fields: &[Field], weights: MatRef<'_, f64>) {
        let vectors = slab.solution.coefficients.block();
        self.shares.reshape(weights.nrows(), vectors.count());
        matmul(self.shares.matrix_mut(), Accum::Replace, weights, vectors.matrix(), 1.0, Par::Seq);
        self.expand(slab, fields);
    }

    fn expand(&mut self, slab: &Slab<'_>, fields: &[Field]) {
        let output = slab.solution.output;
        let outputs = self.shares.matrix().nrows();
        self.reshape(slab.solution.span, fields.len() * outputs, output.bernstein.rows());
        for (index, &field) in fields.iter().enumerate() {
            let table = output.series(field);
            let transposed = MatRef::from_column_major_slice(&table.values, table.cols, table.rows());
            let target = self.coefficients.matrix_mut().subrows_mut(index * outputs, outputs);
            matmul(target, Accum::Replace, self.shares.matrix(), transposed, 1.0, Par::Seq);
        }
    }

    fn reshape(&mut self, span: Span, outputs: usize, terms: usize) {
        self.span = span;
        self.coefficients.reshape(outputs, terms);
        if self.bernstein.rows() != terms {
            self.bernstein = bernstein_table(terms - 1);
        }
    }

    /// Becomes `first - second`, for the time that both cover. Returns whether there is any.
    pub fn subtract(&mut self, first: &Self, second: &Self) -> bool {
        let common = Span::new(first.start().max(second.start()), first.end().min(second.end()));
        if common.length <= common.margin {
            return false;
        }
        let terms = first.coefficients.count().max(second.coefficients.count());
        self.reshape(common, first.coefficients.matrix().nrows(), terms);
        self.coefficients.values_mut().fill(0.0);
        self.add(1.0, first);
        self.add(-1.0, second);
        true
    }

    /// Adds a series whose time includes this one's.
    fn add(&mut self, factor: f64, other: &Self) {
        if other.span.length - self.span.length <= 2.0 * rounding(other.start(), other.end()) {
            return add_scaled(self.coefficients.values_mut(), factor, other.coefficients.values());
        }
        let [from, to] = [self.start(), self.end()].map(|time| other.place(time));
        for (vector, restricted) in other.coefficients.vectors().zip(legendre::restricted(from, to)) {
            for (l, share) in restricted.into_iter().enumerate() {
                add_scaled(self.coefficients.vector_mut(l), factor * share, vector);
            }
        }
    }

    fn place(&self, time: f64) -> f64 {
        ((time - self.span.start) / self.span.length).clamp(0.0, 1.0)
    }

    /// Writes the values of as many outputs as fit, from the `first` on.
    pub fn write(&self, time: f64, first: usize, values: &mut [f64]) {
        values.fill(0.0);
        for (vector, psi) in self.coefficients.vectors().zip(legendre::values(self.place(time))) {
            add_scaled(values, psi, &vector[first..]);
        }
    }

    /// Replaces each output's peak, if there is a larger one here.
    pub fn raise_peaks(&self, peaks: &mut [Peak]) {
        Arch::new().dispatch(Search { series: self, peaks });
    }
}

struct Search<'a> {
    series: &'a Series,
    peaks: &'a mut [Peak],
}

impl WithSimd for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Series { span, coefficients, bernstein, .. } = self.series;
        for (first, peaks) in (0..).step_by(LANES).zip(self.peaks.chunks_mut(LANES)) {
            // No Legendre polynomial exceeds 1, which rules most slabs out.
            let may_rise = |(output, peak): (usize, &Peak)| {
                coefficients.vectors().map(|vector| vector[output].abs()).sum::<f64>() > peak.value.abs()
            };
            if !(first..).zip(&*peaks).any(may_rise) {
                continue;
            }
            let mut series = [[0.0; LANES]; MAX_TERMS];
            for (lanes, vector) in series.iter_mut().zip(coefficients.vectors()) {
                lanes[..peaks.len()].copy_from_slice(&vector[first..][..peaks.len()]);
            }
            let mut converted = [[0.0; LANES]; MAX_TERMS];
            multiply(bernstein, &series, &mut converted);
            raise_lanes(*span, &converted[..bernstein.rows()], peaks);
        }
    }
}
