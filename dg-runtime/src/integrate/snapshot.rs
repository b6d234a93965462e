//! The state of a run, from which it goes on to the same bits.
//!
//! The types of this file are format 2. Checkpoints store their fields by name, so none may be renamed or
//! change its meaning. What only the estimator and the controller need is packed into a [`ControllerRecord`] by
//! position, without names.

use serde::{Deserialize, Serialize};

use super::adaptive::AdaptiveState;
use super::estimator::Findings;
use crate::control::Decay;

/// Raise this with any change to the fields of [`ControllerRecord`], or of the types in it. A run that finds another
/// version keeps its state and the error that it has spent, and only learns its step again.
const RECORD_VERSION: u32 = 1;

/// All that [`Builder::resume`](crate::Builder::resume) needs beside the system, the load and the
/// scheme. `dg_io::write_checkpoint` stores one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Snapshot(pub(super) Format2);

impl Snapshot {
    /// The time that the run had reached.
    pub fn time(&self) -> f64 {
        self.0.time
    }

    /// The displacement then.
    pub fn u(&self) -> &[f64] {
        &self.0.displacement
    }

    /// The velocity then.
    pub fn v(&self) -> &[f64] {
        &self.0.velocity
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Snapshot")]
pub(super) struct Format2 {
    /// The model's fingerprint.
    pub(super) model: u64,
    pub(super) time: f64,
    pub(super) steps: StepGrid,
    pub(super) displacement: Vec<f64>,
    pub(super) velocity: Vec<f64>,
    pub(super) counts: Counts,
    pub(super) error: SpentError,
    pub(super) controller: PackedRecord,
}

/// So many whole steps of length `dt` have been taken since `origin`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StepGrid {
    pub(super) origin: f64,
    pub(super) dt: f64,
    pub(super) count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Counts {
    pub(super) slabs: u64,
    pub(super) rejected: u64,
    pub(super) factorizations: u64,
    pub(super) solves: u64,
}

/// As `control::Spent`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SpentError {
    pub(super) since: f64,
    pub(super) complete: bool,
    pub(super) scale: f64,
    pub(super) lasting: f64,
    pub(super) scattered: f64,
    pub(super) worst: f64,
}

/// By default there is none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct PackedRecord {
    version: u32,
    record: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ControllerRecord {
    pub(super) instant: Option<f64>,
    pub(super) jump_pending: bool,
    pub(super) disturbed_start: bool,
    pub(super) decay: Decay,
    pub(super) findings: Findings,
    pub(super) adaptive: Option<AdaptiveState>,
}

impl ControllerRecord {
    pub(super) fn pack(&self) -> PackedRecord {
        let packed =
            postcard::to_allocvec(self).map(|record| PackedRecord { version: RECORD_VERSION, record });
        packed.unwrap_or_default()
    }
}

impl PackedRecord {
    pub(super) fn unpack(&self) -> Option<ControllerRecord> {
        postcard::from_bytes(&self.record).ok().filter(|_| self.version == RECORD_VERSION)
    }
}
