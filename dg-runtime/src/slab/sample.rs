//! One field at one time. Free unknowns follow the slab's polynomials, and prescribed ones their signals.

use super::output::{Combination, Field};
use super::view::Slab;
use crate::error::{Error, Result, check_length};
use crate::model::Place;
use crate::span::{Span, rounding};
use crate::vectors::add_scaled;

impl<'a> Slab<'a> {
    /// A field at a time from [`start`](Self::start) to [`end`](Self::end). Displacement and velocity
    /// are continuous from slab to slab, unless the true solution jumps: then each slab has the values
    /// of its own side.
    ///
    /// The acceleration is one polynomial on the slab, so it smooths a tabulated load with samples inside the slab.
    pub fn at(&self, field: Field, t: f64) -> Result<Sample<'a>> {
        Ok(self.sample(field, self.place_of(t)?))
    }

    /// The position in [0, 1] of a time in the slab; an error if the time is outside it.
    pub(super) fn place_of(&self, t: f64) -> Result<f64> {
        let Span { start, end, .. } = self.solution.span;
        let slack = rounding(start, end);
        if !(start - slack..=end + slack).contains(&t) {
            return Err(Error::number("t", t, format!("in the slab from {start} to {end}")));
        }
        Ok(self.solution.span.place_of(t))
    }

    /// A field at the position `s` in [0, 1] of the slab.
    pub(crate) fn sample(&self, field: Field, s: f64) -> Sample<'a> {
        let weights = self.solution.output.combination(field, s);
        Sample { slab: *self, field, s, weights, stored: self.solution.stored(field, s) }
    }

    /// A field of a group of [prescribed](crate::Builder::prescribe) unknowns, at a time that is clamped to the slab.
    /// Where the motion jumps at an end, this is the value on the slab's side. [`Place::Prescribed`] has the group's
    /// index.
    ///
    /// # Panics
    /// If there is no such group.
    pub fn support(&self, group: usize, field: Field, time: f64) -> f64 {
        let span = self.solution.span;
        let breakpoints = self.terms.motions[group].breakpoints();
        let inside = time.max(span.first_moment(breakpoints)).min(span.last_moment(breakpoints));
        self.prescribed(group, field, inside)
    }

    pub(super) fn prescribed(&self, group: usize, field: Field, time: f64) -> f64 {
        let motion = &self.terms.motions[group];
        match field {
            Field::Displacement => motion.signal.value(time),
            Field::Velocity => motion.signal.derivative(time).unwrap_or(f64::NAN),
            Field::Acceleration => motion.acceleration(self.solution.span, time),
        }
    }
}

/// One field at one time, evaluated only for the unknowns that are asked for.
#[derive(Clone, Debug)]
pub struct Sample<'a> {
    slab: Slab<'a>,
    field: Field,
    s: f64,
    weights: Combination,
    stored: Option<&'a [f64]>,
}

impl Sample<'_> {
    /// The value for one unknown.
    ///
    /// # Panics
    /// If the system has no such unknown, as indexing a slice does.
    #[track_caller]
    pub fn get(&self, unknown: usize) -> f64 {
        self.slab.model.assert_has(unknown);
        match (self.slab.model.place(unknown), self.stored) {
            (Place::Free(row), Some(values)) => values[row],
            (Place::Free(row), None) => {
                let vectors = self.slab.solution.coefficients.block().vectors();
                vectors.zip(&self.weights).map(|(vector, weight)| weight * vector[row]).sum()
            }
            (Place::Fixed, _) => 0.0,
            (Place::Prescribed(group), _) => {
                let time = self.slab.solution.span.time(self.s, self.slab.terms.motions[group].breakpoints());
                self.slab.prescribed(group, self.field, time)
            }
        }
    }

    /// Writes what [`get`](Self::get) gives for each of some unknowns, which is faster than one at a time.
    ///
    /// # Panics
    /// An unknown that the system lacks may cause a panic, and so may slices that differ in length.
    pub fn write_some(&self, unknowns: &[usize], values: &mut [f64]) {
        match (self.slab.model.neighbouring_rows(unknowns), self.stored) {
            (Some(rows), Some(stored)) => values.copy_from_slice(&stored[rows]),
            (Some(rows), None) => {
                // `sum` starts from -0.0 too, so the bits agree with `get`.
                values.fill(-0.0);
                for (vector, &weight) in self.slab.solution.coefficients.block().vectors().zip(&self.weights)
                {
                    add_scaled(values, weight, &vector[rows.clone()]);
                }
            }
            (None, _) => values.iter_mut().zip(unknowns).for_each(|(value, &i)| *value = self.get(i)),
        }
    }

    /// Writes the values of all unknowns.
    pub fn write(&self, values: &mut [f64]) -> Result<()> {
        check_length("output vector", values.len(), self.slab.model.full_size())?;
        self.fill(values);
        Ok(())
    }

    /// The values of all unknowns.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.slab.model.full_size()];
        self.fill(&mut values);
        values
    }

    pub(crate) fn fill(&self, values: &mut [f64]) {
        let free = &mut values[..self.slab.solution.size()];
        match self.stored {
            Some(stored) => free.copy_from_slice(stored),
            None => self.slab.solution.combine(&self.weights, free),
        }
        if self.slab.model.holds_any() {
            // Move each free unknown's value to its index among all unknowns. That is never lower, so go backwards.
            for unknown in (0..values.len()).rev() {
                values[unknown] = match self.slab.model.place(unknown) {
                    Place::Free(row) => values[row],
                    _ => self.get(unknown),
                };
            }
        }
    }
}
