//! Writes files whole or not at all, and never over a file that the same command needs.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
};

use atomic_write_file::AtomicWriteFile;

use crate::error::{Error, Result};

/// Replaces `path` with `contents` in one step.
pub fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    AtomicFile::create(path)?.commit_with(contents)
}

/// Refuses an output, given with its flag, that is also an input or another output.
pub fn refuse_overwriting<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: &[(&str, Option<&Path>)],
) -> Result<()> {
    let inputs = inputs
        .into_iter()
        .map(|path| (target(path).ok(), "an input"));
    let mut taken: Vec<_> = inputs.collect();
    for &(flag, path) in outputs {
        let Some(path) = path.filter(|path| !is_special(path)) else {
            continue;
        };
        let file = target(path).map_err(|error| Error::io("write", path, error))?;
        if let Some((_, role)) = taken
            .iter()
            .find(|(other, _)| other.as_ref() == Some(&file))
        {
            let problem = format!(
                "{flag} would replace {}, which is also {role}",
                path.display()
            );
            return Err(Error::input(problem).help(format!("give {flag} a file of its own")));
        }
        taken.push((Some(file), flag));
    }
    Ok(())
}

/// A device, pipe or folder, which a rename must not replace.
pub fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

/// Whether `path` is another name of standard output, such as `/dev/stdout`.
pub fn is_stdout(path: &Path) -> bool {
    let identity = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|m| (m.dev(), m.ino()));
    let ours = identity(stdout().and_then(|file| file.metadata()));
    ours.is_some() && ours == identity(fs::metadata(path))
}

fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// A reader that has left, like `head`, is not an error.
pub fn unless_reader_left<T>(result: io::Result<T>, otherwise: T) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(otherwise),
        other => other,
    }
}

/// Where `path` leads through symbolic links. It need not exist.
fn target(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    match (fs::canonicalize(&path), path.parent().zip(path.file_name())) {
        (Ok(found), _) => Ok(found),
        (Err(_), Some((folder, name))) => Ok(target(folder)?.join(name)),
        (Err(error), None) => Err(error),
    }
}

/// A buffered file that appears at its path on [`AtomicFile::commit`]. Until then it has no name
/// where the file system allows that, so even a kill leaves nothing behind.
///
/// Create it ahead of a long run, so that a wrong path is reported at once.
pub struct AtomicFile {
    writer: BufWriter<File>,
    /// Absent for a device, a pipe, standard output and a file with no name.
    staged: Option<AtomicWriteFile>,
    path: PathBuf,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|error| Error::io("write", path, error))
    }

    /// For a flag that may have been left out.
    pub fn create_if_named(path: Option<&Path>) -> Result<Option<Self>> {
        path.map(Self::create).transpose()
    }

    /// A temporary file that never appears; messages call it `name`. It lasts while the second
    /// handle is open.
    pub fn unnamed(name: &str) -> Result<(Self, File)> {
        let path = std::env::temp_dir().join(name);
        let handles = tempfile::tempfile().and_then(|file| Ok((file.try_clone()?, file)));
        let (file, handle) = handles.map_err(|error| Error::io("write", &path, error))?;
        let (writer, staged) = (BufWriter::new(file), None);
        Ok((
            Self {
                writer,
                staged,
                path,
            },
            handle,
        ))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let (file, staged) = if is_stdout(path) {
            (stdout()?, None)
        } else if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if is_special(path) {
            (File::create(path)?, None)
        } else {
            let target = target(path)?;
            let missing = target.parent().filter(|folder| !folder.exists());
            missing.map_or(Ok(()), fs::create_dir_all)?;
            let staged = AtomicWriteFile::open(target)?;
            (staged.as_file().try_clone()?, Some(staged))
        };
        Ok(Self {
            writer: BufWriter::new(file),
            staged,
            path: path.into(),
        })
    }

    /// As the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn commit(self) -> Result<()> {
        self.commit_with([])
    }

    /// Appends `rest`, and commits.
    pub fn commit_with(mut self, rest: impl AsRef<[u8]>) -> Result<()> {
        self.write_all(rest.as_ref())
            .and_then(|()| self.flush())
            .and_then(|()| self.staged.map_or(Ok(()), AtomicWriteFile::commit))
            .map_err(|error| Error::io("write", &self.path, error))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_reader_left(self.writer.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_reader_left(self.writer.flush(), ())
    }
}

/// Reads a file of RTL, whose size has a limit.
pub fn read_source(path: &Path) -> Result<String> {
    const MAX_BYTES: u64 = 64 << 20;
    Ok(neat_gen::text::read_file(path, MAX_BYTES)?)
}
