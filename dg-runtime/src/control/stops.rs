//! The times ahead at which slabs end.

use crate::span::between;

/// So many equal gaps in a row are taken for a pattern that goes on, so that one factorisation is priced for all.
const PATTERN: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stops {
    pub(crate) next: f64,
    /// Their distance, if they are evenly spaced from here on.
    pub(crate) spacing: Option<f64>,
}

impl Stops {
    /// Those of the ascending `times`, and then `end`. No slab is shorter than `margin`.
    pub(crate) fn ahead(times: &[f64], now: f64, end: f64, margin: f64) -> Self {
        let ahead = between(times, now + margin, end - margin);
        let spacing = ahead.get(..=PATTERN).and_then(|times| {
            let gap = times[1] - times[0];
            let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - gap).abs() <= margin);
            (is_even && gap > margin && times[0] - now <= gap + margin).then_some(gap)
        });
        Self { next: ahead.first().copied().unwrap_or(end), spacing }
    }
}
