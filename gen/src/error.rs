//! The crate's one error type.

use std::{fmt, io, path::Path};

/// Why a design could not be read, rendered or written. It displays as text for a user.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    excerpt: Option<String>,
    help: Option<String>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The configuration or a path that the user gave is wrong.
    Input,
    /// The system failed, as when the disk is full.
    System,
    /// The generator has a bug.
    Internal,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let bug = "this is a bug in neat; please report it with your configuration";
        Self {
            kind,
            message: message.into(),
            excerpt: None,
            help: (kind == ErrorKind::Internal).then(|| bug.into()),
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An error that reads "cannot `action` `path`: `error`".
    #[doc(hidden)]
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let (kind, help) = match error.kind() {
            NotFound | NotADirectory | IsADirectory | AlreadyExists | InvalidFilename => {
                (ErrorKind::Input, Some("check the path"))
            }
            PermissionDenied | ReadOnlyFilesystem => (
                ErrorKind::Input,
                Some("choose another path, or change its permissions"),
            ),
            FileTooLarge if action == "read" => {
                (ErrorKind::Input, Some("check that it is the right file"))
            }
            InvalidData | InvalidInput | UnexpectedEof => (ErrorKind::Input, None),
            StorageFull | QuotaExceeded => {
                (ErrorKind::System, Some("free some space and run again"))
            }
            _ => (ErrorKind::System, None),
        };
        let message = format!("cannot {action} {}: {error}", path.display());
        Self {
            help: help.map(String::from),
            ..Self::new(kind, message)
        }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    pub(crate) fn with_excerpt(self, excerpt: Option<String>) -> Self {
        Self { excerpt, ..self }
    }

    /// Whose fault the error is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong, followed by the source text at fault where there is one.
    pub fn message(&self) -> String {
        match &self.excerpt {
            Some(excerpt) => format!("{}\n{excerpt}", self.message),
            None => self.message.clone(),
        }
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message())?;
        self.help
            .iter()
            .try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

// A build script's `main` shows its error through `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
