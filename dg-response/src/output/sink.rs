//! Where the rows of a streamed answer go.

use super::energy::{Energy, SlabCheck};
use super::slab::SlabOutput;

/// What a [`Sink`] returns. Its error comes back as [`Error::Sink`](crate::Error::Sink).
pub type SinkResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Takes the rows of an answer as they are computed.
pub trait Sink {
    /// Takes a row with one value for each column. Its time is not before the last row's.
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult;

    /// Whether the sink can drop its rows. If so, a run on the whole model writes them while their accuracy is still
    /// being tested, which spares a further run.
    fn can_start_over(&self) -> bool {
        false
    }

    /// Drops all rows, since a finer run will replace them. It is called only if the sink
    /// [can](Self::can_start_over).
    fn start_over(&mut self) -> SinkResult {
        Err("the sink says that it can start over, but does not implement that".into())
    }

    /// Whether the sink lacks the rows before a checkpoint. A [resumed](crate::Question::resume) run then repeats the row
    /// that it starts from.
    fn is_empty(&self) -> bool {
        false
    }

    /// Takes each slab after its rows, with its checks and the energy balance so far. It is called if the run is
    /// [checked](crate::Question::check) or [keeps the energy](crate::Question::keep_energy).
    fn slab(&mut self, _: &SlabOutput<'_>, _: &SlabCheck, _: &Energy) -> SinkResult {
        Ok(())
    }

    /// Takes the checks of each slab of a [checked](crate::Question::check) run, with the error estimate so far.
    fn check(&mut self, _: &SlabCheck, _error_estimate: f64) -> SinkResult {
        Ok(())
    }
}
