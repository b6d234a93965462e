//! Evaluates the output columns within one slab, of the whole model or of a projection.

use dg_runtime::{Peak, Series, Slab};

use super::columns::{Columns, PrescribedColumn};
use crate::error::{Result, require_number};

/// The columns of an answer at any time in one slab.
#[derive(Clone, Copy)]
pub struct SlabOutput<'a> {
    pub(crate) slab: Slab<'a>,
    pub(crate) columns: &'a Columns,
    /// Whether the columns can be read straight from the slab's unknowns, without `series`.
    pub(crate) is_direct: bool,
    /// The columns as polynomials, without prescribed motions and link forces. Not filled if `is_direct`, unless runs
    /// are compared.
    pub(crate) series: &'a Series,
}

impl SlabOutput<'_> {
    /// The time at which the slab starts.
    pub fn start(&self) -> f64 {
        self.slab.start()
    }

    /// The time at which the slab ends.
    pub fn end(&self) -> f64 {
        self.slab.end()
    }

    /// The degree of its polynomials.
    pub fn degree(&self) -> usize {
        self.slab.method().degree()
    }

    /// Writes the columns from the `first` on into `values`, at a time that is clamped to the slab.
    pub fn write(&self, first: usize, time: f64, values: &mut [f64]) -> Result<()> {
        let Columns { fields, unknowns, prescribed, .. } = self.columns;
        let count = self.columns.count();
        let fits = first.saturating_add(values.len()) <= count;
        require_number(fits, "the first column", first as f64, format_args!("such that all fit in {count}"))?;
        let time = time.clamp(self.start(), self.end());
        if self.is_direct {
            let mut column = first;
            let mut left = values;
            while !left.is_empty() {
                let wanted = &unknowns[column % unknowns.len()..];
                let (own, later) = left.split_at_mut(wanted.len().min(left.len()));
                self.slab.at(fields[column / unknowns.len()], time)?.write_some(&wanted[..own.len()], own);
                column += own.len();
                left = later;
            }
            return Ok(());
        }
        self.series.write(time, first, values);
        for own in prescribed.iter().filter(|own| own.column >= first) {
            if let Some(value) = values.get_mut(own.column - first) {
                *value += self.of_supports(own, time);
            }
        }
        for (column, &link) in (self.columns.first_force()..).zip(&self.columns.links) {
            if let Some(value) = column.checked_sub(first).and_then(|place| values.get_mut(place)) {
                *value = self.slab.link_force(link, time)?;
            }
        }
        Ok(())
    }

    /// Updates the peak force so far of each link that is written, with its peak in this slab.
    pub(crate) fn raise_force_peaks(&self, peaks: &mut [Peak]) {
        self.columns.links.iter().zip(peaks).for_each(|(&link, peak)| self.slab.raise_force_peak(link, peak));
    }

    fn of_supports(&self, PrescribedColumn { field, supports, .. }: &PrescribedColumn, time: f64) -> f64 {
        supports.iter().map(|&(support, weight)| weight * self.slab.support(support, *field, time)).sum()
    }

    fn prescribed_peak(&self, prescribed: &PrescribedColumn) -> Peak {
        self.slab.peak_of(prescribed.supports.iter().map(|&(support, _)| support), |time| {
            let mut free = [0.0];
            self.series.write(time, prescribed.column, &mut free);
            free[0] + self.of_supports(prescribed, time)
        })
    }

    pub(crate) fn raise_peaks(&self, peaks: &mut [Peak]) {
        let Columns { fields, unknowns, prescribed, .. } = self.columns;
        if self.is_direct {
            for (&field, peaks) in fields.iter().zip(peaks.chunks_mut(unknowns.len())) {
                self.slab.raise_peaks(field, unknowns, peaks);
            }
            return;
        }
        let before: Vec<Peak> = prescribed.iter().map(|own| peaks[own.column]).collect();
        self.series.raise_peaks(peaks);
        self.raise_force_peaks(&mut peaks[self.columns.first_force()..]);
        // Adjacent columns often follow the same support, so their peak is searched for only once.
        let are_alike = |a: &PrescribedColumn, b: &PrescribedColumn| {
            a.is_alone && b.is_alone && a.field == b.field && a.supports == b.supports
        };
        let mut before = before.into_iter();
        for alike in prescribed.chunk_by(are_alike) {
            let found = self.prescribed_peak(&alike[0]);
            for (own, earlier) in alike.iter().zip(&mut before) {
                peaks[own.column] = if found.value.abs() > earlier.value.abs() { found } else { earlier };
            }
        }
    }
}
