//! Builds the recorder's own C: the objects that every link gets, and the runtime.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, fs};

use neat_verilator_tb::Cache;
use tempfile::TempDir;

use super::compiler::Language;
use crate::error::{Error, Result};
use crate::{cache, interrupt};

const FLAGS: [&str; 7] = [
    "-O1",
    "-std=gnu11",
    "-fPIC",
    "-fno-builtin",
    "-U_FORTIFY_SOURCE",
    "-Wall",
    "-Wextra",
];

/// One unit of C, and the file that it becomes.
pub struct Part {
    file: &'static str,
    source: &'static str,
    flags: &'static [&'static str],
}

macro_rules! unit {
    ($($file:literal),*) => {
        concat!(include_str!("hooks/interface.h"), $(include_str!($file)),*)
    };
}

/// Their names do not end in `.o`: libtool would learn them from `gcc -v`, and link them twice.
pub const HOOKS: &[Part] = &[
    Part {
        file: "hooks",
        source: unit!("hooks/hooks.c"),
        flags: &["-c"],
    },
    Part {
        file: "guards",
        source: unit!("hooks/guards.c"),
        flags: &["-c"],
    },
    Part {
        file: "restart",
        source: unit!("hooks/restart.c"),
        flags: &["-c"],
    },
];

pub const RUNTIME_FILE: &str = "runtime.so";
pub const RUNTIME: &[Part] = &[Part {
    file: RUNTIME_FILE,
    source: unit!(
        "runtime/runtime.h",
        "runtime/real.c",
        "runtime/spool.c",
        "runtime/pacing.c",
        "runtime/accesses.c",
        "runtime/heap.c",
        "runtime/locks.c",
        "runtime/modules.c",
        "runtime/threads.c",
        "runtime/processors.c",
        "runtime/kernel.c",
        "runtime/openmp.c",
        "runtime/openmp_tasks.c",
        "runtime/process.c"
    ),
    flags: &["-shared", "-ftls-model=initial-exec", "-pthread", "-ldl"],
}];

/// A folder with the files of some parts.
pub enum Built {
    Cached(PathBuf),
    Scratch(TempDir),
}

impl Built {
    /// A build system links hundreds of probes, so the files are kept if the cache can be written.
    pub fn of(parts: &[Part]) -> Result<Self> {
        let compiler = Language::C.run(|gcc| gcc.arg("-v").stdin(Stdio::null()).output())?;
        if !compiler.status.success() {
            return Err(failed("the C compiler does not run", &compiler.stderr));
        }
        let compiler = String::from_utf8_lossy(&compiler.stderr);
        let cached = |cache: Cache| {
            let inputs = parts
                .iter()
                .flat_map(|part| part.flags.iter().copied().chain([part.source]));
            let inputs = inputs.chain(FLAGS).chain([&*compiler]);
            let label = format!("the recorder's {}", parts[0].file);
            cache.build(inputs, &label, |out| build(parts, out))
        };
        if let Some(folder) = cache::open().ok().and_then(|cache| cached(cache).ok()) {
            return Ok(Self::Cached(folder));
        }
        let folder = scratch_folder()?;
        build(parts, folder.path())?;
        Ok(Self::Scratch(folder))
    }

    pub fn folder(&self) -> &Path {
        match self {
            Self::Cached(folder) => folder,
            Self::Scratch(folder) => folder.path(),
        }
    }
}

pub fn scratch_folder() -> Result<TempDir> {
    interrupt::scratch_folder("neat-record-")
        .map_err(|error| Error::io("create a folder in", env::temp_dir(), error))
}

fn build(parts: &[Part], folder: &Path) -> Result<()> {
    for part in parts {
        let source = folder.join(format!("neat-{}.c", part.file));
        fs::write(&source, part.source).map_err(|error| Error::io("write", &source, error))?;
        let built = Language::C.run(|gcc| {
            gcc.args(FLAGS).arg(&source).args(part.flags);
            gcc.arg("-o").arg(folder.join(part.file)).output()
        })?;
        if !built.status.success() {
            return Err(failed("the recorder does not compile", &built.stderr));
        }
    }
    Ok(())
}

fn failed(what: &str, log: &[u8]) -> Error {
    Error::tool(format!(
        "{what}:\n{}",
        String::from_utf8_lossy(log).trim_end()
    ))
    .help("recording needs GCC 11 or later and glibc 2.31 or later, on 64-bit Linux")
}
