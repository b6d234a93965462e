//! A record's samples before any conversion of units, and what its file says of them.

use dg_runtime::Field;

use crate::error::Fault;
use crate::units::{TimeUnit, Unit};

/// What a file says of its values.
#[derive(Default)]
pub(super) struct Metadata {
    pub(super) unit: Option<Unit>,
    pub(super) field: Option<Field>,
    /// The error to report if the file mentions a unit, but ambiguously.
    pub(super) doubt: Option<Fault>,
    /// Whether the header has an unclear factor, such as `x 100`. A load is refused for that, but not for its unit.
    pub(super) has_unclear_factor: bool,
    /// Whether the values are very unlikely to be in the model's units.
    pub(super) needs_scale: bool,
}

pub(super) struct Record {
    pub(super) kind: String,
    pub(super) samples: Vec<(f64, f64)>,
    /// The unit of the times, if the file states one.
    pub(super) time_unit: Option<TimeUnit>,
    pub(super) metadata: Metadata,
}

impl Record {
    /// A record of values that are `spacing` seconds apart.
    pub(super) fn evenly_spaced(kind: String, values: Vec<f64>, spacing: f64, metadata: Metadata) -> Self {
        let samples = values.into_iter().enumerate().map(|(k, value)| (k as f64 * spacing, value)).collect();
        Self { kind, samples, time_unit: None, metadata }
    }
}
