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

/// Chosen outputs on one time interval, each as a Legendre series. Unlike a [`Slab`], it owns its coefficients, so it
/// can be kept and compared with the outputs of another run.
///
/// Call [`cover`](Self::cover) for each slab, and then the methods that fill in outputs. Where those take several
/// fields, all outputs of the first field come before those of the next.
///
/// # Panics
/// The methods index as slices do. They may panic if an unknown, a link, a load term or an output does not exist, if a
/// matrix has the wrong number of columns, or if they get another slab than the one that was covered.
#[derive(Debug)]
pub struct Series {
    span: Span,
    /// The outputs' coefficients, as one vector for each Legendre polynomial.
    coefficients: Block,
    /// Scratch: each of the slab's vectors, mapped to the outputs.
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
    /// The time at which the interval starts.
    pub fn start(&self) -> f64 {
        self.span.start
    }

    /// The time at which the interval ends.
    pub fn end(&self) -> f64 {
        self.span.end
    }

    /// Sets the series' interval and degree to the slab's, and makes room for this many outputs, without setting their
    /// values.
    pub fn cover(&mut self, slab: &Slab<'_>, outputs: usize) {
        self.reshape(slab.solution.span, outputs, slab.solution.output.terms());
    }

    /// Sets the series' interval, and returns the coefficients for the caller to fill: a row for each output, and a
    /// column for each of `terms` Legendre polynomials.
    ///
    /// # Panics
    /// If `terms` is 0, or above [`MAX_DEGREE`](crate::MAX_DEGREE) + 2.
    pub fn overwrite(&mut self, [start, end]: [f64; 2], outputs: usize, terms: usize) -> MatMut<'_, f64> {
        assert!((1..=MAX_TERMS).contains(&terms), "a series has 1 to {MAX_TERMS} terms, not {terms}");
        self.reshape(Span::new(start, end), outputs, terms);
        self.coefficients.matrix_mut()
    }

    /// Sets the first outputs to these fields of these unknowns. A fixed or prescribed unknown gives zero.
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

    /// Sets the outputs from `first` on to `matrix` times the displacement, in which fixed and prescribed unknowns are
    /// zero.
    pub fn multiply(&mut self, slab: &Slab<'_>, first: usize, matrix: &SparseMatrix) {
        self.gather(slab, matrix.rows(), |output, vector| {
            matrix.row(output).map(|(unknown, weight)| weight * free_value(slab, vector, unknown)).sum()
        });
        self.expand(slab, first, &[Field::Displacement]);
    }

    /// Sets the outputs from `first` on to `weights` times each field. `weights` has a column for each free unknown.
    pub fn combine(&mut self, slab: &Slab<'_>, first: usize, fields: &[Field], weights: MatRef<'_, f64>) {
        let vectors = slab.solution.coefficients.block();
        self.shares.reshape(weights.nrows(), vectors.count());
        product::multiply(self.shares.matrix_mut(), weights, vectors.matrix());
        self.expand(slab, first, fields);
    }

    /// Adds `factors` times the time function of a load term to the outputs from `first` on. It uses the scheme's
    /// polynomial projection of that function, so that it cancels exactly against the same load in an acceleration.
    pub fn add_signal(&mut self, slab: &Slab<'_>, term: usize, first: usize, factors: &[f64]) {
        let tables = slab.solution.scheme.tables();
        for (l, moment) in slab.moments.of_term(term)[..tables.blocks()].iter().enumerate() {
            let coefficient = moment / (self.span.length * tables.damping().row(l)[l]);
            add_scaled(&mut self.coefficients.vector_mut(l)[first..], coefficient, factors);
        }
    }

    /// Sets the outputs from `first` on to the deformations of these links, and all later outputs to zero.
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

    /// Sets this series to `first - second`, on the interval that both cover. Returns false, and changes nothing, if
    /// they do not overlap. Both must have the same number of outputs.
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

    /// Whether both series cover the same interval to rounding, given that the other's interval includes this one's.
    fn has_time_of(&self, other: &Self) -> bool {
        other.span.length - self.span.length <= 2.0 * rounding(other.start(), other.end())
    }

    /// Adds a multiple of a series whose interval includes this one's.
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

    /// Writes the values of the outputs from `first` on, as many as fit, at a time that is clamped to the interval.
    pub fn write(&self, time: f64, first: usize, values: &mut [f64]) {
        values.fill(0.0);
        for (vector, psi) in self.coefficients.vectors().zip(legendre::values(self.place(time))) {
            add_scaled(values, psi, &vector[first..]);
        }
    }

    /// Replaces each output's peak if the output has a larger magnitude on this interval.
    pub fn raise_peaks(&self, peaks: &mut [Peak]) {
        InstructionSet::widest().run(Search { series: self, peaks, is_exact: true });
    }

    /// Raises each entry's `value` to an upper bound of its output's magnitude on this interval, at most 8.3% too
    /// large. Its `time` is not changed. This is far faster than [`raise_peaks`](Self::raise_peaks).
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
