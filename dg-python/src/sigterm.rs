//! Keeps METIS away from SIGTERM.
//!
//! While it orders, METIS puts a handler of its own in place, which swallows the signal on its thread and crashes any
//! other. `multiprocessing` ends its workers with that signal, and a user may handle it. So `build.rs` has the linker send
//! this library's calls of `signal` here. METIS raises SIGTERM itself only for options that it is never given.
#![allow(unsafe_code)]

use std::ffi::c_int;

const SIGTERM: c_int = 15;
const DEFAULT_HANDLER: usize = 0;

unsafe extern "C" {
    fn __real_signal(number: c_int, handler: usize) -> usize;
    #[cfg(target_env = "gnu")]
    fn __real___sysv_signal(number: c_int, handler: usize) -> usize;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_signal(number: c_int, handler: usize) -> usize {
    // SAFETY: the arguments go to the C library's `signal` as its caller has given them.
    if number == SIGTERM { DEFAULT_HANDLER } else { unsafe { __real_signal(number, handler) } }
}

/// That is glibc's name for it in strict C, as which METIS is compiled.
#[cfg(target_env = "gnu")]
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap___sysv_signal(number: c_int, handler: usize) -> usize {
    // SAFETY: as above.
    if number == SIGTERM { DEFAULT_HANDLER } else { unsafe { __real___sysv_signal(number, handler) } }
}
