//! Memory traces: events, the files that hold them, and the order in which agents may run them.

mod event;
mod fields;
mod lines;
mod pages;
mod schedule;
mod source;
mod text;
mod text_writer;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub use event::{
    Access, Atomic, AtomicKind, DMA, Event, MAX_ACCESS_BYTES, MAX_CORES, MAX_WORK, Op, WideAccess,
    input_events, mix, value_mask,
};
pub use pages::PAGE_BYTES;
pub use schedule::{Counts, Next, Schedule, Target};
pub use source::{BATCH, Sink, Source, TraceError, read_all};
pub use text_writer::TextWriter;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Opens a trace file. Its first bytes tell the format, whatever its name.
pub fn open(path: &Path) -> Result<Box<dyn Source>, TraceError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    from_reader(name, file)
}

/// Reads a trace from any stream, which messages call `name`.
pub fn from_reader(
    name: String,
    mut input: impl Read + Send + 'static,
) -> Result<Box<dyn Source>, TraceError> {
    let mut head = Vec::new();
    input
        .by_ref()
        .take(8)
        .read_to_end(&mut head)
        .map_err(|error| unreadable(&name, &error))?;
    let is_gzip = head.starts_with(GZIP_MAGIC);
    let input = Cursor::new(head).chain(input);
    let input: Box<dyn Read + Send> = if is_gzip {
        Box::new(flate2::read::MultiGzDecoder::new(input))
    } else {
        Box::new(input)
    };
    Ok(Box::new(text::TextReader::new(name, input)))
}

fn unreadable(name: &str, error: &io::Error) -> TraceError {
    TraceError::new(name, format!("cannot read the trace: {error}"))
}

#[cfg(test)]
pub fn from_text(text: &str) -> Box<dyn Source> {
    from_reader("test".into(), Cursor::new(text.to_owned())).unwrap()
}
