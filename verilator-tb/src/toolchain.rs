//! Finds and runs Verilator and the C++ compiler.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::error::{At, Error};

const GET_VERILATOR: &str = "Install Verilator 5 (Debian: `sudo apt-get install verilator`), \
     or set VERILATOR_ROOT to an installation.";
const FIX_ROOT: &str = "VERILATOR_ROOT must be a folder with bin/verilator_bin and include/. \
     Correct it, or unset it to use the Verilator on PATH.";
const GET_COMPILER: &str = "Install a C++17 compiler (Debian: `sudo apt-get install g++`), \
     or set CXX to the path of one.";
const LOG_LINES: usize = 30;

/// An installation of Verilator and a C++ compiler.
#[derive(Clone, Debug)]
pub struct Toolchain {
    verilator: PathBuf,
    compiler: PathBuf,
    root: PathBuf,
    /// Changes whenever either tool does.
    fingerprint: String,
}

impl Toolchain {
    /// The Verilator in `VERILATOR_ROOT`, or else the one on `PATH`.
    pub fn find_verilator() -> Result<PathBuf, Error> {
        match variable("VERILATOR_ROOT") {
            Some(root) => locate(Path::new(&root).join("bin/verilator_bin"), FIX_ROOT),
            None => locate("verilator", GET_VERILATOR),
        }
    }

    /// The compiler that `CXX` names, or else `g++` or `c++` on `PATH`.
    pub fn find_compiler() -> Result<PathBuf, Error> {
        match variable("CXX") {
            Some(compiler) => locate(compiler, GET_COMPILER),
            None => locate("g++", GET_COMPILER).or_else(|error| which::which("c++").or(Err(error))),
        }
    }

    /// Finds both tools, and asks for their versions.
    pub fn find() -> Result<Self, Error> {
        let (verilator, compiler) = (Self::find_verilator()?, Self::find_compiler()?);
        let root = match variable("VERILATOR_ROOT") {
            Some(root) => std::path::absolute(&root).at(root.as_ref())?,
            None => run(Command::new(&verilator).args(["--getenv", "VERILATOR_ROOT"]))?
                .trim()
                .into(),
        };
        let version = |tool: &Path| run(Command::new(tool).arg("--version"));
        let fingerprint = format!(
            "{}\n{}{}",
            root.display(),
            version(&verilator)?,
            version(&compiler)?
        );
        Ok(Self {
            verilator,
            compiler,
            root,
            fingerprint,
        })
    }

    /// Whether this Verilator's runtime, like that of 5.006, writes past the end of a constant that
    /// has more than 256 bits and leading zeros. Versions do not tell, as some builds have none.
    pub fn overruns_wide_constants(&self) -> bool {
        const FAULT: &str = "o=obase+VL_WORDS_I(lsb);o[0]=d0;VL_C_END_(obits,VL_WORDS_I(lsb)+1);";
        let header = std::fs::read_to_string(self.include_dir().join("verilated_funcs.h"));
        header.is_ok_and(|text| text.replace(char::is_whitespace, "").contains(FAULT))
    }

    pub(crate) fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    pub(crate) fn include_dir(&self) -> PathBuf {
        self.root.join("include")
    }

    pub(crate) fn verilate(&self, dir: &Path, arguments: &[String]) -> Result<(), Error> {
        let mut command = Command::new(&self.verilator);
        if variable("VERILATOR_ROOT").is_some() {
            command.env("VERILATOR_ROOT", &self.root);
        }
        match run(command.current_dir(dir).args(arguments)) {
            Err(Error::ToolFailed { log, .. }) if blames_sources(&log) => Err(Error::Refused(log)),
            other => other.map(drop),
        }
    }

    /// The compiler, with the flags that all code in a model library shares.
    pub(crate) fn compiler(&self, dir: &Path) -> Command {
        let mut command = Command::new(&self.compiler);
        command.current_dir(dir).args(COMPILER_FLAGS);
        command.arg("-I").arg(self.include_dir());
        command.arg("-I").arg(self.include_dir().join("vltstd"));
        command
    }
}

pub(crate) const COMPILER_FLAGS: [&str; 7] = [
    "-std=gnu++17",
    "-fPIC",
    "-fvisibility=hidden",
    "-pthread",
    "-pipe",
    "-w",
    "-DVERILATOR=1",
];

fn blames_sources(log: &str) -> bool {
    log.contains("%Error") && !log.contains("Internal Error") && !log.contains("No space left")
}

fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn locate(tool: impl Into<PathBuf>, advice: &'static str) -> Result<PathBuf, Error> {
    let tool = tool.into();
    let missing = |_| Error::MissingTool {
        tool: tool.display().to_string(),
        advice,
    };
    std::path::absolute(which::which(&tool).map_err(missing)?).at(&tool)
}

/// Runs a tool to its end, and returns what it printed on stdout.
pub(crate) fn run(command: &mut Command) -> Result<String, Error> {
    let tool = command.get_program().to_string_lossy().into_owned();
    let log = match command.stdin(Stdio::null()).output() {
        Ok(Output { status, stdout, .. }) if status.success() => {
            return Ok(String::from_utf8_lossy(&stdout).into_owned());
        }
        Ok(Output { status, stderr, .. }) if stderr.is_empty() => status.to_string(),
        Ok(Output { stderr, .. }) => {
            let log = String::from_utf8_lossy(&stderr);
            log.lines().take(LOG_LINES).collect::<Vec<_>>().join("\n")
        }
        Err(error) => error.to_string(),
    };
    Err(Error::ToolFailed { tool, log })
}
