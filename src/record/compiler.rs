//! Runs GCC with its thread-sanitizer hooks on, and our hooks in place of libtsan.

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitStatus, Output, Stdio};
use std::{env, fs, io};

use super::support::{Built, HOOKS, scratch_folder};
use crate::error::{Error, Result};

/// The driver would link libtsan if it saw `-fsanitize=thread`, so a spec file gives the flag to
/// the compiler proper. The driver also knows best whether a command links a program.
const COMPILE_SPECS: &str = "\
*cc1:
+ -fsanitize=thread -fsanitize-coverage=trace-pc --param=tsan-instrument-func-entry-exit=0 \
-Wno-tsan -fno-builtin-memcpy -fno-builtin-memmove -fno-builtin-memset

";
const LINK_SPECS: &str = "\
*link:
+ %{!r:--wrap=memcpy --wrap=memmove --wrap=memset %:getenv(NEAT_RECORD_HOOKS /hooks) \
%{!shared:%:getenv(NEAT_RECORD_HOOKS /restart)}}

*lib:
+ -ldl

";
const GUARD_SPECS: &str = "\
*link:
+ %{!r:--wrap=__cxa_guard_acquire --wrap=__cxa_guard_release %:getenv(NEAT_RECORD_HOOKS /guards)}

";

/// After the user's flags, to override them: each of these would hide accesses or change the code.
const OVERRIDES: [&str; 3] = ["-fno-lto", "-U_FORTIFY_SOURCE", "-U__SANITIZE_THREAD__"];
const NO_LINK_FLAGS: [&str; 8] = [
    "-c",
    "-S",
    "-E",
    "-M",
    "-MM",
    "-fsyntax-only",
    "-r",
    "--version",
];
const NO_LIBRARY_FLAGS: [&str; 3] = ["-nostdlib", "-nodefaultlibs", "-nostdlib++"];
/// The runtime can only stand in front of a shared C library, so these are left out.
const STATIC_FLAGS: [&str; 3] = ["-static", "--static", "-static-pie"];
/// How GCC, the linker and the loader say that memory has run out.
const MEMORY_ERRORS: [&str; 4] = [
    "memory exhausted",
    "out of memory",
    "Cannot allocate memory",
    "failed to map segment",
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

    /// Has `start` run the compiler.
    pub(super) fn run<T>(self, start: impl FnOnce(&mut Command) -> io::Result<T>) -> Result<T> {
        let (variable, default) = self.compiler();
        let program = env::var_os(variable).unwrap_or_else(|| default.into());
        start(&mut Command::new(&program)).map_err(|error| {
            Error::tool(format!("cannot run {}: {error}", program.display())).help(format!(
                "install it (`apt install {default}`), or name a GCC in {variable}"
            ))
        })
    }
}

/// Does what the compiler would do with `arguments`, instrumented.
pub fn compile(language: Language, arguments: &[OsString]) -> Result<ExitStatus> {
    compile_by(language, arguments, Command::status)
}

fn compile_by<T>(
    language: Language,
    arguments: &[OsString],
    start: impl FnOnce(&mut Command) -> io::Result<T>,
) -> Result<T> {
    let is_sanitizer = |flag: &&OsString| flag.as_encoded_bytes().starts_with(b"-fsanitize=");
    if let Some(flag) = arguments.iter().find(is_sanitizer) {
        return Err(Error::input(format!(
            "a program built with {} cannot be recorded",
            flag.display()
        ))
        .help("leave the flag out"));
    }
    let is_among = |flags: &[&str], flag: &OsString| flags.iter().any(|known| flag == known);
    let has = |flags: &[&str]| arguments.iter().any(|flag| is_among(flags, flag));
    let folder = scratch_folder()?;
    let hooks = (!has(&NO_LINK_FLAGS))
        .then(|| Built::of(HOOKS))
        .transpose()?;
    let mut text = COMPILE_SPECS.to_owned();
    if hooks.is_some() {
        text += LINK_SPECS;
        if has(&["-lstdc++"]) || (language == Language::Cxx && !has(&NO_LIBRARY_FLAGS)) {
            text += GUARD_SPECS;
        }
    }
    let specs = folder.path().join("neat.specs");
    fs::write(&specs, text).map_err(|error| Error::io("write", &specs, error))?;
    language.run(|gcc| {
        gcc.envs(
            hooks
                .iter()
                .map(|hooks| ("NEAT_RECORD_HOOKS", hooks.folder())),
        );
        gcc.arg("-specs").arg(&specs);
        gcc.args(
            arguments
                .iter()
                .filter(|flag| !is_among(&STATIC_FLAGS, flag)),
        );
        start(gcc.args(OVERRIDES))
    })
}

/// Whether a compiler that failed has crashed or run out of memory. Indented lines quote the source.
fn broke_down(compiler: &Output) -> bool {
    let messages = String::from_utf8_lossy(&compiler.stderr);
    let mut own_lines = messages.lines().filter(|line| !line.starts_with(' '));
    compiler.status.code() != Some(1)
        || own_lines.any(|line| MEMORY_ERRORS.iter().any(|error| line.contains(error)))
}

/// Builds one source file with the usual flags. The program lasts as long as the folder.
pub fn build_program(language: Language, source: &Path) -> Result<(tempfile::TempDir, Command)> {
    let text = fs::read(source).map_err(|error| Error::io("read", source, error))?;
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
    let openmp = memchr::memmem::find(&text, b"pragma omp").map(|_| "-fopenmp".into());
    let arguments: Vec<_> = (arguments.map(OsStr::to_owned).into_iter().chain(openmp)).collect();
    let compiler = compile_by(language, &arguments, |gcc| {
        gcc.stdout(Stdio::inherit()).output()
    })?;
    _ = io::stderr().write_all(&compiler.stderr);
    if !compiler.status.success() {
        if broke_down(&compiler) {
            let problem = format!(
                "the compiler crashed or ran out of memory on {}",
                source.display()
            );
            return Err(Error::tool(problem).help("raise the limits that `ulimit -a` shows"));
        }
        return Err(Error::input(format!("{} does not compile", source.display()))
            .help("if it needs more files or flags, build it with `neat record cc` and record the program"));
    }
    Ok((folder, Command::new(program)))
}
