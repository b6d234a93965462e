//! Reads a file that belongs to no model, and decides whether it is a matrix, a vector or a record.

use std::path::Path;

use dg_runtime::wording::Setting;
use dg_runtime::{Field, SparseMatrix};

use crate::error::{Error, Result};
use crate::history::{History, Purpose};
use crate::reader::Reader;

/// The most values that a record has on a line. A square matrix with more columns is not tried as a record.
const WIDEST_RECORD: usize = 16;

/// What a file has turned out to hold.
#[derive(Clone, Debug)]
pub enum Contents {
    /// A matrix of any shape.
    Matrix(SparseMatrix),
    /// One row or one column.
    Vector(Vec<f64>),
    /// A time series, such as a ground motion or a load's history.
    Record(History),
}

fn is_unit_in_doubt(error: &Error) -> bool {
    matches!(error, Error::Content { advice, .. } if advice.iter().any(|item| item.setting == Setting::RecordUnit))
}

impl Reader {
    /// Reads a matrix that belongs to no model. Unlike a model's matrix, it may be a dense table that is not square.
    pub fn any_matrix(&mut self, path: impl AsRef<Path>) -> Result<SparseMatrix> {
        self.settings.allows_any_shape = true;
        let matrices = self.matrices(&[path]);
        self.settings.allows_any_shape = false;
        Ok(matrices?.remove(0))
    }

    /// Reads a [history](Self::history), or else the displacements of a strong-motion record that has nothing else.
    pub fn any_record(&mut self, path: impl AsRef<Path>) -> Result<History> {
        let displacements = Purpose::Motion(Field::Displacement, Some(1.0));
        self.history(&path).or_else(|error| self.record(&path, displacements).map_err(|_| error))
    }

    /// Reads a file as whatever it holds. A square table is a matrix, unless its title names a motion. Of other tables,
    /// one with times is a record, and a single row or column is a vector. A reader with a sample spacing or a record
    /// unit always reads a record; otherwise, one with a layout always reads a matrix.
    pub fn anything(&mut self, path: impl AsRef<Path>) -> Result<Contents> {
        let path = path.as_ref();
        if self.settings.history_dt.is_some() || self.settings.record_unit.is_some() {
            return self.any_record(path).map(Contents::Record);
        }
        if self.settings.layout.is_some() {
            return self.any_matrix(path).map(Contents::Matrix);
        }
        // Each attempt has a reader of its own, so that only the warnings of the chosen one are kept.
        let [mut matrix_reader, mut record_reader] = [self.clone(), self.clone()];
        let matrix = matrix_reader.any_matrix(path);
        let shape = matrix.as_ref().ok().map(|matrix| [matrix.rows(), matrix.cols()]);
        let is_large_square = shape.is_some_and(|[rows, cols]| rows == cols && cols > WIDEST_RECORD);
        // A short record can look like a square matrix, or like one row. Its title must then name a motion.
        let needs_title = shape.is_some_and(|[rows, cols]| rows == 1 || rows == cols);
        match (matrix, (!is_large_square).then(|| record_reader.any_record(path))) {
            (Err(error @ Error::Io { .. }), _) => Err(error),
            (_, Some(Err(error))) if is_unit_in_doubt(&error) => Err(error),
            (_, Some(Ok(record))) if !needs_title || record.stated().field.is_some() => {
                *self = record_reader;
                Ok(Contents::Record(record))
            }
            (Ok(matrix), _) if (matrix.rows() == 1) == (matrix.cols() == 1) => {
                *self = matrix_reader;
                Ok(Contents::Matrix(matrix))
            }
            (Err(as_matrix), Some(Err(as_record))) => self.vector(path).map(Contents::Vector).map_err(|_| {
                Error::Unrecognised { as_matrix: as_matrix.into(), as_record: as_record.into() }
            }),
            _ => self.vector(path).map(Contents::Vector),
        }
    }
}
