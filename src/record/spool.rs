//! The file that a recorded program's threads write to. `runtime/spool.c` is the other side.
//!
//! It is a run of chunks, the first of which is the header. Each other chunk starts with the
//! number of its stream, and holds records of two or four words until a zero.

use std::ffi::OsStr;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::{ffi::OsStrExt, fs::FileExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::is_special;
use crate::trace::MAX_CORES;

/// A program of the first has a runtime of its own, which leaves the later fields empty.
const VERSIONS: [u64; 2] = [1, 2];
const HEADER_WORDS: usize = 6;
const PATH_BYTES: usize = 4096;
pub const CHUNK_BYTES: u64 = 256 * 1024;
const FAILED_THREADS: u64 = 2;

pub const READ: u8 = 1;
pub const WRITE: u8 = 2;
pub const FENCE: u8 = 3;
pub const ACQUIRE: u8 = 4;
pub const RELEASE: u8 = 5;
pub const ATOMIC: u8 = 6;
pub const REGION: u8 = 7;
pub const FREE: u8 = 9;
pub const CALLER: u8 = 10;
pub const STACK: u8 = 11;

/// It has no name, so nothing is left behind however the recording ends.
pub struct Spool {
    file: File,
}

#[derive(Default)]
pub struct Header {
    /// The program reached its exit handlers.
    pub finished: bool,
    pub saw_foreign_thread: bool,
    pub child_worked: bool,
    /// The recorded process, or a fork of it, has outlived the command.
    pub still_runs: bool,
    /// An instrumented program that came second.
    pub other_program: Option<PathBuf>,
    /// The address and path of each file that was loaded.
    pub modules: Vec<(u64, PathBuf)>,
}

impl Spool {
    /// Uses the trace's own disk, as the temporary folder is often small or in memory.
    pub fn beside(out: &Path) -> Result<Self> {
        let file = match Path::new(".").join(out).parent() {
            Some(folder) if !is_special(out) => tempfile::tempfile_in(folder),
            _ => tempfile::tempfile(),
        };
        // Real zeros, since a program that finds no room for the header has no way to say so.
        let header = vec![0; CHUNK_BYTES as usize];
        let sized = file.and_then(|file| file.write_all_at(&header, 0).map(|()| file));
        Ok(Self {
            file: sized.map_err(|error| Error::io("create a spool beside", out, error))?,
        })
    }

    pub fn path(&self) -> String {
        path_for_children(&self.file)
    }

    /// Fails unless `program` was recorded.
    pub fn header(&self, program: &Path) -> Result<Header> {
        let program = program.display();
        let words: [u64; HEADER_WORDS] = self.words(0).map_err(unreadable)?;
        let [version, finished, failure, errno, foreign, child_worked] = words;
        if !VERSIONS.contains(&version) {
            let cause = if version == 0 {
                "is not instrumented"
            } else {
                "was built by another version of neat"
            };
            return Err(Error::input(format!("{program} {cause}"))
                .help("build it with CC=\"neat record cc\" or CXX=\"neat record c++\""));
        }
        match failure {
            0 => Ok(Header {
                finished: finished != 0,
                saw_foreign_thread: foreign != 0,
                child_worked: child_worked != 0,
                still_runs: matches!(self.file.try_lock(), Err(TryLockError::WouldBlock)),
                ..self.paths().map_err(unreadable)?
            }),
            FAILED_THREADS => Err(Error::input(format!("{program} has more than {MAX_CORES} threads at once"))
                .help("a trace has a core for each, the main thread included; run it with fewer")),
            _ => Err(Error::tool(format!("cannot write the spool of {program}: {}", io::Error::from_raw_os_error(errno as i32)))
                .help("it takes 16 bytes an access, in the folder of --out; free some space or use a smaller input")),
        }
    }

    /// The header's text.
    fn paths(&self) -> io::Result<Header> {
        let mut bytes = vec![0; CHUNK_BYTES as usize];
        self.file.read_exact_at(&mut bytes, 0)?;
        let (other_program, modules) = bytes[8 * HEADER_WORDS..].split_at(PATH_BYTES);
        let path = |bytes| PathBuf::from(OsStr::from_bytes(bytes));
        let module = |entry| {
            let space = memchr::memchr(b' ', entry)?;
            let base = u64::from_str_radix(str::from_utf8(&entry[..space]).ok()?, 16).ok()?;
            Some((base, path(&entry[space + 1..])))
        };
        let modules = strings(modules).filter_map(module);
        Ok(Header {
            other_program: strings(other_program).next().map(path),
            // The runtime is among them, under `path_for_children`.
            modules: modules
                .filter(|(_, path)| !path.starts_with(own_descriptors()))
                .collect(),
            ..Header::default()
        })
    }

    /// For each core, the stream of its events and the stream of its heap blocks.
    pub fn streams(&self) -> io::Result<Vec<[Stream<'_>; 2]>> {
        let mut streams = Vec::new();
        for chunk in (1..self.file.metadata()?.len() / CHUNK_BYTES).rev() {
            // A crash may leave a chunk that no stream has claimed.
            let [number] = self.words(chunk)?;
            let Some(number) = (number as usize)
                .checked_sub(1)
                .filter(|number| number / 2 < MAX_CORES)
            else {
                continue;
            };
            let empty = || {
                [(); 2].map(|()| Stream {
                    file: &self.file,
                    chunks: Vec::new(),
                    bytes: Vec::new(),
                    next: 0,
                })
            };
            streams.resize_with(streams.len().max(number / 2 + 1), empty);
            streams[number / 2][number % 2].chunks.push(chunk);
        }
        Ok(streams)
    }

    fn words<const N: usize>(&self, chunk: u64) -> io::Result<[u64; N]> {
        let mut bytes = [[0; 8]; N];
        self.file
            .read_exact_at(bytes.as_flattened_mut(), chunk * CHUNK_BYTES)?;
        Ok(bytes.map(u64::from_ne_bytes))
    }
}

/// C strings, up to an empty one.
fn strings(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    (bytes.split(|&byte| byte == 0)).take_while(|text| !text.is_empty())
}

fn own_descriptors() -> String {
    format!("/proc/{}/fd", std::process::id())
}

/// A path, without spaces, by which another process can open `file`.
pub fn path_for_children(file: &File) -> String {
    format!("{}/{}", own_descriptors(), file.as_raw_fd())
}

pub fn unreadable(error: io::Error) -> Error {
    Error::tool(format!("cannot read the spool: {error}"))
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub tag: u8,
    /// A block's size; or 24 bits of detail, then the instructions before the event.
    pub fields: u64,
    pub address: u64,
    /// The place in the order of all synchronization, or of all heap blocks.
    pub ticket: Option<u64>,
    /// An atomic's operand; or how many of its core's records precede a heap block's.
    pub extra: u64,
}

pub struct Stream<'a> {
    file: &'a File,
    /// The last to be read comes first.
    chunks: Vec<u64>,
    bytes: Vec<u8>,
    next: usize,
}

impl Stream<'_> {
    pub fn next(&mut self) -> io::Result<Option<Record>> {
        while self.word(0) == 0 {
            let Some(chunk) = self.chunks.pop() else {
                return Ok(None);
            };
            self.bytes.resize(CHUNK_BYTES as usize, 0);
            self.file
                .read_exact_at(&mut self.bytes, chunk * CHUNK_BYTES)?;
            self.next = 1;
        }
        let head = self.word(0);
        let is_long = head as u8 > FENCE;
        let ticket = is_long.then(|| self.word(2));
        let record = Record {
            tag: head as u8,
            fields: head >> 8,
            address: self.word(1),
            ticket,
            extra: self.word(3),
        };
        self.next += if is_long { 4 } else { 2 };
        Ok(Some(record))
    }

    #[inline]
    fn word(&self, offset: usize) -> u64 {
        let (words, _) = self.bytes.as_chunks();
        words
            .get(self.next + offset)
            .map_or(0, |word| u64::from_ne_bytes(*word))
    }
}
