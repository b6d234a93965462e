//! From slabs to what the user gets: rows, peaks, the energy balance and the summary.

mod columns;
mod energy;
mod layout;
mod observed;
mod recorder;
mod sink;
mod summary;

pub(crate) use columns::{Columns, Ground, Lift};
pub use energy::{Check, Energy};
pub use layout::{Carrier, ColumnGroup, Quantity};
pub use observed::Observed;
pub use recorder::RecorderState;
pub(crate) use recorder::{Recorder, TIME_ROUNDING};
pub use sink::{Sink, SinkResult};
pub use summary::{EventRow, Evidence, Obstacle, Route, Summary};
