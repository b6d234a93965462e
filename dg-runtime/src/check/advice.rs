//! The step and degree that one oscillation needs.

use std::f64::consts::TAU;

use crate::error::positive;
use crate::{
    Error, Family, Field, Integrator, Method, Quadrature, Result, RuntimeScheme, SparseMatrix, System,
};

/// Above this degree a step gains hardly more than it costs.
const HIGHEST_CHOSEN_DEGREE: usize = 10;

/// What a factorisation costs, in slabs, from the average length of the factor's columns: about 15
/// on a large 2D model and 85 in 3D.
pub(crate) fn factor_cost(column: f64) -> f64 {
    6.0 + column.max(0.0) / 7.0
}

/// That cost where no system is at hand.
const TYPICAL_FACTOR_COST: f64 = 30.0;

/// The leading terms of a scheme's errors on one oscillation, with `z = omega h`.
pub(crate) struct Model {
    /// The coefficients of the velocity, which is also the cost of a slab in real solves.
    pub(crate) blocks: usize,
    pub(crate) order: usize,
    /// The jump is `jump z^blocks`, and the lasting error `lasting z^(order + 1)`.
    jump: f64,
    lasting: f64,
}

impl Model {
    pub(crate) fn new(method: Method) -> Self {
        let r = method.degree();
        let (blocks, order) = match (method.family(), method.quadrature()) {
            (Family::Dg1, Quadrature::Lobatto) => (r + 1, 2 * r),
            (Family::Dg1, _) => (r + 1, 2 * r + 1),
            _ => (r, 2 * r - 1),
        };
        // The constants of the Pade approximant (order - blocks, blocks), which dG2 is close to.
        let falling = |from: usize, count: usize| (0..count).map(|k| (from - k) as f64).product::<f64>();
        let jump = 1.0 / falling(order, blocks);
        Self { blocks, order, jump, lasting: jump / falling(order + 1, order + 1 - blocks) }
    }

    /// The schemes among which a degree is chosen.
    pub(crate) fn candidates(like: Method) -> impl Iterator<Item = Method> {
        (1..=HIGHEST_CHOSEN_DEGREE).filter_map(move |r| {
            Some(Method::new(like.family(), r, like.quadrature()).ok()?.with_basis(like.basis()))
        })
    }

    pub(crate) fn z_of_jump(&self, jump: f64) -> f64 {
        (jump / self.jump).powf(1.0 / self.blocks as f64)
    }

    fn z_inside(&self, tolerance: f64) -> f64 {
        (tolerance / 2.0 * (4 * self.blocks * self.blocks) as f64 / self.jump)
            .powf(1.0 / (self.blocks + 1) as f64)
    }

    /// The `z` that meets the tolerance over a run of `angle = omega T`.
    pub(crate) fn z_for(&self, tolerance: f64, angle: f64) -> f64 {
        self.z_inside(tolerance).min((tolerance / 2.0 / (self.lasting * angle)).powf(1.0 / self.order as f64))
    }

    /// The angle for which so many slabs are just enough.
    pub(crate) fn angle_for(&self, tolerance: f64, slabs: f64) -> f64 {
        slabs
            * self
                .z_inside(tolerance)
                .min((tolerance / 2.0 / (self.lasting * slabs)).powf(1.0 / (self.order + 1) as f64))
    }
}

/// A step that meets a tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recommendation {
    /// The scheme.
    pub method: Method,
    /// The step, which divides the run.
    pub dt: f64,
    /// The slabs in the run.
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
    let angle = positive(
        "the run's phase",
        TAU * positive("the frequency", frequency)? * positive("the duration", duration)?,
    )?;
    if !(1e-14..1.0).contains(&tolerance) {
        return Err(Error::number("the tolerance", tolerance, "at least 1e-14 and below 1"));
    }
    let (scheme, model, one) =
        (RuntimeScheme::from(method), Model::new(method), SparseMatrix::from_diagonal(&[1.0])?);
    let system = System::new(&one, &one)?;
    let good = |slabs: u64| -> Result<bool> {
        let (z, mut inside, mut lasting) = (angle / slabs as f64, 0.0_f64, 0.0_f64);
        for (u, v) in [(1.0, 0.0), (0.0, 1.0)] {
            let mut integrator =
                Integrator::builder(&system, &scheme).displacement(&[u]).velocity(&[v]).build()?;
            let slab = integrator.step(z)?;
            let error = |s: f64| {
                let (sin, cos) = (s * z).sin_cos();
                (slab.sample(Field::Displacement, s).get(0) - u * cos - v * sin)
                    .hypot(slab.sample(Field::Velocity, s).get(0) - v * cos + u * sin)
            };
            inside = (1..=400).map(|k| error(f64::from(k) / 400.0)).fold(inside, f64::max);
            lasting = lasting.max(error(1.0));
        }
        // Near rounding the measured error of one slab is noise, and its leading term is exact.
        let lasting = if lasting < 1e-13 {
            lasting.min(2.0 * model.lasting * z.powi(model.order as i32 + 1))
        } else {
            lasting
        };
        Ok(inside + lasting * (slabs - 1) as f64 <= tolerance)
    };
    let (mut fails, mut slabs) = (0, 1);
    while !good(slabs)? {
        if slabs > 1 << 40 {
            return Err(Error::ToleranceUnreachable {
                tolerance,
                time: duration,
                reason: "it would take too many slabs. Use a higher degree",
            });
        }
        (fails, slabs) = (slabs, 2 * slabs);
    }
    while slabs - fails > 1 {
        let middle = u64::midpoint(fails, slabs);
        *(if good(middle)? { &mut slabs } else { &mut fails }) = middle;
    }
    Ok(Recommendation {
        method,
        dt: duration / slabs as f64,
        slabs,
        cost: model.blocks as f64 * (slabs as f64 + TYPICAL_FACTOR_COST),
    })
}

/// The cheapest [recommendation](recommend) among the degrees 1 to 10 of a method's family and quadrature.
pub fn cheapest(like: Method, frequency: f64, duration: f64, tolerance: f64) -> Result<Recommendation> {
    let cost = |advice: &Result<Recommendation>| advice.as_ref().map_or(f64::INFINITY, |advice| advice.cost);
    let all = Model::candidates(like).map(|method| recommend(method, frequency, duration, tolerance));
    all.min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or_else(|| recommend(like, frequency, duration, tolerance))
}
