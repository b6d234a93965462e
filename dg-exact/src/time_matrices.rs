//! The paper's matrices on the unit slab. Row = test function, column = trial function.
//!
//! ```text
//! L1 = (psi', psi)     L2 = (psi, psi)     L3 = psi(0) psi(0)
//! L4 = (L1 + L3)^-1    L5 = L4 L2          L6 = L2 L4           L7 = L2 L4 L2
//! N1 = (psi'', psi')   N2 = (psi', psi')   N3 = (psi, psi')     N4 = psi'(0) psi'(0)   N5 = L3
//! ```

use num_traits::ToPrimitive;

use crate::basis::{Measure, derivatives, polynomials, product, trace};
use crate::matrix::Matrix;
use crate::{Family, Method, Rational};

/// One time matrix on the unit slab.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeMatrix {
    name: &'static str,
    dt_power: i32,
    pub(crate) matrix: Matrix<Rational>,
}

impl TimeMatrix {
    /// The paper's name, such as `L7`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// On a slab of length `dt` the matrix is this one times `dt` to this power.
    pub fn dt_power(&self) -> i32 {
        self.dt_power
    }

    /// The number of rows and of columns, `r + 1`.
    pub fn size(&self) -> usize {
        self.matrix.rows
    }

    /// The entry for a test function (row) and a trial function (column), counted from 0.
    ///
    /// # Panics
    /// If an index is not below [`size`](Self::size).
    pub fn entry(&self, row: usize, column: usize) -> &Rational {
        &self.matrix.entries[row * self.size()..][..self.size()][column]
    }

    /// The double nearest to [`entry`](Self::entry).
    ///
    /// # Panics
    /// If an index is not below [`size`](Self::size).
    pub fn rounded(&self, row: usize, column: usize) -> f64 {
        self.entry(row, column).to_f64().unwrap_or(f64::NAN)
    }
}

/// L1-L7 of a dG1 scheme, or N1-N5 of a dG2 scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeMatrices {
    pub(crate) method: Method,
    matrices: Vec<TimeMatrix>,
}

impl TimeMatrices {
    /// The matrix of this name, if the scheme has one.
    pub fn get(&self, name: &str) -> Option<&TimeMatrix> {
        self.iter().find(|matrix| matrix.name == name)
    }

    /// All the matrices, in the order of their names.
    pub fn iter(&self) -> impl Iterator<Item = &TimeMatrix> {
        self.matrices.iter()
    }
}

impl Method {
    /// Derives the scheme's time matrices from its basis polynomials.
    pub fn time_matrices(&self) -> TimeMatrices {
        let measure = Measure::new(self.quadrature(), self.degree());
        let psi = polynomials(self.basis(), self.degree());
        let first = derivatives(&psi);
        let named = match self.family() {
            Family::Dg1 => {
                let l1 = measure.inner(&psi, &first);
                let l2 = measure.inner(&psi, &psi);
                let l3 = trace(&psi);
                let l4 = (&l1 + &l3).inverse().expect("p' = 0 weakly and p(0) = 0 force p = 0");
                let l5 = product(&l4, &l2);
                let l6 = product(&l2, &l4);
                let l7 = product(&l2, &l5);
                vec![
                    ("L1", 0, l1),
                    ("L2", 1, l2),
                    ("L3", 0, l3),
                    ("L4", 0, l4),
                    ("L5", 1, l5),
                    ("L6", 1, l6),
                    ("L7", 2, l7),
                ]
            }
            Family::Dg2 => vec![
                ("N1", -2, measure.inner(&first, &derivatives(&first))),
                ("N2", -1, measure.inner(&first, &first)),
                ("N3", 0, measure.inner(&first, &psi)),
                ("N4", -2, trace(&first)),
                ("N5", 0, trace(&psi)),
            ],
        };
        let matrices =
            named.into_iter().map(|(name, dt_power, matrix)| TimeMatrix { name, dt_power, matrix });
        TimeMatrices { method: *self, matrices: matrices.collect() }
    }
}
