//! Reads a snapshot of any format. The names of its fields tell which it is.

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::clock::Clock;
use super::snapshot::{Counts, Format2, PackedRecord, Snapshot, StepGrid};
use crate::control::ErrorSums;

const FIELDS: &[&str] =
    &["model", "time", "steps", "displacement", "velocity", "counts", "error", "controller"];

/// The fields of format 1 that are still used. The rest belonged to its step controller.
#[derive(Deserialize)]
struct Format1 {
    model: u64,
    clock: Clock,
    /// The displacement, followed by the velocity.
    state: Vec<f64>,
    #[serde(flatten)]
    counts: Counts,
    estimate: Estimate1,
    course: Course1,
}

#[derive(Deserialize)]
struct Course1 {
    /// When the latest call with a tolerance began, or 0.
    origin: f64,
}

#[derive(Deserialize)]
struct Estimate1 {
    scale: f64,
    lasting: f64,
    worst: f64,
    /// Whether a slab went by without an estimate.
    gap: bool,
}

impl From<Format1> for Format2 {
    fn from(Format1 { model, clock, mut state, counts, estimate, course }: Format1) -> Self {
        let Clock { time, origin, dt, count } = clock;
        let Estimate1 { scale, lasting, worst, gap } = estimate;
        let velocity = state.split_off(state.len() / 2);
        // Format 1 does not store the start of the run, so the earliest time that it does store is taken.
        let since = if dt > 0.0 { origin } else { course.origin.min(time) };
        Self {
            model,
            time,
            steps: StepGrid { origin, dt, count },
            displacement: state,
            velocity,
            counts,
            error: ErrorSums { since, complete: !gap, scale, lasting, scattered: 0.0, worst },
            controller: PackedRecord::default(),
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a snapshot of format 1 or 2")]
enum AnyFormat {
    Two(Format2),
    One(Format1),
}

struct SnapshotVisitor;

impl<'de> Visitor<'de> for SnapshotVisitor {
    type Value = Format2;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a snapshot")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Format2, A::Error> {
        Ok(match AnyFormat::deserialize(MapAccessDeserializer::new(fields))? {
            AnyFormat::Two(snapshot) => snapshot,
            AnyFormat::One(snapshot) => snapshot.into(),
        })
    }

    /// An encoding without names holds the latest format.
    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<Format2, A::Error> {
        Format2::deserialize(SeqAccessDeserializer::new(fields))
    }
}

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Snapshot", FIELDS, SnapshotVisitor).map(Self)
    }
}
