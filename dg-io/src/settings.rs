//! The settings that resolve ambiguous files.

use crate::units::RecordUnit;

/// How to read a table of numbers that could be a dense matrix or a list of entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Each line is a row of the matrix.
    Dense,
    /// Each line is an entry.
    Entries,
    /// The first line has the rows, the columns and the number of entries; each other is an entry.
    Sized,
}

/// How to complete a list of entries that has only one triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Triangle {
    /// The other triangle is the transpose. This is assumed if the diagonal is not zero.
    Symmetric,
    /// The other triangle is the negative transpose, if the diagonal is zero.
    Skew,
    /// The other triangle is zero.
    General,
}

/// Each [`Layout`] with the word that names it in options and in an [`Advice`](crate::Advice).
pub const LAYOUTS: [(&str, Layout); 3] =
    [("dense", Layout::Dense), ("entries", Layout::Entries), ("sized", Layout::Sized)];

/// Each [`Triangle`] with the word that names it in options and in an [`Advice`](crate::Advice).
pub const TRIANGLES: [(&str, Triangle); 3] =
    [("symmetric", Triangle::Symmetric), ("skew", Triangle::Skew), ("general", Triangle::General)];

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) layout: Option<Layout>,
    /// Whether a table of 3 or 5 columns that is not square may be dense. In a model it is always a list of entries.
    pub(crate) allows_any_shape: bool,
    pub(crate) triangle: Option<Triangle>,
    pub(crate) zero_based: bool,
    pub(crate) decimal_comma: bool,
    pub(crate) history_dt: Option<f64>,
    pub(crate) record_unit: Option<RecordUnit>,
}
