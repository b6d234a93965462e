//! Exact certificates of stability. `false` means that the certificate does not hold.

use num_traits::{Signed, Zero};

use super::RationalFunction;
use crate::matrix::Matrix;
use crate::polynomial::Polynomial;
use crate::slab::SlabEquations;
use crate::{Rational, integer};

/// Whether `|R(z)| <= 1` in the left half plane, which holds if `R` has no pole there and `|R(iy)| <= 1`.
pub(super) fn is_a_stable(function: &RationalFunction) -> bool {
    let on_axis = |p: &Polynomial| {
        let even = p * &p.mirrored();
        Polynomial::new(even.coefficients().iter().step_by(2).cloned().collect()).mirrored()
    };
    // |Q(iy)|^2 - |P(iy)|^2 as a polynomial in y^2. Its lowest power is divided out before the test of its sign.
    let margin = &on_axis(&function.denominator) - &on_axis(&function.numerator);
    let bounded = margin
        .lowest_term()
        .is_none_or(|(power, _)| is_positive(&margin.divide(&Polynomial::power(power)).0));
    bounded && is_hurwitz(&function.denominator.mirrored())
}

/// Routh's test that all roots have negative real parts.
fn is_hurwitz(p: &Polynomial) -> bool {
    let row =
        |skip: usize| p.coefficients().iter().rev().skip(skip).step_by(2).cloned().collect::<Vec<Rational>>();
    let (mut upper, mut lower) = (row(0), row(1));
    while let Some(pivot) = lower.first() {
        if !(pivot * &upper[0]).is_positive() {
            return false;
        }
        let ratio = &upper[0] / pivot;
        let next = (1..upper.len())
            .map(|k| &upper[k] - lower.get(k).map_or_else(Rational::zero, |x| &ratio * x))
            .collect();
        upper = std::mem::replace(&mut lower, next);
    }
    true
}

/// `p(x) > 0` for all `x >= 0`: by the signs of the coefficients, or else by Sturm's theorem.
pub(super) fn is_positive(p: &Polynomial) -> bool {
    if !p.coefficient(0).is_positive() {
        return false;
    }
    if !p.coefficients().iter().any(Signed::is_negative) {
        return true;
    }
    let mut chain = vec![p.clone(), p.derivative()];
    while let [.., before, last] = &chain[..]
        && !last.coefficients().is_empty()
    {
        chain.push(before.divide(last).1.scaled(&integer(-1)));
    }
    let changes = |value: fn(&[Rational]) -> Option<&Rational>| {
        let signs: Vec<bool> = chain
            .iter()
            .filter_map(|p| value(p.coefficients()))
            .filter(|x| !x.is_zero())
            .map(Signed::is_positive)
            .collect();
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    changes(<[Rational]>::first) == changes(<[Rational]>::last)
}

/// Testing the slab equations with `V` gives `E_end + (terms >= 0) = E_start`, if
///
/// ```text
/// K + K^T >= psi(1) psi(1)^T + psi(0) psi(0)^T      L2 + L2^T > 0      G + G^T >= (L2 e) (L2 e)^T
/// ```
///
/// and if `L2 e` is also the row that maps `V` to the change of `u` over `h`. Where `M`, `D` and `A` are symmetric
/// matrices, the skew parts of the time matrices drop out.
pub(super) fn gains_no_energy(slab: &SlabEquations) -> bool {
    let ends = slab.end_weights().transpose();
    let [last, mean] = [0, 1].map(|j| ends.column(j));
    let first = slab.start_values();
    let margin = |matrix: &Matrix<Rational>, vectors: &[&Matrix<Rational>]| {
        vectors
            .iter()
            .fold(matrix + &matrix.transpose(), |rest, &x| &rest + &(x * &x.transpose()).map(|entry| -entry))
    };
    mean == slab.damping.column(0)
        && semidefinite_rank(margin(&slab.mass, &[&last, &first])).is_some()
        && semidefinite_rank(margin(&slab.damping, &[])) == Some(slab.damping.rows)
        && semidefinite_rank(margin(&slab.stiffness, &[&mean])).is_some()
}

/// The rank of a symmetric matrix, if it is positive semidefinite.
fn semidefinite_rank(mut matrix: Matrix<Rational>) -> Option<usize> {
    let n = matrix.rows;
    let mut rank = 0;
    for k in 0..n {
        let pivot = matrix[(k, k)].clone();
        let coupled: Vec<usize> = (k + 1..n).filter(|&i| !matrix[(i, k)].is_zero()).collect();
        if pivot.is_negative() || (pivot.is_zero() && !coupled.is_empty()) {
            return None;
        }
        rank += usize::from(pivot.is_positive());
        for &i in &coupled {
            for &j in &coupled {
                let share = &matrix[(i, k)] * &matrix[(j, k)] / &pivot;
                matrix[(i, j)] -= share;
            }
        }
    }
    Some(rank)
}
