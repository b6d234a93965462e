//! The 1-norm condition number of the paper's slab matrices, by Hager's and Higham's estimator.

use dg_exact::Method;

use crate::error::{Error, Result};
use crate::legendre;
use crate::model::System;
use crate::solver::{Direct, Factors, SingleMatrix, SolveOptions, Solver};
use crate::vectors::largest;

/// The limit of steps in Hager's iteration. It nearly always ends in two, and LAPACK allows five.
const MOST_STEPS: usize = 6;

/// A lower bound, usually sharp, of the 1-norm condition number of [`System::slab_matrix`]. It is infinite if the
/// matrix is singular to working precision, as dG2's is whenever `A` is.
///
/// This factors the coupled matrix, which takes far more memory than a run does.
///
/// ```
/// use dg_runtime::{Family, Method, Quadrature, SparseMatrix, System, check};
///
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0, 1.0])?, SparseMatrix::from_diagonal(&[1.0, 7.0])?)?;
/// assert_eq!(check::condition(&system, Method::new(Family::Dg1, 0, Quadrature::Exact)?, 1.0)?, 4.0);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn condition(system: &System, method: Method, dt: f64) -> Result<f64> {
    condition_with(system, method, dt, &mut Direct::new())
}

/// The [`condition`] number, by a solver of your choice that can solve with a transposed matrix.
pub fn condition_with(system: &System, method: Method, dt: f64, solver: &mut dyn Solver) -> Result<f64> {
    system.require_all_entries("a condition number")?;
    let matrix = system.slab_matrix(method, dt)?;
    let n = matrix.rows();
    let mut column_sums = vec![0.0; n];
    matrix.entries().for_each(|(_, j, value)| column_sums[j] += value.abs());
    let single = SingleMatrix::new(matrix, method.degree() + 1, system);
    let mut factors = match solver.factor(&single.request()) {
        Err(Error::Singular { .. }) => return Ok(f64::INFINITY),
        factors => factors?,
    };
    let constant = vec![1.0; n];
    let alternating = (0..n).map(|i| (n + i) as f64 * legendre::at_start(i)).collect();
    Ok(largest(&column_sums)
        * inverse_norm(&mut *factors, constant)?.max(inverse_norm(&mut *factors, alternating)?))
}

fn one_norm(values: &[f64]) -> f64 {
    values.iter().map(|x| x.abs()).sum()
}

/// Hager's iteration from the start `x`: it seeks the inverse's column with the largest 1-norm, and returns that norm.
fn inverse_norm(factors: &mut dyn Factors, mut x: Vec<f64>) -> Result<f64> {
    let length = one_norm(&x);
    x.iter_mut().for_each(|x| *x /= length);
    let mut best = 0.0;
    for _ in 0..MOST_STEPS {
        factors.solve(0, &mut x)?;
        if one_norm(&x) <= best {
            break;
        }
        best = one_norm(&x);
        x.iter_mut().for_each(|x| *x = x.signum());
        factors.solve_with(0, &mut x, SolveOptions::TRANSPOSED)?;
        let steepest = (0..x.len()).max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs()));
        x = (0..x.len()).map(|i| f64::from(Some(i) == steepest)).collect();
    }
    Ok(best)
}
