//! The crate's error type with its messages, and the checks of numbers and vectors that return it.

use std::convert::Infallible;

use bytesize::ByteSize;
use dg_exact::MethodError;

use crate::wording::{Message, Rust, Setting, Vocabulary};

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a system was refused or a run stopped. After a failed step the integrator still holds the last good state.
///
/// Indices count from 0. A `matrix` is `mass`, `damping` or `stiffness`.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Error {
    /// The requested scheme does not exist.
    #[error(transparent)]
    Method(#[from] MethodError),
    /// The arrays do not describe a sparse matrix.
    #[non_exhaustive]
    InvalidMatrix { reason: String },
    /// A matrix is not square, or does not have the `expected` number of unknowns.
    #[non_exhaustive]
    MatrixSize { matrix: &'static str, rows: usize, cols: usize, expected: usize },
    /// A vector has `len` entries, and not one for each of the `expected` unknowns.
    #[non_exhaustive]
    VectorSize { vector: &'static str, len: usize, expected: usize },
    /// A matrix holds NaN or an infinity.
    #[non_exhaustive]
    NonFiniteEntry { matrix: &'static str, row: usize, col: usize, value: f64 },
    /// The mass matrix is not positive semidefinite. The `row` has a negative diagonal entry, or the first negative pivot.
    #[non_exhaustive]
    NegativeMass { row: usize },
    /// A list of unknowns names one that a system of this `size` does not have.
    #[non_exhaustive]
    NoSuchUnknown { unknown: usize, size: usize },
    /// An unknown is both fixed and prescribed, or has two prescribed motions.
    #[non_exhaustive]
    HeldTwice { unknown: usize },
    /// The signal of a prescribed motion was given without its derivative, the velocity.
    MissingDerivative,
    /// The snapshot to resume from belongs to a model with other matrices, links, or fixed or prescribed unknowns.
    OtherModel,
    /// No step meets the tolerance at the `time` that the run has reached.
    #[non_exhaustive]
    ToleranceUnreachable { tolerance: f64, time: f64, reason: ToleranceLimit },
    /// A vector holds NaN or an infinity.
    #[non_exhaustive]
    NonFiniteVector { vector: &'static str, row: usize, value: f64 },
    /// The load gave NaN or an infinity. The `row` is the first that it acts on.
    #[non_exhaustive]
    NonFiniteLoad { time: f64, row: usize, value: f64 },
    /// The solution overflowed in the slab that ends at `time`, first in this `row`.
    #[non_exhaustive]
    NonFiniteSolution { time: f64, row: usize },
    /// Rounding the stiffness to few `digits` has put a spurious spring on a rigid motion. Its effect is too large in a
    /// run that lasts longer than `longest`.
    #[non_exhaustive]
    RoundedFreeBody { digits: i32, longest: f64 },
    /// A step, time or other number is outside the `expected` range.
    #[non_exhaustive]
    InvalidNumber { name: Subject, value: f64, expected: String },
    /// The slab equations have no unique solution, to working precision. The `row` takes part in the undetermined motion.
    #[non_exhaustive]
    Singular { row: Option<usize> },
    /// Factoring needs more bytes at its peak than are available. Nothing was allocated for it.
    #[non_exhaustive]
    OutOfMemory { needed: usize, available: usize },
    /// The iterative solver has failed for this `cause`, and `factoring` in its place has failed too.
    #[non_exhaustive]
    Stalled { cause: Stall, factoring: Option<Box<Error>> },
    /// A nonlinear force was given with dG2.
    NonlinearDg2,
    /// A link cannot be used as it is given.
    #[non_exhaustive]
    InvalidLink { link: LinkId, fault: LinkFault },
    /// The tangent matrices that a nonlinear force gave at this `time` are invalid, for this `cause`.
    #[non_exhaustive]
    InvalidTangent { time: f64, cause: Box<Error> },
    /// Newton's method has failed on the slab of length `step` that starts at `time`, perhaps through one `link`.
    #[non_exhaustive]
    NotConverged { time: f64, step: f64, link: Option<LinkId>, reason: Divergence },
    /// A `task` needs all entries of the matrices, but the model is distributed over processes, or matrix-free.
    #[non_exhaustive]
    NeedsEntries { task: &'static str },
    /// A callback of the user's failed, with this error of its own.
    #[error(transparent)]
    Callback(Box<dyn std::error::Error + Send + Sync>),
    /// The linear solver failed for a reason of its own.
    Solver(Box<dyn std::error::Error + Send + Sync>),
}

/// Which number is outside its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// An input that Rust, Python and the command line each have their own name for.
    Setting(Setting),
    /// Any other number, in words.
    Described(&'static str),
}

/// What keeps a tolerance out of reach. It displays as the cause, with what may help.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ToleranceLimit {
    /// The tolerance is below the rounding errors of doubles.
    #[error("it is below the rounding errors of doubles")]
    Rounding,
    /// The step has become too small to advance the time in floating point.
    #[error("the step has shrunk to nothing. If the load jumps there, declare a breakpoint")]
    VanishingStep,
    /// At the step that is needed, the slab's matrix is singular to working precision.
    #[error(
        "it needs a step so short that the stiffness is lost in the rounding of the singular mass. Use a higher degree \
         or a looser tolerance"
    )]
    StiffnessLost,
    /// The run would not end in any useful time.
    #[error(
        "it would take too many slabs. Use a higher degree, a looser tolerance or a fixed step. A step load or rough \
         initial values put energy into every mode of a mesh: ramp them or add damping"
    )]
    TooManySlabs,
}

/// How the iterative solver has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Stall {
    /// The residual has all but stopped falling, after this many `steps`.
    Slow { steps: usize },
    /// The iteration has divided by zero, or its solution has grown out of all proportion.
    Breakdown,
    /// The preconditioner does not exist, since the diagonal or its block is singular in this `row`.
    NoPivot { row: usize },
    /// A solve with the transpose of a matrix that is not symmetric was asked for.
    Transposed,
}

impl Stall {
    /// What the solver does, as the end of a sentence that names no unknown.
    pub(crate) fn summary(self) -> &'static str {
        match self {
            Self::Slow { .. } => {
                "stalls, as it does where a step is far too long for a sliver or a stiff spring"
            }
            Self::Breakdown => "breaks down, as it can on a singular or indefinite system",
            Self::NoPivot { .. } => "meets a zero on the diagonal, as a multiplier has",
            Self::Transposed => "cannot transpose a matrix",
        }
    }
}

/// Which link a message is about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkId {
    /// The link's place among those of the run, from 0.
    pub index: usize,
    /// The name that the user has given it.
    pub name: Option<String>,
}

/// What is wrong with a link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum LinkFault {
    /// The link acts on an unknown that a system of this `size` does not have.
    NoSuchUnknown { unknown: usize, size: usize },
    /// The weight of an unknown in the link's deformation is not finite.
    Weight { unknown: usize, weight: f64 },
    /// Both ends of the link are one unknown.
    NoDeformation,
    /// The deformation at which the link yields is negative or NaN.
    YieldDeformation(f64),
}

/// How Newton's method has failed. A link's state is its deformation, that deformation's rate, and its internal variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Divergence {
    /// A link's force is not finite at this state.
    LinkForce([f64; 3]),
    /// The rate of a link's internal variable is not finite at this state.
    LinkRate([f64; 3]),
    /// The nonlinear force function (not a link) gave NaN or an infinity.
    NonFiniteForce { time: f64, row: usize, value: f64 },
    /// The iteration for the nonlinear force does not converge.
    Force,
    /// The iteration for a link's internal variable does not converge.
    State,
    /// The nonlinear forces change too fast for even the shortest slabs to resolve.
    TooFast,
}

impl Message for LinkId {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        match &self.name {
            Some(name) => format!("link \"{name}\""),
            None => format!("link {}", face.number(self.index)),
        }
    }
}

impl Message for LinkFault {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        match *self {
            Self::NoSuchUnknown { unknown, size } => {
                format!("names {}, but there are {size}", face.place("unknown", unknown))
            }
            Self::Weight { unknown, weight } => {
                format!("gives {} the weight {weight}", face.place("unknown", unknown))
            }
            Self::NoDeformation => "joins an unknown to itself".to_owned(),
            Self::YieldDeformation(limit) => format!("yields at a deformation of {limit}"),
        }
    }
}

impl Divergence {
    fn worded(self, link: Option<&LinkId>, face: &dyn Vocabulary) -> String {
        let of_link = link.map(|link| format!(" of {}", link.worded(face))).unwrap_or_default();
        let at = |[x, v, z]: [f64; 3]| format!("x = {x:.6e}, v = {v:.6e}, z = {z:.6e}");
        match self {
            Self::LinkForce(state) => format!("the force{of_link} is not finite at {}", at(state)),
            Self::LinkRate(state) => format!("the rate{of_link} is not finite at {}", at(state)),
            Self::NonFiniteForce { time, row, value } => {
                format!("the force is {value} at t = {time}, in {}", face.place("row", row))
            }
            Self::Force => format!("the force{of_link} does not settle"),
            Self::State => format!("the state{of_link} does not settle"),
            Self::TooFast => "the forces change faster than any step can follow".to_owned(),
        }
    }
}

impl Message for Error {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        let bytes = |count: &usize| ByteSize(*count as u64).display().si();
        match self {
            Self::Method(error) => error.to_string(),
            Self::InvalidMatrix { reason } => format!("invalid sparse matrix: {reason}"),
            Self::MatrixSize { matrix, rows, cols, expected } => {
                format!("the {matrix} matrix is {rows} x {cols}, but must be {expected} x {expected}")
            }
            Self::VectorSize { vector, len, expected } => {
                format!("the {vector} has {len} entries, but the system has {expected} unknowns")
            }
            Self::NonFiniteEntry { matrix, row, col, value } => {
                format!("the {matrix} matrix has {value} in {}", face.entry(*row, *col))
            }
            Self::NegativeMass { row } => format!(
                "the mass matrix is negative at {}: check the signs, and that it is the mass",
                face.place("row", *row)
            ),
            Self::NoSuchUnknown { unknown, size } => {
                let [unknown, first, last] = [*unknown, 0, size.saturating_sub(1)].map(|index| face.number(index));
                format!("there is no unknown {unknown}: they count from {first} to {last}")
            }
            Self::HeldTwice { unknown } => format!(
                "{} is held twice: it may be in only one list of fixed or prescribed unknowns",
                face.place("unknown", *unknown)
            ),
            Self::MissingDerivative => {
                "a prescribed motion needs its velocity too: add it with `Signal::with_derivative`".to_owned()
            }
            Self::OtherModel => {
                "the checkpoint belongs to another model: its matrices, damping, links or held unknowns differ".to_owned()
            }
            Self::ToleranceUnreachable { tolerance, time, reason } => {
                format!("the tolerance {tolerance:e} cannot be reached at t = {time}: {reason}")
            }
            Self::NonFiniteVector { vector, row, value } => {
                format!("the {vector} has {value} in {}", face.place("row", *row))
            }
            Self::NonFiniteLoad { time, row, value } => {
                format!("the load is {value} at t = {time}, in {}", face.place("row", *row))
            }
            Self::NonFiniteSolution { time, row } => format!(
                "the solution is not finite at t = {time}, in {}: the system is unstable, or its numbers overflow",
                face.place("unknown", *row)
            ),
            Self::RoundedFreeBody { digits, longest } => format!(
                "the stiffness of this free body has only single precision or {digits} digits. Their rounding acts on its \
                 rigid motion as a spring, which shows after a time of {longest:.1e}: export all digits, or support the body"
            ),
            Self::InvalidNumber { name, value, expected } => {
                let name = match *name {
                    Subject::Setting(setting) => face.name(setting),
                    Subject::Described(words) => words.to_owned(),
                };
                format!("{name} is {value:?}, but must be {expected}")
            }
            Self::Singular { row } => format!(
                "the slab system is singular{}: some motion meets no mass, damping or stiffness",
                face.at_unknown(*row)
            ),
            Self::OutOfMemory { needed, available } => format!(
                "factoring needs {} of memory, but only {} may be used: use a lower degree, fewer threads, or more memory",
                bytes(needed),
                bytes(available)
            ),
            Self::Stalled { cause, factoring } => {
                let place = match *cause {
                    Stall::Slow { steps } => format!(" (after {steps} iterations)"),
                    Stall::NoPivot { row } => format!(" (in {})", face.place("row", row)),
                    _ => String::new(),
                };
                let factoring = factoring.as_ref().map(|error| format!(", and {}", error.worded(face)));
                format!("the iterative solver {}{place}{}", cause.summary(), factoring.unwrap_or_default())
            }
            Self::NonlinearDg2 => "a nonlinear force needs dG1: dG2 does not damp the highest modes, which such a force \
                feeds with energy, so it can become unstable"
                .to_owned(),
            Self::InvalidLink { link, fault } => format!("{} {}", link.worded(face), fault.worded(face)),
            Self::InvalidTangent { time, cause } => {
                format!("in the tangent at t = {time}, {}", cause.worded(face))
            }
            Self::NotConverged { time, step, link, reason } => format!(
                "Newton's method fails on the slab of length {step:.3e} from t = {time}: {}",
                reason.worded(link.as_ref(), face)
            ),
            Self::NeedsEntries { task } => format!(
                "{task} needs all entries of the matrices, but these are spread over several processes or known only by \
                 their products"
            ),
            Self::Callback(error) => error.to_string(),
            Self::Solver(error) => format!("the linear solver failed: {error}"),
        }
    }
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

    /// [`Error::InvalidNumber`]. The message reads "`name` is `value`, but must be `expected`".
    pub fn number(name: impl Into<Subject>, value: f64, expected: impl Into<String>) -> Self {
        Self::InvalidNumber { name: name.into(), value, expected: expected.into() }
    }

    /// The error for a slab system that is regular at the step `sound`, but singular by rounding at the step `dt`.
    pub(crate) fn singular_by_rounding(dt: f64, sound: f64) -> Self {
        let cause = "at this step rounding hides the mass or the stiffness, and the other alone is singular";
        Self::number(Setting::Dt, dt, format!("nearer to {sound:.1e}: {cause}"))
    }

    /// [`Error::NotConverged`], where no link is to blame.
    pub(crate) fn not_converged(time: f64, step: f64, reason: Divergence) -> Self {
        Self::NotConverged { time, step, link: None, reason }
    }

    /// [`Error::Stalled`], before factoring is tried.
    pub(crate) fn stalled(cause: Stall) -> Self {
        Self::Stalled { cause, factoring: None }
    }

    pub(crate) fn solver(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Solver(Box::new(error))
    }
}

impl From<Setting> for Subject {
    fn from(setting: Setting) -> Self {
        Self::Setting(setting)
    }
}

impl From<&'static str> for Subject {
    fn from(words: &'static str) -> Self {
        Self::Described(words)
    }
}

impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}

pub(crate) fn finite(name: impl Into<Subject>, value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(Error::number(name, value, "finite")) }
}

pub(crate) fn positive(name: impl Into<Subject>, value: f64) -> Result<f64> {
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
