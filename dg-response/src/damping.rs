//! Damping that is given by ratios.

use std::f64::consts::TAU;

use dg_runtime::Subject;

use crate::error::{Result, require_number};

/// Refuses a damping ratio outside `[0, 1)`. A ratio of 1 or more is mostly a percentage.
pub(crate) fn check_ratio(name: impl Into<Subject>, ratio: f64) -> Result<()> {
    require_number((0.0..1.0).contains(&ratio), name, ratio, "from 0 to below 1: 5% is 0.05")
}

/// The coefficients `[a, b]` of the Rayleigh damping that has this ratio of critical damping at two frequencies.
/// Those are in cycles for each unit of time. Between them the ratio is lower, and outside them higher.
///
/// ```
/// let [a, b] = dg_response::rayleigh_for_ratio(0.05, [1.0, 10.0])?;
/// let omega = std::f64::consts::TAU * 10.0;
/// assert!((a / omega + b * omega - 2.0 * 0.05).abs() < 1e-15);
/// # Ok::<(), dg_response::Error>(())
/// ```
pub fn rayleigh_for_ratio(ratio: f64, frequencies: [f64; 2]) -> Result<[f64; 2]> {
    check_ratio("the damping ratio", ratio)?;
    for frequency in frequencies {
        let is_valid = frequency > 0.0 && frequency.is_finite();
        require_number(is_valid, "a frequency of the Rayleigh damping", frequency, "positive and finite")?;
    }
    let [low, high] = frequencies.map(|frequency| TAU * frequency);
    let b = 2.0 * ratio / (low + high);
    Ok([b * low * high, b])
}
