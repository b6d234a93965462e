//! Warns as soon as a run is known to write very large tables, and refuses it if the disk cannot hold them.

use std::path::Path;

use anyhow::{Result, ensure};
use dg_io::bytes_of_a_value;
use dg_response::Run;

use crate::report::bytes;
use crate::{console, guard};

/// A run that will write more bytes than this gets a warning. The manual states this figure.
const LARGE: f64 = 100e6;

const ADVICE: &str = "choose columns with --dofs and --fields, or fewer rows with --sample-dt";

pub(super) struct Volume {
    /// The number of tables. Each is taken to be as large as the one that is being written.
    tables: usize,
    /// The size in the latest warning. The next warning comes when the size has doubled.
    warned_bytes: f64,
}

impl Volume {
    pub(super) fn new(tables: usize) -> Self {
        Self { tables, warned_bytes: 0.0 }
    }

    pub(super) fn check(&mut self, run: &Run, table: &Path) -> Result<()> {
        let needed = run.fewest_values() * bytes_of_a_value(table) * self.tables as f64;
        if needed <= LARGE.max(2.0 * self.warned_bytes) || !console::is_first_rank() {
            return Ok(());
        }
        // Compare with the free space only before the first warning. Later, rows already written would count twice.
        let free = fs4::available_space(guard::folder(table))
            .ok()
            .filter(|_| guard::is_on_a_disk(table) && self.warned_bytes == 0.0);
        if let Some(free) = free {
            let [needed_bytes, free_bytes] = [needed as usize, free as usize].map(bytes);
            ensure!(
                needed <= free as f64,
                "the rows would take about {needed_bytes}, but their disk has {free_bytes} free: {ADVICE}"
            );
        }
        console::warn(format_args!("this run writes about {} or more: {ADVICE}", bytes(needed as usize)));
        self.warned_bytes = needed;
        Ok(())
    }
}
