//! What the few digits of an exported stiffness can do to the lowest frequency.
//!
//! For a smooth motion `x`, the terms of `x' A x` cancel. Half a unit in the last digit of each can then be a large
//! share of what is left, as in a frame whose axial stiffness dwarfs its bending.

use dg_runtime::__shared::{largest, significant_digits};
use dg_runtime::solver::Solver;
use dg_runtime::{Result, System};

use super::shifted::Shifted;

/// More digits than single precision has are not worth a factorisation.
const FEW_DIGITS: i32 = 8;

/// Inverse iteration needs to give only the rough shape of the lowest modes.
const ITERATIONS: usize = 5;

/// At 5% of critical damping, a frequency that is off by this share can put a history 2% off.
const VISIBLE_ERROR: f64 = 1e-3;

fn slowest_motion(system: &System, slowest_rate: f64, solver: &mut dyn Solver) -> Result<Vec<f64>> {
    let mut shifted = Shifted::new(system, &system.local_rates(), slowest_rate, solver, 1)?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut motion: Vec<f64> = (0..system.size()).map(|_| random.f64()).collect();
    for _ in 0..ITERATIONS {
        motion = shifted.solve(&system.mass().multiply(&motion)?)?;
        let size = largest(&motion).max(f64::MIN_POSITIVE);
        motion.iter_mut().for_each(|value| *value /= size);
    }
    Ok(motion)
}

/// For dg-cli too. Rigid motions count as if they had the `slowest_rate`, in radians. A model that cannot be
/// factored gets no warning, since its run will name the cause.
#[doc(hidden)]
pub fn warning_of_few_digits(
    system: &System,
    held: &[usize],
    slowest_rate: f64,
    solver: &mut dyn Solver,
) -> Option<String> {
    if system.is_distributed() {
        return None;
    }
    let digits = significant_digits(system.stiffness()).filter(|&digits| digits <= FEW_DIGITS)?;
    let system = system.without(held).ok().filter(|free| free.size() > 0 && slowest_rate.is_normal())?;
    let x = slowest_motion(&system, slowest_rate, solver).ok()?;
    let half_unit = |value: f64| 0.5 * 10.0_f64.powf(value.abs().log10().floor() + f64::from(1 - digits));
    let stiffness = system.stiffness().entries();
    let uncertainty: f64 =
        stiffness.clone().map(|(i, j, value)| half_unit(value) * (x[i] * x[j]).abs()).sum();
    let strain: f64 = stiffness.map(|(i, j, value)| value * x[i] * x[j]).sum();
    let inertia: f64 = system.mass().entries().map(|(i, j, value)| value * x[i] * x[j]).sum();
    let error = uncertainty / strain.max(slowest_rate * slowest_rate * inertia) / 2.0;
    (error > VISIBLE_ERROR).then(|| {
        format!(
            "the stiffness has only {digits} digits. If it was rounded to them, the lowest frequency of this \
             ill-conditioned model can be off by {:.2}%, and a history by far more: export all digits",
            100.0 * error.min(1.0)
        )
    })
}
