//! Products and decompositions of small dense matrices. They use one thread, so results do not depend on the cores.

use faer::diag::{Diag, DiagRef};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Col, ColMut, ColRef, Mat, MatMut, MatRef, Par, c64};

pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut result, Accum::Replace, left, right, 1.0, Par::Seq);
    result
}

pub(crate) fn times(matrix: MatRef<'_, f64>, x: ColRef<'_, f64>) -> Col<f64> {
    let mut y = Col::zeros(matrix.nrows());
    matmul(&mut y, Accum::Replace, matrix, x, 1.0, Par::Seq);
    y
}

pub(crate) fn times_slice(matrix: MatRef<'_, f64>, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.nrows()];
    matmul(ColMut::from_slice_mut(&mut y), Accum::Replace, matrix, ColRef::from_slice(x), 1.0, Par::Seq);
    y
}

/// The first `cols` columns of a matrix that is stored column after column.
pub(crate) fn columns(values: &[f64], rows: usize, cols: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&values[..rows * cols], rows, cols)
}

/// `Y' X Y`, for a matrix `X` and shapes `Y`.
pub(crate) fn transformed(matrix: MatRef<'_, f64>, shapes: MatRef<'_, f64>) -> Mat<f64> {
    product(shapes.transpose(), product(matrix, shapes).as_ref())
}

/// Joins matrices of equal height horizontally.
pub(crate) fn side_by_side(matrices: &[MatRef<'_, f64>]) -> Mat<f64> {
    let rows = matrices.first().map_or(0, MatRef::nrows);
    let mut all = Mat::zeros(rows, matrices.iter().map(MatRef::ncols).sum());
    let mut first = 0;
    for matrix in matrices {
        all.subcols_mut(first, matrix.ncols()).copy_from(matrix);
        first += matrix.ncols();
    }
    all
}

pub(crate) fn symmetric_part(matrix: MatRef<'_, f64>) -> Mat<f64> {
    (matrix + matrix.transpose()) / 2.0
}

/// The eigenvectors of a symmetric matrix of any scale, by descending eigenvalue; `None` if the matrix is not finite.
pub(crate) fn eigenvectors(matrix: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let scaled = matrix / matrix.norm_max().max(f64::MIN_POSITIVE);
    Some(Symmetric::Full(scaled.as_ref()).eigenpairs()?.1)
}

/// The lower Cholesky factor of a symmetric matrix; `None` if the matrix is not positive definite.
pub(crate) fn cholesky(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
    Some(matrix)
}

/// `matrix^-1 right`; `None` if the result is not finite.
pub(crate) fn solve(mut matrix: Mat<f64>, right: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let [mut rows, mut places] = [vec![0_usize; size], vec![0; size]];
    let mut scratch =
        MemBuffer::new(lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default()));
    lu_in_place(
        matrix.as_mut(),
        &mut rows,
        &mut places,
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    let mut solution = Mat::from_fn(size, right.ncols(), |i, j| right[(rows[i], j)]);
    solve_unit_lower_triangular_in_place(matrix.as_ref(), solution.as_mut(), Par::Seq);
    solve_upper_triangular_in_place(matrix.as_ref(), solution.as_mut(), Par::Seq);
    solution.is_all_finite().then_some(solution)
}

/// A symmetric matrix, given by all its entries or by its diagonal and subdiagonal.
pub(crate) enum Symmetric<'a> {
    Full(MatRef<'a, f64>),
    Tridiagonal(&'a [f64], &'a [f64]),
}

impl Symmetric<'_> {
    /// The eigenvalues from the largest down, and their orthonormal vectors; `None` unless they are finite.
    pub(crate) fn eigenpairs(self) -> Option<(Vec<f64>, Mat<f64>)> {
        let size = match self {
            Self::Full(matrix) => matrix.is_all_finite().then_some(matrix.nrows())?,
            Self::Tridiagonal(diagonal, _) => diagonal.len(),
        };
        let mut values = Diag::zeros(size);
        let mut vectors = Mat::zeros(size, size);
        let parameters = Default::default();
        let room = evd::self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, parameters);
        let mut scratch = MemBuffer::new(room);
        let stack = MemStack::new(&mut scratch);
        let (found, shapes) = (values.as_mut(), Some(vectors.as_mut()));
        match self {
            Self::Full(matrix) => evd::self_adjoint_evd(matrix, found, shapes, Par::Seq, stack, parameters),
            Self::Tridiagonal(diagonal, subdiagonal) => {
                let [diagonal, subdiagonal] = [diagonal, subdiagonal].map(DiagRef::from_slice);
                evd::tridiagonal_self_adjoint_evd(
                    diagonal,
                    subdiagonal,
                    found,
                    shapes,
                    Par::Seq,
                    stack,
                    parameters,
                )
            }
        }
        .ok()?;
        let descending = (0..size).rev().map(|k| values[k]).collect();
        vectors.is_all_finite().then(|| (descending, vectors.reverse_cols().to_owned()))
    }
}

/// The eigenvalues of any square matrix, and its eigenvectors if they are wanted; `None` if the matrix is not finite.
pub(crate) fn eigenvalues(matrix: MatRef<'_, f64>, vectors: Option<MatMut<'_, f64>>) -> Option<Vec<c64>> {
    let size = matrix.is_all_finite().then_some(matrix.nrows())?;
    let [mut re, mut im] = [(); 2].map(|()| Diag::zeros(size));
    let right = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let parameters = Default::default();
    let room = evd::evd_scratch::<f64>(size, ComputeEigenvectors::No, right, Par::Seq, parameters);
    let mut scratch = MemBuffer::new(room);
    let stack = MemStack::new(&mut scratch);
    evd::evd_real(matrix, re.as_mut(), im.as_mut(), None, vectors, Par::Seq, stack, parameters).ok()?;
    let mut values = Vec::with_capacity(size);
    while values.len() < size {
        let value = c64::new(re[values.len()], im[values.len()]);
        values.extend([value].into_iter().chain((value.im != 0.0).then_some(value.conj())));
    }
    Some(values)
}

/// The eigenvalues of any square matrix, and its eigenvectors of length 1. Two conjugate eigenvalues follow each other,
/// and their columns are the real and the imaginary part of the first one's vector.
pub(crate) fn eigenpairs(matrix: MatRef<'_, f64>) -> Option<(Vec<c64>, Mat<f64>)> {
    let mut vectors = Mat::zeros(matrix.nrows(), matrix.nrows());
    let values = eigenvalues(matrix, Some(vectors.as_mut()))?;
    let mut first = 0;
    while let Some(value) = values.get(first) {
        let mut vector = vectors.subcols_mut(first, if value.im == 0.0 { 1 } else { 2 });
        vector /= vector.norm_l2();
        first += vector.ncols();
    }
    vectors.is_all_finite().then_some((values, vectors))
}
