//! Reads RTL that a user has written or edited.
//!
//! A build has all its files in one folder, so each file gets a name of its own there, and each
//! `include` is rewritten to that name.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::read_source;

const FILELIST: &str = "neat.f";
const MAX_FILES: usize = 10_000;
const INCLUDE: &str = "`include";

/// The name and text of a SystemVerilog file.
pub type SourceFile = (String, String);

/// The files at `paths`, in their order, and then the files that they include.
pub fn read_sources(paths: &[PathBuf]) -> Result<Vec<SourceFile>> {
    let mut files = Files::default();
    for path in paths {
        files.name(path, false);
    }
    let mut sources = Vec::new();
    while let Some((path, _, name)) = files.0.get(sources.len()).cloned() {
        if sources.len() == MAX_FILES {
            let message = format!("{} is past the limit of {MAX_FILES} files", path.display());
            return Err(Error::input(message).help("join some of them"));
        }
        let mut relink = |line: &str| {
            let wanted = included(line)?;
            let found = find(Path::new(wanted), &path, paths)?;
            let name = files.name(&found, true);
            Some(line.replacen(&format!("\"{wanted}\""), &format!("\"{name}\""), 1))
        };
        let text = read_source(&path)?;
        let lines = text.split_inclusive('\n');
        let lines = lines.map(|line| relink(line).unwrap_or_else(|| line.into()));
        sources.push((name, lines.collect()));
    }
    Ok(sources)
}

/// The files that the filelist in `folder` names, in its order.
pub fn read_rtl(folder: &Path) -> Result<Vec<SourceFile>> {
    let filelist = read_source(&folder.join(FILELIST))
        .map_err(|error| error.help("name a folder that `neat gen` wrote"))?;
    let names = filelist.lines().map(str::trim);
    let names =
        names.filter(|name| !(name.is_empty() || name.starts_with("//") || name.starts_with('#')));
    read_sources(&names.map(|name| folder.join(name)).collect::<Vec<_>>())
}

/// Each file's path, its path without links, and its name in the build.
#[derive(Default)]
struct Files(Vec<(PathBuf, PathBuf, String)>);

impl Files {
    fn name(&mut self, path: &Path, is_included: bool) -> String {
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        if let Some((.., name)) = self.0.iter().find(|file| file.1 == identity) {
            return name.clone();
        }
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut name = name.replace(|c| !is_plain(c), "_");
        // The ending keeps it from being compiled by itself.
        if is_included && !name.ends_with(".svh") && !name.ends_with(".vh") {
            name += ".svh";
        }
        while self.0.iter().any(|file| file.2 == name) {
            name = format!("{}_{name}", self.0.len());
        }
        self.0.push((path.into(), identity, name.clone()));
        name
    }
}

/// The path in an `include` directive.
fn included(line: &str) -> Option<&str> {
    let (before, rest) = line.split_once(INCLUDE)?;
    let (path, _) = rest.trim_start().strip_prefix('"')?.split_once('"')?;
    (!before.contains("//")).then_some(path)
}

/// Beside the file that includes it, or else among the `given` files, or in the current folder.
/// What is not found is left to Verilator, as it may be under an `ifdef`.
fn find(wanted: &Path, includer: &Path, given: &[PathBuf]) -> Option<PathBuf> {
    let beside = includer.parent().map(|folder| folder.join(wanted));
    let ending_alike = given.iter().filter(|path| path.ends_with(wanted)).cloned();
    let mut places = beside
        .into_iter()
        .chain(ending_alike)
        .chain([wanted.into()]);
    places.find(|path| path.is_file())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn includes_follow_their_files_into_one_folder() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, text).unwrap();
            path
        };
        let top = "`include \"../a/defs.svh\"\n`include \"b/defs.svh\" // b\n`include \"none.svh\"";
        let given = [write("rtl/top.sv", top), write("vendor/b/defs.svh", "B")];
        write(
            "a/defs.svh",
            "`include \"more.v\"\n// `include \"defs.svh\"\n",
        );
        write("a/more.v", "`include \"defs.svh\"");
        let expected = [
            (
                "top.sv",
                "`include \"2_defs.svh\"\n`include \"defs.svh\" // b\n`include \"none.svh\"",
            ),
            ("defs.svh", "B"),
            (
                "2_defs.svh",
                "`include \"more.v.svh\"\n// `include \"defs.svh\"\n",
            ),
            ("more.v.svh", "`include \"2_defs.svh\""),
        ];
        let expected = expected.map(|(name, text)| (name.to_owned(), text.to_owned()));
        assert_eq!(read_sources(&given).unwrap(), expected);
    }
}
