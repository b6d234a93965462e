//! Detects that standard output was closed when the program started. Rust opens `/dev/null` in its place before `main`,
//! so results would otherwise be lost silently.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

#[cfg(target_os = "linux")]
extern "C" fn detect_closed() {
    // SAFETY: asking for the flags of a descriptor touches no memory, and fails if it is closed.
    let flags = unsafe { nix::libc::fcntl(nix::libc::STDOUT_FILENO, nix::libc::F_GETFD) };
    IS_CLOSED.store(flags < 0, Ordering::Relaxed);
}

// SAFETY: the loader calls each entry of this section once, and `detect_closed` needs nothing that `main` sets up.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static AT_START: extern "C" fn() = detect_closed;

pub(crate) fn require_open() -> Result<()> {
    ensure!(!IS_CLOSED.load(Ordering::Relaxed), "standard output is closed");
    Ok(())
}
