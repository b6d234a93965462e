//! The basis polynomials on the unit slab, and their inner products under each quadrature.

use num_bigint::BigInt;
use num_integer::{Integer, binomial};
use num_traits::{One, Zero};

use crate::matrix::Matrix;
use crate::polynomial::Polynomial;
use crate::{Basis, Quadrature, Rational, integer};

/// `P_k(2s - 1) = sum over j of (-1)^(k+j) C(k, j) C(k+j, j) s^j`.
pub(crate) fn legendre(k: usize) -> Polynomial {
    let choose = |n: usize, j: usize| binomial(BigInt::from(n), BigInt::from(j));
    let sign = |j: usize| if (k + j).is_even() { 1 } else { -1 };
    Polynomial::new((0..=k).map(|j| integer(choose(k, j) * choose(k + j, j) * sign(j))).collect())
}

fn lagrange(k: usize, degree: usize) -> Polynomial {
    (0..=degree).filter(|&j| j != k).fold(Polynomial::power(0), |product, j| {
        let factor = Polynomial::new(vec![-integer(j), integer(degree)]);
        &product * &factor.scaled(&(integer(k) - integer(j)).recip())
    })
}

pub(crate) fn polynomials(basis: Basis, degree: usize) -> Vec<Polynomial> {
    (0..=degree)
        .map(|k| match basis {
            Basis::Legendre => legendre(k),
            Basis::Monomial => Polynomial::power(k),
            Basis::Equispaced => lagrange(k, degree),
        })
        .collect()
}

/// The polynomial whose roots are the nodes of the Lobatto rule with `degree + 1` points.
pub(crate) fn lobatto_polynomial(degree: usize) -> Polynomial {
    &Polynomial::from_integers(&[0, -1, 1]) * &legendre(degree).derivative()
}

/// A quadrature on [0, 1], stored as its integrals of `1, s, .., s^(2r)`.
pub(crate) struct Measure(Vec<Rational>);

impl Measure {
    pub(crate) fn new(quadrature: Quadrature, degree: usize) -> Self {
        let integral = |p: Polynomial| p.antiderivative().at(&Rational::one());
        let powers = (0..=2 * degree).map(Polynomial::power);
        Self(match quadrature {
            Quadrature::Exact => powers.map(integral).collect(),
            // The remainder modulo the nodes' polynomial is the interpolant of `p` at the nodes. The Lobatto rule gives
            // both the same integral, and is exact for the interpolant.
            Quadrature::Lobatto => {
                let nodes = lobatto_polynomial(degree);
                powers.map(|p| integral(p.divide(&nodes).1)).collect()
            }
        })
    }

    /// Entry `(l, m)` is the integral of `test[l] * trial[m]`.
    pub(crate) fn inner(&self, test: &[Polynomial], trial: &[Polynomial]) -> Matrix<Rational> {
        let size = self.0.len().div_ceil(2);
        let table = |p: &[Polynomial]| Matrix::from_fn(p.len(), size, |k, j| p[k].coefficient(j));
        let hankel = Matrix::from_fn(size, size, |i, j| self.0[i + j].clone());
        product(&product(&table(test), &hankel), &table(trial).transpose())
    }
}

/// `a b`, multiplied in integers so that each entry is reduced once and not after every term.
pub(crate) fn product(a: &Matrix<Rational>, b: &Matrix<Rational>) -> Matrix<Rational> {
    let split = |matrix: &Matrix<Rational>| {
        let common = matrix.entries.iter().fold(BigInt::one(), |lcm, x| {
            if (&lcm % x.denom()).is_zero() { lcm } else { lcm.lcm(x.denom()) }
        });
        (matrix.map(|x| x.numer() * (&common / x.denom())), common)
    };
    let ((a, below_a), (b, below_b)) = (split(a), split(b));
    let below = below_a * below_b;
    (&a * &b).map(|above| Rational::new(above.clone(), below.clone()))
}

/// Entry `(l, m)` is `p[l](0) * p[m](0)`.
pub(crate) fn trace(p: &[Polynomial]) -> Matrix<Rational> {
    Matrix::from_fn(p.len(), p.len(), |l, m| p[l].coefficient(0) * p[m].coefficient(0))
}

pub(crate) fn derivatives(p: &[Polynomial]) -> Vec<Polynomial> {
    p.iter().map(Polynomial::derivative).collect()
}
