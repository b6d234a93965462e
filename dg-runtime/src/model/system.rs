//! The matrices as the user gives them, checked once.

use std::sync::Arc;

use super::distribution::Distribution;
use super::operator::Operator;
use crate::error::{Error, Result, finite};
use crate::sparse::SparseMatrix;

/// Mass `M`, damping `D` and stiffness `A`. Cloning it shares the matrices.
///
/// `M` or `A` may be singular, as long as no motion is free of all three; none need be symmetric.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
///
/// let stiffness = Matrix2::new(2.0, -1.0, -1.0, 1.0);
/// let system = dg_runtime::System::new(&Matrix2::identity(), &stiffness)?.with_rayleigh(0.1, 0.002)?;
/// assert_eq!(system.size(), 2);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct System {
    operator: Operator,
}

fn checked(name: &'static str, matrix: SparseMatrix, size: usize) -> Result<SparseMatrix> {
    let rows = matrix.rows();
    let cols = matrix.cols();
    if (rows, cols) != (size, size) {
        return Err(Error::MatrixSize { matrix: name, rows, cols, expected: size });
    }
    if let Some((row, col, value)) = matrix.entries().find(|entry| !entry.2.is_finite()) {
        return Err(Error::NonFiniteEntry { matrix: name, row, col, value });
    }
    Ok(matrix)
}

impl System {
    /// An undamped system. Each matrix is a [`SparseMatrix`], or anything that converts to one.
    pub fn new(
        mass: impl TryInto<SparseMatrix, Error: Into<Error>>,
        stiffness: impl TryInto<SparseMatrix, Error: Into<Error>>,
    ) -> Result<Self> {
        let mass = mass.try_into().map_err(Into::into)?;
        let size = mass.rows().max(1);
        let mass = checked("mass", mass, size)?;
        let stiffness = checked("stiffness", stiffness.try_into().map_err(Into::into)?, size)?;
        match mass.negative_diagonal() {
            Some(row) => Err(Error::NegativeMass { row }),
            None => Ok(Self::of(Operator::pencil(mass, stiffness, Distribution::default()))),
        }
    }

    pub(crate) fn of(operator: Operator) -> Self {
        Self { operator }
    }

    /// Sets the damping matrix. It adds to any Rayleigh damping.
    pub fn with_damping(self, damping: impl TryInto<SparseMatrix, Error: Into<Error>>) -> Result<Self> {
        let damping = checked("damping", damping.try_into().map_err(Into::into)?, self.size())?;
        let distribution = self.operator.distribution().clone();
        let Operator { mass, stiffness, rayleigh, .. } = self.operator;
        Ok(Self::of(Operator::new([mass, Arc::new(damping), stiffness], rayleigh, distribution)))
    }

    /// Sets the Rayleigh damping `a M + b A`. It adds to any damping matrix.
    pub fn with_rayleigh(mut self, a: f64, b: f64) -> Result<Self> {
        self.operator.rayleigh =
            [finite("the Rayleigh coefficient a", a)?, finite("the Rayleigh coefficient b", b)?];
        Ok(self)
    }

    /// For dg-mumps. `sum` replaces values by their sums over all processes.
    #[doc(hidden)]
    pub fn distributed(self, sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Self {
        let Operator { mass, damping, stiffness, rayleigh, .. } = self.operator;
        Self::of(Operator::new([mass, damping, stiffness], rayleigh, Distribution::new(sum)))
    }

    /// For dg-mumps and dg-response too. Whether the matrices here are only this process's part.
    #[doc(hidden)]
    pub fn is_distributed(&self) -> bool {
        !self.operator.distribution().is_local()
    }

    /// For dg-response. Replaces values by their sums over all processes.
    #[doc(hidden)]
    pub fn sum_over_processes(&self, values: &mut [f64]) {
        self.operator.distribution().sum(values);
    }

    /// For dg-response. How fast each unknown moves while all others are held.
    #[doc(hidden)]
    pub fn local_rates(&self) -> Vec<f64> {
        self.operator.local_rates()
    }

    /// For dg-response. For each unknown, whether a penalty holds it apart from its neighbours.
    #[doc(hidden)]
    pub fn are_penalised(&self) -> Vec<bool> {
        self.operator.are_penalised(false)
    }

    /// For dg-reduce. Whether conjugate gradients show that the mass is positive definite. False says nothing.
    #[doc(hidden)]
    pub fn has_regular_mass(&self) -> bool {
        self.operator.has_regular_mass()
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.operator.size()
    }

    /// `M`.
    pub fn mass(&self) -> &SparseMatrix {
        &self.operator.mass
    }

    /// The damping matrix without the Rayleigh part, if there is one.
    pub fn damping(&self) -> Option<&SparseMatrix> {
        self.operator.has_damping_matrix().then_some(&self.operator.damping)
    }

    /// The Rayleigh coefficients `[a, b]`.
    pub fn rayleigh(&self) -> [f64; 2] {
        self.operator.rayleigh
    }

    /// `A`.
    pub fn stiffness(&self) -> &SparseMatrix {
        &self.operator.stiffness
    }

    pub(crate) fn operator(&self) -> &Operator {
        &self.operator
    }
}
