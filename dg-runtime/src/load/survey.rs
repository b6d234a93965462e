//! The load's peak time and typical frequency, from a few hundred samples, for the first steps by tolerance. Unlike a
//! [`Profile`](super::Profile), this is cheap and also covers a load that is a general vector function.

use super::forcing::Forcing;
use super::quadrature::Sampler;
use super::residual::RUN_PARTS;
use crate::error::Result;
use crate::span::Span;
use crate::vectors::{add_scaled, dot, norm};

/// A later time replaces the peak only if the load is this many times larger, so a steady load peaks at the start.
const CLEARLY_LARGER: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Survey {
    /// When the load is about at its largest.
    pub(crate) peak: Option<f64>,
    largest: f64,
    /// The sums of the squares of the load's samples, and of their difference quotients.
    squared_values: f64,
    squared_slopes: f64,
}

impl Survey {
    /// The load's typical angular frequency: its RMS slope over its RMS value.
    pub(crate) fn frequency(&self) -> f64 {
        if self.squared_values > 0.0 { (self.squared_slopes / self.squared_values).sqrt() } else { 0.0 }
    }

    fn add(&mut self, run: Span, breakpoints: &[f64], function: Sampler<'_>, size: usize) -> Result<()> {
        let spacing = run.length / RUN_PARTS;
        let grid = (0..RUN_PARTS as usize).map(|k| run.start + (k as f64 + 0.5) * spacing);
        let mut values = vec![0.0; size];
        let mut change = vec![0.0; size];
        for (k, time) in grid.chain(run.inside(breakpoints).iter().map(|time| time.next_up())).enumerate() {
            change.copy_from_slice(&values);
            function(time, &mut values)?;
            if norm(&values) > CLEARLY_LARGER * self.largest {
                self.largest = norm(&values);
                self.peak = Some(time);
            }
            if (1..RUN_PARTS as usize).contains(&k) {
                add_scaled(&mut change, -1.0, &values);
                self.squared_values += dot(&values, &values);
                self.squared_slopes += dot(&change, &change) / (spacing * spacing);
            }
        }
        Ok(())
    }
}

impl Forcing<'_> {
    pub(crate) fn survey(&mut self, run: Span) -> Result<Survey> {
        let mut survey = Survey::default();
        for term in &self.terms.list {
            let mut sampler = |t: f64, values: &mut [f64]| {
                self.terms.amplitude(term, t).map(|value| values[0] = term.vector.norm() * value)
            };
            survey.add(run, self.terms.breakpoints(term.drive).all(), &mut sampler, 1)?;
        }
        let size = self.size();
        if let Some((breakpoints, mut sampler)) = self.function.as_mut().map(|function| function.split()) {
            survey.add(run, breakpoints, &mut sampler, size)?;
        }
        Ok(survey)
    }
}
