//! How the solution inside a slab follows from its coefficients.
//!
//! The scheme's polynomials jump at the slab's start. Spreading each jump over the slab with a Radau
//! polynomial gives a continuous output that is one order better, with the same end values:
//!
//! ```text
//! a = L2^-1 K (V - e v) / h        v(t) = v + integral of a        u(t) = u + integral of V
//! ```

use dg_exact::tables::{Table, Tables};

use super::polynomial::bernstein_table;
use crate::legendre;
use crate::vectors::{LEADING, MAX_VECTORS, State, add_scaled, largest};

/// A quantity that every unknown has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// `u`.
    Displacement,
    /// `v = u'`.
    Velocity,
    /// `u''`.
    Acceleration,
}

/// A weight for each vector that defines a slab's solution: the starting `u` and `v`, then the increments `w`.
pub(super) type Combination = [f64; MAX_VECTORS];

/// The tables of the dense output, for one scheme and step size.
pub(super) struct Output {
    /// In the order of the variants of [`Field`].
    fields: [FieldTables; 3],
    /// The weights of the slab's vectors that give the scheme's jumps of `u` and `v` at its start. No two states are
    /// subtracted, so a large state costs no digits.
    pub(super) jump: State<Combination>,
}

pub(super) struct FieldTables {
    /// The matrix from the slab's vectors `u`, `v`, `w` (columns) to the field's Legendre coefficients (rows).
    series: Table,
    /// The matrix from the slab's vectors `u`, `v`, `w` (columns) to the field's Bernstein coefficients (rows).
    pub(super) bernstein: Table,
    /// For each of the slab's vectors, a bound of the magnitude of its weight in the field, at any time in the slab.
    pub(super) weight_bounds: Vec<f64>,
}

impl FieldTables {
    fn new(series: Table, to_bernstein: &Table) -> Self {
        let entry =
            |i: usize, k: usize| (0..series.rows()).map(|l| to_bernstein.row(i)[l] * series.row(l)[k]).sum();
        let bernstein = Table::from_fn(series.rows(), series.cols, entry);
        // Bernstein coefficients bound a smooth weight more sharply, and Legendre coefficients an oscillating one.
        let weight_bounds = |k: usize| {
            let sizes =
                |table: &Table| (0..table.rows()).map(|i| table.row(i)[k].abs()).collect::<Vec<f64>>();
            largest(&sizes(&bernstein)).min(sizes(&series).iter().sum())
        };
        Self { weight_bounds: (0..series.cols).map(weight_bounds).collect(), series, bernstein }
    }
}

impl Output {
    pub(super) fn new(tables: &Tables, h: f64) -> Self {
        let blocks = tables.blocks();
        let vectors = &tables.transform.vectors;
        let to_bernstein = bernstein_table(blocks);
        let table = |entry: &dyn Fn(usize, usize) -> f64| {
            FieldTables::new(Table::from_fn(blocks + 1, LEADING + blocks, entry), &to_bernstein)
        };
        // The weight of vector k in Legendre coefficient l of the dG velocity V, and of h times the acceleration.
        let own_velocity = |l: usize, k: usize| match k.checked_sub(LEADING) {
            Some(k) => vectors.row(l)[k],
            None => f64::from((l, k) == (0, 1)),
        };
        let gain = |l: usize, k: usize| match k.checked_sub(LEADING) {
            Some(k) if l < blocks => tables.acceleration(l, k),
            _ => 0.0,
        };
        let mut jump = State { displacement: [0.0; MAX_VECTORS], velocity: [0.0; MAX_VECTORS] };
        for m in 0..blocks {
            let integration = &tables.integration;
            let at_start: f64 =
                (0..integration.rows()).map(|l| legendre::at_start(l) * integration.row(l)[m]).sum();
            (0..LEADING + blocks).for_each(|k| jump.displacement[k] += h * at_start * own_velocity(m, k));
            add_scaled(&mut jump.velocity[LEADING..], legendre::at_start(m), vectors.row(m));
        }
        let displacement =
            |l, k| f64::from((l, k) == (0, 0)) + h * legendre::integral(|j| own_velocity(j, k), blocks, l);
        let velocity = |l, k| f64::from((l, k) == (0, 1)) + legendre::integral(|j| gain(j, k), blocks, l);
        let acceleration = |l, k| gain(l, k) / h;
        Self { fields: [table(&displacement), table(&velocity), table(&acceleration)], jump }
    }

    /// The number of Legendre coefficients that each field has on a slab.
    pub(super) fn terms(&self) -> usize {
        self.series(Field::Displacement).rows()
    }

    pub(super) fn series(&self, field: Field) -> &Table {
        &self.tables(field).series
    }

    pub(super) fn tables(&self, field: Field) -> &FieldTables {
        &self.fields[field as usize]
    }

    /// The weights of the slab's vectors that give a field at `s` in [0, 1].
    pub(super) fn combination(&self, field: Field, s: f64) -> Combination {
        let series = self.series(field);
        let mut weights = [0.0; MAX_VECTORS];
        for (l, psi) in legendre::values(s).take(series.rows()).enumerate() {
            add_scaled(&mut weights, psi, series.row(l));
        }
        weights
    }
}
