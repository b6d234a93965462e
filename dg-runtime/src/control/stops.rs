//! The times ahead at which slabs end.

use crate::span::between;

/// After this many equal gaps in a row, stops are assumed to stay evenly spaced, so that one factorisation serves them
/// all.
const EVEN_GAPS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stops {
    pub(crate) next: f64,
    /// The distance between stops, if they are evenly spaced from here on.
    pub(crate) spacing: Option<f64>,
}

impl Stops {
    /// The stops after `now`: those among the ascending `times`, and then `end`. No slab is shorter than `margin`.
    pub(crate) fn ahead(times: &[f64], now: f64, end: f64, margin: f64) -> Self {
        let ahead = between(times, now + margin, end - margin);
        let spacing = ahead.get(..=EVEN_GAPS).and_then(|times| {
            let gap = times[1] - times[0];
            let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - gap).abs() <= margin);
            (is_even && gap > margin && times[0] - now <= gap + margin).then_some(gap)
        });
        Self { next: ahead.first().copied().unwrap_or(end), spacing }
    }
}
