//! The leading terms of a scheme's errors on one oscillation, with `z = omega h`.
//!
//! # One mode, exactly
//!
//! On the unit slab an undamped mode `y = v + i omega u` obeys `y' = i z y`, and `|y|` is its energy norm. The scheme's
//! polynomial `Y` has `m` coefficients, and jumps by `j = Y(0) - y_0`. The Radau polynomial `rho` of degree `m` falls
//! from 1 to 0, and is orthogonal to all degrees below `m - 1`. So the weak form says `Y' - i z Y = j rho'`, and the
//! output `Y - j rho` solves the true equation with the extra force `i z j rho`. Its error, and the jump, are
//!
//! ```text
//! e(s) = i z j * integral from 0 to s of exp(i z (s - x)) rho(x) dx
//! j = J(z) y_0,    J(z) = -1 / sum over k = 0..m of rho^(k)(0) / (i z)^k
//! ```
//!
//! A *resolved* mode has `|J| = c z^m`, with `c = (m - 1)! / (2m - 1)!`. A *stiff* one has `J = -1`, and is removed.
//!
//! # Leading terms
//!
//! Inside the slab the error is `kappa z |j|`, where `kappa` is the largest integral of `rho`. For `m > 1` it is gone at
//! the end. The slab loses the energy of its jump, so `|J j| / 2` of the amplitude is lost for good. The error in phase
//! is one order higher.
//!
//! A model's jump is a sum of modal ones. A probe is a slab without load that starts from `j`, and so jumps by `J j`.
//! With `g = |J j| / |j|`, the typical angle `(g / c)^(1/m)` errs on the safe side, by Hoelder's inequality.
//!
//! # Heuristics
//!
//! A stiff mode is lost whole, but only once. The probe's highest coefficient is `(2m - 1) / z` times a mode's jump, so
//! `g_res = min(g, 2 |Y_(m-1)| / |j|)` is `g` for `z <= 4m - 2`, and tends to 0 beyond. Then
//!
//! ```text
//! inside = (kappa z + g) |j|        lasting = g_res |j| / 2
//! ```
//!
//! After a breakpoint the true solution goes on ringing, so there `g |j|` stays too, as a *scattered* error.
//!
//! Under Lobatto quadrature the error in phase is `2r (r + 1) / ((2r + 1) z)` times that in amplitude, at right angles
//! to it. In dG2 only `v` jumps, and that vanishes twice in a period. Twice the highest coefficient of `u` stands in for
//! the jump of `u`: in the probe, in the mean square that lasts, and in a direct form of the error inside, which a very
//! fast mode cannot hide from. dG2 removes no mode, so `g_res = g`.
//!
//! A slab sees a load only through its moments, and so misses its difference `d` from a polynomial. A slow mode feels
//! the impulse of `d`, and a stiff one follows `d` statically. A probe from rest under the highest Legendre polynomial
//! measures both responses: at the root nearest the middle there is an impulse and no force, and at the end the
//! reverse. The larger is the error inside. The impulse at the typical frequency is a lasting error, or a scattered one
//! across a breakpoint.
//!
//! Nonlinear forces add the error of taking them for polynomials, and a drift in phase, since a loss of amplitude
//! changes their period. Two things are not charged: what a stiff mode inherits from the slab before, which no step
//! could lessen; and, in the largest norm, the velocity that a moving support lends its neighbours through the mass.

use dg_exact::{Family, Method, Quadrature};

/// The highest degree that is chosen automatically. Above it, a longer step gains hardly more than the degree costs.
const HIGHEST_CHOSEN_DEGREE: usize = 10;

/// The integral of a Radau polynomial up to its first root, times its degree squared. The value is `x J_1(x) / 2` at
/// the first root of the Bessel function `J_0`, which those polynomials tend to. Up to degree 3 no integral to a later
/// root is larger; the largest is 1.04 times as large at degree 4, 1.6 at 10, and 3 at 33.
const RADAU_INTEGRAL: f64 = 0.625;

/// The least rate at which Rayleigh damping `a M + b A` takes away modes of about this frequency.
pub(crate) fn decay_rate([a, b]: [f64; 2], frequency: f64) -> f64 {
    if a < 0.0 || b < 0.0 || frequency <= 0.0 {
        return 0.0;
    }
    let half = (a + b * frequency * frequency) / 2.0;
    // An overdamped mode creeps back with the smaller of its two roots, which tends to `1 / b`.
    let creep = || frequency * frequency / (half + (half * half - frequency * frequency).sqrt());
    (if half < frequency { half } else { creep() }).min(1.0 / b.abs())
}

/// The step with which dG1 of a degree follows an oscillation to a tolerance, if errors add up for this `duration`.
pub fn step_for(degree: usize, frequency: f64, duration: f64, tolerance: f64) -> f64 {
    ErrorModel::of_order(degree + 1, 2 * degree + 1).step_for(frequency, duration, tolerance)
}

/// The leading error terms of one scheme on an undamped oscillation, as functions of `z = omega h`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorModel {
    /// The number of the velocity's coefficients, which is also the cost of a slab in real solves.
    pub(crate) blocks: usize,
    pub(crate) order: usize,
    /// The leading constants: a mode jumps by `jump z^blocks`, and a slab leaves it the error `lasting z^(order + 1)`.
    jump: f64,
    lasting: f64,
}

impl ErrorModel {
    pub(crate) fn new(method: Method) -> Self {
        let r = method.degree();
        let (blocks, order) = match (method.family(), method.quadrature()) {
            (Family::Dg1, Quadrature::Lobatto) => (r + 1, 2 * r),
            (Family::Dg1, _) => (r + 1, 2 * r + 1),
            _ => (r, 2 * r - 1),
        };
        Self::of_order(blocks, order)
    }

    fn of_order(blocks: usize, order: usize) -> Self {
        // The constants of the Pade approximant (order - blocks, blocks), which dG2 is close to.
        let falling = |from: usize, count: usize| (0..count).map(|k| (from - k) as f64).product::<f64>();
        let jump = 1.0 / falling(order, blocks);
        Self { blocks, order, jump, lasting: jump / falling(order + 1, order + 1 - blocks) }
    }

    /// The scheme with the family and quadrature of `like` at another degree, if there is one.
    pub(crate) fn with_degree(like: Method, degree: usize) -> Option<Method> {
        Some(Method::new(like.family(), degree, like.quadrature()).ok()?.with_basis(like.basis()))
    }

    /// The schemes among which a degree is chosen.
    pub(crate) fn candidates(like: Method) -> impl Iterator<Item = Method> {
        (1..=HIGHEST_CHOSEN_DEGREE).filter_map(move |degree| Self::with_degree(like, degree))
    }

    /// The constant `kappa` of the error inside a slab: about the largest integral of the Radau polynomial.
    pub(crate) fn spreading(&self) -> f64 {
        RADAU_INTEGRAL / (self.blocks * self.blocks) as f64
    }

    pub(crate) fn lasting_error(&self, z: f64) -> f64 {
        self.lasting * z.powi(self.order as i32 + 1)
    }

    /// The `z = omega h` at which a mode's jump between slabs is this share of its amplitude.
    pub(crate) fn z_of_jump(&self, jump: f64) -> f64 {
        (jump / self.jump).powf(1.0 / self.blocks as f64)
    }

    /// The `z = omega h` at which the error inside a slab is half the tolerance.
    fn z_inside(&self, tolerance: f64) -> f64 {
        (tolerance / 2.0 / (self.spreading() * self.jump)).powf(1.0 / (self.blocks + 1) as f64)
    }

    /// The step with which an oscillation meets the tolerance, if errors add up for this `duration`.
    pub(crate) fn step_for(&self, frequency: f64, duration: f64, tolerance: f64) -> f64 {
        let z_lasting =
            (tolerance / 2.0 / (self.lasting * frequency * duration)).powf(1.0 / self.order as f64);
        self.z_inside(tolerance).min(z_lasting) / frequency
    }

    /// The frequency for which a step is just short enough: the inverse of [`step_for`](Self::step_for).
    pub(crate) fn frequency_for(&self, step: f64, duration: f64, tolerance: f64) -> f64 {
        let z_lasting =
            (tolerance / 2.0 * step / (self.lasting * duration)).powf(1.0 / (self.order + 1) as f64);
        self.z_inside(tolerance).min(z_lasting) / step
    }
}
