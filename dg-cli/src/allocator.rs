//! Ends the program with an error, and not with a crash, when the system has no more memory to give.
//!
//! A factorisation too large for memory is refused beforehand. This covers other allocations, as under `ulimit -v`.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

struct Checked;

#[global_allocator]
static ALLOCATOR: Checked = Checked;

/// Whether a failed allocation ends the process. The Python package shares this allocator, and handles failures itself.
static IS_PROGRAM: AtomicBool = AtomicBool::new(false);

pub(crate) fn exit_on_failure() {
    IS_PROGRAM.store(true, Ordering::Relaxed);
}

/// Returns the `block`, or ends the program if its allocation has failed. This function must not allocate.
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() && IS_PROGRAM.load(Ordering::Relaxed) {
        let advice = "raise the limit (`ulimit -v`, or that of the job), or use fewer --threads";
        let _ = writeln!(
            std::io::stderr(),
            "error: out of memory: the system refused {bytes} more bytes; {advice}"
        );
        std::process::exit(1);
    }
    block
}

// SAFETY: each call goes to the system's allocator as it is, and nothing unwinds.
unsafe impl GlobalAlloc for Checked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator asks for.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator asks for.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator asks for.
        checked(unsafe { System.realloc(block, layout, bytes) }, bytes.saturating_sub(layout.size()))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are those that the system's allocator asks for.
        unsafe { System.dealloc(block, layout) }
    }
}
