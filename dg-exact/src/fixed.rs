//! Fixed-point numbers on big integers, for the irrational quantities: shifts, eigenvectors and
//! quadrature nodes. Unlike fractions they need no greatest common divisors, so they stay fast in
//! an unoptimised procedural macro.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use num_bigint::BigInt;
use num_traits::{Num, One, ToPrimitive, Zero};

use crate::Rational;

/// Bits after the binary point. At degree 32 the eigenvectors lose about 130 of them.
const BITS: u64 = 384;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fixed(BigInt);

impl Fixed {
    pub(crate) fn from_rational(value: &Rational) -> Self {
        Self((value.numer() << BITS) / value.denom())
    }

    /// Converts a double. A non-finite one, which only a failed first guess of a root produces, gives zero.
    pub(crate) fn from_f64(value: f64) -> Self {
        Self::from_rational(&Rational::from_float(value).unwrap_or_default())
    }

    /// Whether the number is so small that it is the rounding error of an exact zero.
    pub(crate) fn is_negligible(&self) -> bool {
        self.0.bits() < BITS / 2
    }

    /// The nearest double.
    pub(crate) fn round(&self) -> f64 {
        if self.is_negligible() {
            return 0.0;
        }
        Rational::new_raw(self.0.clone(), BigInt::one() << BITS).to_f64().unwrap_or(f64::NAN)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $value:expr) => {
        impl $trait for Fixed {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($value)
            }
        }
    };
}

operator!(Add, add, |a, b| a + b);
operator!(Sub, sub, |a, b| a - b);
operator!(Mul, mul, |a, b| (a * b) >> BITS);
operator!(Div, div, |a, b| (a << BITS) / b);
operator!(Rem, rem, |a, b| a % b);

impl Neg for Fixed {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Zero for Fixed {
    fn zero() -> Self {
        Self(BigInt::zero())
    }

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl One for Fixed {
    fn one() -> Self {
        Self(BigInt::one() << BITS)
    }
}

impl Num for Fixed {
    type FromStrRadixErr = <Rational as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        Rational::from_str_radix(text, radix).map(|value| Self::from_rational(&value))
    }
}
