//! What can go wrong while Verilator writes waves.

use std::fmt::Display;
use std::path::Path;

use indicatif::HumanBytes;
use neat_verilator_tb::WaveFormat;

use crate::error::{Error, Result};

/// What the FST writer may hold back before it writes.
const FST_BUFFER_BYTES: u64 = 128 << 20;

pub(super) fn error(reason: impl Display) -> Error {
    Error::tool(format!("cannot write the waves: {reason}"))
}

/// The FST writer ignores a full disk, and may crash on one. So a run stops while there is room.
pub(super) fn check_room(format: Option<WaveFormat>, path: Option<&Path>) -> Result<()> {
    match (format, path) {
        (Some(WaveFormat::Fst), Some(path)) => require_free(path, FST_BUFFER_BYTES),
        _ => Ok(()),
    }
}

fn require_free(path: &Path, bytes: u64) -> Result<()> {
    let beside = Path::new(".").join(path).with_file_name("");
    match rustix::fs::statvfs(&beside) {
        // A file system that reports no size at all is trusted.
        Ok(disk) if disk.f_blocks > 0 && disk.f_bavail.saturating_mul(disk.f_frsize) < bytes => {
            let (path, bytes) = (path.display(), HumanBytes(bytes));
            Err(
                error(format!("the disk of {path} has less than {bytes} free"))
                    .help("free some space, or write them elsewhere"),
            )
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_little_room_is_an_error_before_the_file_exists() {
        let path = Path::new("absent.fst");
        require_free(path, 1).unwrap();
        let error = require_free(path, u64::MAX).unwrap_err();
        assert!(
            error.message.contains("the disk of absent.fst has less"),
            "{error}"
        );
    }
}
