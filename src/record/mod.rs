//! Records a threaded program: instruments it, runs it, and merges its threads into one trace.

mod compiler;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod heap;
mod merge;
mod modules;
mod notes;
mod ranges;
mod reuse;
mod spool;
mod support;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::{env, io};

use crate::error::{Error, Result};
use crate::files::AtomicFile;
use crate::interrupt;
use crate::trace::{self, Summary};
use compiler::build_program;
pub use compiler::{Language, compile};
use merge::Merge;
use spool::{Spool, path_for_children};
use support::{Built, RUNTIME, RUNTIME_FILE};

pub struct Recording {
    pub summary: Summary,
    pub status: ExitStatus,
}

/// How to run a program.
#[derive(Clone, Copy)]
pub struct Options {
    pub paced: bool,
    /// How many the program is told that the machine has.
    pub processors: Option<usize>,
    /// So that what it prints cannot mix with a result.
    pub stdout_to_stderr: bool,
}

/// Runs `program`, built first if it is a source file, and writes its trace to `file` whether or not
/// it ends well.
pub fn record(
    program: &Path,
    arguments: &[OsString],
    file: AtomicFile,
    options: Options,
) -> Result<Recording> {
    let spool = Spool::beside(file.path())?;
    let (status, mut merge) = interrupt::with_cleanup(|| -> Result<_> {
        let built = Language::of_source(program).map(|language| build_program(language, program));
        // The program's file gives the symbols, so it must last until they are read.
        let (_build_folder, built) = built.transpose()?.unzip();
        let mut command = built.unwrap_or_else(|| Command::new(program));
        let status = run(program, command.args(arguments), &spool, options)?;
        let header = spool.header(program)?;
        Ok((status, Merge::new(&spool, &header)?))
    })?;
    let summary = trace::save(&mut merge, file)?;
    Ok(Recording { summary, status })
}

fn run(
    program: &Path,
    command: &mut Command,
    spool: &Spool,
    options: Options,
) -> Result<ExitStatus> {
    let runtime = Built::of(RUNTIME)?;
    let library = runtime.folder().join(RUNTIME_FILE);
    let library = File::open(&library).map_err(|error| Error::io("read", &library, error))?;
    let mut preload = OsString::from(path_for_children(&library));
    command.env("NEAT_RECORD_RUNTIME", &preload);
    if let Some(others) = env::var_os("LD_PRELOAD") {
        preload.extend([":".into(), others]);
    }
    command.env("LD_PRELOAD", preload);
    command.env("NEAT_RECORD_SPOOL", spool.path());
    if !options.paced {
        command.env("NEAT_RECORD_UNPACED", "1");
    }
    if let Some(count) = options.processors {
        command.env("NEAT_RECORD_PROCESSORS", count.to_string());
    }
    // A thread that spins in libgomp only keeps the one that it waits for off the processor.
    if env::var_os("GOMP_SPINCOUNT").is_none() {
        command.env("GOMP_SPINCOUNT", "0");
    }
    if options.stdout_to_stderr {
        command.stdout(io::stderr());
    }
    // So that a server can be stopped, and its trace kept.
    interrupt::outliving_ctrl_c(|| command.status()).map_err(|error| {
        let message = format!("cannot run {}: {error}", program.display());
        Error::input(message).help("name a program in this folder as ./NAME")
    })
}
