//! Polynomials in one variable with exact coefficients.

use std::ops::{Add, Mul, Sub};

use num_traits::{Num, One, Signed, Zero};

use crate::{Rational, integer};

/// Coefficients from the constant term up, with no zero at the end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polynomial(Vec<Rational>);

/// The value at `x` of the polynomial with these coefficients.
pub(crate) fn horner<T: Num + Clone>(coefficients: &[T], x: &T) -> T {
    coefficients.iter().rev().fold(T::zero(), |sum, c| sum * x.clone() + c.clone())
}

impl Polynomial {
    pub(crate) fn new(mut coefficients: Vec<Rational>) -> Self {
        while coefficients.last().is_some_and(Zero::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    pub(crate) fn from_integers(coefficients: &[i64]) -> Self {
        Self::new(coefficients.iter().copied().map(integer).collect())
    }

    pub(crate) fn power(exponent: usize) -> Self {
        Self::new((0..=exponent).map(|k| integer(u8::from(k == exponent))).collect())
    }

    pub(crate) fn coefficients(&self) -> &[Rational] {
        &self.0
    }

    pub(crate) fn coefficient(&self, power: usize) -> Rational {
        self.0.get(power).cloned().unwrap_or_default()
    }

    pub(crate) fn at(&self, x: &Rational) -> Rational {
        horner(&self.0, x)
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        Self::new(self.0.iter().map(|c| if c.is_zero() { c.clone() } else { c * factor }).collect())
    }

    /// The terms below this power.
    pub(crate) fn truncated(&self, power: usize) -> Self {
        Self::new(self.0.iter().take(power).cloned().collect())
    }

    /// `p(-x)`.
    pub(crate) fn mirrored(&self) -> Self {
        Self(self.0.iter().enumerate().map(|(k, c)| if k % 2 == 0 { c.clone() } else { -c }).collect())
    }

    /// The power and the coefficient of the lowest term that is not zero.
    pub(crate) fn lowest_term(&self) -> Option<(usize, Rational)> {
        self.0.iter().cloned().enumerate().find(|(_, c)| !c.is_zero())
    }

    pub(crate) fn show(&self, variable: &str) -> String {
        let mut text = String::new();
        for (k, c) in self.0.iter().enumerate().filter(|(_, c)| !c.is_zero()) {
            let sign = match (text.is_empty(), c.is_negative()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let factor = if c.abs().is_one() { String::new() } else { format!("{} ", c.abs()) };
            text += &match k {
                0 => c.to_string(),
                1 => format!("{sign}{factor}{variable}"),
                _ => format!("{sign}{factor}{variable}^{k}"),
            };
        }
        text
    }

    pub(crate) fn derivative(&self) -> Self {
        Self::new(self.0.iter().enumerate().skip(1).map(|(k, c)| c * integer(k)).collect())
    }

    /// The integral from 0 to the variable.
    pub(crate) fn antiderivative(&self) -> Self {
        let higher = self.0.iter().enumerate().map(|(k, c)| c / integer(k + 1));
        Self::new(std::iter::once(Rational::zero()).chain(higher).collect())
    }

    /// Quotient and remainder. The divisor is not zero.
    pub(crate) fn divide(&self, divisor: &Self) -> (Self, Self) {
        let degree = divisor.0.len() - 1;
        let mut rest = self.0.clone();
        let mut quotient = vec![Rational::zero(); rest.len().saturating_sub(degree)];
        for k in (0..quotient.len()).rev() {
            quotient[k] = &rest[k + degree] / &divisor.0[degree];
            for (j, c) in divisor.0.iter().enumerate() {
                rest[k + j] -= &quotient[k] * c;
            }
        }
        (Self::new(quotient), Self::new(rest))
    }

    fn combine(&self, other: &Self, op: fn(Rational, Rational) -> Rational) -> Self {
        let len = self.0.len().max(other.0.len());
        let term = |k: usize| match other.0.get(k) {
            Some(c) if !c.is_zero() => op(self.coefficient(k), c.clone()),
            _ => self.coefficient(k),
        };
        Self::new((0..len).map(term).collect())
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: Self) -> Polynomial {
        self.combine(other, Rational::add)
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: Self) -> Polynomial {
        self.combine(other, Rational::sub)
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        let mut product = vec![Rational::zero(); self.0.len() + other.0.len()];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| !a.is_zero()) {
            for (j, b) in other.0.iter().enumerate().filter(|(_, b)| !b.is_zero()) {
                product[i + j] += a * b;
            }
        }
        Polynomial::new(product)
    }
}
