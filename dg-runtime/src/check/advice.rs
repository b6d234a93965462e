//! The step and degree that one oscillation needs.

use std::f64::consts::TAU;

use dg_exact::Method;

use crate::control::ErrorModel;
use crate::error::{Error, Result, ToleranceLimit, positive};
use crate::integrate::Integrator;
use crate::model::System;
use crate::scheme::RuntimeScheme;
use crate::slab::Field;
use crate::sparse::SparseMatrix;
use crate::wording::Setting;

/// The assumed cost of a factorisation, in slabs. A recommendation has no system to measure it on.
const TYPICAL_FACTOR_COST: f64 = 30.0;

/// The number of points in a slab at which its error is measured.
const POINTS: u32 = 400;

/// A measured error of one slab below this is mostly rounding, so the leading term of the error's series is used.
const MEASURABLE: f64 = 1e-13;

/// The search gives up beyond this many slabs, which no run could take.
const MOST_SLABS: u64 = 1 << 40;

/// A step that meets a tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recommendation {
    /// The scheme.
    pub method: Method,
    /// The step, which divides the run.
    pub dt: f64,
    /// The number of slabs in the run.
    pub slabs: u64,
    /// The work of the run in real solves, with a factorisation counted as 30 slabs.
    pub cost: f64,
}

/// The longest step with which an undamped oscillation of `frequency` (in cycles for each unit of
/// time) stays within `tolerance` for `duration`, inside slabs too, in the relative energy norm.
/// Give the highest frequency that matters.
///
/// ```
/// use dg_runtime::{Family, Method, Quadrature, check};
///
/// let advice = check::recommend(Method::new(Family::Dg1, 3, Quadrature::Exact)?, 5.0, 2.0, 1e-4)?;
/// assert!((0.02..0.05).contains(&advice.dt));
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn recommend(method: Method, frequency: f64, duration: f64, tolerance: f64) -> Result<Recommendation> {
    let periods = positive("the frequency", frequency)? * positive(Setting::TEnd, duration)?;
    let angle = positive("the run's phase", TAU * periods)?;
    if !(1e-14..1.0).contains(&tolerance) {
        return Err(Error::number(Setting::Tolerance, tolerance, "at least 1e-14 and below 1"));
    }
    let scheme = RuntimeScheme::from(method);
    let model = ErrorModel::new(method);
    let good = |slabs: u64| -> Result<bool> {
        let z = angle / slabs as f64;
        let (inside, mut lasting) = slab_errors(&scheme, z)?;
        if lasting < MEASURABLE {
            lasting = lasting.min(2.0 * model.lasting_error(z));
        }
        Ok(inside + lasting * (slabs - 1) as f64 <= tolerance)
    };
    let mut slabs = 1;
    while !good(slabs)? {
        if slabs > MOST_SLABS {
            let reason = ToleranceLimit::TooManySlabs;
            return Err(Error::ToleranceUnreachable { tolerance, time: duration, reason });
        }
        slabs *= 2;
    }
    let mut fails = slabs / 2;
    while slabs - fails > 1 {
        let middle = u64::midpoint(fails, slabs);
        if good(middle)? {
            slabs = middle;
        } else {
            fails = middle;
        }
    }
    Ok(Recommendation {
        method,
        dt: duration / slabs as f64,
        slabs,
        cost: model.blocks as f64 * (slabs as f64 + TYPICAL_FACTOR_COST),
    })
}

/// The largest errors of `cos t` and `sin t` inside one slab of length `z` of `u'' + u = 0`, and at its end.
fn slab_errors(scheme: &RuntimeScheme, z: f64) -> Result<(f64, f64)> {
    let one = SparseMatrix::from_diagonal(&[1.0])?;
    let system = System::new(&one, &one)?;
    let mut inside = 0.0_f64;
    let mut lasting = 0.0_f64;
    for (u, v) in [(1.0, 0.0), (0.0, 1.0)] {
        let mut integrator =
            Integrator::builder(&system, scheme).displacement(&[u]).velocity(&[v]).build()?;
        let slab = integrator.step(z)?;
        let error = |s: f64| {
            let (sin, cos) = (s * z).sin_cos();
            let of_displacement = slab.sample(Field::Displacement, s).get(0) - u * cos - v * sin;
            let of_velocity = slab.sample(Field::Velocity, s).get(0) - v * cos + u * sin;
            of_displacement.hypot(of_velocity)
        };
        inside = (1..=POINTS).map(|k| error(f64::from(k) / f64::from(POINTS))).fold(inside, f64::max);
        lasting = lasting.max(error(1.0));
    }
    Ok((inside, lasting))
}

/// The cheapest [recommendation](recommend) among the degrees 1 to 10 of a method's family and quadrature.
pub fn cheapest(like: Method, frequency: f64, duration: f64, tolerance: f64) -> Result<Recommendation> {
    let cost = |advice: &Result<Recommendation>| advice.as_ref().map_or(f64::INFINITY, |advice| advice.cost);
    let all = ErrorModel::candidates(like).map(|method| recommend(method, frequency, duration, tolerance));
    all.min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or_else(|| recommend(like, frequency, duration, tolerance))
}
