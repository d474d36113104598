//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

/// A model could not be built, loaded or set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A program that the build needs is not installed.
    #[error("{tool} was not found\n{advice}")]
    MissingTool {
        /// The program.
        tool: String,
        /// How to get it.
        advice: &'static str,
    },
    /// Verilator refused the sources.
    #[error("Verilator refused the design:\n{0}")]
    Refused(String),
    /// A program crashed, or failed for another reason than the sources.
    #[error("{tool} failed:\n{log}")]
    ToolFailed {
        /// The program.
        tool: String,
        /// The start of what it printed.
        log: String,
    },
    /// A source's name is not a relative path of plain characters, or is used twice.
    #[error(
        "cannot use {0:?} as a source name: names must differ, and be relative paths of \
         letters, digits, `_`, `-` and `.`"
    )]
    SourceName(String),
    /// The top module has no such port.
    #[error("the top module has no port `{0}`")]
    NoPort(String),
    /// The built library could not be loaded or instantiated.
    #[error("cannot load the model: {0}")]
    Load(String),
    /// A file or folder could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The reason.
        source: io::Error,
    },
}

/// A running model stopped: an assertion failed, or its logic did not settle.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Failure(pub(crate) Box<str>);

pub(crate) trait At<T> {
    /// Names the path that an I/O error is about.
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|source| Error::Io {
            path: path.to_owned(),
            source,
        })
    }
}
