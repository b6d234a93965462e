//! Handles Ctrl-C, SIGTERM and SIGHUP. They end the program at once, unless a run has state to save first.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// A signal this long or more after the first kills the program, which may be stuck on a full pipe. An earlier one does
/// not, because `timeout` sends two at once.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Milliseconds from `START` to the first signal.
static FIRST: AtomicU64 = AtomicU64::new(NEVER);
const NEVER: u64 = u64::MAX;

/// From now on a signal is only recorded, so that the run can save its state before it ends.
pub(crate) fn defer() {
    IS_DEFERRED.store(true, Ordering::SeqCst);
}

pub(crate) fn has_arrived() -> bool {
    FIRST.load(Ordering::SeqCst) != NEVER
}

/// Records a signal, and returns whether the program goes on. It takes no lock, because it runs in a signal handler.
fn record() -> bool {
    let now = START.elapsed().as_millis() as u64;
    let first = FIRST.fetch_min(now, Ordering::SeqCst);
    let since_first = Duration::from_millis(now.saturating_sub(first));
    since_first < GRACE_PERIOD && IS_DEFERRED.load(Ordering::SeqCst)
}

pub(crate) use platform::listen;

#[cfg(not(unix))]
mod platform {
    pub(crate) fn listen() -> anyhow::Result<()> {
        let handler = || {
            if !super::record() {
                std::process::exit(crate::INTERRUPTED.into());
            }
        };
        Ok(ctrlc::set_handler(handler)?)
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod platform {
    use std::ffi::c_int;
    use std::sync::LazyLock;

    use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};

    extern "C" fn handle(number: c_int) {
        if !super::record()
            && let Ok(signal) = Signal::try_from(number)
        {
            // Raise it again with the default action, so that the shell sees which signal ended the program.
            let _ = set_handler(signal, SigHandler::SigDfl).and_then(|_| raise(signal));
        }
    }

    /// Sets a signal's handler, and returns the previous one.
    fn set_handler(signal: Signal, handler: SigHandler) -> nix::Result<SigHandler> {
        // SAFETY: the only function that is installed is `handle`. It reads the clock, uses atomics, and calls `sigaction`
        // and `raise`, all of which are safe in a handler. The handler that is returned is never called.
        unsafe { sigaction(signal, &SigAction::new(handler, SaFlags::SA_RESTART, SigSet::empty())) }
            .map(|old| old.handler())
    }

    /// Installs the handlers. A signal that is ignored, as under `nohup`, stays ignored.
    pub(crate) fn listen() -> anyhow::Result<()> {
        // Initialising takes a lock, which a handler must not do.
        LazyLock::force(&super::START);
        let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
        // Block the signals, or one that should be ignored could arrive while `handle` is briefly installed.
        signals.thread_block()?;
        for signal in &signals {
            if let SigHandler::SigIgn = set_handler(signal, SigHandler::Handler(handle))? {
                set_handler(signal, SigHandler::SigIgn)?;
            }
        }
        Ok(signals.thread_unblock()?)
    }
}
