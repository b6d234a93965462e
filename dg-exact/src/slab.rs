//! One form for the slab equations of both schemes, in the Legendre basis. The unknown `V` holds
//! the coefficients of the velocity: `r + 1` of them in dG1, and `r` in the reduced dG2.
//!
//! ```text
//! (M x K + h D x L2 + h^2 A x G) V = F + (M v) x psi(0) - h (A u) x (L2 e)      U = e u + h J V
//! ```
//!
//! In dG1, `J = L5` and `G = L7`. In dG2, `J` integrates exactly, so that `u` is continuous.

use crate::basis::{Measure, derivatives, polynomials, product, trace};
use crate::matrix::Matrix;
use crate::polynomial::Polynomial;
use crate::{Basis, Family, Method, Rational, integer};

pub(crate) struct SlabEquations {
    /// `K = L1 + L3`, which multiplies `M`.
    pub(crate) mass: Matrix<Rational>,
    /// `L2`, which multiplies `h D`.
    pub(crate) damping: Matrix<Rational>,
    /// `G`, which multiplies `h^2 A`.
    pub(crate) stiffness: Matrix<Rational>,
    /// `J`, which integrates the velocity to the displacement. It has `r + 1` rows.
    pub(crate) integration: Matrix<Rational>,
}

impl SlabEquations {
    pub(crate) fn new(method: &Method) -> Self {
        const REGULAR: &str = "K and L2 are regular for every degree";
        let r = method.degree();
        let measure = Measure::new(method.quadrature(), r);
        let psi = polynomials(Basis::Legendre, r);
        let test = match method.family() {
            Family::Dg1 => &psi[..],
            Family::Dg2 => &psi[..r],
        };
        let mass = &measure.inner(test, &derivatives(test)) + &trace(test);
        let damping = measure.inner(test, test);
        let integration = match method.family() {
            Family::Dg1 => mass.solve(&damping),
            Family::Dg2 => {
                let integrals: Vec<Polynomial> = test.iter().map(Polynomial::antiderivative).collect();
                measure.inner(&psi, &psi).solve(&measure.inner(&psi, &integrals))
            }
        }
        .expect(REGULAR);
        let stiffness = product(&measure.inner(test, &psi), &integration);
        Self { mass, damping, stiffness, integration }
    }

    /// `psi(0)`: the column of the basis polynomials' values at the slab's start.
    pub(crate) fn start_values(&self) -> Matrix<Rational> {
        Matrix::from_fn(self.mass.rows, 1, |l, _| integer(if l % 2 == 0 { 1 } else { -1 }))
    }

    /// `K^-1 psi(0)`: what the velocity at the slab's start contributes to the Legendre coefficients `V`.
    pub(crate) fn entering(&self) -> Option<Matrix<Rational>> {
        self.mass.solve(&self.start_values())
    }

    /// Two rows, which map `V` to the velocity at the slab's end, and to the change of `u` divided by `h`.
    pub(crate) fn end_weights(&self) -> Matrix<Rational> {
        // Every Legendre polynomial is 1 at the slab's end.
        let ones = |n: usize| Matrix::from_fn(n, 1, |_, _| integer(1));
        Matrix::beside(&[ones(self.mass.rows), &self.integration.transpose() * &ones(self.integration.rows)])
            .transpose()
    }
}
