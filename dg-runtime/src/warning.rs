//! What is doubtful about a model or a run, but no reason to stop.

use crate::error::LinkId;
use crate::wording::{Message, Rust, Vocabulary};

/// Something that the user should know. A run gives each warning once.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Warning {
    /// The `mass` or the `stiffness` is not symmetric.
    NotSymmetric { matrix: &'static str },
    /// The stiffness has a negative eigenvalue.
    IndefiniteStiffness,
    /// The damping has a negative eigenvalue.
    IndefiniteDamping,
    /// Rounding has given a rigid motion a negative stiffness, and the run is long enough for it to grow.
    RoundedGrowth,
    /// The stiffness has few significant `digits`, which can move the lowest frequency by the share `frequency_error`.
    FewDigits { digits: i32, frequency_error: f64 },
    /// dG2 is used with a singular mass.
    SingularMassInDg2,
    /// Some motion, in which the `unknown` takes part, has neither mass nor stiffness.
    UndeterminedMotion { unknown: Option<usize> },
    /// The initial values break the equation of a massless `row`.
    InconsistentStart { row: usize },
    /// The solution jumps in a massless motion that a nonlinear force may act on, so the next slab is wrong inside.
    NonlinearJump,
    /// Matrices are factored repeatedly, since the factors for all subdivisions of a step do not fit in memory.
    ShortOfMemory,
    /// The [solver's own warning](crate::solver::Factors::warning).
    Solver(String),
    /// The state just after a jump of the solution cannot be computed: factoring failed, for this `cause` and perhaps
    /// at this `unknown`.
    JumpsNotCrossed { cause: String, unknown: Option<usize> },
    /// With a fixed step, the solution jumps or kinks at this `time` inside a slab, whose output smooths it.
    JumpInsideSlab { time: f64 },
    /// From this `time` on, damped massless unknowns relax too fast for the fixed step to resolve.
    FastCreep { time: f64 },
    /// Lobatto quadrature misses a part of the load near this `time`.
    UndersampledLoad { time: f64 },
    /// From this `time` on, a link's force changes too fast for the fixed step to resolve.
    UnresolvedLink { time: f64, link: LinkId },
    /// The fixed step is so short that the rest of the run takes an absurd number of `slabs`.
    ManySlabs { slabs: f64 },
    /// At this `time` a tolerance needs so short a `step` that the rest of the run takes this many `slabs` and
    /// `seconds`. The cause is the load if `is_due_to_load`, and otherwise the model's own motion.
    SlowProgress { time: f64, step: f64, slabs: f64, seconds: f64, is_due_to_load: bool },
    /// The earlier part of a run has left an `error` above the present `tolerance`.
    ToleranceExceeded { error: f64, tolerance: f64 },
}

impl Warning {
    /// Whether the warning is about a negative stiffness, with which the solution can grow.
    pub fn predicts_growth(&self) -> bool {
        matches!(self, Self::IndefiniteStiffness | Self::RoundedGrowth)
    }

    /// Whether the warning is about the steps of one run, and not about the model or the solver.
    pub(crate) fn is_about_steps(&self) -> bool {
        matches!(
            self,
            Self::JumpsNotCrossed { .. }
                | Self::JumpInsideSlab { .. }
                | Self::FastCreep { .. }
                | Self::UndersampledLoad { .. }
                | Self::UnresolvedLink { .. }
                | Self::ManySlabs { .. }
                | Self::SlowProgress { .. }
                | Self::ToleranceExceeded { .. }
        )
    }
}

/// A duration below this many minutes is printed in minutes, and a longer one in hours.
const MOST_MINUTES: f64 = 120.0;

impl Message for Warning {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        match self {
            Self::NotSymmetric { matrix } => format!(
                "the {matrix} is not symmetric, so the proofs of stability and the energy balance do not apply"
            ),
            Self::IndefiniteStiffness => {
                "the stiffness is indefinite, so the solution can grow without bound, and a long step can hide that".into()
            }
            Self::IndefiniteDamping => "the damping is indefinite, so it can feed energy in".into(),
            Self::RoundedGrowth => "rounding has left the stiffness slightly negative for a rigid motion, which can grow \
                visibly within this run: export the stiffness with more digits, or support the body"
                .into(),
            Self::FewDigits { digits, frequency_error } => format!(
                "the stiffness has only {digits} digits. If it was rounded to them, the lowest frequency of this \
                 ill-conditioned model can be off by {:.2}%, and a history by far more: export all digits",
                100.0 * frequency_error.min(1.0)
            ),
            Self::SingularMassInDg2 => {
                "the mass is singular, and dG2 does not damp the highest modes that this brings: prefer dG1".into()
            }
            Self::UndeterminedMotion { unknown } => format!(
                "some motion{} has neither mass nor stiffness, so a run is singular unless damping holds it",
                face.at_unknown(*unknown)
            ),
            Self::InconsistentStart { row } => format!(
                "the initial values contradict the massless {}, so the solution jumps at the start",
                face.place("row", *row)
            ),
            Self::NonlinearJump => "the solution jumps or kinks in a motion without mass, on which a nonlinear force may \
                act. The slab after that is wrong inside, and a tolerance or an accuracy may be out of reach: let loads and \
                laws change smoothly, from initial values that balance them, or add mass"
                .into(),
            Self::ShortOfMemory => "the factors of all the parts of a step do not fit in memory, so they are made again \
                and again: use a lower degree, or a subspace"
                .into(),
            Self::Solver(text) => text.clone(),
            Self::JumpsNotCrossed { cause, unknown } => format!(
                "if the solution jumps, the slab after the jump will be wrong inside: {cause}{}",
                face.at_unknown(*unknown)
            ),
            Self::JumpInsideSlab { time } => format!(
                "the solution jumps or kinks at t = {time}, inside a slab, where the output smooths it: use a step that \
                 divides the spacing of the breakpoints, or a tolerance"
            ),
            Self::FastCreep { time } => format!(
                "from t = {time} on, damping lets massless unknowns creep faster than a slab can follow, so their \
                 velocities and accelerations are off inside it: use a shorter step, or a tolerance"
            ),
            Self::UndersampledLoad { time } => format!(
                "near t = {time} the load has a pulse or samples between the nodes of Lobatto quadrature, which misses \
                 them: use exact quadrature, a shorter step or a tolerance"
            ),
            Self::UnresolvedLink { time, link } => format!(
                "from t = {time} on, the force of {} changes faster than a step can follow, so the answer may be far off: \
                 use a shorter step, or a tolerance",
                link.worded(face)
            ),
            Self::ManySlabs { slabs } => format!(
                "this run will take long: it has {slabs:.0e} slabs ahead. Check the units of the step and of the end"
            ),
            Self::SlowProgress { time, step, slabs, seconds, is_due_to_load } => {
                let cause = if *is_due_to_load {
                    "The load changes that fast: smooth it"
                } else {
                    "The tolerance asks to follow every period of every mode that holds energy. If there is a step load, \
                     or rough initial values, they put energy into every mode of a mesh, and without damping it stays \
                     there: ramp the load or add damping"
                };
                let duration = match seconds / 60.0 {
                    minutes if minutes < MOST_MINUTES => format!("{minutes:.0} minutes"),
                    minutes => format!("{:.0} hours", minutes / 60.0),
                };
                format!(
                    "this run will take long: at t = {time:.3e} the step is {step:.1e}, which leaves about {slabs:.0e} \
                     slabs, or some {duration}. {cause}. Or shorten the run, loosen the tolerance, or take a fixed step \
                     that resolves the frequencies that matter"
                )
            }
            Self::ToleranceExceeded { error, tolerance } => format!(
                "the run's estimated error is {error:.1e}, above the tolerance of {tolerance:e}: its earlier part has used \
                 that up"
            ),
        }
    }
}
