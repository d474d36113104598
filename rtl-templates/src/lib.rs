//! The Tera templates that `neat-gen` renders. An implementation detail of that crate.

#![forbid(unsafe_code)]

use include_dir::{Dir, include_dir};

static TEMPLATES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// Each template's path below `templates/`, and its text, in order of path.
#[doc(hidden)]
pub fn all() -> Vec<(&'static str, &'static str)> {
    let mut templates = Vec::new();
    let mut folders = vec![&TEMPLATES];
    while let Some(folder) = folders.pop() {
        folders.extend(folder.dirs());
        let files = folder
            .files()
            .filter_map(|f| Some((f.path().to_str()?, f.contents_utf8()?)));
        templates.extend(files.filter(|(path, _)| path.ends_with(".tera")));
    }
    templates.sort_unstable();
    templates
}
