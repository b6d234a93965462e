//! The matrices as the user gives them, checked once.

use std::sync::Arc;

use super::distribution::Distribution;
use super::operator::{Operator, Weights};
use super::products::ModelOperator;
use crate::error::{Error, Result, check_length, finite};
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
    operator: ModelOperator,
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
            None => Ok(Self::of(ModelOperator::pencil(mass, stiffness))),
        }
    }

    /// A system whose products are those of an [`Operator`].
    pub fn from_operator(operator: impl Operator + 'static) -> Result<Self> {
        let diagonal = |weights: Weights| SparseMatrix::from_diagonal(&operator.diagonal(weights));
        let entries = operator.entries();
        let has_entries = entries.is_some();
        let [mass, damping, stiffness] = match entries {
            Some(matrices) => matrices,
            None => [diagonal(Weights::MASS)?, diagonal(Weights::DAMPING)?, diagonal(Weights::STIFFNESS)?],
        };
        let stored = Self::new(checked("mass", mass, operator.size())?, stiffness)?.with_damping(damping)?;
        Ok(Self::of(stored.operator.with_products(Arc::new(operator), has_entries)))
    }

    pub(crate) fn of(operator: ModelOperator) -> Self {
        Self { operator }
    }

    /// Sets the damping matrix, which adds to any Rayleigh damping. A system that was made from an [`Operator`] then
    /// multiplies by its stored matrices, and no longer calls the operator.
    pub fn with_damping(self, damping: impl TryInto<SparseMatrix, Error: Into<Error>>) -> Result<Self> {
        self.require_entries("setting a damping matrix")?;
        let damping = checked("damping", damping.try_into().map_err(Into::into)?, self.size())?;
        let distribution = self.operator.distribution().clone();
        let ModelOperator { mass, stiffness, rayleigh, .. } = self.operator;
        Ok(Self::of(ModelOperator::new([mass, Arc::new(damping), stiffness], rayleigh, distribution)))
    }

    /// Sets the Rayleigh damping `a M + b A`. It adds to any damping matrix.
    pub fn with_rayleigh(mut self, a: f64, b: f64) -> Result<Self> {
        self.operator.rayleigh =
            [finite("the Rayleigh coefficient a", a)?, finite("the Rayleigh coefficient b", b)?];
        Ok(self)
    }

    /// The system whose matrices are the sums of those that several processes hold, each of the full size. The function
    /// must replace values by their sums over all processes. `dg_mumps::World::spread` does this for MPI.
    pub fn distributed(self, sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Result<Self> {
        self.operator.require_all_entries("spreading a system")?;
        let ModelOperator { mass, damping, stiffness, rayleigh, .. } = self.operator;
        Ok(Self::of(ModelOperator::new([mass, damping, stiffness], rayleigh, Distribution::new(sum))))
    }

    /// Whether the stored matrices are only this process's part of a [distributed](Self::distributed) system.
    pub fn is_distributed(&self) -> bool {
        !self.operator.distribution().is_local()
    }

    /// Replaces values by their sums over all processes of a [distributed](Self::distributed) system.
    pub fn sum_over_processes(&self, values: &mut [f64]) {
        self.operator.distribution().sum(values);
    }

    /// False for an [`Operator`] without entries. [`mass`](Self::mass), [`damping`](Self::damping) and
    /// [`stiffness`](Self::stiffness) then hold only the diagonals.
    pub fn has_entries(&self) -> bool {
        self.operator.has_entries()
    }

    /// Returns [`Error::NeedsEntries`] for a `task`, unless the system [has entries](Self::has_entries).
    pub fn require_entries(&self, task: &'static str) -> Result<()> {
        if self.has_entries() { Ok(()) } else { Err(Error::NeedsEntries { task }) }
    }

    /// The product of a weighted sum of the matrices with `x`. Its `D` includes the Rayleigh damping.
    pub fn product(&self, weights: Weights, x: &[f64]) -> Result<Vec<f64>> {
        check_length("vector", x.len(), self.size())?;
        Ok(self.operator.product(weights, x))
    }

    /// The diagonal of a weighted sum of the matrices. Its `D` includes the Rayleigh damping.
    pub fn diagonal(&self, weights: Weights) -> Vec<f64> {
        self.operator.diagonal(weights)
    }

    /// How fast each unknown moves while all others are held, in radians for each unit of time; 0 if it has no motion of
    /// its own.
    pub fn local_rates(&self) -> Vec<f64> {
        self.operator.local_rates()
    }

    /// For each unknown, whether it is held by a penalty: a spring to the ground that is far stiffer than its ties to others.
    pub fn are_penalised(&self) -> Vec<bool> {
        self.operator.are_penalised(false)
    }

    /// Whether conjugate gradients show that the mass is positive definite. False says nothing.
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
        let [_, entries, _] = self.operator.counts;
        (entries > 0).then_some(&self.operator.damping)
    }

    /// The Rayleigh coefficients `[a, b]`.
    pub fn rayleigh(&self) -> [f64; 2] {
        self.operator.rayleigh
    }

    /// `A`.
    pub fn stiffness(&self) -> &SparseMatrix {
        &self.operator.stiffness
    }

    pub(crate) fn operator(&self) -> &ModelOperator {
        &self.operator
    }
}
