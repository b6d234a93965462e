//! Counts the negative eigenvalues of a symmetric matrix: by Sylvester's law, there are as many as negative pivots.

use std::sync::Arc;

use faer::c64;

use super::assembly::{Kind, Matrix};
use super::factor::Factor;
use super::structure::{Structure, Tuning};
use super::workspace::Workspace;
use crate::error::{Error, Result, check_length};
use crate::model::System;
use crate::solver::memory::MemoryLimit;
use crate::solver::scaling::diagonal_scale;
use crate::sparse::SparseMatrix;
use crate::vectors::largest;

/// For each `t` in `shifts`, the rows of the negative pivots in `L D L^T` of the symmetric `matrix + t diag(diagonal)`.
/// By Sylvester's law there is one for each negative eigenvalue. There is no pivoting, and a zero pivot counts as
/// negative. A factor that would exceed the `memory_limit` is an error.
pub fn negative_pivots<const K: usize>(
    matrix: SparseMatrix,
    diagonal: &[f64],
    shifts: [f64; K],
    memory_limit: MemoryLimit,
) -> Result<[Vec<usize>; K]> {
    let size = matrix.rows();
    if matrix.cols() != size {
        return Err(Error::MatrixSize {
            matrix: "symmetric",
            rows: size,
            cols: matrix.cols(),
            expected: size,
        });
    }
    check_length("diagonal", diagonal.len(), size)?;
    let mut rows = [const { Vec::new() }; K];
    if size == 0 {
        return Ok(rows);
    }
    let sizes: Vec<f64> = (0..size).map(|i| largest(matrix.row_slices(i).1)).collect();
    let pencil = System::pencil(matrix, SparseMatrix::from_diagonal(diagonal)?);
    let structure = Arc::new(Structure::new(&pencil, 1, 1, Tuning::default())?);
    let workspace = Workspace::new(&structure, 1, 1);
    let needed = structure.root.entries * size_of::<f64>() + workspace.most_bytes(&structure, 1);
    memory_limit.require(needed)?;
    let kind = Kind::Symmetric { signs: vec![1.0; size], mirrors: None };
    for (t, rows) in shifts.into_iter().zip(&mut rows) {
        let sizes = sizes.iter().zip(diagonal).map(|(size, diagonal)| size + (t * diagonal).abs());
        let scales: Vec<f64> = sizes.map(diagonal_scale).collect();
        let matrix = Matrix {
            stored: pencil.stored(),
            kind: &kind,
            weights: [c64::ONE, c64::ZERO, t.into()],
            row_scales: scales.clone(),
            column_scales: scales,
        };
        let factor = Factor::<f64>::new(&structure, matrix, &workspace)?;
        let pivots = factor.inverse_pivots().into_iter().zip(&structure.tree.order);
        *rows = pivots.filter(|&(pivot, _)| pivot < 0.0 || !pivot.is_finite()).map(|(_, &row)| row).collect();
    }
    Ok(rows)
}
