//! Timestamps in tables: ISO 8601 dates and times, and pandas's timedeltas.

use jiff::civil::{DateTime, Time};
use jiff::{SignedDuration, Timestamp};

const HOURS_IN_A_DAY: i64 = 24;

/// A timestamp, as the time since 1970, since midnight or since the start of the record, according to its form.
#[derive(Clone, Copy)]
pub(crate) struct ClockTime {
    since_origin: SignedDuration,
    /// Whether the time counts from the start of the record, as a timedelta does.
    is_elapsed: bool,
}

fn time_of_day(text: &str) -> Option<SignedDuration> {
    // Seconds are required, so that a label such as `10:11` is not taken for a time.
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
                since_origin: days + time_of_day(time.trim_start_matches('+'))?,
                is_elapsed: true,
            });
        }
        let with_offset = text.parse().ok().map(Timestamp::as_duration);
        let local = || {
            Some(text.parse::<DateTime>().ok()?.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)))
        };
        let since_origin = with_offset.or_else(local).or_else(|| time_of_day(text))?;
        Some(Self { since_origin, is_elapsed: false })
    }

    /// The time in seconds since the record's `first` timestamp. A timedelta is returned as it is.
    pub(crate) fn seconds(self, first: Self) -> f64 {
        let origin = if self.is_elapsed { SignedDuration::ZERO } else { first.since_origin };
        // A single division rounds correctly, so the result equals the parsed decimal number of seconds.
        (self.since_origin - origin).as_nanos() as f64 / 1e9
    }
}
