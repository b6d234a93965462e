//! The memory that factors may take.

/// The share of the free memory that factors may take, in tenths.
const TENTHS_FOR_FACTORS: usize = 9;

/// For dg-response too. The bytes that factors may take from now on.
#[doc(hidden)]
pub fn memory_for_factors() -> usize {
    free_memory() / 10 * TENTHS_FOR_FACTORS
}

/// What the machine, or the container, can still give; without limit where that is unknown.
fn free_memory() -> usize {
    let mut machine = sysinfo::System::new();
    machine.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let container =
        machine.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match machine.available_memory() {
        0 => usize::MAX,
        free => free.min(container).try_into().unwrap_or(usize::MAX),
    }
}
