//! Adds CVA6, and the generated cluster around it, to the build of a wrapper.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use neat_gen::cva6::{DEFINE, FOLDER_VARIABLE, Source};
use neat_gen::{Design, Rtl};
use neat_verilator_tb::{Build, Toolchain};

use super::sources::{SourceFile, read};
use crate::error::{Error, Result};

const PACKAGE: &str = "pythondata-cpu-cva6==4.2.0.post435";
const PRINT_FOLDER: &str = "import pythondata_cpu_cva6 as p; print(p.data_location)";
/// Every core logs every instruction there: gigabytes for a boot, and all over each other.
const INSTRUCTION_LOG: &str = "trace_hart_00.dasm";

/// The cluster's files, as generated or as edited in `rtl_folder`, and CVA6's own.
pub fn sources(design: &Design, rtl_folder: Option<&Path>) -> Result<Vec<SourceFile>> {
    let rtl = Rtl::render(design)?;
    let sources = rtl.cva6_sources();
    if sources.is_empty() {
        return Ok(Vec::new());
    }
    check_verilator(&Toolchain::find()?)?;
    let folder = folder()?;
    let file = |source| match (source, rtl_folder) {
        (Source::Generated(name, _), Some(edited)) => Ok((name.into(), read(&edited.join(name))?)),
        (Source::Generated(name, text), None) => Ok((name.into(), text.into())),
        (Source::Core(path), _) => {
            let text = read(&folder.join(&path)).map_err(|error| error.help(how_to_install()))?;
            Ok((format!("cva6/{path}"), text))
        }
    };
    sources.into_iter().map(file).collect()
}

pub(super) fn configure(build: &mut Build) {
    build.defines.push(DEFINE.into());
    build.discarded_file = Some(INSTRUCTION_LOG.into());
}

fn check_verilator(tools: &Toolchain) -> Result<()> {
    if !tools.overruns_wide_constants() {
        return Ok(());
    }
    let fault = "this Verilator miscompiles CVA6: it writes past the end of very wide constants, \
                 such as the core's configuration";
    Err(Error::tool(fault).help(
        "install Verilator 5.048 or later (`micromamba create -p DIR -c conda-forge verilator`), \
         and put its bin folder first on PATH, or set VERILATOR_ROOT",
    ))
}

fn folder() -> Result<PathBuf> {
    if let Some(folder) = env::var_os(FOLDER_VARIABLE).filter(|folder| !folder.is_empty()) {
        return Ok(folder.into());
    }
    let mut python = Command::new("python3");
    // This keeps the current folder off the path, so nothing there can stand in for the package.
    python.args(["-c", PRINT_FOLDER]).env("PYTHONSAFEPATH", "1");
    let printed = python.stdin(Stdio::null()).output().ok();
    let printed = printed.filter(|printed| printed.status.success());
    let folder = printed.and_then(|printed| String::from_utf8(printed.stdout).ok());
    folder
        .map(|folder| folder.trim_end_matches('\n').into())
        .ok_or_else(|| Error::tool("CVA6's sources were not found").help(how_to_install()))
}

fn how_to_install() -> String {
    format!("run `pip install {PACKAGE}`, or set {FOLDER_VARIABLE} to a folder with that version")
}
