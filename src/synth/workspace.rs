//! The scratch folder in which the tools run.
//!
//! Tools get only relative paths of our own choosing: YoWASP's sandbox hides `/tmp`, and Yosys
//! scripts cannot quote every path.

use std::{
    fs::{self, File},
    path::Path,
    process::{Command, Stdio},
};

use neat_gen::{Design, Rtl};
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

const LOG: &str = "tools.log";

pub(super) struct Workspace {
    folder: tempfile::TempDir,
    pub sources: Vec<String>,
}

impl Workspace {
    pub fn new(design: &Design) -> Result<Self> {
        let folder = crate::interrupt::scratch_folder("neat-synth-");
        let folder = folder.map_err(|error| Error::io("write in", std::env::temp_dir(), error))?;
        let mut workspace = Self {
            folder,
            sources: Vec::new(),
        };
        for (name, text) in Rtl::render(design)?.sources() {
            workspace.add_source(name, text)?;
        }
        Ok(workspace)
    }

    pub fn add_source(&mut self, name: &str, text: &str) -> Result<()> {
        self.sources.push(name.into());
        self.write(name, text)
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        let path = self.folder.path().join(name);
        fs::write(&path, text).map_err(|error| Error::io("write", &path, error))
    }

    /// Reads a file that a tool should have written.
    pub fn read(&self, name: &str) -> Result<String> {
        let bytes =
            fs::read(self.folder.path().join(name)).map_err(|error| unreadable(name, error))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        serde_json::from_str(&self.read(name)?).map_err(|error| unreadable(name, error))
    }

    pub fn log(&self) -> String {
        self.read(LOG).unwrap_or_default()
    }

    pub fn run(&self, program: &Path, arguments: &[&str]) -> Result<()> {
        let earlier = self.log().len();
        let run = || {
            let log = File::options()
                .create(true)
                .append(true)
                .open(self.folder.path().join(LOG))?;
            let mut command = Command::new(program);
            command
                .args(arguments)
                .current_dir(self.folder.path())
                // A tool that is interrupted leaves its own scratch folders behind.
                .env("TMPDIR", ".")
                .stdin(Stdio::null());
            command.stdout(log.try_clone()?).stderr(log).status()
        };
        let name = program.display();
        let status = run().map_err(|error| Error::tool(format!("cannot run {name}: {error}")))?;
        if status.success() {
            return Ok(());
        }
        let log = self.log();
        let reason = reason(log.get(earlier..).unwrap_or(&log));
        Err(Error::tool(format!("{name} failed ({status}):{reason}"))
            .help("`--log FILE` keeps all that it printed"))
    }
}

fn unreadable(name: &str, error: impl std::fmt::Display) -> Error {
    Error::tool(format!("cannot read the tool's {name}: {error}"))
        .help("use Yosys 0.23 and nextpnr 0.4, or later ones")
}

/// A log's errors, or failing that its end.
fn reason(log: &str) -> String {
    const MOST_LINES: usize = 8;
    let mut lines: Vec<_> = log.lines().filter(|line| line.contains("ERROR")).collect();
    if lines.is_empty() {
        lines = log.lines().collect();
    }
    let last = &lines[lines.len().saturating_sub(MOST_LINES)..];
    last.iter().map(|line| format!("\n  {line}")).collect()
}
