//! All roots of a real polynomial, in high precision, by the Aberth-Ehrlich iteration.

use num_complex::Complex;
use num_traits::{Num, One, Zero};

use crate::fixed::Fixed;

/// The first guesses lie on a circle, turned by this angle. So they are off the real axis and not in conjugate
/// pairs, a symmetry that the iteration would keep.
const GUESS_ANGLE: f64 = 0.4;

/// Number of Aberth iterations in doubles. They are cheap, and leave only a few to be done in high precision.
const ROUGH_SWEEPS: usize = 40;

/// The most sweeps in high precision. Roots that have not converged by then are taken to be multiple.
const MAX_SWEEPS: usize = 100;

/// The correction at which the iteration stops. Convergence is cubic, so the next one would be below the precision.
const CONVERGED: f64 = 1e-40;

/// Moves every root once, and returns the corrections; `None` if two of them collide.
fn sweep<T: Num + Clone>(coefficients: &[T], roots: &mut [Complex<T>]) -> Option<Vec<Complex<T>>> {
    let quotient = |a: Complex<T>, b: Complex<T>| (!b.norm_sqr().is_zero()).then(|| a / b);
    (0..roots.len())
        .map(|k| {
            let z = roots[k].clone();
            let (mut value, mut slope) = (Complex::<T>::zero(), Complex::<T>::zero());
            for c in coefficients.iter().rev() {
                slope = slope * z.clone() + value.clone();
                value = value * z.clone() + c.clone();
            }
            let mut repulsion = Complex::<T>::zero();
            for j in (0..roots.len()).filter(|&j| j != k) {
                repulsion = repulsion + quotient(Complex::one(), z.clone() - roots[j].clone())?;
            }
            let correction = quotient(value.clone(), slope - value * repulsion)?;
            roots[k] = z - correction.clone();
            Some(correction)
        })
        .collect()
}

/// The roots of a monic polynomial, if they are simple.
pub(crate) fn roots(coefficients: &[Fixed]) -> Option<Vec<Complex<Fixed>>> {
    let degree = coefficients.len() - 1;
    let rounded: Vec<f64> = coefficients.iter().map(Fixed::round).collect();
    let radius = rounded[0].abs().powf(1.0 / degree as f64);
    let angle = |k: usize| std::f64::consts::TAU * k as f64 / degree as f64 + GUESS_ANGLE;
    let mut guess: Vec<Complex<f64>> = (0..degree).map(|k| Complex::from_polar(radius, angle(k))).collect();
    for _ in 0..ROUGH_SWEEPS {
        if sweep(&rounded, &mut guess).is_none() {
            break;
        }
    }
    let mut roots: Vec<_> =
        guess.iter().map(|z| Complex::new(Fixed::from_f64(z.re), Fixed::from_f64(z.im))).collect();
    for _ in 0..MAX_SWEEPS {
        let small = |z: &Complex<Fixed>| z.re.round().hypot(z.im.round()) < CONVERGED;
        if sweep(coefficients, &mut roots)?.iter().all(small) {
            return Some(roots);
        }
    }
    None
}
