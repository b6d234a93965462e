//! Where the rows of a streamed answer go.

use super::energy::{Check, Energy};
use super::observed::Observed;

/// What a [`Sink`] returns. Its error comes back as [`Error::Sink`](crate::Error::Sink).
pub type SinkResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Takes the rows of an answer as they are computed.
pub trait Sink {
    /// One value for each column, at a time that is not before the last row's.
    fn row(&mut self, time: f64, values: &[f64]) -> SinkResult;

    /// Whether rows can be taken back. On full slabs they are then given while their accuracy is still
    /// being tested, which spares a further run.
    fn can_start_over(&self) -> bool {
        false
    }

    /// Drops all rows, since a finer run will replace them. It is called only if the sink
    /// [can](Self::can_start_over).
    fn start_over(&mut self) -> SinkResult {
        Err("the sink says that it can start over, but does not implement that".into())
    }

    /// For dg-cli. Whether a resumed run must repeat the row that it starts from.
    #[doc(hidden)]
    fn is_empty(&self) -> bool {
        false
    }

    /// For dg-cli and dg-python. After each slab's rows, if the energy is kept.
    #[doc(hidden)]
    fn slab(&mut self, _: &Observed<'_>, _: &Check, _: &Energy) -> SinkResult {
        Ok(())
    }

    /// For dg-cli. After each slab, if the run is checked.
    #[doc(hidden)]
    fn check(&mut self, _: &Check, _error_estimate: f64) -> SinkResult {
        Ok(())
    }
}
