//! The error of each column of one reduced answer: its bound, or an estimate where that is uselessly loose.

use std::sync::Arc;

use dg_reduce::{Answer, ORDERS, ReducedModel};

use super::goal::Goal;
use super::linear::LinearJob;
use super::policy::TRIALS;
use super::scales::Scale;
use crate::error::Result;
use crate::job::Job;
use crate::output::{Evidence, Obstacle, Route};

struct Column {
    order: usize,
    output: usize,
    rounding: f64,
    truncation: f64,
    /// The error that the accuracy allows.
    allowed: f64,
    /// The error's estimate, if its bound has missed the accuracy.
    estimate: Option<f64>,
}

impl Column {
    fn bound(&self) -> f64 {
        self.rounding + self.truncation
    }

    /// The truncation error that is allowed. It is never below the rounding error, since less would gain nothing.
    fn room(&self) -> f64 {
        (self.allowed - self.rounding).max(self.rounding)
    }
}

/// For displacement, velocity and acceleration, whether any output column has it.
fn written_orders(linear: &LinearJob) -> [bool; ORDERS] {
    std::array::from_fn(|order| linear.selections.iter().any(|selection| selection.order == order))
}

pub(super) struct ColumnErrors<'a> {
    pub(super) answer: &'a Answer,
    pub(super) model: Arc<ReducedModel>,
    pub(super) scales: Vec<Scale>,
    columns: Vec<Column>,
    /// For each time derivative that is written, the truncation error that the columns allow an output of norm 1.
    aims: [Option<f64>; ORDERS],
    /// The multiplications that a bound may take.
    work: f64,
}

impl<'a> ColumnErrors<'a> {
    /// Bounds all columns. Each derivative's bound is sharp down to its `looseness` times what is allowed.
    pub(super) fn new(
        job: &Job,
        goal: &Goal,
        linear: &LinearJob,
        answer: &'a Answer,
        looseness: [f64; ORDERS],
        work: f64,
    ) -> Result<Self> {
        let (model, of_signals) = linear.columns(job, answer)?;
        let scales = goal.compliances.scales(&job.columns, &model.sizes(&linear.selections));
        let rounding = answer.rounding(written_orders(linear));
        let column = |((order, output), (of_signals, scale)): ((usize, usize), (f64, &Scale))| Column {
            order,
            output,
            rounding: rounding[order][output] + of_signals,
            truncation: 0.0,
            allowed: goal.accuracy * scale.size(),
            estimate: None,
        };
        let mut columns: Vec<Column> =
            linear.written().zip(of_signals.into_iter().zip(&scales)).map(column).collect();
        let aims = std::array::from_fn(|order| {
            let moving =
                columns.iter().filter(|column| column.order == order && answer.norms()[column.output] > 0.0);
            moving.map(|column| column.room() / answer.norms()[column.output]).reduce(f64::min)
        });
        let loosened = std::array::from_fn(|order| aims[order].map(|aim| aim * looseness[order]));
        let truncation = answer.truncation(loosened, work);
        columns.iter_mut().for_each(|column| column.truncation = truncation[column.order][column.output]);
        Ok(Self { answer, model, scales, columns, aims, work })
    }

    /// For each derivative, the largest ratio of a column's truncation error to what is allowed for it.
    pub(super) fn shares(&self) -> [f64; ORDERS] {
        std::array::from_fn(|order| {
            let of_order = self.columns.iter().filter(|column| column.order == order);
            of_order.map(|column| column.truncation / column.room()).fold(0.0, f64::max)
        })
    }

    /// The largest ratio of a column's rounding error to its allowed error.
    pub(super) fn rounding(&self) -> f64 {
        self.columns.iter().map(|column| column.rounding / column.allowed).fold(0.0, f64::max)
    }

    /// Whether the error bound meets the accuracy in every column whose time derivative is at most the `highest`.
    pub(super) fn are_bounded(&self, highest: usize) -> bool {
        self.columns.iter().all(|column| column.order > highest || column.bound() <= column.allowed)
    }

    /// Replaces each bound that misses the accuracy by an estimate, if all columns then reach it. True if they do.
    ///
    /// The estimate is the change from a `smaller` answer, with fewer vectors, extrapolated as if errors fell like one
    /// over the count of vectors. Two answers can agree and both lack a resonance, or a wave that is still on its way.
    /// So the estimate is at least what the modes up to each signal's highest frequency (`bands`) can add.
    pub(super) fn try_estimates(&mut self, linear: &LinearJob, smaller: &Answer, bands: &[f64]) -> bool {
        let Self { answer, columns, aims, work, .. } = self;
        let suffices = |column: &Column, truncation: f64| {
            column.rounding + truncation.min(column.truncation) <= column.allowed
        };
        let changes = Arc::new(answer.outputs().less(smaller.outputs())).sizes(&linear.selections);
        if !columns.iter().zip(&changes).all(|(column, change)| suffices(column, TRIALS * change)) {
            return false;
        }
        let in_bands =
            answer.truncation_in_bands(written_orders(linear), bands, *work).unwrap_or_else(|| {
                let [of_displacement, ..] = answer.truncation([aims[0].or(Some(0.0)), None, None], *work);
                let band = bands.iter().copied().fold(0.0, f64::max);
                std::array::from_fn(|order| {
                    of_displacement.iter().map(|bound| bound * band.powi(order as i32)).collect()
                })
            });
        if !columns.iter().all(|column| suffices(column, in_bands[column.order][column.output])) {
            return false;
        }
        for (column, change) in columns.iter_mut().zip(changes) {
            let estimate = column.rounding + (TRIALS * change).max(in_bands[column.order][column.output]);
            column.estimate =
                (column.bound() > column.allowed || column.bound().is_nan()).then_some(estimate);
        }
        true
    }

    /// The error of each column, in its own unit.
    pub(super) fn errors(&self) -> Vec<f64> {
        self.columns.iter().map(|column| column.estimate.unwrap_or(column.bound())).collect()
    }

    /// The error report of an answer from this many vectors. `step` is the longest polynomial piece of any signal.
    pub(super) fn evidence(&self, accuracy: f64, vectors: usize, step: f64) -> Evidence {
        let errors = self.errors().into_iter().zip(&self.scales).map(|(error, scale)| scale.relative(error));
        // Rounding is the obstacle if it alone exceeds what some column allows, and is most of that column's bound.
        let is_spoilt = |column: &Column| column.rounding > column.allowed.max(column.truncation);
        Evidence {
            vectors,
            bounds: self.columns.iter().map(|column| column.estimate.is_none()).collect(),
            is_exact_in_time: true,
            obstacle: self.columns.iter().any(is_spoilt).then_some(Obstacle::Rounding),
            ..Evidence::estimate(Route::Subspace, step, accuracy, errors.collect())
        }
    }
}
