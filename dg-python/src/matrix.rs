//! Matrices and vectors, to and from NumPy.

use dg_runtime::SparseMatrix;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::{Result, bad_input};

pub(crate) type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;
pub(crate) type Vector<'py> = PyReadonlyArray1<'py, f64>;

/// A matrix in CSR form: its shape, values, column indices and row starts.
type Compressed<'py> = ((usize, usize), Array<'py>, Array<'py, i32>, Array<'py, i64>);

pub(crate) fn copied(array: &Vector<'_>) -> Vec<f64> {
    array.as_array().to_vec()
}

#[derive(FromPyObject)]
enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Matrix(pub(crate) SparseMatrix);

fn contiguous<'a, T: numpy::Element>(array: &'a PyReadonlyArray1<'_, T>) -> Result<&'a [T]> {
    array.as_slice().map_err(bad_input)
}

// The arrays are read under the GIL, so that no other thread changes them meanwhile.
#[pymethods]
impl Matrix {
    #[staticmethod]
    fn from_csr(shape: (usize, usize), values: Vector<'_>, indices: Indices<'_>) -> Result<Self> {
        let (rows, cols) = shape;
        let values = contiguous(&values)?;
        let matrix = match indices {
            Indices::Narrow(starts, columns) => {
                SparseMatrix::from_csr(rows, cols, contiguous(&starts)?, contiguous(&columns)?, values)
            }
            Indices::Wide(starts, columns) => {
                SparseMatrix::from_csr(rows, cols, contiguous(&starts)?, contiguous(&columns)?, values)
            }
        };
        Ok(Self(matrix?))
    }

    #[staticmethod]
    fn from_dense(values: PyReadonlyArray2<'_, f64>) -> Result<Self> {
        let values = values.as_array();
        let entries = values.indexed_iter().filter(|&(_, &value)| value != 0.0);
        let entries = entries.map(|((i, j), &value)| (i, j, value));
        Ok(Self(SparseMatrix::from_triplets(values.nrows(), values.ncols(), entries)?))
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    /// The row, the column and the value of the first entry that is NaN or infinite.
    fn non_finite(&self) -> Option<(usize, usize, f64)> {
        self.0.entries().find(|entry| !entry.2.is_finite())
    }

    fn compressed<'py>(&self, py: Python<'py>) -> Compressed<'py> {
        let mut values = Vec::with_capacity(self.0.nonzeros());
        let mut columns = Vec::with_capacity(self.0.nonzeros());
        let mut starts = vec![0];
        for (own_columns, own_values) in (0..self.0.rows()).map(|row| self.0.row_slices(row)) {
            values.extend(own_values);
            columns.extend(own_columns.iter().map(|&column| column as i32));
            starts.push(values.len() as i64);
        }
        (self.shape(), values.into_pyarray(py), columns.into_pyarray(py), starts.into_pyarray(py))
    }
}
