//! The end of a run, and the times of its rows.

use crate::error::{Error, Result, require};
use crate::job::Job;
use crate::output::TIME_ROUNDING;
use crate::problem::Problem;

/// More rows than any disk holds.
const MOST_ROWS: f64 = 1e12;

/// The end time that was given, or else the end of the longest table.
pub(crate) fn end_of(problem: &Problem, given: Option<f64>) -> Result<f64> {
    let of_tables = problem.signals().filter_map(|signal| signal.sample_times().last().copied());
    given.or(of_tables.reduce(f64::max)).ok_or_else(|| Error::invalid("without a table, a run needs `t_end`"))
}

fn check_sample_times(times: &[f64], t_end: f64) -> Result<()> {
    require(!times.is_empty(), || "`sample_times` is empty".into())?;
    let mut before = 0.0;
    for &time in times {
        require(time >= before, || {
            format!("`sample_times` has {time} after {before}, but must ascend from 0, where the run starts")
        })?;
        before = time;
    }
    require(before <= t_end * (1.0 + TIME_ROUNDING), || {
        format!("`sample_times` goes on to {before}, but `t_end` is {t_end}")
    })
}

pub(crate) fn check_times(job: &Job, is_by_accuracy: bool) -> Result<()> {
    let t_end = job.t_end;
    job.sample_times.iter().try_for_each(|times| check_sample_times(times, t_end))?;
    if is_by_accuracy {
        require(t_end > 0.0 && t_end.is_finite(), || {
            format!("`t_end` is {t_end}, but must be positive and finite")
        })?;
    }
    let Some(dt) = job.sample_dt else { return Ok(()) };
    require(dt > 0.0 && dt.is_finite(), || format!("`sample_dt` is {dt}, but must be positive and finite"))?;
    require(!t_end.is_finite() || t_end / dt < MOST_ROWS, || {
        format!("`sample_dt` is so small that the table would have more than {MOST_ROWS:e} rows")
    })
}
