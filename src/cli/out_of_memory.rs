//! Makes running out of memory an error like any other: a message, JSON if asked for, and status 3.

use std::cell::Cell;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use std::{io, panic, thread};

use neat_out_of_memory::{Allocator, catch_aborts};
use signal_hook::low_level::exit;

use super::Output;
use crate::error::{Error, Status};
use crate::interrupt;

/// Freed at the end, so that there is memory to clean up with.
const RESERVE_BYTES: usize = 1 << 20;
/// How a panic quotes the system's refusal of a thread or its stack. `std` and the model checker's
/// threads report that in no other way.
const REFUSALS: [&str; 3] = [
    "kind: WouldBlock",
    "kind: OutOfMemory",
    "Cannot allocate memory",
];

#[cfg_attr(not(any(test, fuzzing)), global_allocator)]
#[cfg_attr(any(test, fuzzing), expect(dead_code))]
static ALLOCATOR: Allocator = Allocator(report_and_exit);

/// For stderr and stdout, made while there is still memory.
static REPORTS: OnceLock<[String; 2]> = OnceLock::new();
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

pub fn prepare(output: Output) {
    let error = Error::tool("out of memory: the system refused an allocation or a thread").help(
        "lower --jobs, use a smaller design or input, or raise the limits that `ulimit -a` shows",
    );
    // Its first use allocates.
    _ = io::stdout();
    REPORTS.get_or_init(|| output.error_texts(&error));
    if let Ok(mut reserve) = RESERVE.lock() {
        reserve.reserve(RESERVE_BYTES);
    }
    catch_aborts(report_and_exit).expect("SIGABRT can be caught");
    let report_bug = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        if REFUSALS.iter().any(|refusal| message.contains(refusal)) {
            report_and_exit();
        }
        report_bug(panic);
    }));
}

/// Output files have no name until they are whole, so ending at once leaves none half-written.
extern "C" fn report_and_exit() -> ! {
    static IS_REPORTED: AtomicBool = AtomicBool::new(false);
    thread_local!(static IS_REPORTER: Cell<bool> = const { Cell::new(false) });
    if !IS_REPORTED.swap(true, SeqCst) {
        IS_REPORTER.set(true);
        if let Some([for_stderr, for_stdout]) = REPORTS.get() {
            write_unlocked(io::stderr(), for_stderr);
            write_unlocked(io::stdout(), for_stdout);
        }
        drop(
            RESERVE
                .try_lock()
                .map(|mut reserve| std::mem::take(&mut *reserve)),
        );
        interrupt::abandon_work();
    } else if !IS_REPORTER.get() {
        // The reporter ends the process, unless it needs a lock that this thread holds.
        thread::sleep(Duration::from_secs(5));
    }
    exit(Status::ToolFailed as i32)
}

/// The stream's lock may be held by a thread that will never free it.
fn write_unlocked(stream: impl AsFd, text: &str) {
    _ = rustix::io::retry_on_intr(|| rustix::io::write(&stream, text.as_bytes()));
}
