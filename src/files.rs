//! Writes files whole or not at all.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use crate::error::{Error, Result};

/// Replaces `path` with `contents` in one step.
pub fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(contents.as_ref())
        .map_err(|error| Error::io("write", path, error))?;
    file.commit()
}

/// A buffered file that appears at its path on [`AtomicFile::commit`], and not before.
///
/// Create it ahead of a long run, so that a wrong path is reported at once.
pub struct AtomicFile {
    writer: BufWriter<File>,
    /// Absent for a device or a pipe, which a rename would replace.
    staged: Option<tempfile::TempPath>,
    path: PathBuf,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|error| Error::io("write", path, error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing
            .as_ref()
            .is_some_and(|metadata| !metadata.is_file())
        {
            let writer = BufWriter::new(File::create(path)?);
            return Ok(Self {
                writer,
                staged: None,
                path: path.into(),
            });
        }
        // Writes through a symbolic link, and beside the target so that the rename is atomic.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        fs::create_dir_all(folder)?;
        let mode = existing.map_or(Permissions::from_mode(0o666), |old| old.permissions());
        let staged = tempfile::Builder::new()
            .prefix(".neat-")
            .permissions(mode)
            .tempfile_in(folder);
        let (file, staged) = staged?.into_parts();
        Ok(Self {
            writer: BufWriter::new(file),
            staged: Some(staged),
            path,
        })
    }

    pub fn commit(mut self) -> Result<()> {
        let rename = |staged: tempfile::TempPath| Ok(staged.persist(&self.path)?);
        let done = self
            .writer
            .flush()
            .and_then(|()| self.staged.map_or(Ok(()), rename));
        done.map_err(|error| Error::io("write", &self.path, error))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
