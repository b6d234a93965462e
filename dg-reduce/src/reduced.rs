//! A reduced model: uncoupled modes under some signals, and the outputs as sums of them.

use std::ops::Range;
use std::sync::Arc;

use dg_runtime::Profile;
use faer::{ColMut, Mat, MatRef, unzip, zip};

use crate::bank::{Bank, Motion, Readout};
use crate::dense::{columns, product, side_by_side};
use crate::mode::Mode;

/// The number of derivatives that can be read: the displacement, the velocity and the acceleration.
pub const ORDERS: usize = 3;

/// The number of times that are best evaluated in one matrix product. A few hundred modes then stay in the cache.
pub const BATCH: usize = 64;

/// The number of samples that estimate a history's peak. For a sine, all miss it by over 1% with a chance of 1e-10.
const PROBES: usize = 256;

/// One derivative of a range of outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// Which time derivative: 0 for displacement, 1 for velocity, 2 for acceleration. It is below [`ORDERS`].
    pub order: usize,
    /// The outputs, counted from 0.
    pub outputs: Range<usize>,
}

impl Selection {
    /// Selects the derivative of this `order` of these `outputs`.
    pub fn new(order: usize, outputs: Range<usize>) -> Self {
        Self { order, outputs }
    }
}

/// The modes that one signal drives. Several signals may drive the same coordinates.
#[derive(Clone)]
pub(crate) struct Part {
    /// The index of the first mode among the coordinates of the reduced model.
    pub(crate) first: usize,
    pub(crate) bank: Arc<Bank>,
    pub(crate) readouts: [Readout; ORDERS],
    pub(crate) signal: Arc<Profile>,
}

impl Part {
    pub(crate) fn new(first: usize, bank: Bank, signal: Arc<Profile>) -> Self {
        let readouts = std::array::from_fn(|order| bank.derivative(order));
        Self { first, bank: bank.into(), readouts, signal }
    }

    pub(crate) fn coordinates(&self) -> Range<usize> {
        self.first..self.first + self.bank.modes()
    }

    pub(crate) fn start(&self) -> Motion {
        Motion::new(self.bank.clone(), self.signal.clone())
    }
}

/// Outputs that can be evaluated at any time, exactly but for rounding.
#[derive(Clone)]
pub struct ReducedModel {
    /// The mode shapes, with a row for each output and a column for each coordinate.
    pub(crate) shapes: Arc<Mat<f64>>,
    pub(crate) parts: Vec<Part>,
    pub(crate) duration: f64,
}

/// Ascending times at which to estimate the peak of a response to a signal. They divide its pieces evenly, so that few
/// different step lengths occur. Even samples could meet a vibration always at the same phase, so two of three are
/// moved earlier by an irrational fraction of their spacing.
pub(crate) fn probe_times(signal: &Profile) -> Vec<f64> {
    let leads = [0.0, std::f64::consts::FRAC_1_PI, std::f64::consts::FRAC_1_SQRT_2];
    let mut times = vec![0.0];
    for piece in signal.iter().step_by(1 + signal.pieces() / PROBES) {
        let count = (PROBES as f64 * piece.length() / signal.end()).ceil();
        for k in 1..=count as usize {
            times.push(piece.start + piece.length() * (k as f64 - leads[times.len() % leads.len()]) / count);
        }
    }
    times.push(signal.end());
    times
}

impl ReducedModel {
    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.shapes.nrows()
    }

    pub(crate) fn coordinates(&self) -> usize {
        self.shapes.ncols()
    }

    /// Adds multiples of a signal to the derivative of this `order` of the outputs, with a factor for each. Higher
    /// derivatives of the outputs get the signal's derivatives.
    ///
    /// # Panics
    /// If there are fewer factors than outputs, or `order` exceeds [`ORDERS`].
    pub fn add_signal(&mut self, signal: Arc<Profile>, order: usize, factors: &[f64]) {
        let first = self.coordinates();
        self.shapes = side_by_side(&[(*self.shapes).as_ref(), columns(factors, self.outputs(), 1)]).into();
        let mut part = Part::new(first, Bank::new([(Mode::STATIC, 1.0)], self.duration), signal);
        part.readouts.rotate_right(order);
        part.readouts[..order].iter_mut().for_each(|readout| readout.direct.clear());
        self.parts.push(part);
    }

    /// The model whose outputs are this model's minus those of `other`.
    ///
    /// # Panics
    /// If the two models do not have the same number of outputs.
    #[must_use]
    pub fn less(&self, other: &Self) -> Self {
        let shapes = side_by_side(&[(*self.shapes).as_ref(), (-&*other.shapes).as_ref()]).into();
        let moved = |part: &Part| Part { first: self.coordinates() + part.first, ..part.clone() };
        let parts = self.parts.iter().cloned().chain(other.parts.iter().map(moved)).collect();
        Self { shapes, parts, duration: self.duration }
    }

    /// Starts an evaluation of the outputs at `t = 0`.
    pub fn histories(self: &Arc<Self>) -> Histories {
        Histories { model: self.clone(), motions: self.parts.iter().map(Part::start).collect() }
    }

    /// For each of the selected outputs, the largest magnitude at a few hundred times, which is never above the peak.
    ///
    /// # Panics
    /// If a selection names an output or a derivative that does not exist.
    pub fn sizes(self: &Arc<Self>, selections: &[Selection]) -> Vec<f64> {
        let finest = self.parts.iter().map(|part| &part.signal).max_by_key(|signal| signal.pieces());
        let times = finest.map_or(Vec::new(), |signal| probe_times(signal));
        let mut histories = self.histories();
        let mut sizes = vec![0.0_f64; selections.iter().map(|selection| selection.outputs.len()).sum()];
        for times in times.chunks(BATCH) {
            for values in histories.at(times, selections).col_iter() {
                sizes.iter_mut().zip(values.iter()).for_each(|(size, value)| *size = size.max(value.abs()));
            }
        }
        sizes
    }
}

/// The outputs of a [`ReducedModel`], at times that never go back.
pub struct Histories {
    model: Arc<ReducedModel>,
    motions: Vec<Motion>,
}

impl Histories {
    /// For each wanted derivative, the modal coordinates, with a column for each time.
    fn coordinates(&mut self, times: &[f64], is_wanted: [bool; ORDERS]) -> [Mat<f64>; ORDERS] {
        let count = self.model.coordinates();
        let mut all = is_wanted.map(|is_wanted| Mat::zeros(count, if is_wanted { times.len() } else { 0 }));
        for (part, motion) in self.model.parts.iter().zip(&mut self.motions) {
            for (column, &time) in times.iter().enumerate() {
                motion.advance(time);
                for (values, readout) in all.iter_mut().zip(&part.readouts).filter(|(mat, _)| mat.ncols() > 0)
                {
                    motion.read(readout, &mut values.col_as_slice_mut(column)[part.coordinates()]);
                }
            }
        }
        all
    }

    /// The selected outputs, one below the other, with a column for each time. At a jump, the left limits.
    ///
    /// # Panics
    /// If a selection names an output or a derivative that does not exist.
    pub fn at(&mut self, times: &[f64], selections: &[Selection]) -> Mat<f64> {
        let is_wanted = std::array::from_fn(|order| selections.iter().any(|part| part.order == order));
        let coordinates = self.coordinates(times, is_wanted);
        let mut values = Mat::zeros(selections.iter().map(|part| part.outputs.len()).sum(), times.len());
        let mut first = 0;
        for Selection { order, outputs } in selections {
            let shapes = self.model.shapes.subrows(outputs.start, outputs.len());
            values.subrows_mut(first, outputs.len()).copy_from(product(shapes, coordinates[*order].as_ref()));
            first += outputs.len();
        }
        values
    }
}

/// The Euclidean norm of each row of a matrix, after its columns are scaled by these weights.
pub(crate) fn row_norms(matrix: MatRef<'_, f64>, weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.nrows()];
    for (column, weight) in matrix.col_iter().zip(weights) {
        zip!(ColMut::from_slice_mut(&mut squares), column)
            .for_each(|unzip!(sum, entry)| *sum += (weight * entry).powi(2));
    }
    squares.into_iter().map(f64::sqrt).collect()
}
