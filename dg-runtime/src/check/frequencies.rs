//! The ends of the spectrum of `A x = omega^2 M x`, by Rayleigh-Ritz on a Krylov space. Both
//! estimates lie inside the spectrum.

use faer::c64;
use nalgebra::DMatrix;

use super::definiteness::POSITIVE;
use crate::solver::{Direct, Request, Shift, Solver};
use crate::system::{MASS, STIFFNESS, dot};
use crate::{Result, System};

const VECTORS: usize = 50;

/// The Ritz vectors of `S^-1 B` with `S = M + theta A`, the largest value first.
fn ritz_vectors(system: &System, theta: f64, of: [f64; 3]) -> Result<impl Iterator<Item = Vec<f64>>> {
    let (n, shifts, inner) = (system.size(), [Shift::new(c64::ZERO, theta.into())], [1.0, 0.0, theta]);
    let mut factors = Direct::new().factor(&Request::new(system, &shifts))?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut force = system.product(of, &(0..n).map(|_| random.f64() - 0.3).collect::<Vec<_>>());
    // Orthonormal in `S`, each with its product by `S`.
    let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
    let mut projected = DMatrix::zeros(VECTORS, VECTORS);
    while basis.len() < VECTORS.min(n) {
        let mut x = force;
        factors.solve(0, &mut x)?;
        let before = system.form(inner, &x);
        for [vector, product] in basis.iter().chain(&basis) {
            let share = dot(product, &x);
            x.iter_mut().zip(vector).for_each(|(x, earlier)| *x -= share * earlier);
        }
        let after = system.form(inner, &x);
        if !after.is_normal() || after < 1e-28 * before {
            break;
        }
        x.iter_mut().for_each(|x| *x /= after.sqrt());
        force = system.product(of, &x);
        let product = system.product(inner, &x);
        basis.push([x, product]);
        basis
            .iter()
            .enumerate()
            .for_each(|(j, [vector, _])| projected[(basis.len() - 1, j)] = dot(vector, &force));
    }
    let eigen = projected.view((0, 0), (basis.len().max(1), basis.len().max(1))).symmetric_eigen();
    let mut order: Vec<usize> = (0..basis.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    Ok(order.into_iter().map(move |k| {
        (0..n)
            .map(|i| basis.iter().zip(&eigen.eigenvectors.column(k)).map(|([x, _], c)| c * x[i]).sum())
            .collect()
    }))
}

fn frequency(system: &System, x: &[f64]) -> f64 {
    (system.form(STIFFNESS, x) / system.form(MASS, x)).sqrt() / std::f64::consts::TAU
}

/// The lowest frequency of a mode that is not rigid, for symmetric semidefinite matrices.
pub(super) fn lowest(system: &System) -> Result<Option<f64>> {
    let (mass, stiffness) = (system.mass().diagonal(), system.stiffness().diagonal());
    // Far below the spectrum, but far enough above rounding to make a free body's matrix regular.
    let theta = 1e9 * mass.iter().sum::<f64>() / stiffness.iter().sum::<f64>();
    if !theta.is_normal() {
        return Ok(None);
    }
    let elastic = |x: &Vec<f64>| {
        system.form(STIFFNESS, x) > POSITIVE * x.iter().zip(&stiffness).map(|(x, a)| a * x * x).sum::<f64>()
    };
    Ok(ritz_vectors(system, theta, MASS)?
        .find(elastic)
        .map(|x| frequency(system, &x))
        .filter(|f| f.is_finite()))
}

/// The highest frequency, for a definite mass.
pub(super) fn highest(system: &System) -> Result<Option<f64>> {
    Ok(ritz_vectors(system, 0.0, STIFFNESS)?.next().map(|x| frequency(system, &x)).filter(|f| f.is_finite()))
}
