//! What the program says: results on standard output, and all else on standard error.

use std::io::{ErrorKind, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use indicatif::ProgressBar;

static SILENT: AtomicBool = AtomicBool::new(false);
static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Whether this process is the one that speaks and writes.
pub(crate) fn leads() -> bool {
    !SILENT.load(Ordering::Relaxed)
}

/// For all ranks of an MPI job but the first.
#[cfg(feature = "mumps")]
pub(crate) fn fall_silent() {
    SILENT.store(true, Ordering::Relaxed);
}

/// The progress bar, which only a terminal shows. Messages make way for it.
pub(crate) fn bar() -> &'static ProgressBar {
    BAR.get_or_init(|| if leads() { ProgressBar::no_length() } else { ProgressBar::hidden() })
}

/// Tells the user something, on standard error.
pub(crate) fn tell(message: impl std::fmt::Display) {
    if leads() {
        let print = || eprintln!("{message}");
        BAR.get().map_or_else(print, |bar| bar.suspend(print));
    }
}

pub(crate) fn warn(warning: impl std::fmt::Display) {
    tell(format_args!("warning: {warning}"));
}

/// Prints to standard output. A reader that has had enough, such as `head`, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
