//! The binary format: a header, checksummed blocks of deflated notes and events, and an end block.
//! `docs/traces.md` gives the layout.

mod codec;

use std::io::{self, ErrorKind, Read, Write};

use flate2::{Compression, read::DeflateDecoder, write::DeflateEncoder};

use super::source::NO_EVENTS;
use super::{BATCH, Event, Notes, Sink, Source, TraceError, input_events};
pub use codec::{Decoder, Encoder};

/// The first byte starts no text, and the line ending shows up a transfer in text mode.
pub const MAGIC: &[u8; 8] = b"\x89NEAT\r\n\x1a";
/// The same as the second, but without notes.
const FIRST_VERSION: u32 = 1;
const VERSION_WITH_NOTES: u32 = 2;

/// A block is closed once its events take this many bytes.
const BLOCK_BYTES: usize = 256 * 1024;
const MAX_BLOCK_BYTES: usize = 1024 * 1024;

const NOTES: u8 = b'N';
const EVENTS: u8 = b'B';
const END: u8 = b'E';
const END_INCOMPLETE: u8 = b'I';

/// Kind, events before the block, payload length.
const FIELDS_BYTES: usize = 1 + 8 + 4;

fn checksum(fields: &[u8], payload: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(fields);
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

pub struct BinaryWriter<W> {
    out: W,
    encoder: Encoder,
    events: u64,
    events_flushed: u64,
}

impl<W: Write> BinaryWriter<W> {
    pub fn new(mut out: W, notes: &Notes) -> io::Result<Self> {
        out.write_all(MAGIC)?;
        out.write_all(&VERSION_WITH_NOTES.to_le_bytes())?;
        let mut writer = Self {
            out,
            encoder: Encoder::default(),
            events: 0,
            events_flushed: 0,
        };
        let (mut lines, mut text) = (notes.lines().peekable(), String::new());
        while let Some(line) = lines.next() {
            text += &line;
            if text.len() >= BLOCK_BYTES || lines.peek().is_none() {
                writer.block(NOTES, &deflate(std::mem::take(&mut text).as_bytes())?)?;
            }
        }
        Ok(writer)
    }

    fn flush_events(&mut self) -> io::Result<()> {
        let payload = deflate(std::mem::take(&mut self.encoder).bytes())?;
        self.block(EVENTS, &payload)
    }

    fn block(&mut self, kind: u8, payload: &[u8]) -> io::Result<()> {
        let before = std::mem::replace(&mut self.events_flushed, self.events);
        let fields = [
            &[kind][..],
            &before.to_le_bytes(),
            &(payload.len() as u32).to_le_bytes(),
        ]
        .concat();
        [&fields, payload, &checksum(&fields, payload)]
            .into_iter()
            .try_for_each(|part| self.out.write_all(part))
    }
}

impl<W: Write> Sink for BinaryWriter<W> {
    fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for pieces in input_events(events) {
            self.encoder.push(pieces);
            self.events += 1;
            if self.encoder.bytes().len() >= BLOCK_BYTES {
                self.flush_events()?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, incomplete: bool) -> io::Result<()> {
        if self.events > self.events_flushed {
            self.flush_events()?;
        }
        self.block(if incomplete { END_INCOMPLETE } else { END }, &[])?;
        self.out.flush()
    }
}

pub struct BinaryReader<R> {
    name: String,
    input: R,
    decoder: Decoder,
    version: u32,
    notes: Notes,
    /// Where the block in hand starts, and the next one.
    offset: u64,
    next_offset: u64,
    events: u64,
    /// The kind of the end block, once it is read.
    end: Option<u8>,
}

impl<R: Read> BinaryReader<R> {
    pub fn new(name: String, input: R) -> Result<Self, TraceError> {
        let decoder = Decoder::new(Vec::new());
        let mut reader = Self {
            name,
            input,
            decoder,
            version: 0,
            notes: Notes::default(),
            offset: 0,
            next_offset: 0,
            events: 0,
            end: None,
        };
        reader
            .read_header()
            .map_err(|problem| reader.error(problem))?;
        Ok(reader)
    }

    fn error(&self, problem: String) -> TraceError {
        TraceError::new(
            format!(
                "{}: byte {}, after event {}",
                self.name, self.offset, self.events
            ),
            problem,
        )
    }

    fn read_header(&mut self) -> Result<(), String> {
        if self.read_array()? != *MAGIC {
            return Err("this is not a trace, or a transfer in text mode has changed it".into());
        }
        self.version = u32::from_le_bytes(self.read_array()?);
        match self.version {
            FIRST_VERSION | VERSION_WITH_NOTES => Ok(()),
            other => Err(format!(
                "the trace has format version {other}, and this neat reads up to {VERSION_WITH_NOTES}; upgrade neat"
            )),
        }
    }

    fn read_block(&mut self) -> Result<(), String> {
        self.offset = self.next_offset;
        let fields: [u8; FIELDS_BYTES] = self.read_array()?;
        let [kind, before @ .., l0, l1, l2, l3] = fields;
        let length = u32::from_le_bytes([l0, l1, l2, l3]) as usize;
        if length > MAX_BLOCK_BYTES {
            return Err(corrupt("the block's length is past the limit"));
        }
        let mut payload = vec![0; length];
        self.read_exact(&mut payload)?;
        if self.read_array()? != checksum(&fields, &payload) {
            return Err(corrupt("the block's checksum is wrong"));
        }
        if u64::from_le_bytes(before) != self.events {
            return Err(corrupt("a block is missing or out of order"));
        }
        match kind {
            EVENTS => self.decoder = Decoder::new(inflate(&payload)?),
            NOTES if self.version >= VERSION_WITH_NOTES && self.events == 0 => {
                let text = inflate(&payload)?;
                (text.split_inclusive(|&byte| byte == b'\n'))
                    .try_for_each(|line| self.notes.parse(line))
                    .map_err(|problem| corrupt(&problem))?;
            }
            END if self.events == 0 => return Err(NO_EVENTS.into()),
            END | END_INCOMPLETE => {
                self.offset = self.next_offset;
                if self
                    .input
                    .read(&mut [0])
                    .map_err(|error| error.to_string())?
                    > 0
                {
                    return Err(corrupt("data follows its end"));
                }
                self.end = Some(kind);
            }
            _ => return Err(corrupt("the block's kind is unknown, or out of place")),
        }
        Ok(())
    }

    fn read_array<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn read_exact(&mut self, bytes: &mut [u8]) -> Result<(), String> {
        self.next_offset += bytes.len() as u64;
        self.input
            .read_exact(bytes)
            .map_err(|error| match error.kind() {
                ErrorKind::UnexpectedEof => {
                    "the trace is cut short; copy or record it again".into()
                }
                _ => error.to_string(),
            })
    }

    fn read_events(&mut self, out: &mut Vec<Event>) -> Result<(), String> {
        let full = out.len() + BATCH;
        while self.end.is_none() && out.len() < full {
            if self.decoder.is_empty() {
                self.read_block()?;
            } else {
                self.decoder
                    .decode(self.events + 1, out)
                    .map_err(|problem| corrupt(&problem))?;
                self.events += 1;
            }
        }
        Ok(())
    }
}

fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(4));
    encoder.write_all(bytes)?;
    encoder.finish()
}

fn inflate(payload: &[u8]) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match DeflateDecoder::new(payload)
        .take(MAX_BLOCK_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
    {
        Ok(0..=MAX_BLOCK_BYTES) => Ok(bytes),
        Ok(_) => Err(corrupt("the block unpacks to more than the limit")),
        Err(error) => Err(corrupt(&error.to_string())),
    }
}

fn corrupt(cause: &str) -> String {
    format!("the trace is corrupt ({cause}); copy or record it again")
}

impl<R: Read + Send> Source for BinaryReader<R> {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        self.read_events(out).map_err(|problem| self.error(problem))
    }

    fn locate(&self, position: u64) -> String {
        format!("{}: event {position}", self.name)
    }

    fn is_incomplete(&self) -> bool {
        self.end == Some(END_INCOMPLETE)
    }

    fn notes(&self) -> Notes {
        self.notes.clone()
    }
}
