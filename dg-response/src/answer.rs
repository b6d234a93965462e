//! A whole answer in memory, and the statistics of the peaks under several load records.

use crate::error::Result;
use crate::output::{ColumnGroup, Sink, SinkResult, Summary};
use crate::run::Run;

/// The histories of some columns, and what is known of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The quantity of each column, and the unknown, row or link that it belongs to.
    pub columns: Vec<ColumnGroup>,
    /// The time of each row.
    pub times: Vec<f64>,
    /// For each column, its value in each row.
    pub histories: Vec<Vec<f64>>,
    /// The peaks, the accuracy that was reached, and the cost.
    pub summary: Summary,
}

#[derive(Default)]
struct Rows {
    times: Vec<f64>,
    histories: Vec<Vec<f64>>,
}

impl Sink for Rows {
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult {
        self.times.push(time);
        self.histories.resize(values.len(), Vec::new());
        self.histories.iter_mut().zip(values).for_each(|(history, &value)| history.push(value));
        Ok(())
    }

    fn can_start_over(&self) -> bool {
        true
    }

    fn start_over(&mut self) -> SinkResult {
        *self = Self::default();
        Ok(())
    }
}

impl Answer {
    pub(crate) fn collect(run: &mut Run) -> Result<Self> {
        run.require_memory()?;
        let mut rows = Rows::default();
        while run.advance(&mut rows)? {}
        Ok(Self {
            columns: run.columns(),
            times: rows.times,
            histories: rows.histories,
            summary: run.summary()?,
        })
    }
}

/// For each column, the mean and the largest magnitude of its peaks under several load records (a suite).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SuitePeaks {
    /// Each column's mean over the records.
    pub mean: Vec<f64>,
    /// Each column's largest peak under any record.
    pub envelope: Vec<f64>,
}

impl SuitePeaks {
    /// Gathers the peaks from the summary of each record.
    pub fn of<'a>(summaries: impl IntoIterator<Item = &'a Summary>) -> Self {
        Self::of_values(summaries.into_iter().map(|own| own.peaks.iter().map(|peak| peak.value).collect()))
    }

    /// Gathers the peaks from their values under each record.
    pub fn of_values(peaks: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut suite = Self::default();
        let mut records = 0.0;
        for peaks in peaks {
            records += 1.0;
            suite.mean.resize(peaks.len(), 0.0);
            suite.envelope.resize(peaks.len(), 0.0);
            for ((sum, largest), peak) in suite.mean.iter_mut().zip(&mut suite.envelope).zip(peaks) {
                *sum += peak.abs();
                *largest = largest.max(peak.abs());
            }
        }
        suite.mean.iter_mut().for_each(|sum| *sum /= records);
        suite
    }
}
