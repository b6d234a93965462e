//! What the columns of an answer are, for a caller that names or groups them.

use std::ops::Range;

use dg_runtime::Field;

/// The physical quantity in a group of columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// A field of unknowns.
    Field(Field),
    /// [Observed](crate::Question::observe) rows times the displacement.
    Observed,
    /// The deformations of links.
    LinkDeformation,
    /// The forces of links.
    LinkForce,
}

/// The kind of thing that each column of a [`Quantity`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// An unknown of the model.
    Unknown,
    /// A row of weights on the displacement, counted within its group.
    Row,
    /// A link.
    Link,
}

impl Quantity {
    fn naming(self) -> (&'static str, &'static str, Carrier) {
        match self {
            Self::Field(Field::Displacement) => ("u", "u", Carrier::Unknown),
            Self::Field(Field::Velocity) => ("v", "v", Carrier::Unknown),
            Self::Field(_) => ("a", "a", Carrier::Unknown),
            Self::Observed => ("observed", "o", Carrier::Row),
            Self::LinkDeformation => ("link_deformations", "x_", Carrier::Link),
            Self::LinkForce => ("link_forces", "f_", Carrier::Link),
        }
    }

    /// The name of all its columns together, such as `u` or `link_forces`.
    pub fn name(self) -> &'static str {
        self.naming().0
    }

    /// The start of the name of one column, such as the `u` of `u7` or the `f_` of `f_damper`.
    pub fn prefix(self) -> &'static str {
        self.naming().1
    }

    /// The kind of thing that each of this quantity's columns belongs to.
    pub fn carrier(self) -> Carrier {
        self.naming().2
    }
}

/// The neighbouring columns of one quantity.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnGroup {
    /// The quantity in these columns.
    pub quantity: Quantity,
    /// The indices of the columns in a row of the answer.
    pub columns: Range<usize>,
    /// For each column, the index of its [carrier](Quantity::carrier).
    pub carriers: Vec<usize>,
}

impl ColumnGroup {
    /// Lays quantities out in turn, and leaves out those without a column.
    pub(super) fn in_turn(quantities: impl Iterator<Item = (Quantity, Vec<usize>)>) -> Vec<Self> {
        let mut end = 0;
        let group = |(quantity, carriers): (Quantity, Vec<usize>)| {
            end += carriers.len();
            Self { quantity, columns: end - carriers.len()..end, carriers }
        };
        quantities.filter(|(_, carriers)| !carriers.is_empty()).map(group).collect()
    }
}
