//! The state of a run, from which it can be resumed with bit-identical results.
//!
//! The types of this file are format 2. Checkpoints store their fields by name, so none may be renamed or
//! change its meaning. What only the estimator and the controller need is packed into a [`ControllerRecord`] by
//! position, without names.

use serde::{Deserialize, Serialize};

use super::adaptive::AdaptiveState;
use super::division::Division;
use super::estimator::ProbeResults;
use super::switches::Switches;
use crate::control::{Decay, ErrorSums};
use crate::nonlinear::LinkHistory;

/// Raise this with any change to the fields of [`ControllerRecord`], or of the types in it. A run resumed from another
/// version keeps its state and its accumulated error, and only has to find its step size again.
const RECORD_VERSION: u32 = 1;

/// The version number that marks a record as the [`Histories`] of links or events, followed by a nested packed record.
const WITH_HISTORIES: u32 = 1 << 16;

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

    /// The displacement at the snapshot's time.
    pub fn u(&self) -> &[f64] {
        &self.0.displacement
    }

    /// The velocity at the snapshot's time.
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
    pub(super) error: ErrorSums,
    pub(super) controller: PackedRecord,
}

/// `count` whole steps of length `dt` have been taken since `origin`.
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

/// Records in postcard's encoding, with the version of their layout. The default holds no record.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct PackedRecord {
    version: u32,
    record: Vec<u8>,
}

/// The state of the step controller, the error estimator and the handling of jumps. A run can rebuild it if it is lost.
#[derive(Serialize, Deserialize)]
pub(super) struct ControllerRecord {
    pub(super) instant: Option<f64>,
    pub(super) jump_pending: bool,
    pub(super) disturbed_start: bool,
    pub(super) decay: Decay,
    pub(super) probed: ProbeResults,
    pub(super) adaptive: Option<AdaptiveState>,
}

/// What links and events carry from slab to slab. It cannot be rebuilt, so the fields and their order must never
/// change.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Histories {
    pub(super) links: Vec<Option<LinkHistory>>,
    pub(super) event_signs: Vec<Option<bool>>,
}

/// How a nonlinear run divides its steps. The record is packed after the [`ControllerRecord`], and has its version.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct DivisionRecord {
    pub(super) division: Option<Division>,
    pub(super) switches: Switches,
}

impl PackedRecord {
    fn new(version: u32, content: &impl Serialize) -> Self {
        postcard::to_allocvec(content).map(|record| Self { version, record }).unwrap_or_default()
    }

    pub(super) fn pack(
        controller: &ControllerRecord,
        division: &DivisionRecord,
        histories: &Histories,
    ) -> Self {
        let inner = match *division == DivisionRecord::default() {
            true => Self::new(RECORD_VERSION, controller),
            false => Self::new(RECORD_VERSION, &(controller, division)),
        };
        if *histories == Histories::default() {
            inner
        } else {
            Self::new(WITH_HISTORIES, &(histories, inner))
        }
    }

    pub(super) fn unpack(self) -> (Histories, Option<(ControllerRecord, DivisionRecord)>) {
        let (histories, inner): (Histories, Self) = match self.version {
            WITH_HISTORIES => postcard::from_bytes(&self.record).unwrap_or_default(),
            _ => (Histories::default(), self),
        };
        let learnt =
            postcard::take_from_bytes(&inner.record).ok().filter(|_| inner.version == RECORD_VERSION);
        let with_division = |(controller, rest)| (controller, postcard::from_bytes(rest).unwrap_or_default());
        (histories, learnt.map(with_division))
    }
}
