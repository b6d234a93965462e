//! A slab's place in time, and the breakpoints that fall in it.

/// The least slab length, in multiples of the [tolerance](Span::margin) around each end, so that the two do not meet.
pub(crate) const FEWEST_MARGINS: f64 = 4.0;

/// How far rounding can move a time that lies between `start` and `end`.
pub(crate) fn rounding(start: f64, end: f64) -> f64 {
    4.0 * f64::EPSILON * start.abs().max(end.abs())
}

/// How far rounding can separate the lengths of two equal slabs between these times, since each length is a difference
/// of two rounded times. An integrator refuses a step that is no longer than this.
pub fn slack(start: f64, end: f64) -> f64 {
    FEWEST_MARGINS * rounding(start, end)
}

/// The least length of a slab between these times: well above the rounding error of that length.
pub(crate) fn shortest_slab(start: f64, end: f64) -> f64 {
    FEWEST_MARGINS * slack(start, end)
}

/// The length below which a slab between these times is not divided.
pub(crate) fn shortest_part(start: f64, end: f64) -> f64 {
    FEWEST_MARGINS * shortest_slab(start, end)
}

/// The ascending `times` that are above `from` and below `to`.
pub(crate) fn between(times: &[f64], from: f64, to: f64) -> &[f64] {
    let later = after(times, from);
    // Most slabs have none.
    if later.first().is_some_and(|&time| time >= to) {
        return &[];
    }
    &later[..later.partition_point(|&time| time < to)]
}

/// The ascending `times` that are above `from`.
pub(crate) fn after(times: &[f64], from: f64) -> &[f64] {
    &times[times.partition_point(|&time| time <= from)..]
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) length: f64,
    /// `start + length`, up to rounding.
    pub(crate) end: f64,
    /// A breakpoint this close to the slab's start or end counts as lying on it: no slab would fit between them.
    pub(crate) margin: f64,
}

impl Span {
    pub(crate) fn new(start: f64, end: f64) -> Self {
        Self { start, length: end - start, end, margin: rounding(start, end) }
    }

    /// The breakpoints at which an integral over the slab must be split.
    pub(crate) fn cuts<'a>(&self, breakpoints: &'a [f64]) -> &'a [f64] {
        let slack = rounding(self.start, self.end);
        between(breakpoints, self.start + slack, self.end - slack)
    }

    /// The breakpoints inside the slab that are further than the margin from both ends.
    pub(crate) fn inside<'a>(&self, breakpoints: &'a [f64]) -> &'a [f64] {
        between(breakpoints, self.start + self.margin, self.end - self.margin)
    }

    fn near<'a>(&self, time: f64, breakpoints: &'a [f64]) -> &'a [f64] {
        if breakpoints.is_empty() {
            return breakpoints;
        }
        between(breakpoints, (time - self.margin).next_down(), (time + self.margin).next_up())
    }

    pub(crate) fn starts_on(&self, breakpoints: &[f64]) -> bool {
        !self.near(self.start, breakpoints).is_empty()
    }

    pub(crate) fn ends_on(&self, breakpoints: &[f64]) -> bool {
        !self.near(self.end, breakpoints).is_empty()
    }

    /// The slab's first time: its start, or one ulp after the last breakpoint within the margin of the start.
    pub(crate) fn first_moment(&self, breakpoints: &[f64]) -> f64 {
        self.near(self.start, breakpoints).last().map_or(self.start, |time| time.next_up())
    }

    /// The slab's last time: its end, or one ulp before the first breakpoint within the margin of the end.
    pub(crate) fn last_moment(&self, breakpoints: &[f64]) -> f64 {
        self.near(self.end, breakpoints).first().map_or(self.end, |time| time.next_down())
    }

    /// The time at `s` in [0, 1]. At an end with a breakpoint, it is just on the slab's side of that breakpoint.
    pub(crate) fn time(&self, s: f64, breakpoints: &[f64]) -> f64 {
        match s {
            0.0 => self.first_moment(breakpoints),
            1.0 => self.last_moment(breakpoints),
            _ => self.start + s * self.length,
        }
    }

    /// The time at `s` in [0, 1], ignoring breakpoints. For `s = 1` it is exactly the end.
    #[inline(always)]
    pub(crate) fn time_of(&self, s: f64) -> f64 {
        if s == 1.0 { self.end } else { self.start + s * self.length }
    }

    /// The position `s` in [0, 1] of a time in the slab. A time within rounding of the end gives exactly 1.
    pub(crate) fn place_of(&self, time: f64) -> f64 {
        let is_end = time >= self.end - rounding(self.start, self.end);
        if is_end { 1.0 } else { ((time - self.start) / self.length).max(0.0) }
    }

    /// The pieces `(from, to)` of [0, 1] between the [`cuts`](Self::cuts).
    pub(crate) fn pieces(self, breakpoints: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let ends = self.cuts(breakpoints).iter().map(move |time| (time - self.start) / self.length);
        ends.chain([1.0]).scan(0.0, |from, to| Some((std::mem::replace(from, to), to)))
    }
}
