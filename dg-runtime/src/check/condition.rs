//! The 1-norm condition number of the paper's slab matrices, by Hager's and Higham's estimator.

use faer::c64;

use crate::solver::{Direct, Request, Shift, Solver};
use crate::{Error, Method, Result, SparseMatrix, System};

/// A lower bound, usually sharp, of the 1-norm condition number of [`System::slab_matrix`]. It is
/// infinite if the matrix is singular to working precision, as `M_n` is whenever `A` is.
///
/// This factors the coupled matrix and its transpose, which takes far more memory than a run does.
///
/// ```
/// use dg_runtime::{Family, Method, Quadrature, SparseMatrix, System, check};
///
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0, 1.0])?, SparseMatrix::from_diagonal(&[1.0, 7.0])?)?;
/// assert_eq!(check::condition(&system, Method::new(Family::Dg1, 0, Quadrature::Exact)?, 1.0)?, 4.0);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn condition(system: &System, method: Method, dt: f64) -> Result<f64> {
    system.whole()?;
    let matrix = system.slab_matrix(method, dt)?;
    let n = matrix.rows();
    let transpose = SparseMatrix::from_triplets(n, n, matrix.entries().map(|(i, j, x)| (j, i, x)))?;
    let norm = (0..n).map(|j| transpose.row(j).map(|(_, x)| x.abs()).sum::<f64>()).fold(0.0, f64::max);
    let factor = |matrix: SparseMatrix| {
        let (system, shifts) =
            (System::unchecked(matrix, SparseMatrix::zero(n)), [Shift::new(c64::ZERO, c64::ZERO)]);
        Direct::new()
            .factor(&Request::new(&system, &shifts).with_memory_limit(crate::integrate::free_memory()))
    };
    let (mut forward, mut backward) =
        match factor(matrix).and_then(|forward| Ok((forward, factor(transpose)?))) {
            Err(Error::Singular { .. }) => return Ok(f64::INFINITY),
            both => both?,
        };
    let size = |x: &[f64]| x.iter().map(|x| x.abs()).sum::<f64>();
    // Climbs from a start of unit norm to the column of the inverse with the largest norm.
    let mut climb = |mut x: Vec<f64>| -> Result<f64> {
        let mut best = 0.0;
        for _ in 0..6 {
            forward.solve(0, &mut x)?;
            if size(&x) <= best {
                break;
            }
            best = size(&x);
            x.iter_mut().for_each(|x| *x = x.signum());
            backward.solve(0, &mut x)?;
            let steepest = (0..n).max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs()));
            x = (0..n).map(|i| f64::from(Some(i) == steepest)).collect();
        }
        Ok(best)
    };
    let wavy: Vec<f64> = (0..n).map(|i| (n + i) as f64 * if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
    let total = size(&wavy);
    Ok(norm * climb(vec![1.0 / n as f64; n])?.max(climb(wavy.iter().map(|x| x / total).collect())?))
}
