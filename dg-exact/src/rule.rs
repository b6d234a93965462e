//! The quadrature rules for the load, on [0, 1], in high precision.

use std::f64::consts::PI;

use num_traits::One;

use crate::basis::{legendre, lobatto_polynomial};
use crate::fixed::Fixed;
use crate::polynomial::{Polynomial, horner};
use crate::{Method, Quadrature};

/// The Gauss rule that stands for exact integration of a smooth load has `r` plus this number of points.
const EXTRA_POINTS: usize = 8;

/// The Newton step at which the iteration stops. Each step doubles the digits, so a node then has about 90.
const CONVERGED: f64 = 1e-45;

pub(crate) fn coefficients(p: &Polynomial) -> Vec<Fixed> {
    p.coefficients().iter().map(Fixed::from_rational).collect()
}

/// The roots of `p` next to `(1 - cos(angle)) / 2`, by Newton's method.
fn roots_near(p: &Polynomial, angles: impl Iterator<Item = f64>) -> Vec<Fixed> {
    let (value, slope) = (coefficients(p), coefficients(&p.derivative()));
    angles
        .map(|angle| {
            let mut s = Fixed::from_f64((1.0 - angle.cos()) / 2.0);
            loop {
                let step = horner(&value, &s) / horner(&slope, &s);
                s = s - step.clone();
                if step.round().abs() < CONVERGED {
                    return s;
                }
            }
        })
        .collect()
}

/// The nodes of the method's rule for the load, ascending, each with its weight.
pub(crate) fn load_rule(method: &Method) -> Vec<(Fixed, Fixed)> {
    let r = method.degree();
    let square = |p: &[Fixed], s: &Fixed| horner(p, s) * horner(p, s);
    match method.quadrature() {
        Quadrature::Exact => {
            let n = r + EXTRA_POINTS;
            let p = legendre(n);
            let slope = coefficients(&p.derivative());
            let angles = (0..n).map(|k| PI * (k as f64 + 0.75) / (n as f64 + 0.5));
            let weight =
                |s: &Fixed| Fixed::one() / (s.clone() * (Fixed::one() - s.clone()) * square(&slope, s));
            roots_near(&p, angles).into_iter().map(|s| (s.clone(), weight(&s))).collect()
        }
        Quadrature::Lobatto => {
            let p = coefficients(&legendre(r));
            let angles = (0..=r).map(|k| PI * k as f64 / r as f64);
            let weight = |s: &Fixed| Fixed::one() / (Fixed::from_f64((r * (r + 1)) as f64) * square(&p, s));
            roots_near(&lobatto_polynomial(r), angles).into_iter().map(|s| (s.clone(), weight(&s))).collect()
        }
    }
}
