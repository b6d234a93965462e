//! The columns of an answer, and how those of a subspace follow from its unknowns.

use dg_runtime::Field;
use faer::Mat;

/// Each field of each unknown: all of the first field, then all of the next.
#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub(crate) fields: Vec<Field>,
    pub(crate) unknowns: Vec<usize>,
}

impl Columns {
    pub(crate) fn count(&self) -> usize {
        self.fields.len() * self.unknowns.len()
    }

    pub(crate) fn has_acceleration(&self) -> bool {
        self.fields.contains(&Field::Acceleration)
    }
}

/// Some unknowns of a model, in terms of those of its projection.
pub(crate) struct Lift {
    /// A row for each of them, and a column for each vector of the subspace. A held unknown's row is zero.
    pub(crate) weights: Mat<f64>,
    /// The rows of those that are prescribed, and the unknown of the projection that each moves with.
    pub(crate) prescribed_rows: Vec<usize>,
    pub(crate) supports: Vec<usize>,
}
