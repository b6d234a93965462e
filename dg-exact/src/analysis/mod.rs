//! Order and stability of a scheme, computed from its matrices in exact arithmetic.
//!
//! The amplification matrix is the 2 by 2 matrix by which one slab multiplies the state of an undamped oscillator. The
//! series of its trace and determinant give the leading errors. An A-stable scheme is L-stable if that matrix has only
//! zero eigenvalues at infinite frequency. A scheme is energy stable if three time matrices are semidefinite, and the
//! slab's determinant has no positive root.

mod amplification;
mod order;
mod proofs;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::fmt;

use amplification::Amplification;
use num_traits::{Signed, ToPrimitive};

use crate::polynomial::Polynomial;
use crate::slab::SlabEquations;
use crate::{Family, Method, Rational, integer};

/// A quotient of polynomials with exact coefficients.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RationalFunction {
    variable: &'static str,
    numerator: Polynomial,
    denominator: Polynomial,
}

impl RationalFunction {
    /// The numerator's coefficients, from the constant term up.
    pub fn numerator(&self) -> &[Rational] {
        self.numerator.coefficients()
    }

    /// The denominator's coefficients, from the constant term up. The first is 1.
    pub fn denominator(&self) -> &[Rational] {
        self.denominator.coefficients()
    }
}

impl fmt::Display for RationalFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}) / ({})", self.numerator.show(self.variable), self.denominator.show(self.variable))
    }
}

/// The first term `coefficient * (omega dt)^power` of an error's series.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeadingTerm {
    /// The term's exact coefficient.
    pub coefficient: Rational,
    /// The term's power of `omega dt`.
    pub power: usize,
}

/// What a scheme does to an undamped oscillation of angular frequency `omega`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The factor by which one slab scales the amplitude.
    pub spectral_radius: f64,
    /// The damping ratio of an oscillator that decays as fast.
    pub damping_ratio: f64,
    /// How much longer the computed period is, relative to the true one. Of the periods that fit the
    /// values at slab ends, the nearest is taken.
    pub period_error: f64,
}

/// The facts that are proved of a scheme.
///
/// ```
/// use dg_exact::{Family, Method, Quadrature};
///
/// let analysis = Method::new(Family::Dg1, 1, Quadrature::Exact)?.analyze();
/// assert!(analysis.order == 3 && analysis.l_stable);
/// assert_eq!(analysis.stability_function.unwrap().to_string(), "(1 + 1/3 z) / (1 - 2/3 z + 1/6 z^2)");
/// # Ok::<(), dg_exact::MethodError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Analysis {
    /// The order at slab ends of free vibration, with any damping.
    pub order: usize,
    /// `C` in `lambda - e^z = C z^(order + 1) + ..`, where one slab multiplies the mode `e^(z t / dt)`
    /// of an undamped oscillator by `lambda`.
    pub error_constant: Rational,
    /// No oscillator grows, at any step and any damping. For dG1 this is proved of the stability
    /// function, by the Routh-Hurwitz test and `|R(iy)| <= 1`; for dG2 it is `energy_stable`.
    pub a_stable: bool,
    /// A-stable, and the highest frequencies are removed in one slab.
    pub l_stable: bool,
    /// Each slab has one solution and gains no energy, at any step, for all symmetric `M`, `D` and
    /// `A` with `M` definite and the others semidefinite.
    pub energy_stable: bool,
    /// The share of an amplitude that one slab removes.
    pub dissipation: LeadingTerm,
    /// The relative lengthening of the period.
    pub period_error: LeadingTerm,
    /// `R(z)`, by which one slab multiplies a solution of `y' = z y / dt`. dG2 has none.
    pub stability_function: Option<RationalFunction>,
    /// The matrix by which one slab multiplies `(u, dt v)` of an undamped oscillator, as functions of
    /// `x = (omega dt)^2`.
    pub amplification: [[RationalFunction; 2]; 2],
    invariants: Amplification,
}

impl Analysis {
    /// Analyses the slab equations. `None` if they are too degenerate to define a consistent scheme.
    fn of(slab: &SlabEquations, family: Family) -> Option<Self> {
        let invariants = Amplification::new(slab)?;
        let stability_function = match family {
            Family::Dg1 => Some(amplification::stability_function(slab)?),
            Family::Dg2 => None,
        };
        let energy_stable = proofs::gains_no_energy(slab) && proofs::is_positive(&invariants.denominator);
        let a_stable = stability_function.as_ref().map_or(energy_stable, proofs::is_a_stable);
        let dissipation = invariants.dissipation()?;
        let period_error = invariants.period_error()?;
        // lambda = e^(iy) (1 - dissipation - i y period_error), and the lower power decides.
        let (power, size) = (dissipation.power, &dissipation.coefficient)
            .min((period_error.power + 1, &period_error.coefficient));
        Some(Self {
            order: order::order(slab)?,
            error_constant: size * integer(if (power / 2) % 2 == 0 { -1 } else { 1 }),
            a_stable,
            l_stable: a_stable && invariants.vanishes_at_infinity(),
            energy_stable,
            dissipation,
            period_error,
            stability_function,
            amplification: invariants.matrix(),
            invariants,
        })
    }

    /// The response at `omega dt`; `None` unless that is positive and finite.
    pub fn response(&self, omega_dt: f64) -> Option<Response> {
        let y = Rational::from_float(omega_dt).filter(Signed::is_positive)?;
        let (trace, determinant) = self.invariants.at(&(&y * &y));
        let half = trace / integer(2);
        let gap = (&determinant - &half * &half).to_f64()?;
        let loss = (integer(1) - &determinant).to_f64()?;
        let half = half.to_f64()?;
        let log_radius = match gap {
            ..0.0 => (half.abs() + (-gap).sqrt()).ln(),
            _ if loss < 0.5 => (-loss).ln_1p() / 2.0,
            _ => determinant.to_f64()?.ln() / 2.0,
        };
        let angle = gap.max(0.0).sqrt().atan2(half);
        let [a, b] = [angle, -angle].map(|angle| angle + TAU * ((omega_dt - angle) / TAU).round());
        let phase = if (a - omega_dt).abs() <= (b - omega_dt).abs() { a } else { b };
        Some(Response {
            spectral_radius: log_radius.exp(),
            damping_ratio: -log_radius / omega_dt,
            period_error: omega_dt / phase - 1.0,
        })
    }
}

impl Method {
    /// Proves the scheme's order and stability.
    pub fn analyze(&self) -> Analysis {
        Analysis::of(&SlabEquations::new(self), self.family())
            .expect("every scheme up to MAX_DEGREE is consistent")
    }
}
