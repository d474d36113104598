//! A design as files: rendered, then written.

#[doc(hidden)]
pub mod cva6;
mod datasheet;
mod folder;
mod manifests;
#[cfg(feature = "parser")]
#[doc(hidden)]
pub mod outline;
mod render;
#[cfg(feature = "parser")]
mod syntax;

use std::path::Path;

use crate::{Design, Error};
pub use folder::Written;

#[derive(Clone, Debug)]
struct File {
    name: String,
    text: String,
}

impl File {
    fn as_source(&self) -> Option<(&str, &str)> {
        self.name
            .ends_with(".sv")
            .then_some((&self.name, &self.text))
    }
}

/// The SystemVerilog of a design, in memory. The same design always gives the same bytes.
#[derive(Clone, Debug)]
pub struct Rtl {
    design: Design,
    /// What the templates gave, with the sources in the order that they compile in.
    files: Vec<File>,
    /// The sources that attach cores to the caches. They compile only with those cores.
    cluster: Vec<File>,
}

impl Rtl {
    /// Renders the templates.
    pub fn render(design: &Design) -> Result<Self, Error> {
        Ok(Self {
            design: design.clone(),
            files: render::files(design, false)?,
            cluster: render::cluster(design)?,
        })
    }

    /// Renders a top that has ports in place of its network, for co-simulation.
    #[doc(hidden)]
    pub fn render_open_network(design: &Design) -> Result<Self, Error> {
        Ok(Self {
            design: design.clone(),
            files: render::files(design, true)?,
            cluster: Vec::new(),
        })
    }

    /// The name and text of each SystemVerilog file of the caches, packages first.
    pub fn sources(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().filter_map(File::as_source)
    }

    /// Writes the sources to `folder`, with the filelist `neat.f` and the other files of `neat gen`.
    ///
    /// Files of an earlier call are replaced or removed. If any other file is in the way, or one
    /// has been edited since, nothing is written.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Written, Error> {
        let mut files = self.files.clone();
        files.extend(self.cluster.iter().cloned().chain(cva6::filelist(self)));
        files.extend(manifests::files(self));
        files.push(datasheet::file(&self.design)?);
        folder::update(folder.as_ref(), &files)
    }
}
