//! Sparse LU with partial pivoting, by faer: for any regular matrix. It is the last resort, since it fills
//! several times more than the supernodal factors.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, qr};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat, SymbolicSparseColMatRef};
use faer::traits::ext::ComplexFieldExt;
use faer::{Conj, MatMut, Par, c64};

use super::group::{Solve, factor_each};
use super::scalar::Scalar;
use super::scaling::Scaling;
use super::seam::Request;
use crate::error::{Error, Result};
use crate::model::System;
use crate::sparse::SparseMatrix;

/// The factors' estimated number of entries, in tenths of [`entry_bound`]. This and the next three constants of the
/// memory estimate were measured on grids in one to three dimensions.
const TENTHS_FILLED: usize = 9;
/// The most indices that a factor stores for each unknown.
const INDICES_FOR_AN_UNKNOWN: usize = 20;
/// The memory of the symbolic analysis, in bytes per unknown.
const BYTES_FOR_AN_UNKNOWN: usize = 240;
/// The ratio of the factors' memory to that of the update matrices while factoring.
const FACTORS_FOR_UPDATES: usize = 5;

pub(super) struct Analysis {
    /// The union of the patterns of `M`, `D` and `A`, and each entry's value in all three.
    pattern: SymbolicSparseColMat<usize>,
    values: Vec<[f64; 3]>,
    symbolic: Arc<SymbolicLu<usize>>,
    /// An estimate of the number of entries in `L` and `U` together.
    entries: usize,
}

/// A bound of the entries in `L` and `U` of `S`. With any row pivoting, each fits the Cholesky factor of `S^T S`.
fn entry_bound(pattern: SymbolicSparseColMatRef<'_, usize>, symbolic: &SymbolicLu<usize>) -> Result<usize> {
    let n = pattern.ncols();
    let order = Some(symbolic.col_perm());
    let by_rows = pattern.to_row_major().map_err(Error::solver)?;
    let [mut tree, mut postorder, mut counts, mut first] = [(); 4].map(|()| vec![0; n]);
    let sizes = [
        qr::col_etree_scratch::<usize>(n, n),
        qr::postorder_scratch::<usize>(n),
        qr::column_counts_aat_scratch::<usize>(n, n),
    ];
    let mut scratch = MemBuffer::try_new(StackReq::any_of(&sizes)).map_err(Error::solver)?;
    let stack = MemStack::new(&mut scratch);
    let tree = qr::col_etree(pattern, order, &mut tree, stack);
    qr::postorder(&mut postorder, tree, stack);
    let transposed = by_rows.as_ref().transpose();
    qr::column_counts_ata(&mut counts, &mut first, transposed, order, tree, &postorder, stack);
    Ok(2 * counts.iter().sum::<usize>())
}

impl Analysis {
    pub(super) fn new(system: &System) -> Result<Self> {
        let size = system.size();
        let transposes = system.stored().map(|matrix| matrix.transpose_of(|_, _| true));
        let mut starts = vec![0];
        let mut merged = (Vec::new(), Vec::new());
        for j in 0..size {
            merged.extend(SparseMatrix::merged_row(transposes.each_ref(), j));
            starts.push(merged.0.len());
        }
        drop(transposes);
        let (rows, values) = merged;
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = factorize_symbolic_lu(pattern.as_ref(), Default::default()).map_err(Error::solver)?;
        let entries = (entry_bound(pattern.as_ref(), &symbolic)? * TENTHS_FILLED).div_ceil(10);
        Ok(Self { pattern, values, symbolic: Arc::new(symbolic), entries })
    }

    /// The memory of the factors. It is an estimate, since the fill depends on the pivots.
    pub(super) fn bytes(&self, request: &Request<'_>) -> usize {
        let indices = self.entries.min(INDICES_FOR_AN_UNKNOWN * self.pattern.ncols());
        request.width() * self.entries * size_of::<f64>()
            + request.shifts().len() * indices * size_of::<usize>()
    }

    pub(super) fn own_bytes(&self) -> usize {
        let of_entries = size_of_val(self.pattern.row_idx()) + size_of_val(&self.values[..]);
        of_entries + BYTES_FOR_AN_UNKNOWN * self.pattern.ncols()
    }

    /// The temporary memory of factoring. Each shift that is under way has its matrix, the transpose with its indices,
    /// and update matrices.
    pub(super) fn workspace_bytes(&self, request: &Request<'_>) -> usize {
        let shifts = request.shifts().len().max(1);
        let matrices =
            self.values.len() * (2 * request.width() * size_of::<f64>() + shifts * size_of::<usize>());
        (matrices + self.bytes(request) / FACTORS_FOR_UPDATES) / shifts * shifts.min(request.threads())
    }

    pub(super) fn factor(&self, request: &Request<'_>, scalings: &[Scaling]) -> Result<Vec<Box<dyn Solve>>> {
        let share = request.threads() / request.shifts().len().max(1);
        let par = if share > 1 { Par::rayon(share) } else { Par::Seq };
        factor_each(request, |index, shift| {
            let weights = request.stored_weights(shift);
            Ok(if shift.is_real() {
                Box::new(self.numeric::<f64>(weights, &scalings[index], par)?)
            } else {
                Box::new(self.numeric::<c64>(weights, &scalings[index], par)?)
            })
        })
    }

    fn numeric<T: Scalar>(&self, weights: [c64; 3], scaling: &Scaling, par: Par) -> Result<Factor<T>> {
        let n = self.pattern.ncols();
        let entry = |k: usize, j: usize| {
            let [m, d, a] = self.values[k];
            let sum = weights[0] * m + weights[1] * d + weights[2] * a;
            T::narrow(sum * scaling.rows[self.pattern.row_idx()[k]] * scaling.cols[j])
        };
        let values: Vec<T> =
            (0..n).flat_map(|j| self.pattern.col_range(j).map(move |k| entry(k, j))).collect();
        let mut numeric = NumericLu::new();
        let mut scratch =
            MemBuffer::try_new(self.symbolic.factorize_numeric_lu_scratch::<T>(par, Default::default()))
                .map_err(Error::solver)?;
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &values);
        let stack = MemStack::new(&mut scratch);
        match self.symbolic.factorize_numeric_lu(&mut numeric, matrix, par, stack, Default::default()) {
            Ok(_) => {}
            Err(LuError::SymbolicSingular { index }) => {
                return Err(Error::singular(self.symbolic.col_perm().arrays().0.get(index).copied()));
            }
            Err(LuError::Generic(error)) => return Err(Error::solver(error)),
        }
        Ok(Factor {
            scratch: MemBuffer::try_new(self.symbolic.solve_in_place_scratch::<T>(1, Par::Seq))
                .map_err(Error::solver)?,
            symbolic: self.symbolic.clone(),
            numeric,
            scaling: scaling.clone(),
            x: vec![T::narrow(c64::ZERO); n],
        })
    }
}

struct Factor<T> {
    symbolic: Arc<SymbolicLu<usize>>,
    numeric: NumericLu<usize, T>,
    scaling: Scaling,
    x: Vec<T>,
    scratch: MemBuffer,
}

impl<T: Scalar> Solve for Factor<T> {
    fn solve(&mut self, b: &mut [f64], is_transposed: bool) {
        let Scaling { rows, cols, .. } = &self.scaling;
        let [before, after] = if is_transposed { [cols, rows] } else { [rows, cols] };
        let n = self.x.len();
        for (i, (x, scale)) in self.x.iter_mut().zip(before).enumerate() {
            *x = T::read(b, i).mul_real(scale);
        }
        let x = MatMut::from_column_major_slice_mut(&mut self.x, n, 1);
        let factor = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        let stack = MemStack::new(&mut self.scratch);
        if is_transposed {
            factor.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        } else {
            factor.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        }
        for (i, (x, scale)) in self.x.iter().zip(after).enumerate() {
            x.mul_real(scale).write(b, i);
        }
    }

    fn len(&self) -> usize {
        self.x.len() * T::WIDTH
    }
}
