//! The output rows of a run, collected in vectors that NumPy's arrays later take over without a copy.

use dg_response::{Energy, Sink, SinkResult, SlabCheck, SlabOutput};
use dg_runtime::solver::MemoryLimit;

/// The free memory is checked whenever the rows have grown by this many bytes. Otherwise the system would overcommit,
/// and then kill the process.
const BYTES_BETWEEN_CHECKS: usize = 1 << 28;

const ADVICE: &str = "ask for fewer `dofs`, `fields` or times";

/// The columns of one quantity, in row-major order.
pub(crate) struct Block {
    pub(crate) width: usize,
    pub(crate) values: Vec<f64>,
}

pub(crate) struct Rows {
    pub(crate) times: Vec<f64>,
    pub(crate) blocks: Vec<Block>,
    /// In a run that is checked: each slab's checks, and the energy balance up to its end.
    pub(crate) slabs: Vec<(SlabCheck, Energy)>,
}

impl Rows {
    pub(crate) fn new(widths: impl IntoIterator<Item = usize>) -> Self {
        let blocks = widths.into_iter().map(|width| Block { width, values: Vec::new() }).collect();
        Self { times: Vec::new(), blocks, slabs: Vec::new() }
    }

    /// Moves all rows out, and leaves empty blocks of the same widths.
    pub(crate) fn take(&mut self) -> Self {
        let empty = Self::new(self.blocks.iter().map(|block| block.width));
        std::mem::replace(self, empty)
    }

    fn make_room(&mut self, row_bytes: usize) -> bool {
        let bytes = self.times.len() * row_bytes;
        let is_due = (bytes + row_bytes) / BYTES_BETWEEN_CHECKS > bytes / BYTES_BETWEEN_CHECKS;
        (!is_due || MemoryLimit::default().require(2 * BYTES_BETWEEN_CHECKS).is_ok())
            && self.times.try_reserve(1).is_ok()
            && self.blocks.iter_mut().all(|block| block.values.try_reserve(block.width).is_ok())
    }
}

impl Sink for Rows {
    fn row(&mut self, time: f64, mut values: &[f64]) -> SinkResult {
        if !self.make_room(size_of_val(values)) {
            let [rows, columns] = [self.times.len(), values.len()];
            return Err(format!("the memory is full after {rows} times of {columns} values: {ADVICE}").into());
        }
        self.times.push(time);
        for block in &mut self.blocks {
            block.values.extend_from_slice(values.split_off(..block.width).ok_or("a row is too short")?);
        }
        Ok(())
    }

    fn can_start_over(&self) -> bool {
        true
    }

    fn start_over(&mut self) -> SinkResult {
        self.times.clear();
        self.blocks.iter_mut().for_each(|block| block.values.clear());
        self.slabs.clear();
        Ok(())
    }

    fn slab(&mut self, _: &SlabOutput<'_>, check: &SlabCheck, totals: &Energy) -> SinkResult {
        self.slabs.try_reserve(1)?;
        self.slabs.push((*check, *totals));
        Ok(())
    }
}
