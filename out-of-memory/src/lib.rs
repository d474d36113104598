//! Calls a function when memory runs out, where Rust and C++ would abort.
//!
//! Stable Rust has no hook for that, so this takes `unsafe` code, which the binary forbids itself.
//! The crate is a part of the `neat` binary, and has no interface for other programs.
#![doc(hidden)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io;

/// Ends the process. It runs on the thread that failed, and may be entered again if it allocates.
/// Being `extern "C"`, it cannot unwind.
pub type Handler = extern "C" fn() -> !;

/// The system's allocator, which calls the handler instead of failing.
pub struct Allocator(pub Handler);

impl Allocator {
    #[inline]
    fn checked(&self, block: *mut u8) -> *mut u8 {
        if block.is_null() { (self.0)() } else { block }
    }
}

// SAFETY: each call goes to `System` with its caller's promises, and returns what `System` did or
// not at all. The handler does not unwind.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.checked(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Calls the handler when a thread aborts right after the system has refused it memory, as C++ does
/// for an uncaught `bad_alloc`, and the C library for its own needs. Other aborts go on as before.
pub fn catch_aborts(handler: Handler) -> io::Result<()> {
    let action = move || {
        if io::Error::last_os_error().kind() == io::ErrorKind::OutOfMemory {
            handler()
        }
        _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGABRT);
    };
    // SAFETY: reading `errno` and emulating the default are async-signal-safe. The handler need not
    // be: it runs only where the thread itself called `abort` after an allocation had returned, so
    // it interrupts no allocator, and nothing that it does interrupt will resume.
    unsafe { signal_hook::low_level::register(signal_hook::consts::SIGABRT, action) }.map(drop)
}
