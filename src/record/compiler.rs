//! Runs GCC with its thread-sanitizer hooks on, and our runtime in place of libtsan.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::{env, fs};

use crate::error::{Error, Result};

const RUNTIME: &str = concat!(
    include_str!("runtime/runtime.h"),
    include_str!("runtime/spool.c"),
    include_str!("runtime/pacing.c"),
    include_str!("runtime/memory.c"),
    include_str!("runtime/atomics.c"),
    include_str!("runtime/locks.c"),
    include_str!("runtime/threads.c"),
);

/// The driver would link libtsan if it saw `-fsanitize=thread`, so a spec file gives the flag to
/// the compiler proper. The driver also knows best whether a command links a program.
const SPECS: &str = "\
*cc1:
+ -fsanitize=thread -fsanitize-coverage=trace-pc --param=tsan-instrument-func-entry-exit=0 \
-Wno-tsan -fno-builtin-memcpy -fno-builtin-memmove -fno-builtin-memset

*link:
+ %{!r:--wrap=memcpy --wrap=memmove --wrap=memset \
--wrap=__cxa_guard_acquire --wrap=__cxa_guard_release}

*startfile:
+ %{!shared:--export-dynamic neat-runtime.o%s -ldl -lpthread}
";

/// After the user's flags, to override them: each of these would hide accesses or change the code.
const OVERRIDES: [&str; 3] = ["-fno-lto", "-U_FORTIFY_SOURCE", "-U__SANITIZE_THREAD__"];
const NO_PROGRAM_FLAGS: [&str; 9] = [
    "-c",
    "-S",
    "-E",
    "-M",
    "-MM",
    "-fsyntax-only",
    "-shared",
    "-r",
    "--version",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cxx,
}

impl Language {
    pub fn of_source(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "c" => Some(Self::C),
            "cc" | "cpp" | "cxx" | "C" => Some(Self::Cxx),
            _ => None,
        }
    }

    /// The variable that names the compiler, and its default. `CC` would name this wrapper.
    fn compiler(self) -> (&'static str, &'static str) {
        match self {
            Self::C => ("NEAT_CC", "gcc"),
            Self::Cxx => ("NEAT_CXX", "g++"),
        }
    }

    fn run(self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<ExitStatus> {
        let (variable, default) = self.compiler();
        let program = env::var_os(variable).unwrap_or_else(|| default.into());
        Command::new(&program)
            .args(arguments)
            .status()
            .map_err(|error| {
                Error::tool(format!("cannot run {}: {error}", program.display())).help(format!(
                    "install it (`apt install {default}`), or name a GCC in {variable}"
                ))
            })
    }
}

/// Does what the compiler would do with `arguments`, instrumented.
pub fn compile(language: Language, arguments: &[OsString]) -> Result<ExitStatus> {
    let conflicts = |flag: &&OsString| {
        flag.to_str().is_some_and(|flag| {
            matches!(flag, "-static" | "-static-pie") || flag.starts_with("-fsanitize=")
        })
    };
    if let Some(flag) = arguments.iter().find(conflicts) {
        return Err(Error::input(format!(
            "a program built with {} cannot be recorded",
            flag.display()
        ))
        .help("leave the flag out"));
    }
    let folder = scratch_folder()?;
    let specs = folder.path().join("neat.specs");
    fs::write(&specs, SPECS).map_err(|error| Error::io("write", &specs, error))?;
    if !arguments
        .iter()
        .any(|flag| NO_PROGRAM_FLAGS.iter().any(|known| flag == known))
    {
        compile_runtime(folder.path())?;
    }
    let ours = [
        "-specs".as_ref(),
        specs.as_os_str(),
        "-B".as_ref(),
        folder.path().as_os_str(),
    ];
    let theirs = arguments.iter().map(OsString::as_os_str);
    language.run(
        ours.into_iter()
            .chain(theirs)
            .chain(OVERRIDES.map(OsStr::new)),
    )
}

/// Builds one source file with the usual flags. The program lasts as long as the folder.
pub fn build_program(language: Language, source: &Path) -> Result<(tempfile::TempDir, Command)> {
    fs::metadata(source).map_err(|error| Error::io("read", source, error))?;
    let folder = scratch_folder()?;
    let program = folder.path().join(source.file_stem().unwrap_or_default());
    // A leading `./` keeps a name that starts with a dash from being a flag.
    let source_path = Path::new(".").join(source);
    let arguments = [
        "-O2".as_ref(),
        "-pthread".as_ref(),
        source_path.as_os_str(),
        "-o".as_ref(),
        program.as_os_str(),
        "-lm".as_ref(),
    ];
    if !compile(language, &arguments.map(OsStr::to_owned))?.success() {
        return Err(Error::input(format!("{} does not compile", source.display()))
            .help("if it needs more files or flags, build it with `neat record cc` and record the program"));
    }
    Ok((folder, Command::new(program)))
}

fn scratch_folder() -> Result<tempfile::TempDir> {
    crate::interrupt::scratch_folder("neat-record-")
        .map_err(|error| Error::io("create a folder in", env::temp_dir(), error))
}

fn compile_runtime(folder: &Path) -> Result<()> {
    let source = folder.join("neat-runtime.c");
    fs::write(&source, RUNTIME).map_err(|error| Error::io("write", &source, error))?;
    let flags = [
        "-c",
        "-O1",
        "-std=gnu11",
        "-fPIE",
        "-fno-builtin",
        "-Wall",
        "-Wextra",
        "-o",
    ]
    .map(OsString::from);
    let paths = [source.with_extension("o").into(), source.into()];
    if Language::C.run(flags.into_iter().chain(paths))?.success() {
        return Ok(());
    }
    Err(Error::tool("the recording runtime does not compile")
        .help("it needs GCC 11 or later and glibc 2.30 or later, on 64-bit Linux"))
}
