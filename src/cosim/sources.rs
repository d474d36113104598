//! Reads RTL that a user has written or edited.

use std::path::Path;

use crate::error::Result;

const FILELIST: &str = "neat.f";
const MAX_SOURCE_BYTES: u64 = 64 << 20;

/// The name and text of a SystemVerilog file.
pub type SourceFile = (String, String);

fn read(path: &Path) -> Result<String> {
    Ok(neat_gen::text::read_file(path, MAX_SOURCE_BYTES)?)
}

pub fn read_source(path: &Path) -> Result<SourceFile> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    Ok((name.replace(|c| !is_plain(c), "_"), read(path)?))
}

/// The files that the filelist in `folder` names, in its order.
pub fn read_rtl(folder: &Path) -> Result<Vec<SourceFile>> {
    let filelist = read(&folder.join(FILELIST))
        .map_err(|error| error.help("name a folder that `neat gen` wrote"))?;
    let names = filelist.lines().map(str::trim);
    let names =
        names.filter(|name| !(name.is_empty() || name.starts_with("//") || name.starts_with('#')));
    names.map(|name| read_source(&folder.join(name))).collect()
}
