//! What a checkpoint keeps of a run beside the model's state. All fields are stored by name, and must stay readable.

use serde::{Deserialize, Serialize};

use crate::accuracy::Paused;
use crate::output::RecorderState;

/// How far a [`Run`](crate::Run) has come: its peaks, its rows, and its search for an accuracy. It can carry notes `N` of
/// the caller's, which must be a struct.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunState<N = ()> {
    pub(crate) record: Record<N>,
    /// The progress of the search, if the run is by accuracy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) search: Option<Paused>,
    /// Whether the snapshot is of the model with coefficients in place of its matrix of Rayleigh damping.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_rayleigh_recognised: bool,
    /// The checksums of the question. Checkpoints before release 0.3 have none.
    #[serde(default)]
    pub(crate) checksums: Option<Checksums>,
}

/// Checksums of what a question was given, by which a checkpoint of another is refused. They must never change, so they
/// cover nothing that is computed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checksums {
    pub(crate) columns: u32,
    pub(crate) loads: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record<N> {
    #[serde(flatten)]
    pub(crate) notes: N,
    #[serde(flatten)]
    pub(crate) recorded: RecorderState,
}

impl<N> RunState<N> {
    /// Exchanges the caller's notes. Returns the state with the new ones, and the old ones.
    pub fn replace_notes<M>(self, notes: M) -> (RunState<M>, N) {
        let Self { record: Record { notes: own, recorded }, search, is_rayleigh_recognised, checksums } =
            self;
        (RunState { record: Record { notes, recorded }, search, is_rayleigh_recognised, checksums }, own)
    }
}
