//! The fuzz target of the spool, over which a program with a stray pointer can write anything.

use std::env;
use std::fs::File;
use std::io::Cursor;
use std::os::unix::fs::FileExt;

use super::merge::Merge;
use super::spool::{ACQUIRE, ATOMIC, CHUNK_BYTES, FENCE, FREE, Header, RELEASE, Spool, WRITE};
use crate::trace::{self, Sink, Source, TextWriter};

/// Any tag without another meaning says that a block was given out.
const ALLOCATE: u8 = 8;
const STREAMS: usize = 4;
const STREAM_WORDS: usize = 8;

/// Core 0's events and heap blocks, then core 1's.
pub const SAMPLE: [[u8; 8]; STREAMS * STREAM_WORDS] = {
    const fn head(tag: u8, fields: u64) -> u64 {
        fields << 8 | tag as u64
    }
    #[rustfmt::skip]
    let words = [
        head(WRITE, 4), 0x40, head(RELEASE, 0), 1, 0, 0, head(FENCE, 3), 0,
        head(FREE, 64), 0x40, 0, 1, 0, 0, 0, 0,
        head(ACQUIRE, 9 << 24), 1, 1, 0, head(ATOMIC, 4 << 16 | 3), 0x80, 2, 7,
        head(ALLOCATE, 16), 0x50, 1, 1, 0, 0, 0, 0,
    ];
    let (mut bytes, mut index) = ([[0; 8]; _], 0);
    while index < words.len() {
        bytes[index] = words[index].to_ne_bytes();
        index += 1;
    }
    bytes
};

/// Deals the input out to the streams in turn. What is merged must make a trace that reads back.
pub fn spool(input: &[u8]) -> bool {
    let spool = Spool::beside(&env::temp_dir().join("trace")).unwrap();
    let file = File::options().write(true).open(spool.path()).unwrap();
    for (index, part) in (0..).zip(input.chunks(8 * STREAM_WORDS)) {
        let chunk = [&(index % STREAMS as u64 + 1).to_ne_bytes(), part].concat();
        file.set_len((index + 2) * CHUNK_BYTES).unwrap();
        file.write_all_at(&chunk, (index + 1) * CHUNK_BYTES)
            .unwrap();
    }
    let mut events = Vec::new();
    if Merge::new(&spool, &Header::default())
        .unwrap()
        .fill(&mut events)
        .is_err()
        || events.is_empty()
    {
        return false;
    }
    let mut text = Vec::new();
    TextWriter::new(&mut text).write(&events).unwrap();
    let again = trace::read_all(trace::from_reader(String::new(), Cursor::new(text)).unwrap());
    let content = |event: &trace::Event| (event.agent, event.op);
    assert!(
        events
            .iter()
            .map(content)
            .eq(again.unwrap().iter().map(content))
    );
    true
}
