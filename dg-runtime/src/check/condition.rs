//! The 1-norm condition number of the paper's slab matrices, by Hager's and Higham's estimator.

use dg_exact::Method;

use crate::error::{Error, Result};
use crate::legendre;
use crate::model::{Distribution, System};
use crate::solver::{Direct, Factors, SingleMatrix, Solver};
use crate::sparse::SparseMatrix;

/// The climb nearly always ends in two steps, and LAPACK allows five.
const MOST_STEPS: usize = 6;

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
    system.operator().distribution().require_local("a condition number")?;
    let matrix = system.slab_matrix(method, dt)?;
    let n = matrix.rows();
    let transpose = matrix.transpose_of(|_, _| true);
    let norm = (0..n).map(|j| one_norm(transpose.row_slices(j).1)).fold(0.0, f64::max);
    let mut inverse = match Inverse::new(matrix, transpose, method.degree() + 1) {
        Err(Error::Singular { .. }) => return Ok(f64::INFINITY),
        inverse => inverse?,
    };
    let constant = vec![1.0; n];
    let alternating = (0..n).map(|i| (n + i) as f64 * legendre::at_start(i)).collect();
    Ok(norm * inverse.climb(constant)?.max(inverse.climb(alternating)?))
}

fn one_norm(values: &[f64]) -> f64 {
    values.iter().map(|x| x.abs()).sum()
}

struct Inverse {
    forward: Box<dyn Factors>,
    transposed: Box<dyn Factors>,
}

impl Inverse {
    fn new(matrix: SparseMatrix, transpose: SparseMatrix, block: usize) -> Result<Self> {
        let factor = |matrix: SparseMatrix| {
            let single = SingleMatrix::new(matrix, block, Distribution::default());
            Direct::new().factor(&single.request())
        };
        Ok(Self { forward: factor(matrix)?, transposed: factor(transpose)? })
    }

    /// Climbs from a start to the column with the largest norm, and returns that norm.
    fn climb(&mut self, mut x: Vec<f64>) -> Result<f64> {
        let length = one_norm(&x);
        x.iter_mut().for_each(|x| *x /= length);
        let mut best = 0.0;
        for _ in 0..MOST_STEPS {
            self.forward.solve(0, &mut x)?;
            if one_norm(&x) <= best {
                break;
            }
            best = one_norm(&x);
            x.iter_mut().for_each(|x| *x = x.signum());
            self.transposed.solve(0, &mut x)?;
            let steepest = (0..x.len()).max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs()));
            x = (0..x.len()).map(|i| f64::from(Some(i) == steepest)).collect();
        }
        Ok(best)
    }
}
