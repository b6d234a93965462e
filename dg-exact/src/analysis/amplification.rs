//! What one slab does to an oscillator, as rational functions of the step.

use num_traits::Zero;

use super::{LeadingTerm, RationalFunction};
use crate::matrix::Matrix;
use crate::polynomial::Polynomial;
use crate::slab::SlabEquations;
use crate::{Rational, integer};

/// `(I - x T)^-1`, as polynomials over their common denominator.
struct Resolvent {
    matrix: Matrix<Rational>,
    /// `det(I - x T)`.
    denominator: Polynomial,
}

impl Resolvent {
    fn new(matrix: Matrix<Rational>) -> Option<Self> {
        let (_, characteristic) = matrix.krylov()?;
        Some(Self { matrix, denominator: Polynomial::new(characteristic.into_iter().rev().collect()) })
    }

    /// The numerator of each row of `left (I - x T)^-1 right`. Its degree is below the size `n` of `T`, so the first
    /// `n` terms of the geometric series determine it.
    fn numerators(&self, left: &Matrix<Rational>, right: Matrix<Rational>) -> [Polynomial; 2] {
        let n = self.matrix.rows;
        let powers = std::iter::successors(Some(right), |vector| Some(&self.matrix * vector));
        let series = left * &Matrix::beside(&powers.take(n).collect::<Vec<_>>());
        [0, 1].map(|i| {
            (&Polynomial::new(series.entries[i * n..][..n].to_vec()) * &self.denominator).truncated(n)
        })
    }
}

/// dG1's stability function `R(z) = psi(1)^T (I - z K^-1 L2)^-1 e`, with `e` the first unit vector.
pub(super) fn stability_function(slab: &SlabEquations) -> Option<RationalFunction> {
    let resolvent = Resolvent::new(slab.mass.solve(&slab.damping)?)?;
    let [numerator, _] = resolvent.numerators(&slab.end_weights(), slab.entering()?);
    Some(RationalFunction { variable: "z", numerator, denominator: resolvent.denominator })
}

/// The amplification matrix of `(u, h v)` without damping, in `x = (omega h)^2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Amplification {
    /// The numerators of the entries. They, the trace and the determinant are all to be divided by `denominator`.
    entries: [[Polynomial; 2]; 2],
    trace: Polynomial,
    determinant: Polynomial,
    pub(super) denominator: Polynomial,
}

impl Amplification {
    /// Solves the undamped slab `(I + x K^-1 G) V = e v - x (K^-1 L2 e) u` for the end state.
    pub(super) fn new(slab: &SlabEquations) -> Option<Self> {
        let resolvent = Resolvent::new(slab.mass.solve(&slab.stiffness)?.map(|entry| -entry))?;
        let [v_by_v, u_by_v] = resolvent.numerators(&slab.end_weights(), slab.entering()?);
        let pull = resolvent.numerators(&slab.end_weights(), slab.mass.solve(&slab.damping.column(0))?);
        let [v_by_u, gain] = pull.map(|p| &p * &Polynomial::from_integers(&[0, -1]));
        let denominator = resolvent.denominator;
        let u_by_u = &denominator + &gain;
        // The determinant has the denominator once, not squared, as any minor of a resolvent does. So this is exact.
        let (determinant, _) = (&(&u_by_u * &v_by_v) - &(&u_by_v * &v_by_u)).divide(&denominator);
        Some(Self {
            trace: &u_by_u + &v_by_v,
            determinant,
            entries: [[u_by_u, u_by_v], [v_by_u, v_by_v]],
            denominator,
        })
    }

    pub(super) fn matrix(&self) -> [[RationalFunction; 2]; 2] {
        let function =
            |numerator| RationalFunction { variable: "x", numerator, denominator: self.denominator.clone() };
        self.entries.clone().map(|row| row.map(function))
    }

    /// The trace and the determinant of the amplification matrix at `x`.
    pub(super) fn at(&self, x: &Rational) -> (Rational, Rational) {
        let below = self.denominator.at(x);
        (self.trace.at(x) / &below, self.determinant.at(x) / below)
    }

    pub(super) fn vanishes_at_infinity(&self) -> bool {
        [&self.trace, &self.determinant]
            .iter()
            .all(|p| p.coefficients().len() < self.denominator.coefficients().len())
    }

    /// The leading term of the relative amplitude loss in one slab, which scales the amplitude by `sqrt(determinant)`.
    pub(super) fn dissipation(&self) -> Option<LeadingTerm> {
        let (power, coefficient) = (&self.denominator - &self.determinant).lowest_term()?;
        Some(LeadingTerm { coefficient: coefficient / integer(2), power: 2 * power })
    }

    /// The leading term of the period error. With `y = omega h` and the computed phase `phi`, the series of
    /// `trace^2 / (4 det) - cos^2(y) = cos^2(phi) - cos^2(y)` starts as `2 x` times that error.
    pub(super) fn period_error(&self) -> Option<LeadingTerm> {
        let terms = 2 * self.denominator.coefficients().len() + 2;
        // 4 cos^2(y) = 2 + 2 cos(2 y).
        let mut series = vec![integer(2)];
        for k in 1..terms {
            series.push(&series[k - 1] * integer(-4) / integer(2 * k * (2 * k - 1)));
        }
        series[0] += integer(2);
        let exact = &(&self.determinant * &self.denominator) * &Polynomial::new(series);
        let (power, coefficient) = (&(&self.trace * &self.trace) - &exact).truncated(terms).lowest_term()?;
        (!power.is_zero())
            .then(|| LeadingTerm { coefficient: coefficient / integer(8), power: 2 * (power - 1) })
    }
}
