//! The matrices as the user gives them, checked once.
//!
//! They may be sums of parts which several processes hold. Each process has whole vectors, so a product is the sum of
//! the processes' products. Every decision of a run must come out the same on all processes.

use std::sync::{Arc, Mutex, Weak};

use super::operator::{Operator, Weights};
use crate::error::{Error, Result, finite};
use crate::sparse::SparseMatrix;

/// A function that replaces values by their sums over all processes.
type Sum = Arc<dyn Fn(&mut [f64]) + Send + Sync>;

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
#[derive(Clone)]
pub struct System {
    /// The stored matrices. For a user's operator without entries they hold only the diagonals.
    pub(super) mass: Arc<SparseMatrix>,
    pub(super) damping: Arc<SparseMatrix>,
    pub(super) stiffness: Arc<SparseMatrix>,
    /// `D = damping + a M + b A` with `[a, b] = rayleigh`.
    pub(super) rayleigh: [f64; 2],
    /// The sum over all processes; `None` if this process has the whole matrices.
    pub(super) sum: Option<Sum>,
    /// The number of entries in each stored matrix, on all processes together.
    pub(super) counts: [usize; 3],
    /// The user's operator, whose products replace those with the stored matrices.
    pub(super) user_operator: Option<Arc<dyn Operator>>,
    has_entries: bool,
    /// The latest held unknowns, and the stored matrices without them while anything still uses those.
    pub(super) free_parts: Arc<Mutex<FreeParts>>,
}

pub(super) type FreeParts = (Vec<usize>, [Weak<SparseMatrix>; 3]);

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
            None => Ok(Self::pencil(mass, stiffness)),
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
        Ok(stored.with_products(Arc::new(operator), has_entries))
    }

    /// The system of this mass, damping matrix and stiffness, which are not checked.
    pub(super) fn of(stored: [Arc<SparseMatrix>; 3], rayleigh: [f64; 2], sum: Option<Sum>) -> Self {
        let mut counts = stored.each_ref().map(|matrix| matrix.nonzeros() as f64);
        if let Some(sum) = &sum {
            sum(&mut counts);
        }
        let [mass, damping, stiffness] = stored;
        let counts = counts.map(|count| count as usize);
        Self {
            mass,
            damping,
            stiffness,
            rayleigh,
            sum,
            counts,
            user_operator: None,
            has_entries: true,
            free_parts: Arc::default(),
        }
    }

    /// The pencil `first + t second` of any two matrices.
    pub(crate) fn pencil(first: SparseMatrix, second: SparseMatrix) -> Self {
        let zero = SparseMatrix::zero(first.rows());
        Self::of([first, zero, second].map(Arc::new), [0.0; 2], None)
    }

    /// The static problem of any square matrix, which is spread over the same processes as this system.
    pub(crate) fn static_problem(&self, stiffness: SparseMatrix) -> Self {
        let zero = Arc::new(SparseMatrix::zero(stiffness.rows()));
        Self::of([zero.clone(), zero, Arc::new(stiffness)], [0.0; 2], self.sum.clone())
    }

    /// Takes all products from the user's operator. The stored matrices are its entries if it `has_entries`, and
    /// otherwise its diagonals.
    pub(super) fn with_products(mut self, user: Arc<dyn Operator>, has_entries: bool) -> Self {
        if !has_entries {
            // An empty diagonal does not show that a matrix is zero.
            self.counts = [true, user.is_damped(), true].map(|acts| usize::from(acts) * self.size());
        }
        Self { user_operator: Some(user), has_entries, ..self }
    }

    /// Sets the damping matrix, which adds to any Rayleigh damping. A system that was made from an [`Operator`] then
    /// multiplies by its stored matrices, and no longer calls the operator.
    pub fn with_damping(self, damping: impl TryInto<SparseMatrix, Error: Into<Error>>) -> Result<Self> {
        self.require_entries("setting a damping matrix")?;
        let damping = checked("damping", damping.try_into().map_err(Into::into)?, self.size())?;
        Ok(Self::of([self.mass, Arc::new(damping), self.stiffness], self.rayleigh, self.sum))
    }

    /// Sets the Rayleigh damping `a M + b A`. It adds to any damping matrix.
    pub fn with_rayleigh(mut self, a: f64, b: f64) -> Result<Self> {
        self.rayleigh = [finite("the Rayleigh coefficient a", a)?, finite("the Rayleigh coefficient b", b)?];
        Ok(self)
    }

    /// The system whose matrices are the sums of those that several processes hold, each of the full size. The function
    /// must replace values by their sums over all processes. `dg_mumps::World::spread` does this for MPI.
    pub fn distributed(self, sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Result<Self> {
        self.require_all_entries("spreading a system")?;
        Ok(Self::of([self.mass, self.damping, self.stiffness], self.rayleigh, Some(Arc::new(sum))))
    }

    /// Whether the stored matrices are only this process's part of a [distributed](Self::distributed) system.
    pub fn is_distributed(&self) -> bool {
        self.sum.is_some()
    }

    /// Replaces values by their sums over all processes of a [distributed](Self::distributed) system.
    pub fn sum_over_processes(&self, values: &mut [f64]) {
        if let Some(sum) = &self.sum {
            sum(values);
        }
    }

    /// False for an [`Operator`] without entries. [`mass`](Self::mass), [`damping`](Self::damping) and
    /// [`stiffness`](Self::stiffness) then hold only the diagonals.
    pub fn has_entries(&self) -> bool {
        self.has_entries
    }

    /// Returns [`Error::NeedsEntries`] for a `task`, unless the system [has entries](Self::has_entries).
    pub fn require_entries(&self, task: &'static str) -> Result<()> {
        if self.has_entries() { Ok(()) } else { Err(Error::NeedsEntries { task }) }
    }

    /// Whether this process holds every entry of the matrices: the model is neither distributed nor matrix-free.
    pub(crate) fn has_all_entries(&self) -> bool {
        self.has_entries && !self.is_distributed()
    }

    pub(crate) fn require_all_entries(&self, task: &'static str) -> Result<()> {
        if self.has_all_entries() { Ok(()) } else { Err(Error::NeedsEntries { task }) }
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.mass.rows()
    }

    /// `M`.
    pub fn mass(&self) -> &SparseMatrix {
        &self.mass
    }

    /// The damping matrix without the Rayleigh part, if there is one.
    pub fn damping(&self) -> Option<&SparseMatrix> {
        let [_, entries, _] = self.counts;
        (entries > 0).then_some(&self.damping)
    }

    /// The Rayleigh coefficients `[a, b]`.
    pub fn rayleigh(&self) -> [f64; 2] {
        self.rayleigh
    }

    /// `A`.
    pub fn stiffness(&self) -> &SparseMatrix {
        &self.stiffness
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("System")
            .field("matrices", &self.stored())
            .field("rayleigh", &self.rayleigh)
            .finish_non_exhaustive()
    }
}
