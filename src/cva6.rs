//! Reads the files of a CVA6 cluster: the generated ones, and those of the installed core.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use neat_gen::cva6::{FOLDER_VARIABLE, Source};
use neat_gen::{Design, Rtl};

use crate::error::{Error, Result};
use crate::files::read_source;

const PACKAGE: &str = "pythondata-cpu-cva6==4.2.0.post435";
const PRINT_FOLDER: &str = "import pythondata_cpu_cva6 as p; print(p.data_location)";

/// The names and texts of the cluster's files, as generated or as edited in `rtl_folder`, and CVA6's own.
pub fn sources(design: &Design, rtl_folder: Option<&Path>) -> Result<Vec<(String, String)>> {
    let rtl = Rtl::render(design)?;
    let sources = rtl.cva6_sources();
    let folder = folder()?;
    let file = |source| match (source, rtl_folder) {
        (Source::Generated(name, _), Some(edited)) => {
            Ok((name.into(), read_source(&edited.join(name))?))
        }
        (Source::Generated(name, text), None) => Ok((name.into(), text.into())),
        (Source::Core(path), _) => {
            let text =
                read_source(&folder.join(&path)).map_err(|error| error.help(how_to_install()))?;
            Ok((format!("cva6/{path}"), text))
        }
    };
    sources.into_iter().map(file).collect()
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
