//! Where slabs start and end. Times are `origin + k dt`, never a running sum, so they do not drift.

use crate::error::{finite, positive};
use crate::load::Span;
use crate::{Error, Result};

/// A rest shorter than this share of a step joins the last slab.
const SLIVER: f64 = 1e-6;

/// How far rounding can move a time between these two.
pub(crate) fn rounding(start: f64, end: f64) -> f64 {
    4.0 * f64::EPSILON * start.abs().max(end.abs())
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Clock {
    pub(crate) time: f64,
    /// The slabs of length `dt` since `origin` led to `time`.
    pub(crate) origin: f64,
    pub(crate) dt: f64,
    pub(crate) count: u64,
}

impl Clock {
    pub(crate) fn new(time: f64) -> Self {
        Self { time, origin: time, dt: 0.0, count: 0 }
    }

    /// The next slab of length `dt`, and the clock after it.
    pub(crate) fn step(&self, dt: f64) -> Result<(Span, Self)> {
        positive("dt", dt)?;
        let (origin, count) = if dt == self.dt { (self.origin, self.count + 1) } else { (self.time, 1) };
        let time = finite("the end of the slab", origin + count as f64 * dt)?;
        resolves(dt, time)?;
        Ok((Span { start: self.time, length: dt, end: time }, Self { time, origin, dt, count }))
    }

    /// The next slab on the way to `t_end`, if that is still ahead.
    pub(crate) fn step_towards(&self, dt: f64, t_end: f64) -> Result<Option<(Span, Self)>> {
        let (span, clock) = self.step(dt)?;
        if !self.is_before(t_end)? {
            return Ok(None);
        }
        resolves(dt, t_end)?;
        let rest = t_end - span.end;
        Ok(Some(if rest.abs() <= rounding(clock.origin, t_end) {
            (Span { end: t_end, ..span }, Self { time: t_end, ..clock })
        } else if rest < SLIVER * dt {
            (Span { length: t_end - self.time, end: t_end, ..span }, Self::new(t_end))
        } else {
            (span, clock)
        }))
    }

    /// Whether `t_end` is ahead by more than rounding. One that has passed is an error.
    pub(crate) fn is_before(&self, t_end: f64) -> Result<bool> {
        let slack = rounding(self.origin, finite("t_end", t_end)?);
        if t_end < self.time - slack {
            return Err(Error::number("t_end", t_end, format!("at least the current time, {}", self.time)));
        }
        Ok(t_end > self.time + slack)
    }
}

fn resolves(dt: f64, time: f64) -> Result<()> {
    if dt > 4.0 * rounding(time, time) {
        Ok(())
    } else {
        Err(Error::number("dt", dt, format!("large enough to change the time {time:?}")))
    }
}
