//! Everything that can go wrong.

use std::convert::Infallible;

use bytesize::ByteSize;
use dg_exact::MethodError;

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a system was refused or a run stopped. After a failed step the integrator still holds the
/// last good state.
///
/// Indices in the fields count from 0. Messages count rows and unknowns from 1, as matrix files do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scheme does not exist.
    #[error(transparent)]
    Method(#[from] MethodError),
    /// The arrays do not describe a sparse matrix.
    #[error("invalid sparse matrix: {reason}")]
    #[non_exhaustive]
    InvalidMatrix {
        /// What is wrong, and where.
        reason: String,
    },
    /// A matrix is not square, or not of the size of the others.
    #[error("the {matrix} matrix is {rows} x {cols}, but must be {expected} x {expected}")]
    #[non_exhaustive]
    MatrixSize {
        /// `mass`, `damping` or `stiffness`.
        matrix: &'static str,
        /// Its rows.
        rows: usize,
        /// Its columns.
        cols: usize,
        /// The number of unknowns.
        expected: usize,
    },
    /// A vector does not have one entry for each unknown.
    #[error("the {vector} has {len} entries, but the system has {expected} unknowns")]
    #[non_exhaustive]
    VectorSize {
        /// Which vector.
        vector: &'static str,
        /// Its length.
        len: usize,
        /// The number of unknowns.
        expected: usize,
    },
    /// A matrix holds NaN or an infinity.
    #[error("the {matrix} matrix has {value} in row {}, column {} (counted from 1)", row + 1, col + 1)]
    #[non_exhaustive]
    NonFiniteEntry {
        /// `mass`, `damping` or `stiffness`.
        matrix: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        col: usize,
        /// The entry.
        value: f64,
    },
    /// The mass matrix is not positive semidefinite.
    #[error("the mass matrix is negative at row {} (counted from 1): check the signs, and that it is the mass", row + 1)]
    #[non_exhaustive]
    NegativeMass {
        /// The row of a negative diagonal entry, or else of the first negative pivot.
        row: usize,
    },
    /// The signal of a prescribed motion does not know its derivative.
    #[error("a prescribed motion needs its velocity too: add it with `Signal::with_derivative`")]
    MissingDerivative,
    /// A snapshot was taken of other matrices, or with other unknowns held.
    #[error("the checkpoint belongs to another model: its matrices, damping, links or held unknowns differ")]
    OtherModel,
    /// No step meets the tolerance.
    #[error("the tolerance {tolerance:e} cannot be reached at t = {time}: {reason}")]
    #[non_exhaustive]
    ToleranceUnreachable {
        /// The tolerance.
        tolerance: f64,
        /// How far the run came.
        time: f64,
        /// What stands in the way.
        reason: &'static str,
    },
    /// A vector holds NaN or an infinity.
    #[error("the {vector} has {value} in row {} (counted from 1)", row + 1)]
    #[non_exhaustive]
    NonFiniteVector {
        /// Which vector.
        vector: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry.
        value: f64,
    },
    /// The load gave NaN or an infinity.
    #[error("the load is {value} at t = {time}, in row {} (counted from 1)", row + 1)]
    #[non_exhaustive]
    NonFiniteLoad {
        /// When.
        time: f64,
        /// The first row that it acts on.
        row: usize,
        /// What it gave.
        value: f64,
    },
    /// The solution overflowed.
    #[error("the solution is not finite at t = {time}, in unknown {} (counted from 1): the system is unstable, or its numbers overflow", row + 1)]
    #[non_exhaustive]
    NonFiniteSolution {
        /// The end of the slab that failed.
        time: f64,
        /// The first such unknown.
        row: usize,
    },
    /// The few digits of a stiffness have put a spring on a rigid motion, and the run is long enough to show it.
    #[error(
        "the stiffness of this free body has only single precision or {digits} digits. Their rounding acts on its rigid \
         motion as a spring, which shows after a time of {longest:.1e}: export all digits, or support the body"
    )]
    #[non_exhaustive]
    RoundedFreeBody {
        /// The significant digits of the stiffness.
        digits: i32,
        /// The longest run that is not refused.
        longest: f64,
    },
    /// A step, time or other number is outside its range.
    #[error("{name} is {value:?}, but must be {expected}")]
    #[non_exhaustive]
    InvalidNumber {
        /// Which number.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range.
        expected: String,
    },
    /// The slab equations have no unique solution, to working precision.
    #[error("the slab system is singular{}: some motion meets no mass, damping or stiffness", at_unknown(*row))]
    #[non_exhaustive]
    Singular {
        /// An unknown that takes part in that motion, if one is known.
        row: Option<usize>,
    },
    /// The factors do not fit. Nothing was allocated for them.
    #[error("factoring needs {} of memory, but only {} may be used: use a lower degree, fewer threads, or more memory", ByteSize(*needed as u64).display().si(), ByteSize(*available as u64).display().si())]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes at the peak of factoring.
        needed: usize,
        /// The bytes that may be used.
        available: usize,
    },
    /// A link, a force or its tangent cannot be used as it is given.
    #[error("{reason}")]
    #[non_exhaustive]
    Nonlinear {
        /// What is wrong.
        reason: String,
    },
    /// The iteration for the nonlinear forces of a slab has failed.
    #[error("Newton's method fails on the slab of length {step:.3e} from t = {time}: {reason}")]
    #[non_exhaustive]
    NotConverged {
        /// The start of that slab, which is as far as the run came.
        time: f64,
        /// Its length.
        step: f64,
        /// The link that is to blame, if one is.
        link: Option<usize>,
        /// What has happened.
        reason: String,
    },
    /// A callback of the user's failed, with this error of its own.
    #[error(transparent)]
    Callback(Box<dyn std::error::Error + Send + Sync>),
    /// The linear solver failed for a reason of its own.
    #[error("the linear solver failed: {0}")]
    Solver(Box<dyn std::error::Error + Send + Sync>),
}

pub(crate) fn at_unknown(row: Option<usize>) -> String {
    row.map(|row| format!(" at unknown {} (counted from 1)", row + 1)).unwrap_or_default()
}

impl Error {
    /// [`Error::Singular`], for a [`Solver`](crate::solver::Solver) to return.
    pub fn singular(row: Option<usize>) -> Self {
        Self::Singular { row }
    }

    /// [`Error::OutOfMemory`], for a [`Solver`](crate::solver::Solver) to return.
    pub fn out_of_memory(needed: usize, available: usize) -> Self {
        Self::OutOfMemory { needed, available }
    }

    /// The slab system is singular at the step `dt`, but not at the step `sound`.
    pub(crate) fn singular_by_rounding(dt: f64, sound: f64) -> Self {
        let cause = "at this step rounding hides the mass or the stiffness, and the other alone is singular";
        Self::number("dt", dt, format!("nearer to {sound:.1e}: {cause}"))
    }

    /// [`Error::NotConverged`], where no link is to blame.
    pub(crate) fn not_converged(time: f64, step: f64, reason: impl Into<String>) -> Self {
        Self::NotConverged { time, step, link: None, reason: reason.into() }
    }

    pub(crate) fn nonlinear(reason: impl Into<String>) -> Self {
        Self::Nonlinear { reason: reason.into() }
    }

    pub(crate) fn solver(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Solver(Box::new(error))
    }

    pub(crate) fn number(name: &'static str, value: f64, expected: impl Into<String>) -> Self {
        Self::InvalidNumber { name, value, expected: expected.into() }
    }
}

impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(Error::number(name, value, "finite")) }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() && value > 0.0 {
        Ok(value)
    } else {
        Err(Error::number(name, value, "positive and finite"))
    }
}

#[inline]
pub(crate) fn first_non_finite(values: &[f64]) -> Option<usize> {
    // Without an early exit the common case vectorises.
    let all_finite = values.iter().fold(true, |all, x| all & x.is_finite());
    if all_finite { None } else { values.iter().position(|x| !x.is_finite()) }
}

pub(crate) fn check_length(vector: &'static str, len: usize, expected: usize) -> Result<()> {
    if len == expected { Ok(()) } else { Err(Error::VectorSize { vector, len, expected }) }
}

pub(crate) fn check_vector(vector: &'static str, values: &[f64], expected: usize) -> Result<()> {
    check_length(vector, values.len(), expected)?;
    first_non_finite(values)
        .map_or(Ok(()), |row| Err(Error::NonFiniteVector { vector, row, value: values[row] }))
}
