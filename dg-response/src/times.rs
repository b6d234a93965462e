//! The end of a run, and the times of its rows.

use std::ops::RangeInclusive;

use dg_runtime::wording::Setting;

use crate::error::{Refusal, Result, require, require_number};
use crate::job::Job;
use crate::output::TIME_ROUNDING;
use crate::problem::Problem;

/// The cap on the number of output rows, which is more than any disk holds.
const MOST_ROWS: f64 = 1e12;

/// If the user gives no spacing of the rows, a load table sets it if its number of equal gaps is in this range.
const GAPS_FOR_ROWS: RangeInclusive<f64> = 200.0..=1e6;

/// The range of the number of rows where no table sets their spacing. Within it, a slab has about four rows.
const CHOSEN_ROWS: RangeInclusive<f64> = 1e3..=1e5;

/// The time from row to row, if the user has given none. `tables` has the length and the gaps of each stretch of even samples.
pub(crate) fn row_spacing(
    mut tables: impl Iterator<Item = (f64, f64)>,
    longest_slab: f64,
    t_end: f64,
) -> f64 {
    let spacing = tables.find(|(_, gaps)| GAPS_FOR_ROWS.contains(gaps)).map(|(length, gaps)| length / gaps);
    if let Some(spacing) = spacing.filter(|spacing| t_end / spacing <= *GAPS_FOR_ROWS.end()) {
        // Twelve digits give back the spacing that the file had.
        return format!("{spacing:.11e}").parse().unwrap_or(spacing);
    }
    let wanted = (4.0 * t_end / longest_slab).clamp(*CHOSEN_ROWS.start(), *CHOSEN_ROWS.end());
    let power = 10.0_f64.powf(wanted.log10().floor());
    let rows = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&rows| rows >= wanted);
    t_end / rows.unwrap_or(10.0 * power)
}

/// The end time that was given, or else the end of the longest table.
pub(crate) fn end_of(problem: &Problem, given: Option<f64>) -> Result<f64> {
    let of_tables = problem.signals().filter_map(|signal| signal.sample_times().last().copied());
    Ok(given.or(of_tables.reduce(f64::max)).ok_or(Refusal::NoEnd)?)
}

fn check_sample_times(times: &[f64], t_end: f64) -> Result<()> {
    require(!times.is_empty(), Refusal::Empty(Setting::SampleTimes))?;
    let mut before = 0.0;
    for &time in times {
        require(time >= before, Refusal::UnorderedTimes { time, before })?;
        before = time;
    }
    require(before <= t_end * (1.0 + TIME_ROUNDING), Refusal::TimeAfterEnd { last: before, t_end })
}

pub(crate) fn check_times(job: &Job, is_by_accuracy: bool) -> Result<()> {
    let t_end = job.t_end;
    job.sample_times.iter().try_for_each(|times| check_sample_times(times, t_end))?;
    if is_by_accuracy {
        require_number(t_end > 0.0 && t_end.is_finite(), Setting::TEnd, t_end, "positive and finite")?;
    }
    let Some(dt) = job.sample_dt else { return Ok(()) };
    require_number(dt > 0.0 && dt.is_finite(), Setting::SampleDt, dt, "positive and finite")?;
    let is_writable = !t_end.is_finite() || t_end / dt < MOST_ROWS;
    require_number(
        is_writable,
        Setting::SampleDt,
        dt,
        format_args!("large enough for under {MOST_ROWS:e} rows"),
    )
}
