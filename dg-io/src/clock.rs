//! Times that are written as a clock shows them: ISO 8601, and pandas's timedeltas.

use jiff::civil::{DateTime, Time};
use jiff::{SignedDuration, Timestamp};

const HOURS_IN_A_DAY: i64 = 24;

/// The time since an origin that depends on the form.
#[derive(Clone, Copy)]
pub(crate) struct ClockTime {
    since_origin: SignedDuration,
    /// Whether the origin is the record's own, as that of a timedelta is.
    is_elapsed: bool,
}

fn of_day(text: &str) -> Option<SignedDuration> {
    // A label such as `10:11` has no seconds.
    let time: Time = text.parse().ok().filter(|_| text.matches(':').count() >= 2)?;
    Some(time.duration_since(Time::MIN))
}

impl ClockTime {
    /// Reads `2024-03-01T10:00:00.01Z`, also with a blank for the `T` or without the offset; `10:00:00.01`; and
    /// `0 days 00:00:00.01`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if !text.contains(':') {
            return None;
        }
        if let Some((days, time)) = text.split_once(" days ") {
            let days = SignedDuration::from_hours(HOURS_IN_A_DAY * i64::from(days.parse::<i32>().ok()?));
            return Some(Self {
                since_origin: days + of_day(time.trim_start_matches('+'))?,
                is_elapsed: true,
            });
        }
        let with_offset = text.parse().ok().map(Timestamp::as_duration);
        let local = || {
            Some(text.parse::<DateTime>().ok()?.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)))
        };
        let since_origin = with_offset.or_else(local).or_else(|| of_day(text))?;
        Some(Self { since_origin, is_elapsed: false })
    }

    /// The seconds in a record that starts at `first`. A date has no meaning for a run, so a first timestamp is 0.
    pub(crate) fn seconds(self, first: Self) -> f64 {
        let origin = if self.is_elapsed { SignedDuration::ZERO } else { first.since_origin };
        // One division gives the double that the decimal digits would.
        (self.since_origin - origin).as_nanos() as f64 / 1e9
    }
}
