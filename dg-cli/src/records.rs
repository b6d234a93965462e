//! The flags that say how a record (a time series in a file) is read.

use dg_io::{Reader, RecordUnit};

#[derive(clap::Args)]
pub(crate) struct RecordArguments {
    /// The time from sample to sample, in files that have values alone
    #[arg(long, value_name = "H")]
    history_dt: Option<f64>,
    /// The unit of the motions, in place of any that their files state: such as g, g/100, cm/s2 or mm, or none
    #[arg(long, value_name = "U")]
    record_unit: Option<RecordUnit>,
}

impl RecordArguments {
    pub(crate) fn apply(&self, reader: Reader) -> Reader {
        let reader = self.history_dt.into_iter().fold(reader, Reader::with_history_dt);
        self.record_unit.into_iter().fold(reader, Reader::with_record_unit)
    }
}
