//! How a command ends: a verdict, or an error with its exit status.

use std::{fmt, io, path::Path};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The exit statuses, which scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Passed = 0,
    /// A check ran and failed.
    Failed = 1,
    BadInput = 2,
    /// A tool is missing, or it or the system failed.
    ToolFailed = 3,
}

impl Status {
    pub fn of_check(passed: bool) -> Self {
        if passed { Self::Passed } else { Self::Failed }
    }
}

/// Why a command could not do its job. A failed check is a result, not an error.
#[derive(Clone, Debug)]
pub struct Error {
    pub status: Status,
    /// The place and the cause.
    pub message: String,
    /// The fix.
    pub help: Option<String>,
}

impl Error {
    pub fn input(message: impl fmt::Display) -> Self {
        Self {
            status: Status::BadInput,
            message: message.to_string(),
            help: None,
        }
    }

    pub fn tool(message: impl fmt::Display) -> Self {
        Self {
            status: Status::ToolFailed,
            message: message.to_string(),
            help: None,
        }
    }

    /// "cannot `action` `path`: `error`". A wrong path is bad input; a full disk is not.
    pub fn io(action: &str, path: impl AsRef<Path>, error: io::Error) -> Self {
        neat_gen::Error::io(action, path.as_ref(), &error).into()
    }

    pub fn help(self, help: impl fmt::Display) -> Self {
        Self {
            help: Some(help.to_string()),
            ..self
        }
    }
}

impl From<neat_gen::Error> for Error {
    fn from(error: neat_gen::Error) -> Self {
        let status = match error.kind() {
            neat_gen::ErrorKind::Input => Status::BadInput,
            _ => Status::ToolFailed,
        };
        Self {
            status,
            message: error.message(),
            help: error.help().map(String::from),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help
            .iter()
            .try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Error {}
