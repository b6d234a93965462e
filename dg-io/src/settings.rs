//! What decides where a file could mean several things.

use crate::units::RecordUnit;

/// What a table of numbers is, where it could be more than one thing.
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

/// What a list of entries means that has only one triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Triangle {
    /// The other triangle is the same. This is assumed if the diagonal is not zero.
    Symmetric,
    /// The other triangle is its negative, if the diagonal is zero.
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
    /// A model's matrices are square, so there a table of another shape is a list, whatever the layout.
    pub(crate) allows_any_shape: bool,
    pub(crate) triangle: Option<Triangle>,
    pub(crate) zero_based: bool,
    pub(crate) decimal_comma: bool,
    pub(crate) history_dt: Option<f64>,
    pub(crate) record_unit: Option<RecordUnit>,
}
