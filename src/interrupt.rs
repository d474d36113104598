//! Ctrl-C, SIGTERM and SIGHUP. They end the process at once, unless it has a scratch folder to remove.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, io, path::PathBuf, process, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

const POLL: Duration = Duration::from_millis(50);
/// A tool that takes longer to stop is killed. After as long again, the cleanup is given up.
const GRACE: Duration = Duration::from_secs(5);

static SIGNALS: LazyLock<Signals> = LazyLock::new(Signals::install);
static SCRATCH_FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Signals {
    /// The number of the last one, or 0.
    received: Arc<AtomicUsize>,
    ends_at_once: Arc<AtomicBool>,
    outlives_ctrl_c: AtomicBool,
    /// The threads that are in [`with_cleanup`].
    cleaners: Mutex<usize>,
}

/// Runs `work`, which runs tools or is brief, and removes its scratch folders however it ends.
///
/// A signal stops the tools, so that `work` fails. The call then never returns: the process dies of
/// that signal once every thread has cleaned up. Calls must not nest.
pub fn with_cleanup<T>(work: impl FnOnce() -> T) -> T {
    let signals = &*SIGNALS;
    drop(signals.count_cleaners(1));
    let (is_working, has_ended) = mpsc::channel();
    let result = thread::scope(|scope| {
        scope.spawn(move || signals.watch(&has_ended));
        let _until_it_ends = is_working;
        work()
    });
    let cleaners = signals.count_cleaners(-1);
    match signals.pending() {
        None => result,
        Some(signal) if *cleaners == 0 => die_of(signal),
        Some(_) => {
            drop(cleaners);
            loop {
                thread::park();
            }
        }
    }
}

/// Within [`with_cleanup`], leaves Ctrl-C to the program that `work` waits for.
pub fn outliving_ctrl_c<T>(work: impl FnOnce() -> T) -> T {
    SIGNALS.outlives_ctrl_c.store(true, SeqCst);
    let result = work();
    _ = (SIGNALS.received).compare_exchange(SIGINT as usize, 0, SeqCst, SeqCst);
    SIGNALS.outlives_ctrl_c.store(false, SeqCst);
    result
}

/// A temporary folder that [`abandon_work`] removes too.
pub fn scratch_folder(prefix: &str) -> io::Result<tempfile::TempDir> {
    let folder = tempfile::TempDir::with_prefix(prefix)?;
    let path = folder.path().to_owned();
    (SCRATCH_FOLDERS
        .lock()
        .unwrap_or_else(PoisonError::into_inner))
    .push(path);
    Ok(folder)
}

/// Stops the tools and removes the scratch folders, for a process that must end without unwinding.
pub fn abandon_work() {
    for tool in descendants() {
        _ = kill(Pid::from_raw(tool), Signal::SIGKILL);
    }
    if let Ok(folders) = SCRATCH_FOLDERS.try_lock() {
        for folder in folders.iter() {
            _ = fs::remove_dir_all(folder);
        }
    }
}

impl Signals {
    fn install() -> Self {
        let signals = Self::default();
        signals.ends_at_once.store(true, SeqCst);
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            if !is_ignored(signal) {
                flag::register_usize(signal, Arc::clone(&signals.received), signal as usize)
                    .and(flag::register_conditional_default(
                        signal,
                        Arc::clone(&signals.ends_at_once),
                    ))
                    .expect("these signals can be caught");
            }
        }
        signals
    }

    fn count_cleaners(&self, change: isize) -> MutexGuard<'_, usize> {
        let mut cleaners = self.cleaners.lock().unwrap_or_else(PoisonError::into_inner);
        *cleaners = cleaners.wrapping_add_signed(change);
        self.ends_at_once.store(*cleaners == 0, SeqCst);
        cleaners
    }

    fn pending(&self) -> Option<i32> {
        let outlives_ctrl_c = self.outlives_ctrl_c.load(SeqCst);
        let signal = self.received.load(SeqCst) as i32;
        (signal != 0 && !(signal == SIGINT && outlives_ctrl_c)).then_some(signal)
    }

    /// Stops the tools again and again, as the work may start more before it notices.
    fn watch(&self, has_ended: &Receiver<()>) {
        let mut since = None;
        while has_ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            let Some(signal) = self.pending() else {
                continue;
            };
            let stop = match since.get_or_insert_with(Instant::now).elapsed() {
                waited if waited < GRACE => Signal::SIGTERM,
                waited if waited < 2 * GRACE => Signal::SIGKILL,
                _ => die_of(signal),
            };
            for tool in descendants() {
                _ = kill(Pid::from_raw(tool), stop);
            }
        }
    }
}

fn die_of(signal: i32) -> ! {
    _ = low_level::emulate_default_handler(signal);
    process::exit(128 + signal)
}

/// A number from `/proc/PROCESS/status`.
fn status_field(process: &str, name: &str, radix: u32) -> Option<u64> {
    let status = fs::read(format!("/proc/{process}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let value = status.lines().find_map(|line| line.strip_prefix(name))?;
    u64::from_str_radix(value.trim(), radix).ok()
}

/// As under `nohup`, which a handler would undo.
fn is_ignored(signal: i32) -> bool {
    status_field("self", "SigIgn:", 16).is_some_and(|mask| mask >> (signal - 1) & 1 != 0)
}

/// A compiler's driver does not pass a signal on, so its children need their own.
fn descendants() -> Vec<i32> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let with_parent = |name: String| Some((name.parse().ok()?, status_field(&name, "PPid:", 10)?));
    let parents: Vec<(i32, u64)> = processes
        .filter_map(|entry| with_parent(entry.file_name().into_string().ok()?))
        .collect();
    let (mut family, mut next) = (vec![process::id() as i32], 0);
    while let Some(&member) = family.get(next) {
        let children = parents.iter().filter(|(_, of)| *of == member as u64);
        family.extend(children.map(|(child, _)| child));
        next += 1;
    }
    family.split_off(1)
}
