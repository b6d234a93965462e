//! What the program says: results on standard output, and all else on standard error.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use dg_runtime::wording::Message;
use indicatif::ProgressBar;

use crate::flags::Flags;
use crate::stdout;

static SILENT: AtomicBool = AtomicBool::new(false);
static HAS_LOST_MESSAGES: AtomicBool = AtomicBool::new(false);
static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Whether this process prints messages and writes files. Under MPI only the first rank does.
pub(crate) fn is_first_rank() -> bool {
    !SILENT.load(Ordering::Relaxed)
}

/// Turns off this process's messages and files, as every MPI rank but the first must.
#[cfg(feature = "mumps")]
pub(crate) fn silence() {
    SILENT.store(true, Ordering::Relaxed);
}

/// The progress bar, which only a terminal shows. It is suspended while a message is printed.
pub(crate) fn bar() -> &'static ProgressBar {
    BAR.get_or_init(|| if is_first_rank() { ProgressBar::no_length() } else { ProgressBar::hidden() })
}

/// Prints a line on standard error.
pub(crate) fn tell(message: impl std::fmt::Display) {
    if is_first_rank() {
        let print = || {
            if writeln!(std::io::stderr(), "{message}").is_err() {
                HAS_LOST_MESSAGES.store(true, Ordering::Relaxed);
            }
        };
        BAR.get().map_or_else(print, |bar| bar.suspend(print));
    }
}

/// Whether standard error was closed or full. The run goes on, but a warning may be lost.
pub(crate) fn has_lost_messages() -> bool {
    HAS_LOST_MESSAGES.load(Ordering::Relaxed)
}

pub(crate) fn warn(warning: impl std::fmt::Display) {
    tell(format_args!("warning: {warning}"));
}

/// Prints a warning of the library, worded with the program's flags.
pub(crate) fn relay(warning: &impl Message) {
    warn(warning.worded(&Flags));
}

/// Prints to standard output. A closed pipe, as `head` leaves it, is not an error.
pub(crate) fn print(text: &str) -> Result<()> {
    stdout::require_open()?;
    let mut output = std::io::stdout();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("standard output"),
        _ => Ok(()),
    }
}

/// Whether a path stands for standard output.
pub(crate) fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}
