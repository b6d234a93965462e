//! The columns of an answer, and how those of a subspace follow from its unknowns.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use dg_runtime::{Field, Place, SparseMatrix};
use faer::Mat;

use super::layout::{ColumnGroup, Quantity};
use crate::error::Result;

/// A ground motion whose acceleration is added to that of the unknowns.
#[derive(Clone, Debug)]
pub(crate) struct Ground {
    /// The ground motion's index among the terms of the load.
    pub(crate) term: usize,
    /// For each unknown of the columns, its acceleration when the term's signal is 1.
    pub(crate) factors: Vec<f64>,
}

/// A column in which prescribed unknowns take part. They follow their signals, which are no polynomials.
#[derive(Clone, Debug)]
pub(super) struct PrescribedColumn {
    pub(super) column: usize,
    pub(super) field: Field,
    /// The weight of each support.
    pub(super) supports: Vec<(usize, f64)>,
    /// Whether the column is that of one support, and nothing else.
    pub(super) is_alone: bool,
}

/// The columns of an answer. The first field of every unknown comes first, then the next field. The observed rows
/// follow, then the deformations of some links, and last their forces.
#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub(crate) fields: Vec<Field>,
    pub(crate) unknowns: Vec<usize>,
    /// Each row times the displacement is a column.
    pub(crate) observed: SparseMatrix,
    /// The quantity that each of those rows stands for.
    pub(crate) row_quantities: Vec<Quantity>,
    pub(crate) links: Vec<usize>,
    pub(crate) grounds: Vec<Ground>,
    /// The fields, and then any that only the observed rows, the links or events need.
    pub(crate) needed_fields: Vec<Field>,
    /// Whether events look at the whole state, so that any error of its fields can move them.
    pub(crate) has_events: bool,
    /// The columns in which prescribed unknowns take part, in ascending order.
    pub(super) prescribed: Vec<PrescribedColumn>,
    pub(crate) places: Arc<[Place]>,
    /// With a static start, each column's value at rest. It is found after the run has been set up.
    at_rest: OnceLock<Vec<f64>>,
}

impl Columns {
    /// `places` tells for each unknown of the model whether it is free or held.
    pub(crate) fn new(
        fields: Vec<Field>,
        unknowns: Vec<usize>,
        observed: SparseMatrix,
        links: Vec<usize>,
        grounds: Vec<Ground>,
        places: Arc<[Place]>,
    ) -> Self {
        let mut needed_fields = fields.clone();
        if observed.rows() + links.len() > 0 && !fields.contains(&Field::Displacement) {
            needed_fields.push(Field::Displacement);
        }
        let mut columns = Self {
            fields,
            unknowns,
            row_quantities: vec![Quantity::Observed; observed.rows()],
            observed,
            links,
            grounds,
            needed_fields,
            has_events: false,
            prescribed: Vec::new(),
            places,
            at_rest: OnceLock::new(),
        };
        columns.prescribed = columns.prescribed_unknowns().chain(columns.prescribed_rows()).collect();
        columns
    }

    pub(crate) fn with_events(mut self) -> Self {
        let missing = [Field::Displacement, Field::Velocity]
            .into_iter()
            .filter(|field| !self.needed_fields.contains(field));
        let missing: Vec<Field> = missing.collect();
        self.needed_fields.extend(missing);
        Self { has_events: true, ..self }
    }

    fn support_of(&self, unknown: usize) -> Option<usize> {
        if let Place::Prescribed(support) = self.places[unknown] { Some(support) } else { None }
    }

    fn prescribed_unknowns(&self) -> impl Iterator<Item = PrescribedColumn> {
        let all =
            self.fields.iter().flat_map(|&field| self.unknowns.iter().map(move |&unknown| (field, unknown)));
        all.enumerate().filter_map(|(column, (field, unknown))| {
            let is_alone = field != Field::Acceleration || self.grounds.is_empty();
            Some(PrescribedColumn {
                column,
                field,
                supports: vec![(self.support_of(unknown)?, 1.0)],
                is_alone,
            })
        })
    }

    fn prescribed_rows(&self) -> impl Iterator<Item = PrescribedColumn> {
        let mut rows: BTreeMap<usize, BTreeMap<usize, f64>> = BTreeMap::new();
        for (row, unknown, weight) in self.observed.entries() {
            if let Some(support) = self.support_of(unknown) {
                *rows.entry(row).or_default().entry(support).or_default() += weight;
            }
        }
        rows.into_iter().map(|(row, supports)| PrescribedColumn {
            column: self.first_observed() + row,
            field: Field::Displacement,
            supports: supports.into_iter().collect(),
            is_alone: false,
        })
    }

    /// Rows of weights of all unknowns, as rows of weights of the free ones.
    pub(crate) fn on_free(&self, rows: &SparseMatrix) -> Result<SparseMatrix> {
        let size = self.places.iter().filter(|place| matches!(place, Place::Free(_))).count();
        let on_free = |(row, unknown, weight): (usize, usize, f64)| match self.places[unknown] {
            Place::Free(column) => Some((row, column, weight)),
            _ => None,
        };
        Ok(SparseMatrix::from_triplets(rows.rows(), size, rows.entries().filter_map(on_free))?)
    }

    /// The unknowns and the observed rows, each as a row of weights of the free unknowns.
    pub(crate) fn on_free_unknowns(&self) -> Result<[SparseMatrix; 2]> {
        let entries = self.unknowns.iter().enumerate().map(|(row, &unknown)| (row, unknown, 1.0));
        let of_unknowns = SparseMatrix::from_triplets(self.unknowns.len(), self.places.len(), entries)?;
        Ok([self.on_free(&of_unknowns)?, self.on_free(&self.observed)?])
    }

    /// The columns of the unknowns at these places in the list, of these observed rows, and of all the links.
    pub(crate) fn select(&self, unknowns: &[usize], rows: &[usize]) -> Result<Self> {
        let of_row = |(new, &row): (usize, &usize)| {
            self.observed.row(row).map(move |(column, weight)| (new, column, weight))
        };
        let entries = rows.iter().enumerate().flat_map(of_row);
        let observed = SparseMatrix::from_triplets(rows.len(), self.observed.cols(), entries)?;
        let grounds = self.grounds.iter().map(|Ground { term, factors }| Ground {
            term: *term,
            factors: unknowns.iter().map(|&place| factors[place]).collect(),
        });
        let chosen = unknowns.iter().map(|&place| self.unknowns[place]).collect();
        let selected = Self::new(
            self.fields.clone(),
            chosen,
            observed,
            self.links.clone(),
            grounds.collect(),
            self.places.clone(),
        );
        if let Some(all) = self.at_rest.get() {
            let (of_fields, of_rows) = all.split_at(self.first_observed());
            let of_unknowns = of_fields
                .chunks(self.unknowns.len())
                .flat_map(|field| unknowns.iter().map(|&place| field[place]));
            selected
                .at_rest
                .get_or_init(|| of_unknowns.chain(rows.iter().map(|&row| of_rows[row])).collect());
        }
        Ok(selected)
    }

    /// Lays out a displacement's values at the unknowns and at the observed rows as the columns before those of links.
    /// Velocities and accelerations are 0.
    pub(crate) fn lay_out(&self, of_unknowns: &[f64], of_rows: Vec<f64>) -> Vec<f64> {
        let of_field = |&field: &Field| {
            of_unknowns.iter().map(move |&own| if field == Field::Displacement { own } else { 0.0 })
        };
        self.fields.iter().flat_map(of_field).chain(of_rows).collect()
    }

    /// The [layout](Self::lay_out) of a displacement of the whole model.
    pub(crate) fn of_displacement(&self, displacement: &[f64]) -> Result<Vec<f64>> {
        let of_unknowns: Vec<f64> = self.unknowns.iter().map(|&unknown| displacement[unknown]).collect();
        Ok(self.lay_out(&of_unknowns, self.observed.multiply(displacement)?))
    }

    /// Sets the displacement of a static start. The slabs are then the motion about it.
    pub(crate) fn rest_at(&self, displacement: &[f64]) -> Result<()> {
        let values = self.of_displacement(displacement)?;
        self.at_rest.get_or_init(|| values);
        Ok(())
    }

    /// The value at rest of each column but those of links. It is empty without a static start.
    pub(crate) fn at_rest(&self) -> &[f64] {
        self.at_rest.get().map_or(&[], Vec::as_slice)
    }

    pub(crate) fn groups(&self) -> Vec<ColumnGroup> {
        let of_fields = self.fields.iter().map(|&field| (Quantity::Field(field), self.unknowns.clone()));
        let of_rows =
            self.row_quantities.chunk_by(PartialEq::eq).map(|rows| (rows[0], (0..rows.len()).collect()));
        ColumnGroup::in_turn(of_fields.chain(of_rows).chain([
            (Quantity::LinkDeformation, self.links.clone()),
            (Quantity::LinkForce, self.links.clone()),
        ]))
    }

    /// The index of a column's field among the `needed_fields`. Observed rows and links belong to the displacement.
    pub(crate) fn field_of(&self, column: usize) -> usize {
        if column < self.first_observed() {
            return column / self.unknowns.len();
        }
        self.needed_fields.iter().position(|&field| field == Field::Displacement).unwrap_or(0)
    }

    pub(crate) fn first_observed(&self) -> usize {
        self.fields.len() * self.unknowns.len()
    }

    pub(crate) fn first_link(&self) -> usize {
        self.first_observed() + self.observed.rows()
    }

    pub(crate) fn first_force(&self) -> usize {
        self.first_link() + self.links.len()
    }

    pub(crate) fn count(&self) -> usize {
        self.first_force() + self.links.len()
    }

    /// The number of unknowns, observed rows and links that have columns.
    pub(crate) fn outputs(&self) -> usize {
        self.unknowns.len() + self.observed.rows() + self.links.len()
    }

    pub(crate) fn has_acceleration(&self) -> bool {
        self.fields.contains(&Field::Acceleration)
    }

    /// Whether every column is just a field of an unknown.
    pub(crate) fn are_plain(&self) -> bool {
        self.count() == self.first_observed() && self.grounds.is_empty() && self.at_rest().is_empty()
    }
}

/// The columns in terms of the free unknowns of a projection, which have a column each. Held unknowns count as zero.
pub(crate) struct Lift {
    /// A row for each unknown, and for each observed row.
    pub(crate) unknowns: Mat<f64>,
    pub(crate) observed: Mat<f64>,
}
