//! Chosen outputs of a slab as Legendre series, which outlive the slab and can be subtracted.

use dg_exact::tables::Table;
use faer::{MatMut, MatRef};

use super::bound::{Sampling, rough_bounds};
use super::output::Field;
use super::peak::{LANES, Peak, may_rise, multiply, raise_lanes};
use super::polynomial::{MAX_TERMS, bernstein_table};
use super::product;
use super::view::Slab;
use crate::legendre;
use crate::model::Place;
use crate::simd::{InstructionSet, Instructions, Work};
use crate::span::{Span, rounding};
use crate::sparse::SparseMatrix;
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
    sampling: Sampling,
}

impl Default for Series {
    fn default() -> Self {
        Self {
            span: Span::new(f64::MIN, f64::MIN),
            coefficients: Block::default(),
            shares: Block::default(),
            bernstein: bernstein_table(0),
            sampling: Sampling::new(0),
        }
    }
}

fn free_value(slab: &Slab<'_>, vector: &[f64], unknown: usize) -> f64 {
    if let Place::Free(row) = slab.model.place(unknown) { vector[row] } else { 0.0 }
}

impl Series {
    pub fn start(&self) -> f64 {
        self.span.start
    }

    pub fn end(&self) -> f64 {
        self.span.end
    }

    /// Makes room for so many outputs of a slab. The functions below fill it.
    pub fn cover(&mut self, slab: &Slab<'_>, outputs: usize) {
        self.reshape(slab.solution.span, outputs, slab.solution.output.terms());
    }

    /// Makes room for so many outputs from one time to another, and returns their coefficients, a row for each.
    pub fn overwrite(&mut self, [start, end]: [f64; 2], outputs: usize, terms: usize) -> MatMut<'_, f64> {
        self.reshape(Span::new(start, end), outputs, terms);
        self.coefficients.matrix_mut()
    }

    /// The first outputs are the fields of these unknowns. Those of a held one are zero.
    pub fn read(&mut self, slab: &Slab<'_>, fields: &[Field], unknowns: &[usize]) {
        if let Some(rows) = slab.model.neighbouring_rows(unknowns) {
            let vectors = slab.solution.coefficients.block();
            self.shares.reshape(unknowns.len(), vectors.count());
            for (index, vector) in vectors.vectors().enumerate() {
                self.shares.vector_mut(index).copy_from_slice(&vector[rows.clone()]);
            }
        } else {
            self.gather(slab, unknowns.len(), |output, vector| free_value(slab, vector, unknowns[output]));
        }
        self.expand(slab, 0, fields);
    }

    /// From the `first` on, they are the rows of a matrix times the displacement of the free unknowns.
    pub fn multiply(&mut self, slab: &Slab<'_>, first: usize, matrix: &SparseMatrix) {
        self.gather(slab, matrix.rows(), |output, vector| {
            matrix.row(output).map(|(unknown, weight)| weight * free_value(slab, vector, unknown)).sum()
        });
        self.expand(slab, first, &[Field::Displacement]);
    }

    /// From the `first` on, they are the fields of some combinations of the free unknowns, one for each row of `weights`.
    pub fn combine(&mut self, slab: &Slab<'_>, first: usize, fields: &[Field], weights: MatRef<'_, f64>) {
        let vectors = slab.solution.coefficients.block();
        self.shares.reshape(weights.nrows(), vectors.count());
        product::multiply(self.shares.matrix_mut(), weights, vectors.matrix());
        self.expand(slab, first, fields);
    }

    /// Adds multiples of the signal of a load's term to the outputs from the `first` on. It is the polynomial that
    /// the scheme has taken for the signal, so what the slab has smoothed in an acceleration cancels.
    pub fn add_signal(&mut self, slab: &Slab<'_>, term: usize, first: usize, factors: &[f64]) {
        let tables = slab.solution.scheme.tables();
        for (l, moment) in slab.moments.of_term(term)[..tables.blocks()].iter().enumerate() {
            let coefficient = moment / (self.span.length * tables.damping().row(l)[l]);
            add_scaled(&mut self.coefficients.vector_mut(l)[first..], coefficient, factors);
        }
    }

    /// The outputs from the `first` on are the deformations of these links. All after them are zero.
    pub fn read_links(&mut self, slab: &Slab<'_>, first: usize, links: &[usize]) {
        for l in 0..self.coefficients.count() {
            let outputs = &mut self.coefficients.vector_mut(l)[first..];
            outputs.fill(0.0);
            for (output, &link) in outputs.iter_mut().zip(links) {
                *output = slab.links.deformation_series(link)[l];
            }
        }
    }

    /// Adds a constant to each output.
    pub fn add_constants(&mut self, constants: &[f64]) {
        add_scaled(self.coefficients.vector_mut(0), 1.0, constants);
    }

    fn gather(&mut self, slab: &Slab<'_>, outputs: usize, share: impl Fn(usize, &[f64]) -> f64) {
        let vectors = slab.solution.coefficients.block();
        self.shares.reshape(outputs, vectors.count());
        for (index, vector) in vectors.vectors().enumerate() {
            for (output, own) in self.shares.vector_mut(index).iter_mut().enumerate() {
                *own = share(output, vector);
            }
        }
    }

    fn expand(&mut self, slab: &Slab<'_>, first: usize, fields: &[Field]) {
        let outputs = self.shares.matrix().nrows();
        for (index, &field) in fields.iter().enumerate() {
            let table = slab.solution.output.series(field);
            let transposed = MatRef::from_column_major_slice(&table.values, table.cols, table.rows());
            let target = self.coefficients.matrix_mut().subrows_mut(first + index * outputs, outputs);
            product::multiply(target, self.shares.matrix(), transposed);
        }
    }

    fn reshape(&mut self, span: Span, outputs: usize, terms: usize) {
        self.span = span;
        self.coefficients.reshape(outputs, terms);
        if self.bernstein.rows() != terms {
            self.bernstein = bernstein_table(terms - 1);
            self.sampling = Sampling::new(terms - 1);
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
        if self.has_time_of(first) && self.has_time_of(second) {
            let [minuend, subtrahend] = [first, second].map(|series| series.coefficients.values());
            let shared = minuend.len().min(subtrahend.len());
            let (of_both, of_one) = self.coefficients.values_mut().split_at_mut(shared);
            of_both.iter_mut().zip(minuend.iter().zip(subtrahend)).for_each(|(own, (a, b))| *own = a - b);
            of_one.iter_mut().zip(&minuend[shared..]).for_each(|(own, a)| *own = *a);
            of_one.iter_mut().zip(&subtrahend[shared..]).for_each(|(own, b)| *own = -b);
            return true;
        }
        self.coefficients.values_mut().fill(0.0);
        self.add(1.0, first);
        self.add(-1.0, second);
        true
    }

    /// Given that the other's time includes this one's.
    fn has_time_of(&self, other: &Self) -> bool {
        other.span.length - self.span.length <= 2.0 * rounding(other.start(), other.end())
    }

    /// Adds a series whose time includes this one's.
    fn add(&mut self, factor: f64, other: &Self) {
        if self.has_time_of(other) {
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
        InstructionSet::widest().run(Search { series: self, peaks, is_exact: true });
    }

    /// Raises the value of each to a bound of the output's magnitude that is at most 8.3% too large. It is far faster.
    pub fn raise_bounds(&self, bounds: &mut [Peak]) {
        InstructionSet::widest().run(Search { series: self, peaks: bounds, is_exact: false });
    }
}

struct Search<'a> {
    series: &'a Series,
    peaks: &'a mut [Peak],
    is_exact: bool,
}

impl Work for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(self, _: S) {
        let Series { span, coefficients, bernstein, sampling, .. } = self.series;
        let terms = coefficients.count();
        let mut series = [[0.0; LANES]; MAX_TERMS];
        for (first, peaks) in (0..).step_by(LANES).zip(self.peaks.chunks_mut(LANES)) {
            for (lanes, vector) in series.iter_mut().zip(coefficients.vectors()) {
                let own = &vector[first..][..peaks.len()];
                match own.try_into() {
                    Ok(whole) => *lanes = whole,
                    Err(_) => (0..LANES).for_each(|lane| lanes[lane] = own.get(lane).copied().unwrap_or(0.0)),
                }
            }
            // The rough bounds rule most slabs out.
            let rough = rough_bounds(&series[..terms]);
            if !may_rise(&rough, peaks) {
                continue;
            }
            let close = sampling.bounds(&series[..terms]);
            if !self.is_exact {
                for ((bound, rough), close) in peaks.iter_mut().zip(rough).zip(close) {
                    bound.value = bound.value.abs().max(rough.min(close));
                }
            } else if may_rise(&close, peaks) {
                let mut converted = [[0.0; LANES]; MAX_TERMS];
                multiply(bernstein, &series, &mut converted);
                raise_lanes(*span, &converted[..terms], peaks);
            }
        }
    }
}
