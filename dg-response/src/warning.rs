//! What is doubtful about a question or its run, but no reason to stop.

use dg_runtime::wording::{Message, Rust, Setting, Vocabulary};

/// Something that the user should know. A run gives each warning once.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.worded(&Rust))]
#[allow(missing_docs, reason = "the comment of each variant explains its fields")]
#[non_exhaustive]
pub enum Warning {
    /// A warning about the matrices, the solver or the steps.
    Runtime(dg_runtime::Warning),
    /// No load acts on a free unknown, and the model starts from rest.
    NothingMoves,
    /// The table with these `first` and `last` times does not fit the run.
    Table { first: f64, last: f64, misfit: TableMisfit },
    /// The derivative that was given for a prescribed motion does not fit it near this `time`.
    WrongDerivative { time: f64 },
    /// A ground motion drives a model that has rigid modes.
    LooseOnGround,
    /// The matrices lack the mass coupling to the supports, so a ground motion's response can be off by this share.
    MissingSupportMass { error: f64 },
    /// The given step is too long for the load's jumps or samples, so the accelerations are smoothed.
    SmoothedAcceleration,
    /// Some motion can grow visibly within the run.
    Unstable,
    /// More modes were asked for than the `count` that the model has.
    FewerModes { count: usize },
}

/// How the times of a table do not fit those of a run.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TableMisfit {
    /// The table lies outside the run, which ends at this time.
    #[error("misses the run, which goes from 0 to {0}")]
    Outside(f64),
    /// The table has values before the start.
    #[error("loses its part before 0, where the run starts")]
    BeforeStart,
    /// A support's table ends away from zero, before the run does.
    #[error("ends before the run, so its support snaps back to zero: extend the table to hold it")]
    EndsEarly,
    /// A support's table starts away from zero, after the run does.
    #[error("starts after the run, so its support jumps from zero: extend the table")]
    StartsLate,
}

impl Message for Warning {
    fn worded(&self, face: &dyn Vocabulary) -> String {
        match self {
            Self::Runtime(warning) => warning.worded(face),
            Self::NothingMoves => {
                "nothing moves the model: no load acts on a free unknown, and it starts from rest".into()
            }
            Self::Table { first, last, misfit } => {
                format!("the table from t = {first} to {} {misfit}", *last as f32)
            }
            Self::WrongDerivative { time } => {
                format!(
                    "the derivative of a prescribed motion does not fit it near t = {}, or it needs breakpoints",
                    *time as f32
                )
            }
            Self::LooseOnGround => {
                "the model has rigid modes, so the ground does not carry all of it: what is free stays \
                behind, and drifts relative to the ground. If supports were left in the export, hold them"
                    .into()
            }
            Self::MissingSupportMass { error } => format!(
                "the mass is not lumped, and the model seems to stand on supports that are not among its unknowns. \
                 Their mass with their neighbours is then missing from the ground's load, and the response can be \
                 {:.1}% off: export the supported unknowns too and fix them, or refine the mesh beside them",
                100.0 * error
            ),
            Self::SmoothedAcceleration => format!(
                "slabs hold a jump of the load, or are longer than the spacing of its samples, so the accelerations are \
                 smoothed and their peaks are off: use a {} that divides that spacing, or a {}, or leave them out of the {}",
                face.name(Setting::Dt),
                face.name(Setting::Tolerance),
                face.name(Setting::Fields)
            ),
            Self::Unstable => "the model is unstable: some motion can grow visibly within this run".into(),
            Self::FewerModes { count } => format!("the model has only {count} modes with mass"),
        }
    }
}
