//! A slab as the columns see it, on the model itself or on a subspace.

use dg_runtime::{Peak, Series, Slab};

use super::columns::{Columns, Lift};
use crate::error::Result;

/// For dg-cli.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    pub(crate) slab: Slab<'a>,
    pub(crate) columns: &'a Columns,
    pub(crate) lift: Option<&'a Lift>,
    /// Those of the free columns, if there is a lift or the run is compared with another.
    pub(crate) series: &'a Series,
    /// Those of the mixtures, if it is compared.
    pub(crate) mixed: &'a Series,
}

impl Observed<'_> {
    pub fn start(&self) -> f64 {
        self.slab.start()
    }

    pub fn end(&self) -> f64 {
        self.slab.end()
    }

    pub fn degree(&self) -> usize {
        self.slab.method().degree()
    }

    /// Writes the first columns of the field with this index, as many as fit.
    pub fn write(&self, index: usize, time: f64, values: &mut [f64]) -> Result<()> {
        let sample = || self.slab.at(self.columns.fields[index], time.clamp(self.start(), self.end()));
        let Some(lift) = self.lift else {
            let sample = sample()?;
            values.iter_mut().zip(&self.columns.unknowns).for_each(|(value, &i)| *value = sample.get(i));
            return Ok(());
        };
        self.series.write(time, index * lift.weights.nrows(), values);
        for (&row, &support) in lift.prescribed_rows.iter().zip(&lift.supports) {
            if let Some(value) = values.get_mut(row) {
                *value = sample()?.get(support);
            }
        }
        Ok(())
    }

    pub(super) fn raise_peaks(&self, peaks: &mut [Peak]) {
        if self.lift.is_some() {
            self.series.raise_peaks(peaks);
        }
        for (&field, peaks) in self.columns.fields.iter().zip(peaks.chunks_mut(self.columns.unknowns.len())) {
            match self.lift {
                None => self.slab.raise_peaks(field, &self.columns.unknowns, peaks),
                Some(Lift { supports, .. }) if supports.is_empty() => {}
                Some(Lift { prescribed_rows, supports, .. }) => {
                    let mut own: Vec<Peak> = prescribed_rows.iter().map(|&row| peaks[row]).collect();
                    self.slab.raise_peaks(field, supports, &mut own);
                    prescribed_rows.iter().zip(own).for_each(|(&row, peak)| peaks[row] = peak);
                }
            }
        }
    }
}
