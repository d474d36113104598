//! Opens a trace. Its first bytes tell the format, whatever its name.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::binary::{self, BinaryReader};
use super::text::TextReader;
use super::{Source, TraceError};

type Stream = Box<dyn Read + Send>;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const OTHER_ARCHIVES: [(&[u8], &str); 5] = [
    (GZIP_MAGIC, "gzip, twice"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\xfd7zXZ", "xz"),
    (b"BZh", "bzip2"),
    (b"PK\x03\x04", "zip"),
];

pub fn open(path: &Path) -> Result<Box<dyn Source>, TraceError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    from_reader(name, file)
}

/// Reads a trace from any stream, which messages call `name`.
pub fn from_reader(
    name: String,
    input: impl Read + Send + 'static,
) -> Result<Box<dyn Source>, TraceError> {
    let failed = |error| unreadable(&name, &error);
    let (mut head, mut input) = peek(Box::new(input)).map_err(failed)?;
    if head.starts_with(GZIP_MAGIC) {
        (head, input) = peek(Box::new(Gunzip(MultiGzDecoder::new(input)))).map_err(failed)?;
    }
    if let Some((_, tool)) = OTHER_ARCHIVES
        .iter()
        .find(|(magic, _)| head.starts_with(magic))
    {
        let problem = format!("the file is compressed with {tool}; unpack it, or use gzip");
        return Err(TraceError::new(name, problem));
    }
    if head.is_empty() {
        return Err(TraceError::new(
            name,
            "the file is empty; write or copy the trace again",
        ));
    }
    if head.first() == binary::MAGIC.first() {
        return Ok(Box::new(BinaryReader::new(name, input)?));
    }
    let text = neat_gen::text::reader(input).map_err(failed)?;
    Ok(Box::new(TextReader::new(name, text)))
}

/// The stream's first bytes, and the whole stream.
fn peek(mut input: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

fn unreadable(name: &str, error: &io::Error) -> TraceError {
    TraceError::new(name, format!("cannot read the trace: {error}"))
}

/// Says in the decoder's errors that they are about gzip.
struct Gunzip(MultiGzDecoder<Stream>);

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!(
                    "the gzip data is cut short or corrupt ({error}); copy the file again"
                ))
            }
            _ => error,
        })
    }
}
