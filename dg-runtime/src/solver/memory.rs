//! The memory that factors may take.

/// What the machine, or the container, can still give; without limit where that is unknown.
pub(crate) fn free_memory() -> usize {
    let mut machine = sysinfo::System::new();
    machine.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let container =
        machine.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match machine.available_memory() {
        0 => usize::MAX,
        free => free.min(container).try_into().unwrap_or(usize::MAX),
    }
}
