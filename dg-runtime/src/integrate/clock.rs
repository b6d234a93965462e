//! Where slabs start and end. Times are `origin + k dt`, never a running sum, so they do not drift.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, finite, positive};
use crate::span::{FEWEST_MARGINS, Span, rounding, slack};
use crate::wording::Setting;

/// A slab that would be shorter than this share of a fixed step is merged with its neighbour.
const SLIVER: f64 = 1e-6;

/// The time, and the grid of steps that has led to it. Checkpoints of format 1 store the fields by name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Clock {
    pub(super) time: f64,
    /// `count` whole steps of length `dt` have been taken since `origin`.
    pub(super) origin: f64,
    pub(super) dt: f64,
    pub(super) count: u64,
}

/// A slab, and the clock after it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Tick {
    pub(super) span: Span,
    pub(super) clock: Clock,
}

impl Clock {
    pub(super) fn new(time: f64) -> Self {
        Self { time, origin: time, dt: 0.0, count: 0 }
    }

    fn grid(&self, count: u64) -> f64 {
        self.origin + count as f64 * self.dt
    }

    /// The clock for steps of `dt`. Its grid goes on if the step is unchanged, and otherwise starts at the current
    /// time.
    pub(super) fn with_step(&self, dt: f64) -> Self {
        if dt == self.dt { *self } else { Self { dt, ..Self::new(self.time) } }
    }

    /// Abandons the remainder of a partly taken step, if there is one, by restarting the grid at the current time.
    fn without_rest(&self) -> Self {
        if self.is_within_step() { Self::new(self.time) } else { *self }
    }

    /// Whether a step has been [cut](Self::cut), and its rest is still to come.
    pub(super) fn is_within_step(&self) -> bool {
        self.time - self.grid(self.count) > rounding(self.origin, self.time).max(SLIVER / 2.0 * self.dt)
    }

    /// The clock at a `time` inside the next step. The grid is kept, unless `time` is only a sliver past a grid point;
    /// then it restarts at `time`.
    pub(super) fn inside_step(&self, time: f64) -> Self {
        let inside = Self { time, ..*self };
        if self.dt > 0.0 && inside.is_within_step() { inside } else { Self::new(time) }
    }

    /// The next whole step, or the rest of one that was cut.
    #[inline]
    fn next(&self, dt: f64) -> Result<Tick> {
        let from = self.with_step(positive(Setting::Dt, dt)?);
        let end = finite("the end of the slab", from.grid(from.count + 1))?;
        resolves(dt, end)?;
        let length = if from.is_within_step() { part_of_step(dt, Span::new(self.time, end)) } else { dt };
        let span = Span { start: self.time, length, end, margin: rounding(self.time, end).max(SLIVER * dt) };
        Ok(Tick { span, clock: Self { time: end, count: from.count + 1, ..from } })
    }

    /// The next slab of length `dt`.
    #[inline]
    pub(super) fn step(&self, dt: f64) -> Result<Tick> {
        self.without_rest().next(dt)
    }

    /// The next slab on the way to `t_end`, if that is still ahead.
    pub(super) fn step_towards(&self, dt: f64, t_end: f64) -> Result<Option<Tick>> {
        let Tick { span, clock } = self.next(dt)?;
        if !self.is_before(t_end)? {
            return Ok(None);
        }
        resolves(dt, t_end)?;
        let rest = t_end - span.end;
        Ok(Some(if rest.abs() <= rounding(clock.origin, t_end) {
            Tick { span: Span { end: t_end, ..span }, clock: Self { time: t_end, ..clock } }
        } else if rest < SLIVER * dt {
            let last = Span::new(self.time, t_end);
            Tick {
                span: Span { margin: last.margin.max(SLIVER * last.length), ..last },
                clock: Self::new(t_end),
            }
        } else {
            Tick { span, clock }
        }))
    }

    /// The part of the next step of length `dt` that ends at `time`.
    pub(super) fn cut(&self, dt: f64, time: f64) -> Tick {
        let span = Span::new(self.time, time);
        let length = part_of_step(dt, span);
        Tick {
            span: Span { length, margin: span.margin.max(SLIVER * dt), ..span },
            clock: Self { time, ..self.with_step(dt) },
        }
    }

    /// The next slab of length `dt`, which ends on `stop` if it comes within `slack` of it.
    pub(super) fn step_to_stop(&self, dt: f64, stop: f64, slack: f64, margin: f64) -> Tick {
        let from = self.without_rest().with_step(dt);
        let time = from.grid(from.count + 1);
        let clock =
            if stop - time <= slack { Self::new(stop) } else { Self { time, count: from.count + 1, ..from } };
        Tick { span: Span { start: self.time, length: dt, end: clock.time, margin }, clock }
    }

    /// Whether `t_end` is ahead by more than rounding. A `t_end` that has passed is an error.
    pub(super) fn is_before(&self, t_end: f64) -> Result<bool> {
        let margin = rounding(self.origin, finite(Setting::TEnd, t_end)?);
        if t_end < self.time - margin {
            return Err(Error::number(
                Setting::TEnd,
                t_end,
                format!("at least the current time, {}", self.time),
            ));
        }
        Ok(t_end > self.time + margin)
    }
}

/// The length for a span that is part of a step `dt`. Equal parts, which differ only by the rounding of their ends, get
/// the same length and so share their factors.
fn part_of_step(dt: f64, span: Span) -> f64 {
    let equal_part = dt / (dt / span.length).round();
    if (equal_part - span.length).abs() <= FEWEST_MARGINS * span.margin { equal_part } else { span.length }
}

fn resolves(dt: f64, time: f64) -> Result<()> {
    if dt > slack(time, time) {
        Ok(())
    } else {
        Err(Error::number(Setting::Dt, dt, format!("large enough to change the time {time:?}")))
    }
}
