//! The flags that say how a record is read, and the doubt about its scale.

use std::path::Path;

use dg_io::__private::doubt_about_scale;
use dg_io::Reader;

use crate::console;

#[derive(clap::Args)]
pub(crate) struct RecordArguments {
    /// The time from sample to sample, in files that have values alone
    #[arg(long, value_name = "H")]
    history_dt: Option<f64>,
}

impl RecordArguments {
    pub(crate) fn apply(&self, reader: Reader) -> Reader {
        self.history_dt.into_iter().fold(reader, Reader::with_history_dt)
    }
}

/// Warns if a record that states another unit is scaled as one in g.
pub(crate) fn check_scale(path: &Path, unit: Option<&str>, scale: f64) {
    if let Some(doubt) = unit.and_then(|unit| doubt_about_scale(unit, scale)) {
        console::warn(format_args!("{} {doubt}", path.display()));
    }
}
