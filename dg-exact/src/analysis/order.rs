//! The order of accuracy at slab ends, from comparing one slab's Taylor series in `h` with that of the exact solution
//! of `u'' + d u' + u = 0`. The coefficients are polynomials in `d`, so the result holds for every damping.

use num_traits::Zero;

use crate::matrix::Matrix;
use crate::polynomial::Polynomial;
use crate::slab::SlabEquations;
use crate::{Rational, integer};

fn times(matrix: &Matrix<Rational>, vector: &[Polynomial]) -> Vec<Polynomial> {
    let row = |i: usize| {
        let terms = vector
            .iter()
            .enumerate()
            .filter(|&(j, p)| !matrix[(i, j)].is_zero() && !p.coefficients().is_empty());
        terms.fold(Polynomial::default(), |sum, (j, p)| &sum + &p.scaled(&matrix[(i, j)]))
    };
    (0..matrix.rows).map(row).collect()
}

pub(super) fn order(slab: &SlabEquations) -> Option<usize> {
    let negative = |matrix: &Matrix<Rational>| Some(slab.mass.solve(matrix)?.map(|entry| -entry));
    let by_damping = negative(&slab.damping)?;
    let by_stiffness = negative(&slab.stiffness)?;
    let entering = slab.entering()?;
    let end = slab.end_weights();
    let d = Polynomial::power(1);
    // The search stops at about twice the highest order that a scheme with this number of coefficients can have.
    let max_powers = 4 * slab.mass.rows + 4;
    // The first power of h at which the slab's series and the exact one differ, from a given start state.
    let first_difference = |state: [i64; 2]| {
        let [mut u, mut v] = state.map(|x| Polynomial::from_integers(&[x]));
        let mut computed_u = u.clone();
        // V = sum of h^k V_k, with V_k = -K^-1 (d L2 V_(k-1) + G V_(k-2)) plus the start state's terms.
        let mut now = times(&entering, std::slice::from_ref(&v));
        let mut elastic = times(&by_damping.column(0), std::slice::from_ref(&u));
        (0..max_powers).find(|&k| {
            let ends = times(&end, &now);
            if computed_u != u || ends[0] != v {
                return true;
            }
            computed_u = ends[1].clone();
            let next = times(&by_damping, &now)
                .iter()
                .zip(&elastic)
                .map(|(viscous, elastic)| &(&d * viscous) + elastic)
                .collect();
            elastic = times(&by_stiffness, &std::mem::replace(&mut now, next));
            let step = integer(k + 1).recip();
            (u, v) = (v.scaled(&step), (&(&d * &v) + &u).scaled(&-step));
            false
        })
    };
    [[1, 0], [0, 1]].into_iter().filter_map(first_difference).min()?.checked_sub(1)
}
