//! The memory that factors may take: what the machine, the process's cgroups and its own limits leave.

use std::path::Path;

use crate::error::{Error, Result};

/// The share of the free memory that factors may take, in tenths.
const TENTHS_FOR_FACTORS: usize = 9;

/// For each version of cgroups: the controller in `/proc/self/cgroup`, which is also its folder; the file of the
/// limit; and the line in `memory.stat` of the memory that cannot be given back.
const CGROUPS: [[&str; 3]; 2] =
    [["", "memory.max", "anon "], ["memory", "memory.limit_in_bytes", "total_rss "]];

/// For `ulimit -v` and `ulimit -d`: the line of the limit in `/proc/self/limits`, and the line of the use in
/// `/proc/self/status`.
const LIMITS: [[&str; 2]; 2] = [["Max address space", "VmSize:"], ["Max data size", "VmData:"]];

/// Up to this many bytes are granted unchecked: asking the system for its free memory takes longer than filling them.
const UNCHECKED_BYTES: usize = 1 << 24;

/// How much memory some work may take: nine tenths of what is free at the time, or a given number of bytes if that is less.
///
/// The default has no given number. A number of bytes converts to a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MemoryLimit {
    given: usize,
}

impl Default for MemoryLimit {
    fn default() -> Self {
        Self { given: usize::MAX }
    }
}

impl From<usize> for MemoryLimit {
    fn from(given: usize) -> Self {
        Self { given }
    }
}

impl MemoryLimit {
    /// The limit that was given in bytes, or `usize::MAX`. Unlike the free memory, it is the same on any machine.
    pub fn given(self) -> usize {
        self.given
    }

    /// The limit that is left once `taken` bytes are in use.
    #[must_use]
    pub fn less(self, taken: usize) -> Self {
        Self { given: self.given.saturating_sub(taken) }
    }

    /// The bytes that may be taken now.
    pub fn available(self) -> usize {
        self.given.min(free_memory() / 10 * TENTHS_FOR_FACTORS)
    }

    /// Returns [`Error::OutOfMemory`] unless `needed` bytes may be taken now.
    pub fn require(self, needed: usize) -> Result<()> {
        let available = if needed <= UNCHECKED_BYTES { self.given } else { self.available() };
        if needed <= available { Ok(()) } else { Err(Error::out_of_memory(needed, available)) }
    }

    /// The bytes that all processes on this machine may take together.
    pub fn of_machine() -> usize {
        shared_memory() / 10 * TENTHS_FOR_FACTORS
    }
}

/// The bytes that this process can still allocate; `usize::MAX` if that is unknown.
pub(super) fn free_memory() -> usize {
    shared_memory().min(within_limits(Path::new("/")).unwrap_or(usize::MAX))
}

fn shared_memory() -> usize {
    let mut machine = sysinfo::System::new();
    machine.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let free = machine.available_memory().try_into().ok().filter(|&free| free > 0);
    free.into_iter().chain(within_cgroups(Path::new("/"))).fold(usize::MAX, usize::min)
}

/// The number that follows `words` at the start of a line of the file; `None` also for `max` or `unlimited`.
fn number_in(file: &Path, words: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(words))?.split_whitespace().next()?.parse().ok()
}

fn within_limits(root: &Path) -> Option<usize> {
    let left = |[limit, used]: [&str; 2]| {
        let limit = number_in(&root.join("proc/self/limits"), limit)?;
        Some(limit.saturating_sub(1024 * number_in(&root.join("proc/self/status"), used)?))
    };
    LIMITS.into_iter().filter_map(left).min()
}

/// The bytes that the tightest cgroup leaves. A limit may be set on the process's own group or, as for a Slurm job, on
/// any above it.
fn within_cgroups(root: &Path) -> Option<usize> {
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let left = |[controller, limit, used]: [&str; 3]| {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == controller).then_some(path)
        })?;
        let folders =
            Path::new(own).ancestors().map(|group| root.join("sys/fs/cgroup").join(controller).join(group));
        let left = folders.filter_map(|folder| {
            let limit = number_in(&folder.join(limit), "")?;
            Some(limit.saturating_sub(number_in(&folder.join("memory.stat"), used).unwrap_or(0)))
        });
        left.min()
    };
    CGROUPS.into_iter().filter_map(left).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn machine(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let second = machine(&[
            ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 1200\nfile 3000\nanon_thp 7\n"),
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
        ]);
        let first = machine(&[
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/slurm/job_7\n0::/\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "5000\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.stat", "rss 9\ntotal_rss 1200\n"),
        ]);
        assert_eq!([second, first].map(|root| within_cgroups(root.path())), [Some(3800); 2]);
    }

    #[test]
    fn a_limit_of_the_address_space_leaves_what_is_not_mapped() {
        let root = machine(&[
            (
                "proc/self/limits",
                "Max data size  unlimited  unlimited  bytes\nMax address space  5000  9000  bytes\n",
            ),
            ("proc/self/status", "VmPeak:\t 4 kB\nVmSize:\t 2 kB\nVmData:\t 1 kB\n"),
        ]);
        assert_eq!(within_limits(root.path()), Some(5000 - 2048));
    }
}
