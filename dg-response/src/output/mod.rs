//! From slabs to what the user gets: rows, peaks, the energy balance and the summary.

mod columns;
mod energy;
mod layout;
mod recorder;
mod sink;
mod slab;
mod summary;

pub(crate) use columns::{Columns, Ground, Lift};
pub use energy::{Energy, SlabCheck};
pub use layout::{Carrier, ColumnGroup, Quantity};
pub(crate) use recorder::{Recorder, RecorderState, TIME_ROUNDING};
pub use sink::{Sink, SinkResult};
pub use slab::SlabOutput;
pub use summary::{EventRow, Evidence, Obstacle, Route, Summary};
