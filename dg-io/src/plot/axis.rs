//! The range and the ticks of an axis.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

/// The most decades for which a logarithmic axis has minor grid lines.
const MAX_DECADES_WITH_LINES: f64 = 5.0;

/// Values whose relative spread is below this are drawn as a constant.
const CONSTANT: f64 = 1e-9;
/// Magnitudes below this count as zero.
const TINY: f64 = 1e-290;

/// The rounding error, in decades, by which a tick may lie outside the range and still be drawn.
const END_TOLERANCE: f64 = 1e-9;

/// Ticks are sums of steps, so the tick at zero can be off by this fraction of the range.
const ZERO_ROUNDING: f64 = 1e-12;

/// Numbers of these sizes are written without an exponent.
const PLAIN: Range<f64> = 1e-3..1e5;

/// The range of an axis. For a logarithmic axis it is the range of the base-10 logarithms.
#[derive(Clone)]
pub(super) struct Axis {
    range: Range<f64>,
    is_log: bool,
}

impl Axis {
    /// An axis that covers all values, with the fraction `margin` of their range added at each end.
    pub(super) fn around(values: impl Iterator<Item = f64> + Clone, is_log: bool, margin: f64) -> Self {
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.reduce(f64::max).unwrap_or(0.0);
        let is_spread = high - low > CONSTANT * high.abs() + TINY;
        let size = if high.abs() > TINY { high.abs() } else { 1.0 };
        let margin = if is_spread { margin * (high - low) } else { 0.5 * size };
        Self { range: low - margin..high + margin, is_log }
    }

    fn linear(&self) -> RangedCoordf64 {
        self.range.clone().into()
    }

    /// The tick positions `log10(digit * 10^k)` within the range, for each `k` that is a multiple of `every`.
    fn in_decades(&self, digits: &[f64], every: usize) -> Vec<f64> {
        let decades = (self.range.start.floor() as i32..=self.range.end as i32)
            .filter(|decade| decade % every as i32 == 0);
        let places =
            decades.flat_map(|decade| digits.iter().map(move |digit| f64::from(decade) + digit.log10()));
        places
            .filter(|place| {
                (self.range.start - END_TOLERANCE..self.range.end + END_TOLERANCE).contains(place)
            })
            .collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        self.linear().map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        const DIGITS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
        let decades = self.range.end - self.range.start;
        let most = hint.max_num_points().max(1);
        match (self.is_log, hint.weight().allow_light_points()) {
            (false, false) => self.linear().key_points(hint),
            (true, true) if decades <= MAX_DECADES_WITH_LINES => self.in_decades(&DIGITS, 1),
            (_, true) => Vec::new(),
            (true, false) => {
                let choices = [&DIGITS[..], &[1.0, 2.0, 5.0]].map(|digits| self.in_decades(digits, 1));
                let every = (decades / most as f64).ceil().max(1.0) as usize;
                choices
                    .into_iter()
                    .find(|ticks| ticks.len() <= most)
                    .unwrap_or_else(|| self.in_decades(&[1.0], every))
            }
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &place: &f64) -> String {
        let is_zero = !self.is_log && place.abs() < ZERO_ROUNDING * (self.range.end - self.range.start);
        let value = if self.is_log { 10.0_f64.powf(place) } else { place };
        let value: f64 = if is_zero { 0.0 } else { format!("{value:.10e}").parse().unwrap_or(value) };
        // All ticks of a linear axis are written alike.
        let size = if self.is_log { value } else { self.range.start.abs().max(self.range.end.abs()) };
        if is_zero || PLAIN.contains(&size) { format!("{value}") } else { format!("{value:e}") }
    }
}
