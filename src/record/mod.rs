//! Records a pthread program: instruments it, runs it, and merges its threads into one trace.

mod compiler;
mod merge;
mod reuse;
mod spool;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGINT;

use crate::error::{Error, Result};
use crate::files::AtomicFile;
use crate::trace::{self, Format, Summary};
pub use compiler::{Language, build_program, compile};
use merge::Merge;
use spool::Spool;

pub struct Recording {
    pub summary: Summary,
    pub status: ExitStatus,
    /// Instrumented code ran on a thread that `pthread_create` did not start.
    pub missed_a_thread: bool,
}

/// Runs `command` and writes its trace to `out`, whether or not it ends well.
pub fn record(mut command: Command, paced: bool, out: &Path, format: Format) -> Result<Recording> {
    let file = AtomicFile::create(out)?;
    let spool = Spool::beside(out)?;
    command.env("NEAT_RECORD_SPOOL", spool.path());
    if !paced {
        command.env("NEAT_RECORD_UNPACED", "1");
    }
    let program = Path::new(command.get_program()).to_owned();
    let status = run_through_interrupt(&mut command).map_err(|error| {
        let message = format!("cannot run {}: {error}", program.display());
        Error::input(message).help("name a program in this folder as ./NAME")
    })?;
    let header = spool.header(&program)?;
    let mut merge = Merge::new(&spool, !header.finished)?;
    let summary = trace::save(&mut merge, format, file, out)?;
    Ok(Recording {
        summary,
        status,
        missed_a_thread: header.saw_foreign_thread,
    })
}

/// Ctrl-C reaches the program too. Outliving it lets a server be stopped and its trace kept.
fn run_through_interrupt(command: &mut Command) -> io::Result<ExitStatus> {
    let has_ended = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&has_ended))?;
    let status = command.status();
    has_ended.store(true, Ordering::SeqCst);
    status
}
