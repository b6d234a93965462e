//! Everything that can go wrong.

use dg_runtime::LinkId;
use dg_runtime::wording::Setting::{
    Absolute, Accuracy, Check, Dt, Event, Fields, KeepEnergy, LoadTable, ModalDamping, Observe, Route,
    SampleDt, SampleTimes, StaticStart, TEnd, Tolerance, Unknowns,
};
use dg_runtime::wording::{Message, Rust, Setting, Vocabulary};

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a question was refused, or its run stopped. An accuracy that was not reached is no error: the
/// best answer is given, and its [`Evidence`](crate::Evidence) says so.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Error {
    /// The model, a load, a step or another number was refused.
    #[error(transparent)]
    Runtime(#[from] dg_runtime::Error),
    /// The question has no answer as it is put.
    #[non_exhaustive]
    Invalid { reason: Refusal },
    /// An output overflowed at this `time`.
    #[non_exhaustive]
    NonFinite { time: f64 },
    /// The rows of an answer need more bytes than are available.
    #[non_exhaustive]
    AnswerTooLarge { needed: usize, available: usize },
    /// The [`Sink`](crate::Sink) failed, with this error of its own.
    #[error(transparent)]
    Sink(Box<dyn std::error::Error + Send + Sync>),
}

/// Why a question has no answer as it is put. Indices count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Refusal {
    /// The first setting was given without the second.
    Needs(Setting, Setting),
    /// Two settings exclude each other.
    Excludes(Setting, Setting),
    /// A setting was given for a simulation, which cannot take it.
    NotByHand(Setting),
    /// A list is empty.
    Empty(Setting),
    /// A vector has `len` entries, and not one for each of the model's `size` unknowns.
    VectorSize { vector: &'static str, len: usize, size: usize },
    /// The observed rows have so many `columns`, and not one for each of the model's `size` unknowns.
    ObservedSize { columns: usize, size: usize },
    /// The observed rows hold NaN or an infinity.
    NonFiniteObserved { row: usize, column: usize, value: f64 },
    /// A column was asked of an unknown that a model of this `size` does not have.
    NoSuchUnknown { unknown: usize, size: usize },
    /// A column was asked of a link beyond the `count` of links.
    NoSuchLink { link: usize, count: usize },
    /// Absolute accelerations were asked for, but no accelerations.
    AbsoluteWithoutAcceleration,
    /// A run that ends at its start was asked for accelerations or links, which only a slab gives.
    NoSlab,
    /// There is neither an end time nor a table.
    NoEnd,
    /// There is no end time, and the `case` of this index has no table.
    NoEndOfCase { case: usize },
    /// One of the rows' times is earlier than the one `before` it.
    UnorderedTimes { time: f64, before: f64 },
    /// The `last` of the rows' times is after the end.
    TimeAfterEnd { last: f64, t_end: f64 },
    /// A record or a table of loads has fewer than two times.
    TooFewSamples,
    /// A table of loads has a number of `values` that is not its `times` times the model's `size`.
    LoadTableSize { values: usize, times: usize, size: usize },
    /// A table of loads holds NaN or an infinity.
    NonFiniteLoadTable { time: f64, row: usize, value: f64 },
    /// The load alone needs more `slabs` of this `degree` than any run can take.
    LoadTooFast { slabs: f64, degree: usize },
    /// This `case` prescribes other unknowns than the first does.
    OtherSupports { case: usize },
    /// One answer was asked of a suite, or of cases.
    SeveralAnswers,
    /// A subspace was asked for, but the loads have no vectors to start it from.
    NoSubspace,
    /// No projection up to this number of `vectors` could be integrated.
    SingularSubspace { vectors: usize },
    /// An event was given with settings that need a subspace.
    EventOnSubspace,
    /// Modal damping was given with settings that need full slabs.
    ModalDampingOnFullSlabs,
    /// Modal damping was given with a table of loads that has over `most` patterns in space.
    TooManyPatterns { most: usize },
    /// Modes are needed, but the `matrix` lacks a `property`.
    NoModes { matrix: &'static str, property: &'static str },
    /// Rounding keeps the modes from converging.
    ModesLostInRounding,
    /// A static start was given with an initial displacement.
    StaticStartWithDisplacement,
    /// A static start was given with a nonlinear force that is no link.
    StaticStartWithForce,
    /// A static start has a load or a support that is not finite.
    NonFiniteStaticLoad,
    /// A static start has a stiffness that is singular, perhaps at this `unknown`.
    Unsupported { unknown: Option<usize> },
    /// In a static start, a link's `force` is not finite at this `deformation`.
    NonFiniteLinkForce { link: LinkId, deformation: f64, force: f64 },
    /// The links of a static start do not balance its loads.
    NoEquilibrium,
    /// A checkpoint has other columns or rows than the question.
    CheckpointOfOtherOutput,
    /// A checkpoint has other load vectors, ground motions, modal damping or static start than the question.
    CheckpointOfOtherLoads,
    /// A checkpoint has other initial values than the question.
    CheckpointOfOtherStart,
    /// A checkpoint is at a `time` after the question's end.
    CheckpointAfterEnd { time: f64, t_end: f64 },
    /// A checkpoint of a search for an accuracy, which has written no rows, is resumed with given steps.
    CheckpointOfSearch,
    /// A checkpoint of given steps is resumed with an accuracy.
    CheckpointOfGivenSteps,
    /// A checkpoint of a run that was not checked is resumed with a check.
    CheckpointNotChecked,
}

impl From<Refusal> for Error {
    fn from(reason: Refusal) -> Self {
        Self::Invalid { reason }
    }
}

/// Refuses a question unless a condition holds.
pub(crate) fn require(condition: bool, reason: Refusal) -> Result<()> {
    if condition { Ok(()) } else { Err(reason.into()) }
}

/// Refuses a number unless it `is_valid`. The message reads "`name` is `value`, but must be `expected`".
pub(crate) fn require_number(
    is_valid: bool,
    name: impl Into<dg_runtime::Subject>,
    value: f64,
    expected: impl std::fmt::Display,
) -> Result<()> {
    if is_valid { Ok(()) } else { Err(dg_runtime::Error::number(name, value, expected.to_string()).into()) }
}

impl Message for Error {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        match self {
            Self::Runtime(error) => error.worded(face),
            Self::Invalid { reason } => reason.worded(face),
            Self::NonFinite { time } => {
                format!(
                    "the results are not finite at t = {time}: the system is unstable, or its numbers overflow"
                )
            }
            Self::AnswerTooLarge { needed, available } => format!(
                "the answer needs {:.1} GB, but only {:.1} GB are free: ask for fewer {}, {} or times",
                *needed as f64 / 1e9,
                *available as f64 / 1e9,
                face.name(Unknowns),
                face.name(Fields)
            ),
            Self::Sink(error) => error.to_string(),
        }
    }
}

impl Message for Refusal {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        let name = |setting: Setting| face.name(setting);
        let [accuracy, dt, tolerance, end] = [Accuracy, Dt, Tolerance, TEnd].map(name);
        let [modal_damping, static_start, table] = [ModalDamping, StaticStart, LoadTable].map(name);
        let full_route = face.choice(Route, "full");
        match self {
            Self::Needs(given, missing) => format!("{} needs {}", name(*given), name(*missing)),
            Self::Excludes(first, second) => {
                format!("{} and {} exclude each other", name(*first), name(*second))
            }
            Self::NotByHand(setting) => format!("steps by hand cannot take {}", name(*setting)),
            Self::Empty(list) => format!("{} is empty", name(*list)),
            Self::VectorSize { vector, len, size } => {
                format!("the {vector} vector has {len} entries, but the system has {size} unknowns")
            }
            Self::ObservedSize { columns, size } => {
                format!(
                    "the matrix of {} has {columns} columns, but the model has {size} unknowns",
                    name(Observe)
                )
            }
            Self::NonFiniteObserved { row, column, value } => {
                format!("the matrix of {} has {value} in {}", name(Observe), face.entry(*row, *column))
            }
            Self::NoSuchUnknown { unknown, size } => {
                format!("there is no {}: the model has {size}", face.place("unknown", *unknown))
            }
            Self::NoSuchLink { link, count } => {
                format!("there is no {}: the model has {count}", face.place("link", *link))
            }
            Self::AbsoluteWithoutAcceleration => {
                format!(
                    "{} changes only accelerations, so they must be among the {}",
                    name(Absolute),
                    name(Fields)
                )
            }
            Self::NoSlab => format!("accelerations and the columns of links need a slab: use a later {end}"),
            Self::NoEnd => format!("{end} is needed, since no load is a table"),
            Self::NoEndOfCase { case } => {
                format!("{end} is needed, since no load of {} is a table", face.place("case", *case))
            }
            Self::UnorderedTimes { time, before } => format!(
                "{} has {time} after {before}, but must ascend from 0, where the run starts",
                name(SampleTimes)
            ),
            Self::TimeAfterEnd { last, t_end } => {
                format!("{} goes on to {last}, but {end} is {t_end}", name(SampleTimes))
            }
            Self::TooFewSamples => "a record or a table needs samples at two different times".into(),
            Self::LoadTableSize { values, times, size } => {
                format!("{table} has {values} values for {times} times and {size} unknowns")
            }
            Self::NonFiniteLoadTable { time, row, value } => {
                format!("{table} has {value} at t = {time}, in {}", face.place("row", *row))
            }
            Self::LoadTooFast { slabs, degree } => format!(
                "the load alone needs {slabs:.0e} slabs of degree {degree}: check the units of its frequency and of {end}"
            ),
            Self::OtherSupports { case } => format!(
                "{} prescribes other unknowns than the first, but all cases share one model: give a support that rests \
                 the motion 0",
                face.place("case", *case)
            ),
            Self::SeveralAnswers => "a suite or a list of cases has several answers: use `answers`".into(),
            Self::NoSubspace => format!(
                "a load function, a table of many patterns or a nonlinear force has no vectors to start a subspace from: \
                 give terms and links, or take {full_route}"
            ),
            Self::SingularSubspace { vectors } => format!(
                "the model is singular, or grows without bound, on a subspace of {vectors} vectors: take {full_route}"
            ),
            Self::EventOnSubspace => format!(
                "an event sees every unknown, so it needs full slabs: leave out {}, or else {modal_damping} and {}",
                name(Event),
                face.choice(Route, "subspace")
            ),
            Self::ModalDampingOnFullSlabs => format!(
                "{modal_damping} would be a dense matrix on full slabs, so it needs a subspace: ask for an {accuracy}, \
                 without {dt}, {tolerance}, {full_route}, a load function or a nonlinear force"
            ),
            Self::TooManyPatterns { most } => format!(
                "{modal_damping} needs a subspace, but {table} has over {most} patterns in space, which may be the \
                 rounding of few digits: give the load as vectors times signals, or take Rayleigh damping"
            ),
            Self::NoModes { matrix, property } => {
                format!(
                    "modes and {modal_damping} need {property} matrices, and the {matrix} is not {property}"
                )
            }
            Self::ModesLostInRounding => {
                "the modes cannot be found: rounding hides the stiffness of some motion".into()
            }
            Self::StaticStartWithDisplacement => {
                format!("{static_start} takes the place of a given displacement")
            }
            Self::StaticStartWithForce => {
                format!(
                    "{static_start} can balance links, but no other nonlinear force: give the displacement"
                )
            }
            Self::NonFiniteStaticLoad => {
                format!("{static_start} needs loads and supports that are finite at t = 0")
            }
            Self::Unsupported { unknown } => format!(
                "{static_start} needs a model that is supported, but its stiffness is singular to working precision{}",
                face.at_unknown(*unknown)
            ),
            Self::NonFiniteLinkForce { link, deformation, force } => {
                format!("the force of {} is {force} at x = {deformation}", link.worded(face))
            }
            Self::NoEquilibrium => format!(
                "{static_start} finds no equilibrium: the links do not carry the loads at t = 0, or carry them only \
                 within a jump of a force"
            ),
            Self::CheckpointOfOtherOutput => format!(
                "the checkpoint belongs to another model, or to other {} or {}",
                [Fields, Unknowns, SampleDt, KeepEnergy].map(name).join(", "),
                name(Check)
            ),
            Self::CheckpointOfOtherLoads => {
                format!(
                    "the checkpoint belongs to other loads, or to another {modal_damping} or {static_start}"
                )
            }
            Self::CheckpointOfOtherStart => "the checkpoint belongs to other initial values".into(),
            Self::CheckpointAfterEnd { time, t_end } => {
                format!("{end} is {t_end}, but the checkpoint is at t = {time}")
            }
            Self::CheckpointOfSearch => {
                format!(
                    "the checkpoint is of a comparison that has written no rows yet: go on with {accuracy}"
                )
            }
            Self::CheckpointOfGivenSteps => format!(
                "the checkpoint is of a run with {dt} or {tolerance}, whose accuracy is not known: go on with one of those"
            ),
            Self::CheckpointNotChecked => {
                format!("{} needs a run that was checked from its start", name(Check))
            }
        }
    }
}
