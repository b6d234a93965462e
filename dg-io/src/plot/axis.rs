//! The range and the ticks of an axis.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

/// Over more decades than this, a logarithmic axis has no lines between them.
const MOST_DECADES_WITH_LINES: f64 = 5.0;

/// Values that differ by less than this share are one constant, and those below the second are zero.
const CONSTANT: f64 = 1e-9;
const TINY: f64 = 1e-290;

/// A tick this many decades outside the range is on its end, but for rounding.
const ON_THE_END: f64 = 1e-9;

/// Ticks are sums of steps, so the one at zero can be off by this share of the range.
const ZERO_ROUNDING: f64 = 1e-12;

/// Numbers of these sizes are written without an exponent.
const PLAIN: Range<f64> = 1e-3..1e5;

/// A logarithmic one holds the logarithms.
#[derive(Clone)]
pub(super) struct Axis {
    range: Range<f64>,
    is_log: bool,
}

impl Axis {
    /// It holds all values, with this share of their range as a margin.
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

    /// The logarithms of some digits in every so many decades.
    fn in_decades(&self, digits: &[f64], every: usize) -> Vec<f64> {
        let decades = (self.range.start.floor() as i32..=self.range.end as i32)
            .filter(|decade| decade % every as i32 == 0);
        let places =
            decades.flat_map(|decade| digits.iter().map(move |digit| f64::from(decade) + digit.log10()));
        places
            .filter(|place| (self.range.start - ON_THE_END..self.range.end + ON_THE_END).contains(place))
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
            (true, true) if decades <= MOST_DECADES_WITH_LINES => self.in_decades(&DIGITS, 1),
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
